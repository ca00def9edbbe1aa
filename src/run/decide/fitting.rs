//! Whether walks solve only for what a fit leaves, and what that fit may cost.

use super::sharing::sharing;
use crate::error::{Result, require};
use crate::fit::budget::FitBudget;
use crate::fit::choice::Fit;
use crate::geometry::search::grid::Detail;
use crate::run::measurements::Measurements;
use crate::run::method::Method;
use crate::run::plan::{FitPlan, SharingPlan};
use crate::run::request::{LEAST_WALKS, Request};
use crate::share::guess::GUESS_WALKS;

/// A new fit is tried beside a checkpoint's own if the job is this many times as long as that was trained.
const OUTGROWN: f64 = 4.0;
/// About what a walk takes on two cores, so that a budget in walks decides this without a clock.
const USUAL_WALK_SECONDS: f64 = 1e-6;

fn has_outgrown_checkpoint(request: &Request, points: usize) -> bool {
    let by_walks = request.budget.walks.map(|walks| walks as f64 * points as f64 * USUAL_WALK_SECONDS);
    let seconds = by_walks.into_iter().chain(request.budget.time).reduce(f64::min);
    seconds.is_some_and(|seconds| seconds > OUTGROWN * request.checkpoint_seconds)
}

pub fn fitting(request: &Request, points: usize, detail: Detail) -> Result<FitPlan> {
    let usual = if request.method == Method::Auto { Fit::Auto } else { Fit::Off };
    let choice = request.fit.unwrap_or(usual);
    // A job that is too small for a fine grid is too small for a fit.
    let may_try = choice == Fit::Auto && points > 0 && (request.budget.time.is_some() || detail == Detail::Fine);
    // A network is of use only on the problem that it learned, so a new fit takes the checkpoint's place.
    if request.checkpoint.is_some() && !matches!(request.method, Method::Plain | Method::Poly) {
        require!(
            request.has_stored_fit || choice != Fit::On,
            "the checkpoint holds no fit, and its network would not suit one; train one with `fit` on"
        );
        let has_rival = may_try && request.method == Method::Auto;
        return Ok(match request.has_stored_fit {
            false if has_rival => FitPlan::Try,
            true if has_rival && has_outgrown_checkpoint(request, points) => FitPlan::Try,
            true => FitPlan::Stored,
            false => FitPlan::None,
        });
    }
    Ok(match choice {
        _ if points == 0 => FitPlan::None,
        Fit::Off => FitPlan::None,
        _ if request.has_stored_fit => FitPlan::Stored,
        Fit::On => FitPlan::Make,
        Fit::Auto if may_try => FitPlan::Try,
        Fit::Auto => FitPlan::None,
    })
}

/// Those of the whole solve, so that shards with a budget in walks all make its fit.
pub fn fit_budget(request: &Request, measured: &Measurements, dimension: usize) -> FitBudget {
    let points = measured.points as f64;
    let alone = points / measured.sharing_gain.unwrap_or(1.0).max(1.0);
    let is_shared =
        measured.sharing_gain.is_some() && sharing(request, measured).is_ok_and(|plan| plan == SharingPlan::Shared);
    let outputs = if request.gradient { 1 + dimension } else { 1 };
    // A budget in walks does not run out, so only the clock must leave room for the first walks.
    let first_walks = LEAST_WALKS as usize + if is_shared { GUESS_WALKS } else { 0 };
    FitBudget {
        seconds: measured.seconds_left,
        walks: request.budget.walks.map_or(f64::INFINITY, |walks| walks as f64 * points),
        walks_per_variance: request.budget.target_error.map_or(f64::INFINITY, |error| alone / (error * error)),
        first_walks: if request.budget.time.is_some() { points * first_walks as f64 } else { 0.0 },
        evaluations: points * outputs as f64,
    }
}
