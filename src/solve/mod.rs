//! From a scene and a query to a field, in one pass: measure the `job`, `decide`, `prepare`, `run`, `assemble`.

mod assemble;
mod decide;
mod estimator;
pub mod field;
mod fitted;
mod job;
mod measurements;
pub mod merge;
pub mod method;
mod modelled;
mod needs;
pub mod options;
mod plan;
mod prepare;
mod request;
mod resume;
pub mod reuse;
mod run;
mod schedule;
pub mod shard;
mod shell;
mod stakes;
pub mod state;
mod state_file;
pub mod summary;

use crate::error::Result;
use crate::galerkin::suitability::Galerkin;
use crate::math::with_threads;
use crate::scene::handle::Scene;
use crate::scene::query::Query;
use decide::decide;
use field::Field;
use job::Job;
use measurements::Measurements;
use options::Options;
use prepare::Choice;
use resume::Start;
use shell::Shell;
use state::State;

/// Estimates `u` and its standard error at the points of a query.
pub fn solve(scene: &Scene, query: &Query, options: &Options) -> Result<Field> {
    let field = solve_to_state(scene, query, options)?.field();
    field.warnings().into_iter().for_each(|text| options.monitor.warn(text));
    Ok(field)
}

/// Like [`solve`], but returns the sums, which can be stored and merged with those of other shards.
pub fn solve_to_state(scene: &Scene, query: &Query, options: &Options) -> Result<State> {
    with_threads(options.threads, || {
        let mut job = Job::new(scene, query, options)?;
        let walks_to_beat = match resume::start(&mut job)? {
            Start::From(saved) => {
                // A surface may now be seen from elsewhere.
                let mut state = State { query: query.clone(), ..*saved };
                if state.parts[0].recipe.is_modelled {
                    modelled::run(&job, &mut state)?
                } else {
                    run::run(&job, &mut state, 0)?
                }
                return Ok(state);
            }
            Start::Afresh { walks_to_beat } => walks_to_beat,
        };
        // Only walks can repeat those of a saved run.
        if walks_to_beat > 0 {
            job.request.galerkin = Some(Galerkin::Off);
        }
        match choose(&mut job)? {
            Chosen::Walks(chosen) => walk(&mut job, *chosen, walks_to_beat),
            Chosen::Model(reason) => model_or_walk(&mut job, reason),
        }
    })
}

enum Chosen {
    /// The Galerkin model, for this reason.
    Model(&'static str),
    Walks(Box<(Choice, Shell, Measurements)>),
}

fn choose(job: &mut Job) -> Result<Chosen> {
    if let Some(reason) = modelled::reason_before_fit(job)? {
        return Ok(Chosen::Model(reason));
    }
    job.lay_cover()?;
    let fitting = prepare::fit(job)?;
    if let Some(reason) = modelled::reason_after_fit(job, fitting.variance_cut()) {
        return Ok(Chosen::Model(reason));
    }
    if let Some(potential) = fitting.potential() {
        job.take_off(potential.clone())?;
    }
    let measured = job.measure()?;
    let plan = decide(&job.request, &measured)?;
    let choice = prepare::carry_out(job, &plan, fitting, &measured)?;
    let shell = Shell::choose(job, &measured, choice.control.as_ref())?;
    Ok(Chosen::Walks(Box::new((choice, shell, measured))))
}

fn walk(
    job: &mut Job,
    (choice, shell, mut measured): (Choice, Shell, Measurements),
    walks_to_beat: u64,
) -> Result<State> {
    // Shards are given the chosen shell, and must calibrate the control variate as this run does.
    job.settled_epsilon = Some(shell.epsilon);
    if shell.is_chosen && choice.control.is_some() && measured.pilot.is_some() {
        measured.pilot = Some(job.pilot()?);
    }
    if choice.is_shared() {
        job.share_walks(shell.epsilon)?;
    }
    let mut state = prepare::new_state(job, choice, shell, &measured)?;
    run::run(job, &mut state, walks_to_beat)?;
    Ok(state)
}

/// Where `auto` cannot make the model, as on a surface that passes through itself, walks may still answer.
fn model_or_walk(job: &mut Job, reason: &str) -> Result<State> {
    job.monitor.note(format!("the Galerkin model answers, since {reason}"));
    let mut state = modelled::new_state(job);
    let Err(error) = modelled::run(job, &mut state) else { return Ok(state) };
    if job.request.galerkin.replace(Galerkin::Off) == Some(Galerkin::On) {
        return Err(error);
    }
    let Ok(Chosen::Walks(chosen)) = choose(job) else { return Err(error) };
    let state = walk(job, *chosen, 0)?;
    job.monitor.note(format!("walks have answered instead: {error}"));
    Ok(state)
}

/// Settles the method, the sampler, sharing and epsilon, and fits and trains if that is called for, as [`solve`] would.
/// Shards that are solved with these merge to the numbers of that one solve. None if the Galerkin model would answer, whose
/// work cannot be split.
pub fn settle(scene: &Scene, query: &Query, options: &Options) -> Result<Option<(Choice, f64)>> {
    with_threads(options.threads, || {
        let mut job = Job::new(scene, query, options)?;
        let Chosen::Walks(chosen) = choose(&mut job)? else { return Ok(None) };
        let (choice, shell, _) = *chosen;
        // The shards are given their epsilon, so they will not say this.
        if let Some(text) = prepare::question_with(&job, shell).shell_warning(shell.error_bar) {
            job.monitor.warn(text);
        }
        Ok(Some((choice, shell.epsilon)))
    })
}
