//! Reads the outputs at each time, and joins them into one evaluation.

use std::sync::Arc;

use super::accuracy::accuracy_of;
use crate::error::Result;
use crate::galerkin::coefficients::CellCoefficients;
use crate::galerkin::form::cell::CellForm;
use crate::galerkin::load::Load;
use crate::galerkin::mesh::cell::Cell;
use crate::galerkin::model::GalerkinModel;
use crate::galerkin::outputs::evaluation::{Evaluation, Outputs};
use crate::galerkin::record::{Record, TimeAccuracy};
use crate::galerkin::residual::Residual;
use crate::galerkin::solution::{Residuals, Snapshot, Solution, TimeError};
use crate::galerkin::solver::{LOADS, Loads};
use crate::pde::time::timeline::Timeline;

/// A polynomial's greatest value in its cell is about this many times its root mean square.
const PEAK_FACTOR: f64 = 2.0;
/// The places of extremes at about so many of the times guide the cuts.
const PEAKED_TIMES: usize = 16;

#[derive(Clone, Copy)]
pub struct Clock<'a> {
    pub goes_on: &'a (dyn Fn() -> bool + Sync),
    /// Hears what share of the work is done.
    pub foresee: &'a (dyn Fn(f64) + Sync),
}

pub struct Reading<'a> {
    pub timeline: &'a Timeline,
    pub clock: Clock<'a>,
    pub(in crate::galerkin) accuracy: TimeAccuracy,
    /// The loads that follow the scene's own in each solution.
    pub adjoints: Vec<Load>,
    outputs: &'a dyn Outputs,
    /// Of the times so far.
    joined: Option<Evaluation>,
    count: usize,
}

/// The solution at one time after the start.
pub struct TimeLevel {
    pub time: f64,
    /// By cell and monomial: the scene's solution, and then the adjoints'.
    pub coefficients: Vec<Loads>,
    pub loads: Vec<Load>,
    pub residuals: Residuals,
    pub storage_rate: f64,
    pub error: TimeError,
}

impl<'a> Reading<'a> {
    pub fn new(
        model: &GalerkinModel,
        timeline: &'a Timeline,
        outputs: &'a dyn Outputs,
        record: &Record,
        clock: Clock<'a>,
    ) -> Result<Self> {
        let times = timeline.times.len();
        let width = record.errors.len() / times;
        let sum_at = |number: usize| record.errors[number * width..][..width].iter().filter(|own| !own.is_nan()).sum();
        let worst = (0..times).max_by(|&a, &b| f64::total_cmp(&sum_at(a), &sum_at(b))).unwrap_or(0);
        let (mut loads, first_adjoint) = outputs.loads(model, &record.block(worst, times))?;
        let adjoints = loads.split_off(first_adjoint);
        Ok(Self { timeline, clock, accuracy: accuracy_of(record), adjoints, outputs, joined: None, count: 0 })
    }

    pub fn read(&self, model: &GalerkinModel, level: TimeLevel) -> Result<Evaluation> {
        let TimeLevel { time, coefficients, loads, residuals, storage_rate, error } = level;
        let snapshot = Snapshot { time, storage_rate, error, scales: self.accuracy.scales.clone() };
        let coefficients = CellCoefficients { size: model.setting.basis.size(), batches: vec![coefficients] };
        let mut evaluation = self.outputs.read(model, &Solution::at_time(coefficients, loads, residuals, snapshot))?;
        evaluation.add_errors(self.outputs, &evaluation.time_errors.clone());
        Ok(evaluation)
    }

    /// Adds the outputs at the start, if they are asked for. Only the fit of the initial value has an error there.
    pub fn add_start(&mut self, model: &GalerkinModel) -> Result<()> {
        if self.timeline.times[0] > 0.0 {
            return Ok(());
        }
        let residual = |(form, cell): (&CellForm, &Cell)| {
            let storage = form.storage();
            let value_error = PEAK_FACTOR * storage.initial_misfit.sqrt() + storage.initial_error;
            let mut residuals = [Residual::default(); LOADS];
            residuals[0] = Residual { value_error, slope_error: value_error / cell.diameter(), ..residuals[0] };
            residuals
        };
        let volume: f64 = model.forms.iter().map(CellForm::volume).sum();
        let mean_error = model.forms.iter().map(|form| form.storage().initial_error * form.volume() / volume).sum();
        let level = TimeLevel {
            time: 0.0,
            coefficients: initial_coefficients(model),
            loads: [Load::of_scene(model, 0)].into_iter().chain(self.adjoints.iter().cloned()).collect(),
            residuals: Arc::new(model.forms.iter().zip(model.cells()).map(residual).collect()),
            storage_rate: 0.0,
            error: TimeError { value: mean_error, ..TimeError::default() },
        };
        // That error is the cells', and no tolerance in time would lower it.
        let evaluation = Evaluation { time_errors: Vec::new(), ..self.read(model, level)? };
        self.add(evaluation);
        Ok(())
    }

    /// That of the next time.
    pub fn add(&mut self, own: Evaluation) {
        self.count += 1;
        let Some(all) = &mut self.joined else { return self.joined = Some(own) };
        all.values.extend(own.values);
        all.least_errors.extend(own.least_errors);
        all.facts.extend(own.facts);
        all.indicators.raise_to(&own.indicators);
        if self.count.is_multiple_of(self.timeline.times.len().div_ceil(PEAKED_TIMES)) {
            all.indicators.peaks.extend(own.indicators.peaks);
        }
        all.span = all.span.max(own.span);
        all.time_errors.resize(own.time_errors.len(), 0.0);
        for (all, own) in [(&mut all.scales, own.scales), (&mut all.time_errors, own.time_errors)] {
            all.iter_mut().zip(own).for_each(|(all, own)| *all = all.max(own));
        }
    }

    pub fn finish(self) -> Option<Evaluation> {
        self.joined
    }
}

/// Those of `u` at the time 0, as the first load.
pub fn initial_coefficients(model: &GalerkinModel) -> Vec<Loads> {
    let first_lane = |&value: &f64| std::array::from_fn(|lane| if lane == 0 { value } else { 0.0 });
    model.forms.iter().flat_map(|form| &form.storage().initial).map(first_lane).collect()
}
