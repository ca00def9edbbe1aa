//! When totals are good enough, and how they are run.

use std::path::PathBuf;
use std::time::Instant;

use crate::boxes::choice::Boxes;
use crate::control::Control;
use crate::error::{Result, require};
use crate::fit::choice::Fit;
use crate::galerkin::suitability::Galerkin;
use crate::integrate::Sampler;
use crate::progress::Monitor;
use crate::run::method::Method;
use crate::run::options::{Options, PlanUse};
use crate::run::reuse::Reuse;
use crate::run::shard::Shard;
use crate::train::settings::Training;

const USUAL_ERROR: f64 = 1e-3;

/// The settings of [`totals`](crate::totals()) and [`capacitance`](crate::capacitance). A run stops at whichever of
/// `relative_error` and `time` comes first, and without either at a relative error of 0.001.
#[derive(Clone, Default)]
pub struct TotalsOptions(pub(crate) Options);

/// Writes builder methods that each set the field of that name in the options.
macro_rules! inner_setters {
    ($($(#[$doc:meta])* $name:ident: $kind:ty,)+) => {$(
        $(#[$doc])*
        pub fn $name(mut self, $name: $kind) -> Self {
            self.0.$name = $name.into();
            self
        }
    )+};
}

impl TotalsOptions {
    inner_setters! {
        /// The standard error to reach, as a share of the largest figure of its kind: flow, mean or capacitance. For
        /// the values of materials and the extremes, it is a share of the span of `u`.
        relative_error: f64,
        /// Seconds, with set-up and any training.
        time: f64,
        /// `auto` by default. `poly` is for points alone.
        method: Method,
        /// Whether walks solve only for what a fit misses. By default `auto` under the method `auto`, and otherwise
        /// `off`.
        fit: Fit,
        /// Whether the Galerkin model answers in place of walks. Only it gives the figures of materials and contacts,
        /// and the extremes. Its default is as for `fit`.
        galerkin: Galerkin,
        /// Whether walks on boxes find a capacitance matrix. Its default is as for `fit`.
        boxes: Boxes,
        /// A control variate that was trained on this scene. It serves totals, but not capacitances.
        control: Control,
        /// How to train, if a control variate is called for and none is given.
        training: Training,
        /// The shell's width in the mesh's units. By default it follows the error and the narrowest gap.
        epsilon: f64,
        /// Chooses the random numbers.
        seed: u64,
        /// All cores by default. Without `time`, it does not change the numbers.
        threads: usize,
        /// Does one share of the work. The states of all shares merge to the relative error.
        shard: Shard,
        /// Saves the sums to this file while running, and resumes from it. No other run may use it meanwhile.
        state: PathBuf,
        /// Shares one pilot, fit and training among shards. The first to come writes this file, and the others read it.
        plan: PathBuf,
        /// Hears of progress, and can stop the run.
        monitor: Monitor,
        #[doc(hidden)]
        plan_use: PlanUse,
    }

    /// Asks for the row of this conductor in place of the whole capacitance matrix. It may be given again for more
    /// rows. The relative error is then a share of each row's own diagonal entry.
    pub fn conductor(mut self, name: impl Into<String>) -> Self {
        self.0.rows.push(name.into());
        self
    }

    /// As [`for_engine`](Self::for_engine), without the settings that only capacitances take.
    pub(super) fn for_totals(&self) -> Result<Options> {
        let is_for_matrix = !self.0.rows.is_empty() || self.0.boxes == Some(Boxes::On);
        require!(!is_for_matrix, "`conductor` and `boxes` are for a capacitance matrix, and not for totals");
        self.for_engine()
    }

    /// The same, as the engine takes them. Their clock starts now, unless it has started before.
    pub(super) fn for_engine(&self) -> Result<Options> {
        let own = &self.0;
        require!(
            own.relative_error.is_none_or(|error| (1e-7..1.0).contains(&error)),
            "the relative error must be at least 1e-7, and below 1"
        );
        require!(own.method != Some(Method::Poly), "the method `poly` gives only values at points; use another");
        let options = Options {
            relative_error: own.relative_error.or(own.time.is_none().then_some(USUAL_ERROR)),
            sampler: Some(Sampler::Random),
            reuse: Some(Reuse::Off),
            began: own.began.or(Some(Instant::now())),
            ..own.clone()
        };
        options.check().map(|()| options)
    }
}
