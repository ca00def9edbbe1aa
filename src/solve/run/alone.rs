//! Spends the budget when each point walks alone. *Passes* bring all points up to rising numbers of walks, so that a
//! run may end at any time. A pass is done in *waves* of batches, between which the clock is read and the state is saved.

use super::ledger::{Clock, Ledger};
use super::runner::Runner;
use super::target;
use crate::error::Result;
use crate::math::scattered;
use crate::solve::job::Job;
use crate::solve::request::LEAST_WALKS;
use crate::solve::state::State;

/// Against the clock, a pass takes at most this share of the time that is left, so that passes shrink towards the
/// end and all points finish with nearly the same walks.
const PASS_SHARE: f64 = 0.6;
/// A pass adds at most this many times the walks before it.
const MOST_GROWTH: f64 = 3.0;

pub fn run(job: &Job, fitted: &[f64], ledger: &Ledger, state: &mut State) -> Result<()> {
    let recipe = state.parts[0].recipe.clone();
    let control = state.control.clone();
    let mut runner = Runner::new(job, &recipe, control.as_ref(), fitted, state, ledger)?;
    if whole_chunks(job, &mut runner, state)? { tails(job, &mut runner, state) } else { Ok(()) }
}

/// Brings each point up to its goal, in chunks. False if it was cut short.
fn whole_chunks(job: &Job, runner: &mut Runner, state: &mut State) -> Result<bool> {
    let schedule = state.parts[0].recipe.schedule;
    let target_error = job.request.budget.target_error;
    let points = job.inside.len();
    let shards = f64::from(job.request.shard.count);
    let most = schedule.chunks_within(job.request.walk_limit());
    let mut goals = match target_error {
        Some(error) => target::first_goals(job, runner, state, error, most)?,
        None => vec![most; points],
    };
    let mut level = schedule.chunks_for(LEAST_WALKS);
    let mut clock = Clock::Ignored;
    loop {
        runner.ledger.plan(state, &goals);
        let done = state.parts[0].chunks.clone();
        let work = |point: usize| (point, done[point]..goals[point].min(level));
        // The first pass fills the whole picture early. Later ones go faster from neighbour to neighbour.
        let is_whole = match clock {
            Clock::Ignored => runner.pass(state, scattered(points).map(work), None, clock)?,
            Clock::Heeded => runner.pass(state, (0..points).map(work), None, clock)?,
        };
        if !is_whole {
            return Ok(false);
        }
        if goals.iter().all(|&goal| goal <= level) {
            let is_raised = target_error.is_some_and(|error| target::raise_goals(state, error, most, &mut goals));
            if !is_raised {
                return Ok(true);
            }
        }
        let reached = schedule.start(level) as f64;
        let affordable = PASS_SHARE * runner.pace.rate * job.seconds_left() * shards / points as f64;
        let next = reached + affordable.min(MOST_GROWTH * reached);
        level = schedule.chunks_within(next as u64).max(level + 1);
        clock = Clock::Heeded;
    }
}

/// The walks beyond the last whole chunk. They are kept apart, and give way to that chunk if the run is extended.
fn tails(job: &Job, runner: &mut Runner, state: &mut State) -> Result<()> {
    let outputs = state.question.outputs();
    let part = &mut state.parts[0];
    let Some((most, rest)) = part.open_tails(job.request.walk_limit()) else { return Ok(()) };
    let is_due = |&point: &usize| part.is_tail_due(point, most, outputs);
    let due: Vec<usize> = scattered(job.inside.len()).filter(is_due).collect();
    let clock = if most > 1 { Clock::Heeded } else { Clock::Ignored };
    runner.pass(state, due.into_iter().map(|point| (point, most..most + 1)), Some(rest), clock).map(drop)
}
