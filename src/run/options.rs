//! How to solve, and when to stop.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Instant;

use super::method::Method;
use super::request::{Budget, Request, TrainingRequest};
use super::reuse::Reuse;
use super::shard::Shard;
use crate::boxes::choice::Boxes;
use crate::control::Control;
use crate::error::{Result, require};
use crate::fit::choice::Fit;
use crate::galerkin::suitability::Galerkin;
use crate::geometry::search::grid::Detail;
use crate::integrate::Sampler;
use crate::limits;
use crate::pde::time::timeline::checked_times;
use crate::potential::Potential;
use crate::progress::Monitor;
use crate::train::settings::{Training, check_time, setters};

/// Walks from each point when no budget is given.
const DEFAULT_WALKS: u64 = 256;

/// How a run takes part in a plan that several shards share. This repository's Python package sets it.
#[derive(Clone, Default)]
pub enum PlanUse {
    /// It makes its own, unless it has a file for that.
    #[default]
    Own,
    /// It makes the plan, and takes no walks.
    Make,
    /// It follows the plan in these bytes of a state.
    Follow(Arc<[u8]>),
}

/// The settings of [`solve`](crate::solve). It stops at whichever of `walks`, `time` and `target_error` comes
/// first, and without any at 256 walks.
#[derive(Clone, Default)]
pub struct Options {
    pub(crate) walks: Option<u64>,
    pub(crate) time: Option<f64>,
    pub(crate) target_error: Option<f64>,
    pub(crate) method: Option<Method>,
    pub(crate) sampler: Option<Sampler>,
    pub(crate) reuse: Option<Reuse>,
    pub(crate) fit: Option<Fit>,
    pub(crate) galerkin: Option<Galerkin>,
    pub(crate) epsilon: Option<f64>,
    pub(crate) gradient: bool,
    pub(crate) seed: u64,
    pub(crate) threads: Option<usize>,
    pub(crate) control: Option<Control>,
    pub(crate) training: Training,
    pub(crate) shard: Option<Shard>,
    pub(crate) state: Option<PathBuf>,
    pub(crate) plan: Option<PathBuf>,
    /// Whether the points are those of a page: very many, and mostly on walls, where they cannot share walks.
    pub(crate) is_page: bool,
    pub(crate) plan_use: PlanUse,
    pub(crate) monitor: Monitor,
    /// In rising order. Without any, the steady state is solved.
    pub(crate) times: Vec<f64>,
    /// That of totals and capacitances.
    pub(crate) relative_error: Option<f64>,
    /// The conductors whose rows of a capacitance matrix are wanted. Without any, all are.
    pub(crate) rows: Vec<String>,
    pub(crate) boxes: Option<Boxes>,
    /// A fit that was made beforehand, to be used in place of a new one.
    pub(crate) potential: Option<Arc<Potential>>,
    /// When the clock started, if that was before the call.
    pub(crate) began: Option<Instant>,
    /// The distance grid to use, in place of one sized to the job.
    pub(crate) detail: Option<Detail>,
    /// Whether a named method uses its network even where that loses.
    pub(crate) keeps_control: bool,
}

impl Options {
    setters! {
        /// Walks from each point. For the Galerkin model, the cells grow with its root.
        walks: u64,
        /// Seconds, with set-up and any training. Every point still gets four walks.
        time: f64,
        /// The standard error to reach at each point. Noisier points get more walks.
        target_error: f64,
        /// `auto` by default.
        method: Method,
        /// By default random, and chosen by `auto`.
        sampler: Sampler,
        /// Whether points share walks. By default `auto` under the method `auto`, and otherwise `off`.
        reuse: Reuse,
        /// Whether walks solve only for what a fit misses. Its default is as for `reuse`. A control variate that holds
        /// a fit is always used with it.
        fit: Fit,
        /// Whether the Galerkin model answers in place of walks. Its default is as for `reuse`. If it is `on` under
        /// the method `neural`, it is the control variate of the walks instead, and nothing is trained.
        galerkin: Galerkin,
        /// The shell's width in the mesh's units. By default it is 1e-4 of the bounding box's diagonal, or less in a
        /// thin domain, and where `auto` or shared walks would show its bias.
        epsilon: f64,
        /// Also estimates `∇u`.
        gradient: bool,
        /// Chooses the random numbers.
        seed: u64,
        /// All cores by default. It does not change the numbers.
        threads: usize,
        /// A control variate that was trained on this scene.
        control: Control,
        /// How to train, if a control variate is called for and none is given.
        training: Training,
        /// Does only this share of the walks.
        shard: Shard,
        /// Saves the sums to this file while running, and resumes from it. No other run may use it meanwhile.
        state: PathBuf,
        /// Shares one pilot, fit and training among shards. The first to come writes this file, and the others read it.
        plan: PathBuf,
        /// Hears of progress, and can stop the solve.
        monitor: Monitor,
    }

