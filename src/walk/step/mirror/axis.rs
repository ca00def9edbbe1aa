//! One axis of a step through a mirror box, as its sources need it. `wall_pair` has the mathematics.

use glam::DVec3;

use crate::geometry::search::packet::SKIN;
use crate::walk::setup::face::WIDE;

/// Over a step of more than this many widths, the drift cancels out.
pub const DRIFT_WIDTHS: f64 = 2.0;

#[derive(Clone, Copy)]
pub struct Axis {
    pub normal: DVec3,
    /// Of the step's centre, over the nearer wall.
    pub height: f64,
    pub width: f64,
    /// `φ = 1 + μz - curve·z²`
    pub mu: f64,
    pub curve: f64,
}

impl Axis {
    #[inline(always)]
    fn profile(&self, height: f64) -> f64 {
        1.0 + height * (self.mu - self.curve * height)
    }

    /// `φ` at the centre over `φ` at this height.
    #[inline(always)]
    pub fn ratio(&self, height: f64) -> f64 {
        self.profile(self.height) / self.profile(height)
    }

    /// The height that stands for a sample of the source at `rise` over the centre, and the sample's weight.
    #[inline(always)]
    pub fn sample(&self, dimension: usize, radius: f64, rise: f64) -> (f64, f64) {
        let period = 2.0 * self.width;
        let within = self.height + rise - period * ((self.height + rise) / period + 0.5).floor();
        let height = within.abs().min(self.width - f64::from(SKIN)).max(SKIN.into());
        let drift = (self.mu - 2.0 * self.curve * height) / self.profile(height);
        let against_drift = within.signum() * rise * drift;
        let lag = if radius > DRIFT_WIDTHS * self.width { 0.0 } else { 2.0 * against_drift / dimension as f64 };
        (height, self.ratio(height) * (1.0 - lag))
    }

    /// The rises over the centre of all images of a height, as far as `radius` or a little further.
    pub fn images(&self, height: f64, radius: f64) -> impl Iterator<Item = f64> + use<> {
        let period = 2.0 * self.width;
        let turns = if self.width < WIDE { (radius / period) as i32 + 1 } else { 0 };
        let centre = self.height;
        (-turns..=turns).flat_map(move |turn| [height, -height].map(|image| image + period * f64::from(turn) - centre))
    }
}
