//! How many chunks each point needs for a target error.
//!
//! Stopping on a point's own error would favour runs that met few rare, large values. So the first goals come from a
//! survey of walks that are not kept, and a point's own error can only raise its goal.

use crate::math::stats::{Sums, mean_of};
use crate::run::job::Job;
use crate::run::request::LEAST_WALKS;
use crate::run::state::results::Results;
use crate::run::state::subject::Subject;
use crate::solve::subject::PointSet;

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

/// From each of so many points.
pub fn survey_walks(job: &Job, points: usize) -> u64 {
    let is_hurried = job.request.budget.time.is_some() && points >= MANY_POINTS;
    if is_hurried { LEAST_WALKS } else { SURVEY_WALKS.max(LEAST_SURVEY / points.max(1) as u64) }
}

/// From the sums of the survey. No goal is above `most`.
pub fn first_goals(results: &Results<PointSet>, survey: &[Sums], error: f64, most: u32) -> Vec<u32> {
    let schedule = results.own().recipe().schedule;
    let variance_of = |outputs: &[Sums]| {
        let channels = &outputs[..results.subject.channels];
        channels.iter().map(|sums| sums.squared_error() * sums.count() as f64).fold(0.0, f64::max)
    };
    let variances: Vec<f64> = survey.chunks(results.subject.outputs()).map(variance_of).collect();
    let floor = LEAST_VARIANCE_SHARE * mean_of(variances.iter().copied());
    let goal_of = |variance: &f64| {
        let walks = (variance.max(floor) / (error * error)).max(LEAST_GOAL_WALKS);
        schedule.chunks_for(walks as u64).min(most)
    };
    variances.iter().map(goal_of).collect()
}

/// Raises the goals of the points that still miss the target, and says whether there are any.
pub fn raise_goals(results: &Results<PointSet>, error: f64, most: u32, goals: &mut [u32]) -> bool {
    let part = results.own();
    let most_growth = if part.recipe().is_shared() { MOST_SHARED_GROWTH } else { MOST_GROWTH };
    let mut is_raised = false;
    for (point, outputs) in part.sums.chunks(results.subject.outputs()).enumerate() {
        let channels = &outputs[..results.subject.channels];
        let walks = channels[0].count() as f64;
        // The noise falls with the root of the walks, and the least error bar with the walks.
        let needed =
            |sums: &Sums| (walks * sums.squared_error() / (error * error)).max(part.setup.at(point, sums) / error);
        let needed = channels.iter().map(needed).fold(0.0, f64::max);
        if needed > walks && part.chunks[point] < most {
            goals[point] = part.recipe().schedule.chunks_for(needed.min(most_growth * walks) as u64 + 1).min(most);
            is_raised = true;
        }
    }
    is_raised
}
