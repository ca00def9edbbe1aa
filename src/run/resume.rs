//! Finds the state that a job starts from, and in that the part which it goes on with.

use super::decide::modelling::may_model;
use super::decide::should_repeat;
use super::functional::Functional;
use super::job::Job;
use super::method::Method;
use super::request::Request;
use super::reuse::Reuse;
use super::saving::StateFile;
use super::seconds::Seconds;
use super::state::part::{Part, RunName};
use super::state::question::{EpsilonOrigin, Question};
use super::state::results::{Overview, Results};
use super::state::subject::Subject;
use crate::control::Control;
use crate::error::{Result, bad, require};
use crate::fit::choice::Fit;
use crate::galerkin::suitability::Galerkin;

pub fn empty<F: Functional>(job: &Job, functional: &F) -> Results<F::Subject> {
    let request = &job.request;
    let mut question = job.question();
    // No shell has been used yet, so only one that was given binds later runs.
    if request.epsilon.is_none() && F::ADDS_RUNS {
        question = Question { epsilon: 0.0, epsilon_origin: EpsilonOrigin::Unknown, ..question };
    }
    Results {
        question,
        subject: functional.subject(),
        overview: Overview {
            seed: request.seed,
            sampler: request.sampler_or_usual(),
            model_seconds: Seconds::default(),
        },
        parts: Vec::new(),
        model: None,
        unsaved: None,
    }
}

/// Checks that a stored state is for this job, and brings it up to date with it.
pub fn adopt<F: Functional>(job: &Job, functional: &F, mut saved: Results<F::Subject>) -> Result<Results<F::Subject>> {
    if job.stated.has_answer_of(&saved.question.fingerprint) {
        saved.question.fingerprint = job.stated.fingerprint().into();
    }
    let asked = Question { epsilon: job.request.epsilon.unwrap_or(saved.question.epsilon), ..job.question() };
    let subject = functional.subject();
    saved.require_same(&asked, &subject)?;
    saved.question.sketch = asked.sketch;
    saved.question.bounds = asked.bounds;
    saved.question.unresolved = asked.unresolved;
    // A surface may now be seen from elsewhere, and an earlier release listed no materials.
    Ok(Results { subject, ..saved })
}

/// The setting by which a request rules out going on as a part was made.
pub fn conflict<S: Subject>(request: &Request, part: &Part<S>) -> Option<&'static str> {
    let recipe = part.recipe();
    let unwanted_reuse = if recipe.is_shared() { Reuse::Off } else { Reuse::On };
    let unwanted_fit = if recipe.has_fit { Fit::Off } else { Fit::On };
    let has_fit_of_network = part.layers.control.as_ref().is_some_and(Control::has_fit);
    let differences = [
        ("method", request.method != Method::Auto && recipe.method != request.method),
        ("sampler", request.sampler.is_some_and(|sampler| sampler != recipe.sampler)),
        ("choice of `reuse`", request.reuse == unwanted_reuse),
        ("choice of `galerkin`", request.galerkin == Some(Galerkin::On)),
        ("choice of `fit`", request.fit == Some(unwanted_fit) && !has_fit_of_network),
    ];
    differences.into_iter().find(|&(_, differs)| differs && !part.sums.is_empty()).map(|(what, _)| what)
}

/// Whether only the Galerkin model can extend a state.
pub fn is_modelled<S: Subject>(saved: &Results<S>) -> bool {
    saved.parts.first().map_or(saved.model.is_some(), |part| part.recipe().has_chain)
}

/// For functionals whose state is one run, which must be repeated as it was.
fn require_same_run<S: Subject>(request: &Request, saved: &Results<S>) -> Result<()> {
    let is_single = saved.parts.len() <= 1 && saved.parts.iter().all(|part| part.label.is_resumable);
    require!(is_single, "a merged state cannot be resumed; extend its shards and merge them again");
    let difference = match saved.parts.first() {
        _ if saved.overview.seed != request.seed => Some("seed"),
        Some(part) if part.recipe().name.shard != request.shard => Some("shard"),
        _ if is_modelled(saved) => (!may_model(request)).then_some("choice of `galerkin`"),
        part => part.and_then(|part| conflict(request, part)),
    };
    difference
        .map_or(Ok(()), |what| Err(bad!("this state was saved with another {what}; repeat that, or name a new file")))
}

