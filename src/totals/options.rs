//! When totals are good enough, and how they are run.

use std::path::PathBuf;
use std::time::Instant;

use crate::error::{Result, require};
use crate::fit::choice::Fit;
use crate::galerkin::suitability::Galerkin;
use crate::progress::Monitor;
use crate::solve::shard::Shard;
use crate::train::settings::{check_time, setters};

const USUAL_ERROR: f64 = 1e-3;
/// A run against the clock alone is prepared for this relative error.
const TIMED_ERROR: f64 = 1e-4;

/// The settings of [`totals`](crate::totals()) and [`capacitance`](crate::capacitance). A run stops at whichever of
/// `relative_error` and `time` comes first, and without either at a relative error of 0.001.
#[derive(Clone, Default)]
pub struct TotalsOptions {
    pub(crate) relative_error: Option<f64>,
    pub(crate) time: Option<f64>,
    pub(crate) fit: Option<Fit>,
    pub(crate) galerkin: Option<Galerkin>,
    pub(crate) epsilon: Option<f64>,
    pub(crate) seed: u64,
    pub(crate) threads: Option<usize>,
    pub(crate) shard: Option<Shard>,
    pub(crate) state: Option<PathBuf>,
    pub(crate) monitor: Monitor,
    /// When the clock started, if that was before the call.
    pub(crate) began: Option<Instant>,
}

impl TotalsOptions {
    setters! {
        /// The standard error to reach, as a share of the largest figure of its kind: flow, mean or capacitance. For the
        /// values of materials and the extremes, it is a share of the span of `u`.
        relative_error: f64,
        /// Seconds, with set-up.
        time: f64,
        /// Whether walks solve only for what a fit misses. `auto` by default.
        fit: Fit,
        /// Whether the Galerkin model answers in place of walks. Only it gives the figures of materials and contacts, and
        /// the extremes. `auto` by default.
        galerkin: Galerkin,
        /// The shell's width in the mesh's units. By default it follows the error and the narrowest gap.
        epsilon: f64,
        /// Chooses the random numbers.
        seed: u64,
        /// All cores by default. Without `time`, it does not change the numbers.
        threads: usize,
        /// Does one share of the work. The states of all shares merge to the relative error.
        shard: Shard,
        /// Saves the sums to this file while running, and resumes from it.
        state: PathBuf,
        /// Hears of progress, and can stop the run.
        monitor: Monitor,
    }

    pub(super) fn own_shard(&self) -> Shard {
        self.shard.unwrap_or(Shard::WHOLE)
    }

    /// That of all shards together.
    pub(super) fn goal(&self) -> Option<f64> {
        self.relative_error.or(self.time.is_none().then_some(USUAL_ERROR))
    }

    /// The relative error that this shard must reach.
    pub(super) fn own_error(&self) -> Option<f64> {
        self.goal().map(|error| error * f64::from(self.own_shard().count).sqrt())
    }

    /// What the bias must stay below.
    pub(super) fn expected_error(&self) -> f64 {
        self.goal().unwrap_or(TIMED_ERROR)
    }

    pub(super) fn check(&self) -> Result<()> {
        check_time(self.time)?;
        require!(
            self.relative_error.is_none_or(|error| (1e-7..1.0).contains(&error)),
            "the relative error must be at least 1e-7, and below 1"
        );
        require!(
            !(self.fit == Some(Fit::On) && self.galerkin == Some(Galerkin::On)),
            "the Galerkin model takes no walks, so no fit can serve it; leave one of them at `auto`"
        );
        self.state.as_deref().map_or(Ok(()), crate::files::check_writable)
    }
}