    /// For results at these times.
    pub(crate) fn at(&self, times: &[f64]) -> Result<Self> {
        Ok(Self { times: checked_times(times)?, ..self.clone() })
    }

    #[doc(hidden)]
    pub fn plan_use(self, plan_use: PlanUse) -> Self {
        Self { plan_use, ..self }
    }

    /// Checks the options, and gives those that decide the numbers as plain values.
    pub(super) fn request(&self) -> Result<Request> {
        self.check()?;
        let has_other_limit = self.time.is_some() || self.target_error.is_some() || self.relative_error.is_some();
        let walks = if has_other_limit { self.walks } else { self.walks.or(Some(DEFAULT_WALKS)) };
        // Gradients need whole pairs.
        let walks = if self.gradient { walks.map(|walks| walks.next_multiple_of(2)) } else { walks };
        let method = self.method.unwrap_or(Method::Auto);
        let has_galerkin_control = method == Method::Neural && self.galerkin == Some(Galerkin::On);
        let control = self.control.as_ref().filter(|_| !has_galerkin_control);
        Ok(Request {
            method,
            reuse: self.reuse.unwrap_or(if method == Method::Auto { Reuse::Auto } else { Reuse::Off }),
            fit: self.fit,
            galerkin: if has_galerkin_control { Some(Galerkin::Off) } else { self.galerkin },
            has_galerkin_control,
            has_stored_fit: self.stored_fit().is_some() && !has_galerkin_control,
            sampler: self.sampler,
            budget: Budget {
                walks,
                time: self.time,
                target_error: self.target_error,
                relative_error: self.relative_error,
            },
            seed: self.seed,
            shard: self.shard.unwrap_or(Shard::WHOLE),
            epsilon: self.epsilon,
            gradient: self.gradient,
            checkpoint: control.map(Control::model),
            checkpoint_seconds: control.map_or(0.0, Control::train_seconds),
            keeps_control: self.keeps_control,
            is_planning: matches!(self.plan_use, PlanUse::Make),
            training: TrainingRequest {
                model: self.training.model,
                time: self.training.time,
                walks: self.training.walks,
            },
        })
    }

    pub(super) fn stored_fit(&self) -> Option<&Arc<Potential>> {
        self.control.as_ref().and_then(|control| control.potential.as_ref()).or(self.potential.as_ref())
    }

    pub(crate) fn check(&self) -> Result<()> {
        check_time(self.time)?;
        self.training.check()?;
        require!(
            self.walks.is_none_or(|walks| (1..=limits::WALKS).contains(&walks)),
            "walks must be from 1 to {}",
            limits::WALKS
        );
        require!(
            self.target_error.is_none_or(|error| error > 0.0 && error.is_finite()),
            "the target error must be above 0"
        );
        require!(
            self.target_error.is_none() || self.shard.is_none_or(|shard| shard == Shard::WHOLE),
            "a shard cannot know the error of the whole; give `walks` or `time`"
        );
        require!(
            !(self.gradient && self.method == Some(Method::Poly)),
            "the method `poly` gives no gradients; use another"
        );
        let needs_walks = self.fit == Some(Fit::On) || matches!(self.method, Some(Method::Poly | Method::Flow));
        require!(
            !(needs_walks && self.galerkin == Some(Galerkin::On) && self.method != Some(Method::Neural)),
            "the Galerkin model takes no walks when it answers; leave `galerkin` at `auto`, or give the method `neural` to make it their control variate"
        );
        require!(self.plan.is_none() || self.plan != self.state, "the plan and the state need a file each");
        [&self.state, &self.plan].into_iter().flatten().try_for_each(|path| crate::files::check_writable(path))
    }
}
