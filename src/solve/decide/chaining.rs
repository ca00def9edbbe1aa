//! Whether a chain of relays takes the place of long walks. No clock counts, so that all shards decide alike.

use super::sharing::sharing;
use crate::error::Result;
use crate::fit::choice::Fit;
use crate::geometry::search::grid::Detail;
use crate::solve::measurements::Measurements;
use crate::solve::method::Method;
use crate::solve::plan::{ControlPlan, Plan, SharingPlan, Test};
use crate::solve::request::Request;
use crate::solve::reuse::Reuse;
use crate::solve::schedule::Schedule;

/// Where walks end anyway, a chain must repay its pilot. It does so for this many points, in this many seconds.
const LEAST_POINTS: usize = 1000;
const LEAST_SECONDS: f64 = 2.0;
/// From this many steps a walk on, it does so for any number of points.
const LONG_STEPS: f64 = 300.0;
/// A fit that cuts variance by more than this does better than a chain.
const USUAL_CUT: f64 = 100.0;
/// For each of its size, a replicate has at least this many walks from the points, and this many legs.
const LEAST_WALKS: usize = 512;
const LEAST_LEGS: f64 = 4096.0;
/// This many points get as many legs as walks. The legs grow with the root of the points.
const EVEN_POINTS: f64 = 32_768.0;

/// What a probe saw of them.
#[derive(Clone, Copy)]
pub struct Walks {
    pub steps: f64,
    pub are_long: bool,
    pub cross_contacts: bool,
}

/// A chain shares walks between all points, and has its own control variate.
pub fn may_chain(request: &Request) -> bool {
    let has_fit = request.fit == Some(Fit::On) || (request.has_stored_fit && request.fit != Some(Fit::Off));
    let is_plain = request.method == Method::Plain || (request.method == Method::Auto && request.checkpoint.is_none());
    request.reuse != Reuse::Off && is_plain && !has_fit
}

fn repays_pilot(request: &Request, detail: Detail) -> bool {
    detail == Detail::Fine && request.budget.time.is_none_or(|seconds| seconds >= LEAST_SECONDS)
}

/// Whether walks are so long that nothing else is worth a trial. Among several materials, nothing else cuts much noise.
pub fn needs_chain(request: &Request, detail: Detail, walks: Walks) -> bool {
    let is_costly = walks.steps >= LONG_STEPS || walks.cross_contacts;
    may_chain(request) && (walks.are_long || (is_costly && repays_pilot(request, detail)))
}

/// For any other scene with reflecting walls. `fit_cut` is 1 without a fit. The points of a surface can share nothing else.
pub fn chain_pays(request: &Request, measured: &Measurements, detail: Detail, fit_cut: f64) -> bool {
    let is_shared = sharing(request, measured).is_ok_and(|plan| plan == SharingPlan::Shared);
    let is_large = measured.points >= LEAST_POINTS && repays_pilot(request, detail);
    may_chain(request) && (is_shared || measured.is_surface) && is_large && fit_cut < USUAL_CUT
}

/// For a job that has a chain.
pub fn plan(request: &Request, measured: &Measurements) -> Result<Plan> {
    let is_free = request.method == Method::Auto;
    Ok(Plan {
        method: Method::Plain,
        sampler: request.sampler_or_usual(),
        schedule: Schedule::SHARED,
        control: if is_free {
            ControlPlan::Declined("they end early, at a chain of relays")
        } else {
            ControlPlan::None
        },
        test: Test::None,
        sharing: if sharing(request, measured)? == SharingPlan::Shared {
            SharingPlan::Shared
        } else {
            SharingPlan::Alone
        },
    })
}

/// How many times the points of a chain repeat each walk of the budget. A gradient needs pairs.
pub fn repeats(points: usize, is_paired: bool) -> u64 {
    LEAST_WALKS.div_ceil(points).next_multiple_of(1 + usize::from(is_paired)) as u64
}

/// The legs of a replicate of this size.
pub fn legs(points: usize, size: u64) -> u64 {
    size * (EVEN_POINTS * points as f64).sqrt().max(LEAST_LEGS) as u64
}
