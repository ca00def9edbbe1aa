//! Chooses the shell's width, where the user gave none.

use super::targets::Targets;
use crate::control::Control;
use crate::error::Result;
use crate::run::decide::shell::{Forecast, shell_width};
use crate::run::job::{Job, Trial};
use crate::run::measurements::{Measurements, Pilot};
use crate::run::method::Method;
use crate::share::cover::Cover;
use crate::walk::probe::shell_bias::ShellBias;
use crate::walk::probe::variance::Measure;
use crate::walk::setup::engine::shell_for_fit;

/// In the user's units.
#[derive(Clone, Copy, Debug)]
pub struct ShellChoice {
    pub epsilon: f64,
    /// Whether the width was ours to choose.
    pub is_chosen: bool,
    /// About how far it moves the values, where that was measured.
    pub bias: Option<f64>,
}

/// Pairs of walks from which the error bar is forecast.
const FORECAST_PAIRS: usize = 512;
/// About what Sobol points gain, for a point that takes many walks alone.
const SOBOL_GAIN: f64 = 4.0;

/// The slope of the bias, and the error bar that the budget should give. None if the bias cannot matter.
fn measure(job: &Job, targets: &Targets, measured: &Measurements) -> Result<Option<(f64, f64)>> {
    let control = job.control.as_ref();
    let measured = Measurements { seconds_left: job.seconds_left(), ..*measured };
    let gain = targets.cover.as_ref().map_or(SOBOL_GAIN, Cover::gain);
    let forecast = Forecast { budget: job.request.budget, measured, shards: job.request.shard.count, gain };
    let rough = Forecast { gain: gain * control.map_or(1.0, Control::network_reduction), ..forecast };
    let tracer = job.plain_tracer()?;
    let engine = tracer.engine;
    let has_bias = !(engine.search.absorbing_elements.is_empty() || engine.has_linear_shell);
    if rough.is_surely_noisy() || !has_bias || job.monitor.is_stopped() {
        return Ok(None);
    }
    let pilot = measured.pilot.map_or_else(|| targets.pilot(job), Ok)?;
    let Some(walks) = rough.probe_walks(&pilot) else { return Ok(None) };
    let bias = ShellBias::measure(&tracer, &targets.places, walks, job.key_of(Trial::Shell))?;
    // Walks for a gradient crowd at the walls, where they say little of the noise in `u`.
    let starts = if job.request.gradient { &targets.places } else { targets.starts() };
    let noise = Measure::new(&tracer, starts, job.key_of(Trial::Pilot), FORECAST_PAIRS, control.map(Control::variate))?;
    let variance = noise.variance() / noise.variance_reduction();
    let coming = Pilot { variance, seconds_per_walk: bias.seconds_per_walk, ..pilot };
    Ok(Some((bias.slope, forecast.error_bar(&coming, engine.problem.channels))))
}

impl ShellChoice {
    /// The width that was given, or else the usual one. A named method keeps that, unless its points share walks.
    fn usual(job: &Job, targets: &Targets) -> Self {
        let is_free = job.request.method == Method::Auto || targets.cover.is_some();
        Self { epsilon: job.epsilon(), is_chosen: job.request.epsilon.is_none() && is_free, bias: None }
    }

    pub fn choose(job: &Job, targets: &Targets, measured: &Measurements) -> Result<Self> {
        if let Some(thin) = shell_for_fit(&job.scene.problem).filter(|_| job.request.epsilon.is_none()) {
            let epsilon = job.saved_epsilon.unwrap_or(thin);
            return Ok(Self { epsilon, is_chosen: true, bias: None });
        }
        let usual = Self::usual(job, targets);
        if !usual.is_chosen {
            return Ok(usual);
        }
        let Some((slope, error_bar)) = measure(job, targets, measured)? else { return Ok(usual) };
        let diagonal = job.scene.problem.diagonal();
        let epsilon = job.saved_epsilon.unwrap_or(shell_width(slope, error_bar) * diagonal);
        Ok(Self { epsilon, bias: Some(slope * epsilon / diagonal), ..usual })
    }

    /// The bias of a saved run's shell.
    pub fn bias_of(job: &Job, targets: &Targets, epsilon: f64) -> Result<Option<f64>> {
        let measured = measure(job, targets, &targets.without_pilot(job))?;
        Ok(measured.map(|(slope, _)| slope * epsilon / job.scene.problem.diagonal()))
    }
}
