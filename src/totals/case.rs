//! A problem that walks solve for the readings, with the control variate that serves it.

use crate::error::Result;
use crate::fit::growth::Aim;
use crate::fit::outcome::Outcome;
use crate::geometry::search::grid::Detail;
use crate::pde::problem::Problem;
use crate::pde::survey::Survey;
use crate::pde::worth::Worth;
use crate::scene::handle::Scene;
use crate::walk::setup::engine::{Engine, shell_for_fit};

/// The exact integrals of a fit take too long over more elements than this.
const MOST_FITTED_ELEMENTS: usize = 300_000;

pub struct Case {
    pub stated: Scene,
    /// The same, or what a fit leaves of it.
    pub walked: Scene,
    /// In the user's units.
    epsilon: f64,
    /// About what one more walk could add, by finding what all others missed.
    pub worth: f64,
    /// What more walks do not bring the error of `u` below.
    pub rounding: f64,
}

/// Why totals cannot use a fit, beyond what keeps a solve from it.
pub fn obstacle_to_fit(problem: &Problem) -> Option<&'static str> {
    if problem.has_source() || problem.equation().is_screened() {
        Some("totals cannot be fitted with a source or screening")
    } else if problem.surface.elements.len() > MOST_FITTED_ELEMENTS {
        Some("totals cannot be fitted on so many elements")
    } else {
        crate::fit::obstacle(problem)
    }
}

impl Case {
    pub fn plain(scene: Scene, epsilon: f64) -> Self {
        let worth = Worth::of(&scene.problem, &Survey::of(&scene.problem)).any;
        Self { stated: scene.clone(), walked: scene, epsilon, worth, rounding: 0.0 }
    }

    /// A flow is a difference of values, so the shell's bias must be of second order. That of a fit is thin enough as it is.
    pub fn engine(&self) -> Result<Engine<'_>> {
        let thinnest = shell_for_fit(&self.walked.problem);
        let engine = self.walked.engine(Detail::Fine, thinnest.or(Some(self.epsilon)))?;
        Ok(Engine { has_linear_shell: engine.has_linear_shell || thinnest.is_none(), ..engine })
    }

    /// None if the fit that is aimed at does not pay.
    pub fn fitted(self, aim: &Aim) -> Result<Option<Self>> {
        let Outcome::Kept(potential) = crate::fit::fit(aim)? else { return Ok(None) };
        let quality = potential.quality;
        let walked = self.stated.less(potential)?;
        Ok(Some(Self { walked, worth: quality.rare_misfit(), rounding: quality.least_error(), ..self }))
    }
}
