//! The problem that a state answers.

use serde::{Deserialize, Serialize};

use crate::math::short;
use crate::pde::survey::Sketch;
use crate::walk::setup::engine::LEAST_EPSILON;

/// A larger bias than this share of the error bar gets a warning.
const MOST_BIAS_SHARE: f64 = 1.0 / 3.0;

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
    /// What another has otherwise, if their sums cannot be joined.
    pub fn difference(&self, other: &Self) -> Option<String> {
        let origins = [self.epsilon_origin, other.epsilon_origin];
        // A run that chose its shell did so for its own budget.
        let may_differ =
            origins.contains(&EpsilonOrigin::Unknown) || origins[0].max(origins[1]) == EpsilonOrigin::Chosen;
        if self.fingerprint != other.fingerprint {
            Some("scene".into())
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
