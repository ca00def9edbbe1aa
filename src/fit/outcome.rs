//! What became of an attempt to fit.

use std::sync::Arc;

use crate::math::short;
use crate::potential::Potential;

pub enum Outcome {
    Accepted(Arc<Potential>),
    /// `auto` goes without, for this reason.
    Declined(&'static str),
}

impl std::fmt::Display for Outcome {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Accepted(potential) => {
                write!(
                    out,
                    "a fit of {} reduces variance {}x",
                    potential.size(),
                    short(potential.quality.variance_reduction, 3)
                )
            }
            Self::Declined(why) => out.write_str(why),
        }
    }
}
