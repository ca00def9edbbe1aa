//! What all approximate solutions have in common.

use crate::control::Control;
use crate::error::Result;
use crate::fit::outcome::Outcome;
use crate::run::functional::Demand;
use crate::run::job::Job;
use crate::run::measurements::Measurements;
use crate::run::plan::{ModelRole, Plan};

/// What the layers so far have settled.
#[derive(Default)]
pub struct Choice {
    /// What became of the fit, if one was tried or given.
    pub fit: Option<Outcome>,
    /// A control variate that needs no training.
    pub control: Option<Control>,
    pub plan: Plan,
    pub measured: Measurements,
    /// What fitting and training took.
    pub seconds: f64,
}

pub trait Layer {
    /// Makes the approximation if it is called for, and puts it on the job if it pays. If it would rather answer by
    /// itself, it says so.
    fn offer(&self, job: &mut Job, demand: &mut dyn Demand, choice: &mut Choice) -> Result<Option<ModelRole>>;
}
