//! Makes the part that a job's walks fill: by its own choice of layers, or by a plan that several shards share. A
//! *plan* is a state whose one part has no walks yet.

use std::path::Path;
use std::time::Duration;

use super::decide::calibration_pairs;
use super::functional::Functional;
use super::job::{Job, Trial};
use super::layers::layer::Choice;
use super::resume::{conflict, next_name, take_on};
use super::state::part::{Part, Recipe};
use super::state::question::Question;
use super::state::results::Results;
use crate::control::Control;
use crate::error::{Result, bad};
use crate::lock::Lock;
use crate::walk::probe::variance::Measure;

/// A shard that waits for another's plan looks for it this often.
const WAITING: Duration = Duration::from_millis(50);

/// For a new part. An empty state takes its shell as it is.
fn join_question<F: Functional>(results: &mut Results<F::Subject>, question: Question) {
    if results.parts.is_empty() { results.question = question } else { results.question.widen(&question) }
}

/// Adds a part with the layers that the job has chosen. False if its trials were cut short.
pub fn add_part<F: Functional>(
    job: &mut Job,
    functional: &mut F,
    mut choice: Choice,
    results: &mut Results<F::Subject>,
) -> Result<bool> {
    let question = functional.choose_shell(job, &mut choice.measured)?;
    job.coefficients = match job.control.as_ref().map(Control::variate) {
        Some(variate) => {
            let pairs = calibration_pairs(&choice.measured);
            let key = job.key_of(Trial::Calibration);
            Measure::new(&job.plain_tracer()?, functional.starts(), key, pairs, Some(variate))?.coefficients()
        }
        None => Vec::new(),
    };
    let layers = job.layers();
    let of_fit = layers.potential.as_ref().map_or(1.0, |potential| potential.quality.variance_reduction);
    let mut recipe = Recipe {
        name: next_name(&job.request, results),
        method: choice.plan.method,
        sampler: choice.plan.sampler,
        detail: job.detail,
        schedule: choice.plan.schedule,
        epsilon: question.epsilon,
        coefficients: job.coefficients.clone(),
        has_fit: layers.potential.is_some(),
        efficiency: of_fit * layers.control.as_ref().map_or(1.0, Control::network_reduction),
        has_chain: false,
        has_boxes: functional.walks_on_boxes(),
    };
    let Some(setup) = functional.set_up(job, &mut recipe)? else { return Ok(false) };
    let mut part = Part::new(&results.subject, recipe, layers, setup);
    part.label.seconds.train = choice.seconds;
    join_question::<F>(results, question);
    results.parts.push(part);
    Ok(true)
}

/// Takes a plan's model, and adds a part as the plan has it. False if the plan has none.
pub fn follow<F: Functional>(
    job: &mut Job,
    functional: &mut F,
    mut plan: Results<F::Subject>,
    results: &mut Results<F::Subject>,
) -> Result<bool> {
    if plan.model.as_ref().is_some_and(|model| results.take_model(model)) {
        results.overview.model_seconds = plan.overview.model_seconds;
    }
    let Some(planned) = plan.parts.pop().filter(|part| part.label.is_resumable) else { return Ok(false) };
    let has_other_steps = planned.recipe().has_boxes != functional.walks_on_boxes();
    if let Some(what) = conflict(&job.request, &planned).or(has_other_steps.then_some("choice of `boxes`")) {
        return Err(bad!("the plan was made with another {what}; repeat that, or name a new file"));
    }
    let recipe = Recipe { name: next_name(&job.request, results), ..planned.label.recipe };
    let mut part = Part::new(&results.subject, recipe, planned.layers, planned.setup);
    // The work that went into the plan counts once.
    if job.request.shard.index == 0 {
        part.label.seconds.train = planned.label.seconds.train;
    }
    job.detail = part.recipe().detail;
    join_question::<F>(results, plan.question);
    results.parts.push(part);
    take_on(job, functional, results)?;
    Ok(true)
}

/// Waits while another shard makes the plan at `path`. Gives the lock if this one must make it, and None if it is there
/// or the job was stopped.
pub fn wait_for(job: &Job, path: &Path) -> Result<Option<Lock>> {
    let mut has_said = false;
    while !path.exists() && !job.monitor.is_stopped() {
        if let Some(lock) = Lock::try_take(path)? {
            return Ok((!path.exists()).then_some(lock));
        }
        if !std::mem::replace(&mut has_said, true) {
            job.monitor.note(format!("waiting for another shard to write {}", path.display()));
        }
        job.deadline.expect(0.0, "waiting for the plan", "give it more time");
        std::thread::sleep(WAITING);
    }
    Ok(None)
}
