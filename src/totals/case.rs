//! A problem that walks solve for the readings, with the control variate that serves it.

use glam::Vec3;

use crate::chain::{Chain, Runner};
use crate::error::Result;
use crate::fit::growth::Aim;
use crate::fit::outcome::Outcome;
use crate::geometry::search::grid::Detail;
use crate::math::random::Key;
use crate::pde::problem::Problem;
use crate::pde::survey::Survey;
use crate::pde::worth::Worth;
use crate::progress::Monitor;
use crate::scene::handle::Scene;
use crate::walk::engine::{Engine, shell_for_fit};
use crate::walk::workers::Workers;

/// A walk that ends at a relay can miss only about this share of what a whole one can.
const LEG_SHARE: f64 = 0.1;
/// The exact integrals of a fit take too long over more elements than this.
const MOST_FITTED_ELEMENTS: usize = 300_000;

pub struct Case {
    pub stated: Scene,
    /// The same, or what a fit leaves of it.
    pub walked: Scene,
    pub chain: Option<Chain>,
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
        Self { stated: scene.clone(), walked: scene, chain: None, epsilon, worth, rounding: 0.0 }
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

    /// For walks from about these points. None if no sound chain can be made.
    pub fn chained(self, starts: &[Vec3], has_points: &[bool], key: Key, monitor: &Monitor) -> Result<Option<Self>> {
        let goes_on = |_| !monitor.is_stopped();
        let runner = Runner { engine: self.engine()?, workers: &Workers::new(), goes_on: &goes_on };
        let Some(chain) = Chain::new(&runner, has_points, starts, key)? else { return Ok(None) };
        Ok(Some(Self { worth: LEG_SHARE * self.worth, rounding: chain.rounding(), chain: Some(chain), ..self }))
    }
}
