//! The problem that a state answers.

use serde::{Deserialize, Serialize};

use crate::math::short;
use crate::pde::bounds::Bounds;
use crate::pde::survey::Sketch;
use crate::pde::units::Units;
use crate::walk::setup::engine::LEAST_EPSILON;
use crate::walk::setup::resolution::Unresolved;

/// A larger bias than this share of the error bar gets a warning.
const MOST_BIAS_SHARE: f64 = 1.0 / 3.0;
/// A value is out of bounds from this many errors on, and from this share of the bounds' size.
const BREACHING_ERRORS: f64 = 8.0;
const ROUNDING: f64 = 1e-6;

/// States of one question and one subject can be merged.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Question {
    pub fingerprint: String,
    /// What the fingerprint may miss of values that are functions.
    #[serde(default)]
    pub sketch: Sketch,
    /// The widest shell of its walks, in the user's units.
    pub epsilon: f64,
    #[serde(default)]
    pub epsilon_origin: EpsilonOrigin,
    /// About how far the shell moves the values, if that was measured.
    #[serde(default)]
    pub shell_bias: Option<f64>,
    #[serde(default)]
    pub bounds: StoredBounds,
    /// A feature that is too small for walks with any shell.
    #[serde(default)]
    pub unresolved: Option<Unresolved>,
    #[serde(default)]
    pub units: Units,
    /// None for the steady state.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub in_time: Option<InTime>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct InTime {
    /// In rising order.
    pub times: Vec<f64>,
    /// It also covers the start and the heat capacities.
    pub fingerprint: String,
}

/// The finite ones of a problem's [`Bounds`].
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct StoredBounds {
    pub ambient: [Option<f64>; 2],
    range: [Option<f64>; 2],
}

impl StoredBounds {
    pub fn of(bounds: Bounds) -> Self {
        let finite = |ends: [f64; 2]| ends.map(|end| end.is_finite().then_some(end));
        Self { ambient: finite(bounds.ambient), range: finite(bounds.range) }
    }

    /// Whether a source or a flux may lift `u` above all that the walls are held at.
    pub fn may_peak(&self) -> bool {
        self.range[0].is_some() && self.range[1].is_none()
    }

    /// Says so if a value breaks the maximum principle by far more than this error.
    pub fn breach(&self, value: f64, error: f64) -> Option<String> {
        let [low, high] = self.range;
        let nearest = value.max(low.unwrap_or(value)).min(high.unwrap_or(value));
        let size = self.range.iter().flatten().fold(0.0, |size, end| end.abs().max(size));
        ((value - nearest).abs() > BREACHING_ERRORS * error + ROUNDING * size).then(|| {
            let side = if value > nearest { "above" } else { "below" };
            let [value, error, nearest] =
                [(value, 7), (error, 2), (nearest, 7)].map(|(own, digits)| short(own, digits));
            format!("{value} ± {error}, but the scene allows no value {side} {nearest}")
        })
    }
}

/// Where a run's epsilon came from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum EpsilonOrigin {
    /// Version 1 of the states of totals did not store it.
    Unknown,
    #[default]
    Usual,
    /// To suit the budget.
    Chosen,
    Given,
}

impl Question {
    /// Empty for the steady state.
    pub fn times(&self) -> &[f64] {
        self.in_time.as_ref().map_or(&[], |own| &own.times)
    }

    /// One for each time, or one for the steady state.
    pub fn results(&self) -> usize {
        self.times().len().max(1)
    }

    /// What another has otherwise, if their sums cannot be joined.
    pub fn difference(&self, other: &Self) -> Option<String> {
        let origins = [self.epsilon_origin, other.epsilon_origin];
        // A run that chose its shell did so for its own budget.
        let may_differ =
            origins.contains(&EpsilonOrigin::Unknown) || origins[0].max(origins[1]) == EpsilonOrigin::Chosen;
        if self.fingerprint != other.fingerprint {
            Some("scene".into())
        } else if self.times() != other.times() {
            Some("set of times".into())
        } else if self.in_time.iter().zip(&other.in_time).any(|(own, its)| own.fingerprint != its.fingerprint) {
            Some("initial value or heat capacity".into())
        } else if self.sketch.contradicts(&other.sketch) {
            Some("function for its values".into())
        } else {
            let [own, its] = [self.epsilon, other.epsilon].map(|epsilon| short(epsilon, 6));
            (self.epsilon != other.epsilon && !may_differ).then(|| format!("epsilon ({own}, and not {its})"))
        }
    }

    /// Takes the wider shell of two runs that are joined.
    pub fn widen(&mut self, other: &Self) {
        if other.epsilon > self.epsilon || (other.epsilon == self.epsilon && self.shell_bias.is_none()) {
            self.epsilon = other.epsilon;
            self.shell_bias = other.shell_bias;
        }
        self.epsilon_origin = self.epsilon_origin.max(other.epsilon_origin);
    }

    /// Says so if the shell's bias shows beside error bars of this size.
    pub fn shell_warning(&self, error_bar: f64) -> Option<String> {
        let bias = self.shell_bias.filter(|&bias| bias > MOST_BIAS_SHARE * error_bar && error_bar > 0.0)?;
        let [bias, error_bar] = [bias, error_bar].map(|value| short(value, 2));
        Some(format!(
            "the shell may move values by about {bias}, which the error bars of about {error_bar} leave out; a new run with a smaller `epsilon` has less of that, down to {LEAST_EPSILON:e} of the diagonal"
        ))
    }
}
