//! How many chunks each point needs for a target error.
//!
//! Stopping on a point's own error would favour runs that met few rare, large values. So the first goals come from a
//! survey of walks that are not kept, and a point's own error can only raise its goal.

use super::runner::Runner;
use crate::error::Result;
use crate::math::short;
use crate::math::stats::{Sums, mean_of};
use crate::solve::job::Job;
use crate::solve::request::LEAST_WALKS;
use crate::solve::state::State;

/// The survey takes this many walks from each point, and at least this many in all.
const SURVEY_WALKS: u64 = 32;
const LEAST_SURVEY: u64 = 16_384;
/// Against the clock, this many points or more get the shortest survey.
const MANY_POINTS: usize = 1000;
/// A point's variance is taken to be at least this share of the mean, since a short survey can miss rare values.
const LEAST_VARIANCE_SHARE: f64 = 0.1;
const LEAST_GOAL_WALKS: f64 = 16.0;
/// A goal is raised to at most this many times the walks so far.
const MOST_GROWTH: f64 = 4.0;
/// With shared walks no survey sets the first goal, and the first error bars rest on few replicates.
const MOST_SHARED_GROWTH: f64 = 1.5;

/// No goal is above `most`.
pub fn first_goals(job: &Job, runner: &mut Runner, state: &State, error: f64, most: u32) -> Result<Vec<u32>> {
    let schedule = state.parts[0].recipe.schedule;
    let points = job.inside.len();
    let is_hurried = job.request.budget.time.is_some() && points >= MANY_POINTS;
    let walks = if is_hurried { LEAST_WALKS } else { SURVEY_WALKS.max(LEAST_SURVEY / points.max(1) as u64) };
    let survey = runner.survey(schedule.chunks_for(walks))?;

    let variance_of = |outputs: &[Sums]| {
        let channels = &outputs[..state.question.channels];
        channels.iter().map(|sums| sums.squared_error() * sums.count() as f64).fold(0.0, f64::max)
    };
    let variances: Vec<f64> = survey.chunks(state.question.outputs()).map(variance_of).collect();
    let floor = LEAST_VARIANCE_SHARE * mean_of(variances.iter().copied());
    let goal_of = |variance: &f64| {
        let walks = (variance.max(floor) / (error * error)).max(LEAST_GOAL_WALKS);
        schedule.chunks_for(walks as u64).min(most)
    };
    Ok(variances.iter().map(goal_of).collect())
}

/// Raises the goals of the points that still miss the target, and says whether there are any.
pub fn raise_goals(state: &State, error: f64, most: u32, goals: &mut [u32]) -> bool {
    let part = &state.parts[0];
    let most_growth = if part.recipe.is_shared() { MOST_SHARED_GROWTH } else { MOST_GROWTH };
    let mut is_raised = false;
    for (point, outputs) in part.sums.chunks(state.question.outputs()).enumerate() {
        let channels = &outputs[..state.question.channels];
        let walks = channels[0].count() as f64;
        // The noise falls with the root of the walks, and the least error bar with the walks.
        let needed =
            |sums: &Sums| (walks * sums.squared_error() / (error * error)).max(state.stakes.at(point, sums) / error);
        let needed = channels.iter().map(needed).fold(0.0, f64::max);
        if needed > walks && part.chunks[point] < most {
            goals[point] = part.recipe.schedule.chunks_for(needed.min(most_growth * walks) as u64 + 1).min(most);
            is_raised = true;
        }
    }
    is_raised
}

/// Says how many points end with an error bar above the target.
pub fn warn_of_misses(job: &Job, state: &State, error: f64) {
    let misses = |&point: &usize| {
        let bar = |channel: usize| state.stakes.error_of_value(point, &state.sums_of(point, channel));
        !(0..state.question.channels).all(|channel| bar(channel) <= error)
    };
    let points = job.inside.len();
    let missing = (0..points).filter(misses).count();
    if missing > 0 {
        let error = short(error, 3);
        job.monitor
            .warn(format!("{missing} of {points} points miss the target error of {error}, since the run ended first"));
    }
}
