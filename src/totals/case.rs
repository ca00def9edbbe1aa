//! The problem that walks solve for some integrals, with the layers that serve it.

use crate::control::Control;
use crate::deadline::Deadline;
use crate::error::Result;
use crate::geometry::search::grid::Detail;
use crate::pde::problem::Problem;
use crate::run::job::Job;
use crate::scene::handle::Scene;
use crate::walk::setup::engine::{Engine, shell_for_fit};
use crate::walk::trace::tracer::Tracer;

/// The exact integrals of a fit take too long over more elements than this.
const MOST_FITTED_ELEMENTS: usize = 300_000;

#[derive(Clone)]
pub struct Case {
    pub stated: Scene,
    /// The same, or what a fit leaves of it.
    pub walked: Scene,
    pub control: Option<Control>,
    pub coefficients: Vec<f64>,
    /// In the user's units.
    pub epsilon: f64,
}

/// Why totals cannot use a fit, beyond what keeps a solve from it.
pub fn obstacle_to_fit(problem: &Problem) -> Option<&'static str> {
    if problem.has_source() || problem.equation().is_screened() {
        Some("totals cannot be fitted with a source or screening")
    } else {
        let is_large = problem.surface.elements.len() > MOST_FITTED_ELEMENTS;
        is_large.then_some("totals cannot be fitted on so many elements")
    }
}

impl Case {
    /// With the layers that a job has now.
    pub fn of(job: &Job, epsilon: f64) -> Self {
        Self {
            stated: job.unfitted.clone(),
            walked: job.scene.clone(),
            control: job.control.clone(),
            coefficients: job.coefficients.clone(),
            epsilon: shell_for_fit(&job.scene.problem).unwrap_or(epsilon),
        }
    }

    pub fn has_layers(&self) -> bool {
        self.walked.problem.potential.is_some() || self.control.is_some()
    }

    /// A flow is a difference of values, so the shell's bias must be of second order. That of a fit is thin enough as
    /// it is.
    pub fn tracer<'a>(&'a self, epsilon: f64, deadline: &'a Deadline) -> Result<Tracer<'a>> {
        let engine = self.walked.engine(Detail::Fine, Some(epsilon))?;
        let has_linear_shell = engine.has_linear_shell || shell_for_fit(&self.walked.problem).is_none();
        let tracer = Tracer::new(Engine { has_linear_shell, ..engine }, deadline);
        Ok(tracer.with_control(self.control.as_ref().map(Control::variate), &self.coefficients))
    }
}
