//! Values and gradients at points. `points` is their functional, and `assemble` turns its sums into a `field`.

mod assemble;
mod estimator;
pub mod field;
mod fitted;
mod floors;
mod needs;
mod points;
mod sampling;
mod shell;
pub mod state;
mod subject;
pub mod summary;
mod targets;

use crate::error::Result;
use crate::math::with_threads;
use crate::run::estimate::estimate;
use crate::run::job::Job;
use crate::run::options::Options;
use crate::scene::handle::Scene;
use crate::scene::query::Query;
use field::Field;
use points::PointValues;
use state::State;

/// Estimates `u` and its standard error at the points of a query.
pub fn solve(scene: &Scene, query: &Query, options: &Options) -> Result<Field> {
    let state = solve_to_state(scene, query, options)?;
    let field = state.field();
    state.warn_of(&field.warnings(), &options.monitor);
    Ok(field)
}

/// Like [`solve`], but returns the sums, which can be stored and merged with those of other shards.
pub fn solve_to_state(scene: &Scene, query: &Query, options: &Options) -> Result<State> {
    with_threads(options.threads, || {
        scene.problem.require_times(&options.times)?;
        let mut job = Job::new(scene, options)?;
        let mut functional = PointValues::new(&mut job, query)?;
        estimate(&mut job, &mut functional).map(State)
    })
}
