//! How closely each round follows the solution in time. That error is kept well below the error of the cells.

use super::uniform_loads::can_superpose;
use crate::galerkin::budget::{Goal, ModelBudget};
use crate::galerkin::model::GalerkinModel;
use crate::galerkin::outputs::evaluation::{Evaluation, per_scale};
use crate::galerkin::record::{Record, TimeAccuracy};

const FIRST_TOLERANCE: f64 = 2e-3;
/// The next round aims at this share of the last one's whole error, and at no less than the second share of the goal.
const ERROR_SHARE: f64 = 0.12;
const GOAL_SHARE: f64 = 0.25;
/// No tolerance is less than this. Steps are dear, so they stop at the second unless a goal or a time calls for more.
const LEAST_TOLERANCE: f64 = 1e-10;
const USUAL_STEP_TOLERANCE: f64 = 2e-5;
/// From one round to the next, the tolerance falls by at most this factor. Without a goal, that of steps falls by the
/// second, so that the time of a round can be foreseen.
const MOST_FALL: f64 = 10.0;
const STEADY_FALL: f64 = 2.5;

pub(in crate::galerkin) fn accuracy_of(record: &Record) -> TimeAccuracy {
    record.time_accuracy.clone().unwrap_or(TimeAccuracy { tolerance: FIRST_TOLERANCE, span: 0.0, scales: Vec::new() })
}

/// The record has the errors of the round that gave the evaluation.
pub(in crate::galerkin) fn next_accuracy(
    model: &GalerkinModel,
    budget: &ModelBudget,
    evaluation: &Evaluation,
    record: &Record,
) -> TimeAccuracy {
    let Evaluation { scales, time_errors, span, .. } = evaluation;
    let reached = time_errors.iter().zip(scales).map(|(error, &scale)| error * per_scale(scale)).fold(0.0, f64::max);
    let goal = budget.goal.map(|goal| match goal {
        Goal::Absolute(error) => error * per_scale(*span),
        Goal::Relative(share) => share,
    });
    let aim = (ERROR_SHARE * record.relative_error).max(GOAL_SHARE * goal.unwrap_or(0.0));
    let is_unhurried = goal.is_none() && !can_superpose(model.setting.problem);
    let least = if is_unhurried && budget.seconds.is_infinite() { USUAL_STEP_TOLERANCE } else { LEAST_TOLERANCE };
    let last = accuracy_of(record).tolerance;
    let lowest = least.max(last / if is_unhurried { STEADY_FALL } else { MOST_FALL });
    let tolerance = aim.min(last * aim / reached).max(lowest).min(last);
    TimeAccuracy { tolerance, span: *span, scales: scales.clone() }
}
