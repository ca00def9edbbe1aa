//! What a run is asked for. Values, gradients, flows, means and capacitances are all linear functionals of `u`. They
//! differ in where their walks start and with what weights, and in how they are read from the Galerkin model.

use std::sync::Arc;

use glam::Vec3;

use super::decide::modelling::Traits;
use super::job::Job;
use super::measurements::Measurements;
use super::state::part::{Part, Recipe};
use super::state::question::Question;
use super::state::results::Results;
use super::state::subject::Subject;
use crate::error::Result;
use crate::fit::budget::FitBudget;
use crate::galerkin::outputs::evaluation::Outputs;
use crate::pde::problem::Problem;
use crate::progress::Event;

/// What the choice of a method must know of the walks to come.
pub trait Demand: Sync {
    /// Whether it needs no walks and no model, as where no point lies inside.
    fn is_empty(&self) -> bool {
        false
    }

    /// Whether its walks are on boxes. Those take no layers, and none of the search structures of walks on spheres.
    fn walks_on_boxes(&self) -> bool {
        false
    }

    /// Adds what speaks for the Galerkin model, or against it, to the traits of the scene.
    fn traits(&self, of_scene: Traits) -> Traits {
        of_scene
    }

    /// The points at which `u` is wanted, or a sample of them.
    fn places(&self) -> &[Vec3];

    /// Places that are spread as the starts of the walks will be.
    fn starts(&self) -> &[Vec3] {
        self.places()
    }

    /// Gets ready for walks, before any layer is chosen.
    fn prepare(&mut self, _: &Job) -> Result<()> {
        Ok(())
    }

    /// Why no fit can serve it, if the scene itself allows one.
    fn obstacle_to_fit(&self, _: &Job) -> Option<&'static str> {
        None
    }

    /// The work that a fit would serve. None if that is too little to repay one.
    fn fit_budget(&self, job: &Job) -> Result<Option<FitBudget>>;

    /// Whether it has trials of its own, by which [`accepts`](Self::accepts) judges a layer.
    fn judges_layers(&self) -> bool {
        false
    }

    /// Whether the layer that the job has just taken on is to stay. Its walks cost `cost` times what their steps do.
    fn accepts(&mut self, _: &Job, _cost: f64, _is_forced: bool) -> Result<bool> {
        Ok(true)
    }

    /// With a pilot, if the choice depends on one.
    fn measure(&self, job: &Job) -> Result<Measurements>;
}

/// Adds to a state, a little at a time.
pub trait Sampling<S: Subject> {
    /// Says whether to go on.
    fn advance(&mut self, results: &mut Results<S>) -> Result<bool>;

    fn progress(&self, results: &Results<S>) -> Event;

    /// Brings the state up to date, if `advance` does not.
    fn flush(&mut self, _: &mut Results<S>) {}
}

pub trait Functional: Demand {
    type Subject: Subject;

    /// Whether a run that is asked for other settings than its state has adds a part to that. Else it is refused.
    const ADDS_RUNS: bool;

    fn subject(&self) -> Self::Subject;

    /// The problem for the Galerkin model, and how to read the outputs from that.
    fn model_outputs(&self, job: &Job) -> Result<(Arc<Problem>, Box<dyn Outputs + '_>)>;

    /// Settles the shell, once the layers are chosen, and gives the question with that.
    fn choose_shell(&mut self, job: &mut Job, measured: &mut Measurements) -> Result<Question>;

    /// The setup of a new part. It may correct the recipe. None if its trials were cut short.
    fn set_up(&mut self, job: &Job, recipe: &mut Recipe) -> Result<Option<<Self::Subject as Subject>::Setup>>;

    /// Gets ready to go on with a saved part, whose layers the job has taken on.
    fn resume(&mut self, job: &Job, question: &mut Question, part: &mut Part<Self::Subject>) -> Result<()>;

    /// Whether a saved state already has all that the job asks for.
    fn is_answered(&self, _: &Job, _: &Results<Self::Subject>) -> bool {
        false
    }

    /// Whether the job is so much larger than the saved run that a new plan will pay.
    fn has_outgrown(&self, _: &Job, _: &Results<Self::Subject>) -> bool {
        false
    }

    /// For the state's own part. None if it was stopped while it got ready.
    fn sampling<'a>(
        &'a self,
        job: &'a Job,
        results: &mut Results<Self::Subject>,
    ) -> Result<Option<Box<dyn Sampling<Self::Subject> + 'a>>>;

    /// Warns of each goal that the run has missed.
    fn warn_of_misses(&self, job: &Job, results: &Results<Self::Subject>);
}
