//! How thin the shell must be for its bias to hide in the error bar.

use crate::run::measurements::{Measurements, Pilot};
use crate::run::request::Budget;
use crate::walk::probe::shell_bias::{MOST_PROBE_WALKS, PROBES};
use crate::walk::setup::engine::{EPSILON, LEAST_EPSILON};

/// The bias should be below a third of the error bar. The aim is lower, since the error bar is only a forecast.
const AIMED_BIAS_SHARE: f64 = 0.2;
/// With the usual shell, the bias is too small to matter beside the noise of this many plain walks.
const FEW_WALKS: f64 = 5000.0;
/// The probe takes this share of the walks, and at least this many from each of its points.
const PROBE_SHARE: f64 = 0.03;
const LEAST_PROBE_WALKS: usize = 64;

/// What is known of the solve to come.
#[derive(Clone, Copy, Debug)]
pub struct Forecast {
    pub budget: Budget,
    pub measured: Measurements,
    /// Those that split a budget in time.
    pub shards: u32,
    /// By how much sharing and the control variate reduce the variance.
    pub gain: f64,
}

impl Forecast {
    /// Whether the budget alone shows that the usual shell will do.
    pub fn is_surely_noisy(&self) -> bool {
        self.measured.points == 0 || self.budget.walks.is_some_and(|walks| walks as f64 * self.gain < FEW_WALKS)
    }

    /// From each point.
    fn walks(&self, pilot: &Pilot) -> f64 {
        let Measurements { seconds_left, threads, points, .. } = self.measured;
        let seconds = seconds_left.max(0.0) * threads as f64 * f64::from(self.shards);
        let by_time = seconds / (pilot.seconds_per_walk * points as f64);
        let by_error =
            self.budget.target_error.map_or(f64::INFINITY, |error| pilot.variance / (self.gain * error * error));
        self.budget.walks.map_or(f64::INFINITY, |walks| walks as f64).min(by_time).min(by_error)
    }

    /// From each point of the probe. None if the usual shell will do.
    pub fn probe_walks(&self, pilot: &Pilot) -> Option<usize> {
        let walks = self.walks(pilot);
        let affordable = PROBE_SHARE * walks * self.measured.points as f64 / PROBES as f64;
        let is_needed = walks * self.gain >= FEW_WALKS && pilot.variance > 0.0;
        is_needed.then(|| (affordable as usize).clamp(LEAST_PROBE_WALKS, MOST_PROBE_WALKS))
    }

    pub fn error_bar(&self, pilot: &Pilot, channels: usize) -> f64 {
        (pilot.variance / (channels as f64 * self.gain * self.walks(pilot))).sqrt()
    }
}

/// The usual width, halved as often as needed. It and the bias's slope are in shares of the diagonal.
pub fn shell_width(slope: f64, error_bar: f64) -> f64 {
    let mut width = EPSILON;
    while slope * width > AIMED_BIAS_SHARE * error_bar && width > LEAST_EPSILON {
        width = (0.5 * width).max(LEAST_EPSILON);
    }
    width
}
