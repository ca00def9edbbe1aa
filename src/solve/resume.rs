//! Opens the saved state that a job goes on from.

use super::decide::is_worth_repeating;
use super::decide::modelling::may_model;
use super::job::Job;
use super::method::Method;
use super::reuse::Reuse;
use super::shell::Shell;
use super::state::{Origin, Question, State};
use crate::control::Control;
use crate::error::{Result, require};
use crate::fit::choice::Fit;
use crate::galerkin::suitability::Galerkin;

pub enum Start {
    /// The state file keeps what it has until the run has this many walks.
    Afresh {
        walks_to_beat: u64,
    },
    From(Box<State>),
}

pub fn start(job: &mut Job) -> Result<Start> {
    let Some(path) = job.state_file.filter(|path| path.exists()) else { return Ok(Start::Afresh { walks_to_beat: 0 }) };
    let mut saved = State::load(path)?;
    if job.scene.is_known_as(&saved.question.fingerprint) {
        saved.question.fingerprint = job.scene.fingerprint().into();
    }
    require_resumable(job, &saved).map_err(|error| error.in_file(path))?;
    let part = &mut saved.parts[0];
    if part.recipe.is_modelled || part.recipe.has_chain {
        part.recipe.is_modelled = true;
        job.monitor.note(format!("resuming from {} with the Galerkin model", path.display()));
        return Ok(Start::From(Box::new(saved)));
    }
    job.check_thickness()?;
    let walks = saved.walks();
    // A fit is sized to its budget, so no longer run repeats it.
    let may_repeat = saved.potential.is_none();
    let detail = &mut saved.parts[0].recipe.detail;
    if may_repeat && *detail < job.detail && is_worth_repeating(&job.request, job.inside.len(), walks) {
        job.monitor.note(format!(
            "the {walks} walks in {} are done again on a finer grid, to give the numbers of an unbroken run",
            path.display()
        ));
        job.saved_epsilon = Some(saved.question.epsilon);
        return Ok(Start::Afresh { walks_to_beat: walks });
    }
    // Chunks are independent, so those on a finer grid add to those on a coarser one.
    *detail = job.detail.max(*detail);
    saved.question.sketch = job.question().sketch;
    if let Some(potential) = &saved.potential {
        job.take_off(potential.clone()).map_err(|error| error.in_file(path))?;
    }
    let epsilon = saved.question.epsilon;
    let recipe = saved.parts[0].recipe.clone();
    if recipe.is_shared() {
        job.share_walks(epsilon)?;
    }
    saved.stakes = job.stakes(recipe.detail, epsilon)?;
    let is_ours = saved.question.epsilon_origin == Origin::Chosen || job.request.method == Method::Auto;
    if is_ours && job.request.epsilon.is_none() && saved.question.shell_bias.is_none() {
        saved.question.shell_bias = Shell::bias_of(job, epsilon, saved.control.as_ref())?;
    }
    job.monitor.note(format!("resuming from {}, which holds {walks} walks", path.display()));
    Ok(Start::From(Box::new(saved)))
}

fn require_resumable(job: &Job, saved: &State) -> Result<()> {
    let epsilon = job.request.epsilon.unwrap_or(saved.question.epsilon);
    saved.require_same(&Question { epsilon, ..job.question() }, job.query)?;
    require!(saved.parts.len() == 1, "a merged state cannot be resumed; extend its shards and merge them again");
    let request = &job.request;
    let recipe = &saved.parts[0].recipe;
    let is_modelled = recipe.is_modelled || recipe.has_chain;
    let galerkin_differs = if is_modelled { !may_model(request) } else { request.galerkin == Some(Galerkin::On) };
    let has_walks = !is_modelled && !saved.inside.is_empty();
    let method_matters = request.method != Method::Auto && !saved.inside.is_empty();
    let unwanted = if recipe.is_shared() { Reuse::Off } else { Reuse::On };
    let has_fit_of_network = saved.control.as_ref().is_some_and(Control::has_fit);
    let unwanted_fit = if recipe.has_fit { Fit::Off } else { Fit::On };
    let differences = [
        ("seed", recipe.seed != request.seed),
        ("shard", recipe.shard != request.shard),
        ("method", method_matters && recipe.method != request.method),
        ("sampler", request.sampler.is_some_and(|sampler| sampler != recipe.sampler && !is_modelled)),
        ("choice of `reuse`", request.reuse == unwanted && has_walks),
        ("choice of `galerkin`", galerkin_differs && !saved.inside.is_empty()),
        ("choice of `fit`", request.fit == Some(unwanted_fit) && !has_fit_of_network && !saved.inside.is_empty()),
        ("set of inside points", saved.inside != job.inside),
    ];
    for (what, differs) in differences {
        require!(!differs, "this state was saved with another {what}; repeat that, or name a new file");
    }
    saved.control.iter().try_for_each(|control| control.require_scene(&job.scene))
}
