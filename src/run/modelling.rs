//! Refines a state's Galerkin model.

use std::sync::Arc;
use std::time::Instant;

use super::functional::{Functional, Sampling};
use super::job::Job;
use super::layers::galerkin::probe;
use super::plan::ModelRole;
use super::saving::{self, StateFile};
use super::state::results::Results;
use super::state::subject::Subject;
use crate::error::Result;
use crate::fit::choice::Fit;
use crate::galerkin::budget::{Goal, ModelBudget};
use crate::galerkin::rounds::{Refinement, Task};
use crate::galerkin::setting::Setting;
use crate::galerkin::suitability::Galerkin;
use crate::math::short;
use crate::progress::Event;

/// Beside walks, the model gets this share of the time.
const TIME_SHARE: f64 = 1.0 / 3.0;

impl<S: Subject> Sampling<S> for Refinement<'_> {
    fn advance(&mut self, _: &mut Results<S>) -> Result<bool> {
        self.round()
    }

    fn progress(&self, _: &Results<S>) -> Event {
        self.event()
    }

    fn flush(&mut self, results: &mut Results<S>) {
        if let Some(record) = self.record() {
            results.take_model(&Arc::new(record.clone()));
        }
    }
}

/// Goes on until the budget is spent.
pub fn refine<F: Functional>(
    job: &Job,
    functional: &F,
    role: ModelRole,
    results: &mut Results<F::Subject>,
    file: Option<&StateFile>,
) -> Result<()> {
    let asked = job.request.budget;
    let saved = results.model.clone();
    if saved.as_ref().zip(asked.relative_error).is_some_and(|(saved, goal)| saved.relative_error <= goal) {
        return Ok(());
    }
    let began = Instant::now();
    let (problem, outputs) = functional.model_outputs(job)?;
    let goal = asked.target_error.map(Goal::Absolute).or(asked.relative_error.map(Goal::Relative));
    let seconds = job.seconds_left() * if role == ModelRole::Beside { TIME_SHARE } else { 1.0 };
    let budget = ModelBudget { walks: asked.walks, goal, seconds };
    let task = Task { problem: &problem, outputs: &*outputs, budget, seed: job.request.seed, deadline: &job.deadline };
    let setting = Setting::new(&problem, job.request.seed).over(job.timeline.as_ref());
    let Some(mut refinement) = Refinement::new(&task, &setting, saved.as_deref())? else { return Ok(()) };
    saving::run(job, &mut refinement, results, file, |results| &mut results.overview.model_seconds, began)
}

/// Whether walks go on where the model has ended. It warns if the model has missed a relative error.
pub fn needs_walks<F: Functional>(
    job: &Job,
    functional: &F,
    role: ModelRole,
    results: &Results<F::Subject>,
) -> Result<bool> {
    let Some(model) = results.model.as_ref().filter(|_| !job.monitor.is_stopped()) else { return Ok(false) };
    let request = &job.request;
    let goal = request.budget.relative_error;
    let is_met = model.relative_error <= goal.unwrap_or(0.0);
    let walks_on = match role {
        ModelRole::Beside => !is_met || request.fit == Some(Fit::On),
        _ if is_met || goal.is_none() || request.budget.time.is_some() || request.galerkin == Some(Galerkin::On) => {
            false
        }
        ModelRole::First(_) => probe(job, functional)?.is_none_or(|(lengths, _)| !lengths.has_long_walks()),
    };
    if let Some(goal) = goal.filter(|_| !is_met) {
        let [reached, goal] = [model.relative_error, goal].map(|error| short(error, 2));
        let what = if walks_on { "the Galerkin model" } else { "the run" };
        job.monitor.warn(format!("{what} ended at a relative error of {reached}, short of {goal}"));
    }
    Ok(walks_on)
}
