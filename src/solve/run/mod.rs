//! The fourth stage: spends the budget on walks, which the points take `alone` or `shared`, and adds them to the state.

mod alone;
mod ledger;
pub mod pace;
mod runner;
mod shared;
mod target;
mod wave;

use super::fitted;
use super::job::Job;
use super::state::State;
use crate::error::Result;
use crate::progress::Event;
use crate::walk::trace::batch::Counts;
use ledger::Ledger;

/// The state file keeps what it has until the run has `walks_to_beat`.
pub fn run(job: &Job, state: &mut State, walks_to_beat: u64) -> Result<()> {
    // Building a grid and reading the fit count as set-up.
    let fitted = &fitted::outputs(job, &job.tracer_of(state)?.engine, state.question.outputs());
    let is_new = state.walks() == 0;
    let part = &mut state.parts[0];
    let trained_now = if is_new { part.seconds.train } else { 0.0 };
    part.seconds.setup += (job.deadline.elapsed() - trained_now).max(0.0);
    let limit = job.request.budget.walks;
    if limit.is_none_or(|limit| limit > part.tail_walks) {
        part.tail_walks = limit.unwrap_or(0);
        part.tails = Vec::new();
        part.tail_counts = Counts::default();
    }

    let ledger = Ledger::new(job, state, walks_to_beat);
    let first_walks = ledger.walks();
    note_sparse_shard(job, state);
    let recipe = state.parts[0].recipe.clone();
    (if recipe.is_shared() { shared::run } else { alone::run })(job, fitted, &ledger, state)?;
    ledger.book_time(state);

    if let Some(error) = job.request.budget.target_error {
        target::warn_of_misses(job, state, error);
    }
    // A run that was stopped before it walked has nothing to add, and must not pin a half-trained control variate.
    if ledger.walks() > first_walks || !job.monitor.is_stopped() {
        ledger.save(state);
    }
    job.monitor.send(Event::Solving { share: 1.0, walks: ledger.walks() });
    Ok(())
}

fn note_sparse_shard(job: &Job, state: &State) {
    let Some(walks) = job.request.budget.walks else { return };
    let recipe = &state.parts[0].recipe;
    let chunks = recipe.schedule.chunks_for(walks);
    let shards = job.request.shard.count;
    if shards > chunks {
        let fate = if recipe.is_shared() { "only that many have work" } else { "each leaves out some points" };
        job.monitor.note(format!("each point has {chunks} chunks of walks, so of {shards} shards {fate}"));
    }
}