/// The state in the file, or an empty one.
pub fn open<F: Functional>(job: &mut Job, functional: &F, file: Option<&mut StateFile>) -> Result<Results<F::Subject>> {
    let Some(file) = file.filter(|file| file.path.exists()) else { return Ok(empty(job, functional)) };
    let path = file.path.display();
    let saved = adopt(job, functional, Results::load(file.path)?).map_err(|error| error.in_file(file.path))?;
    if !F::ADDS_RUNS {
        require_same_run(&job.request, &saved).map_err(|error| error.in_file(file.path))?;
    }
    let walks = saved.walks();
    file.walks_to_beat = walks;
    if saved.question.epsilon_origin == EpsilonOrigin::Given && F::ADDS_RUNS {
        job.request.epsilon = Some(saved.question.epsilon);
    }
    // A fit is sized to its budget, so no longer run repeats it.
    let is_coarse = |part: &Part<F::Subject>| !part.recipe().has_fit && part.recipe().detail < job.detail;
    let may_repeat = !is_modelled(&saved) && saved.parts.iter().any(is_coarse);
    if may_repeat && should_repeat(&job.request, saved.subject.blocks(), walks) {
        job.monitor.note(format!(
            "the {walks} walks in {path} are done again on a finer grid, to give the numbers of an unbroken run"
        ));
        job.saved_epsilon = Some(saved.question.epsilon);
        job.request.galerkin = Some(Galerkin::Off);
        return Ok(empty(job, functional));
    }
    let cells = if saved.model.is_some() { format!(" and {} cells", saved.cells()) } else { String::new() };
    job.monitor.note(format!("resuming from {path}, which holds {walks} walks{cells}"));
    Ok(saved)
}

/// Whether the job goes on with the last part of the state.
pub fn continues<F: Functional>(job: &Job, functional: &F, results: &Results<F::Subject>) -> bool {
    let request = &job.request;
    results.parts.last().is_some_and(|part| {
        let RunName { seed, shard, .. } = part.recipe().name;
        let is_own = (seed, shard) == (request.seed, request.shard) && conflict(request, part).is_none();
        let has_own_steps = !part.recipe().has_chain && part.recipe().has_boxes == functional.walks_on_boxes();
        is_own && part.label.is_resumable && has_own_steps && !functional.has_outgrown(job, results)
    })
}

/// The name for a new part, whose random numbers no other part has used.
pub fn next_name<S: Subject>(request: &Request, results: &Results<S>) -> RunName {
    let Request { seed, shard, .. } = *request;
    let names = results.parts.iter().flat_map(|part| part.label.names());
    let earlier = names.filter(|name| (name.seed, name.shard) == (seed, shard));
    RunName { seed, shard, generation: earlier.map(|name| name.generation.saturating_add(1)).max().unwrap_or(0) }
}

/// Has the job take on the layers, the shell and the grid of the state's last part.
pub fn take_on<F: Functional>(job: &mut Job, functional: &mut F, results: &mut Results<F::Subject>) -> Result<()> {
    let Results { question, parts, .. } = results;
    let Some(part) = parts.last_mut() else { return Ok(()) };
    let recipe = &mut part.label.recipe;
    // Chunks are independent, so those on a finer grid add to those on a coarser one.
    recipe.detail = job.detail.max(recipe.detail);
    job.detail = recipe.detail;
    job.settled_epsilon = Some(recipe.epsilon);
    job.coefficients.clone_from(&recipe.coefficients);
    job.set_fit(part.layers.potential.clone())?;
    job.control.clone_from(&part.layers.control);
    job.control.iter().try_for_each(|control| control.require_scene(&job.scene))?;
    functional.resume(job, question, part)
}
