//! From a scene and a query to a field, in one pass: measure the `job`, `decide`, `prepare`, `run`, `assemble`.

mod assemble;
mod decide;
mod estimator;
pub mod field;
mod fitted;
mod job;
mod long_walks;
mod measurements;
pub mod merge;
pub mod method;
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
use crate::math::with_threads;
use crate::scene::handle::Scene;
use crate::scene::query::Query;
use decide::decide;
use field::Field;
use job::Job;
use measurements::Measurements;
use options::Options;
use prepare::{Choice, Fitting};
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
        let (mut state, walks_to_beat) = match resume::start(&mut job)? {
            // A surface may now be seen from elsewhere.
            Start::From(saved) => (State { query: query.clone(), ..*saved }, 0),
            Start::Afresh { walks_to_beat } => {
                let (choice, shell, mut measured) = choose(&mut job)?;
                // Shards are given the chosen shell, and must calibrate the control variate as this run does.
                job.settled_epsilon = Some(shell.epsilon);
                if shell.is_chosen && choice.control.is_some() && measured.pilot.is_some() {
                    measured.pilot = Some(job.pilot()?);
                }
                if choice.is_shared() {
                    job.share_walks(shell.epsilon)?;
                }
                (prepare::new_state(&job, choice, shell, &measured)?, walks_to_beat)
            }
        };
        run::run(&job, &mut state, walks_to_beat)?;
        Ok(state)
    })
}

fn choose(job: &mut Job) -> Result<(Choice, Shell, Measurements)> {
    job.lay_cover()?;
    let stamina = long_walks::probe(job, job.detail)?;
    job.chain = long_walks::needed_chain(job, stamina.as_ref())?;
    let mut fitting = Fitting::default();
    if job.chain.is_none() {
        fitting = prepare::fit(job)?;
        job.chain = long_walks::useful_chain(job, stamina.as_ref(), fitting.variance_cut())?;
    }
    if job.chain.is_some() {
        let measured = job.glance();
        let plan = decide::chaining::plan(&job.request, &measured)?;
        return Ok((prepare::carry_out(job, &plan, fitting.dropped(), &measured)?, Shell::usual(job), measured));
    }
    if let Some(potential) = fitting.potential() {
        job.take_off(potential.clone())?;
    }
    let measured = job.measure()?;
    let plan = decide(&job.request, &measured)?;
    let choice = prepare::carry_out(job, &plan, fitting, &measured)?;
    let shell = Shell::choose(job, &measured, choice.control.as_ref())?;
    Ok((choice, shell, measured))
}

/// Settles the method, the sampler, sharing and epsilon, and fits and trains if that is called for, as [`solve`] would.
/// Shards that are solved with these merge to the numbers of that one solve.
pub fn settle(scene: &Scene, query: &Query, options: &Options) -> Result<(Choice, f64)> {
    with_threads(options.threads, || {
        let mut job = Job::new(scene, query, options)?;
        let (choice, shell, _) = choose(&mut job)?;
        // The shards are given their epsilon, so they will not say this.
        if let Some(text) = prepare::question_with(&job, shell).shell_warning(shell.error_bar) {
            job.monitor.warn(text);
        }
        Ok((choice, shell.epsilon))
    })
}
