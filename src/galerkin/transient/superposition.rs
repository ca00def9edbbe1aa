//! A linear problem in time, as a level plus the responses to its loads.

use std::sync::Arc;

use faer::{Mat, MatRef};
use rayon::prelude::*;

use super::control_times::ControlTimes;
use super::history::with_history;
use super::modes::Drive;
use super::reading::{Reading, TimeLevel};
use super::reduction::{Excitations, Pole, Reduction, poles_of, reduce};
use super::subspace::{as_columns, in_lanes};
use super::uniform_loads::{UniformLoad, scene_at, scene_at_rest, scene_until};
use crate::error::Result;
use crate::galerkin::inherited::Inherited;
use crate::galerkin::load::{Load, right_side};
use crate::galerkin::model::GalerkinModel;
use crate::galerkin::outputs::evaluation::Evaluation;
use crate::galerkin::residual::{Residual, residuals};
use crate::galerkin::solution::Residuals;
use crate::galerkin::solver::conjugate_gradients::LoadBatch;
use crate::galerkin::solver::{LOADS, Loads};
use crate::pde::time::signal::Signal;

/// The share of the high degrees' energy that an adjoint leaves unsolved: at first, and of what the last round's misses.
const ADJOINT_TOLERANCES: [f64; 2] = [2e-3, 1e-2];
/// The adjoint of a step stands for that of a time which is up to so many steps long.
const ADJOINT_STEPS: f64 = 4.0;
/// So many times are read at once.
const TIMES_AT_ONCE: usize = 16;

/// The mean of the initial value, by heat.
fn level_of(model: &GalerkinModel) -> f64 {
    let storages = || model.forms.iter().map(|form| form.storage());
    let heat: f64 = storages().map(|own| own.heat(own.initial.iter().copied())).sum();
    let mean = heat / storages().map(|own| own.heat_capacity()).sum::<f64>();
    model.setting.problem.spec.initial_level().unwrap_or(mean)
}

/// The heat that the initial value has beyond a level, by cell and monomial.
fn initial_heat(model: &GalerkinModel, level: f64) -> Vec<f64> {
    let mut heat = Vec::new();
    for storage in model.forms.iter().map(|form| form.storage()) {
        let mut rise = storage.initial.clone();
        rise[0] -= level;
        heat.extend(storage.mass.chunks(rise.len()).map(|row| row.iter().zip(&rise).map(|(a, b)| a * b).sum::<f64>()));
    }
    heat
}

/// What stays as it is, then each load that changes, and last the initial value if that is not the level.
fn loads_of<'a>(
    model: &GalerkinModel,
    uniform: &'a [UniformLoad],
    level: f64,
    step: &'a Signal,
) -> (Mat<f64>, Vec<Drive<'a>>) {
    let loads: Vec<Load> =
        [scene_at_rest(model, uniform)].into_iter().chain(uniform.iter().map(|own| own.unit.clone())).collect();
    let batches: Vec<Vec<Loads>> = loads.chunks(LOADS).map(|loads| right_side(model, loads)).collect();
    let mut rights = Mat::from_fn(batches[0].len(), loads.len(), |row, load| batches[load / LOADS][row][load % LOADS]);
    let losses = model.forms.iter().flat_map(|form| &form.loss);
    rights.col_mut(0).iter_mut().zip(losses).for_each(|(right, loss)| *right -= level * loss);
    let mut drives: Vec<Drive> =
        [step].into_iter().chain(uniform.iter().map(|own| &own.signal)).map(Drive::Signal).collect();
    if model.setting.problem.spec.initial_level().is_none() {
        let heat = initial_heat(model, level);
        rights.resize_with(heat.len(), loads.len() + 1, |row, _| heat[row]);
        drives.push(Drive::Impulse);
    }
    (rights, drives)
}

/// Their solutions for one implicit step from rest, whose length is one over the rate. The first lane is empty.
struct Adjoints {
    rate: f64,
    coefficients: Vec<Loads>,
    residuals: Vec<[Residual; LOADS]>,
}

/// What a time shares with its control times.
#[derive(Clone)]
struct Measured<'a> {
    /// By cell and monomial. The first lane is left for the scene.
    adjoints: &'a [Loads],
    residuals: Residuals,
}

impl Measured<'_> {
    fn worse(&self, other: &Self) -> Self {
        let pairs = self.residuals.iter().zip(&*other.residuals);
        let residuals = pairs.map(|(own, its)| std::array::from_fn(|lane| own[lane].max(&its[lane]))).collect();
        Self { adjoints: other.adjoints, residuals: Arc::new(residuals) }
    }
}

struct Superposition<'a> {
    model: &'a GalerkinModel<'a>,
    /// Those after the start, and the times that their loads are read at.
    times: &'a [f64],
    load_times: &'a [f64],
    level: f64,
    uniform: &'a [UniformLoad<'a>],
    reduction: &'a Reduction,
    /// By pole.
    adjoints: Vec<Adjoints>,
}

impl Superposition<'_> {
    /// The scene's coefficients, with a column for each one of factors.
    fn coefficients(&self, factors: MatRef<f64>) -> Mat<f64> {
        let mut sums = &self.reduction.vectors * factors;
        for column in 0..sums.ncols() {
            let constants = sums.col_as_slice_mut(column).iter_mut().step_by(self.model.setting.basis.size());
            constants.for_each(|own| *own += self.level);
        }
        sums
    }

    fn scene_at(&self, number: usize) -> Load {
        scene_at(self.model, self.uniform, self.load_times[number])
    }

    /// By control time and cell. None if the clock stopped it.
    fn own_residuals(&self, reading: &Reading, controls: &[usize]) -> Option<Vec<Vec<Residual>>> {
        let Self { model, reduction, .. } = *self;
        let mut all = Vec::new();
        // Each time takes two lanes: one for its solution, and one for the mean of that.
        for numbers in controls.chunks(LOADS / 2) {
            let first = all.len();
            let factor = |vector: usize, lane: usize| match lane % 2 {
                0 => reduction.factors[(vector, numbers[lane / 2])],
                _ => reduction.mean_factors[(vector, first + lane / 2)],
            };
            let factors = Mat::from_fn(reduction.factors.nrows(), 2 * numbers.len(), factor);
            let mean_load =
                |number: usize| scene_until(model, self.uniform, reduction.least_rate, self.load_times[number]);
            let loads_at = |&number: &usize| [self.scene_at(number), mean_load(number)];
            let loads: Vec<Load> = numbers.iter().flat_map(loads_at).collect();
            let coefficients = in_lanes(self.coefficients(factors.as_ref()).as_ref());
            let by_cell = (reading.clock.goes_on)().then(|| residuals(model, &loads, &coefficients))?;
            all.extend(numbers.iter().enumerate().map(|(pair, &number)| {
                let of_cell = |(cell, own): (usize, &[Residual; LOADS])| {
                    with_history(model, cell, [&own[2 * pair], &own[2 * pair + 1]], self.times[number])
                };
                by_cell.iter().enumerate().map(of_cell).collect()
            }));
        }
        Some(all)
    }

    /// The adjoints that count at a time are those from its whole length down to its shortest time scale.
    fn measured(&self, own: Vec<Residual>, time: f64, age: f64) -> Measured<'_> {
        let last_within = |span: f64| self.adjoints.partition_point(|own| own.rate * span <= ADJOINT_STEPS).max(1) - 1;
        let counted = &self.adjoints[last_within(time)..=last_within(age).max(last_within(time))];
        let of_cell = |(cell, own): (usize, Residual)| {
            let of_lane = |lane: usize| {
                counted.iter().fold(Residual::default(), |worst, its| worst.max(&its.residuals[cell][lane]))
            };
            std::array::from_fn(|lane| if lane == 0 { own } else { of_lane(lane) })
        };
        Measured {
            adjoints: &counted[0].coefficients,
            residuals: Arc::new(own.into_iter().enumerate().map(of_cell).collect()),
        }
    }

    fn read(&self, reading: &Reading, number: usize, own: &[f64], measured: &Measured) -> Result<Evaluation> {
        let level = TimeLevel {
            time: self.times[number],
            coefficients: beside(own, measured.adjoints),
            loads: [self.scene_at(number)].into_iter().chain(reading.adjoints.iter().cloned()).collect(),
            residuals: measured.residuals.clone(),
            storage_rate: self.reduction.storage_rates[number],
            error: self.reduction.errors[number],
        };
        reading.read(self.model, level)
    }

    /// False if the clock stopped it.
    fn read_all(&self, reading: &mut Reading, controls: &ControlTimes, ages: &[f64]) -> Result<bool> {
        let goes_on = reading.clock.goes_on;
        let Some(residuals) = self.own_residuals(reading, &controls.numbers) else { return Ok(false) };
        let measured = |(own, &number): (Vec<Residual>, &usize)| self.measured(own, self.times[number], ages[number]);
        let measured: Vec<Measured> = residuals.into_iter().zip(&controls.numbers).map(measured).collect();
        let mut pairs = controls.neighbours.clone();
        pairs.sort_unstable();
        pairs.dedup();
        let of_pair = |&[a, b]: &[usize; 2]| if a == b { measured[a].clone() } else { measured[a].worse(&measured[b]) };
        let by_pair: Vec<Measured> = pairs.iter().map(of_pair).collect();
        for first in (0..self.times.len()).step_by(TIMES_AT_ONCE) {
            let coefficients =
                self.coefficients(self.reduction.factors.subcols(first, TIMES_AT_ONCE.min(self.times.len() - first)));
            let read = |column: usize| {
                let measured = &by_pair[pairs.partition_point(|pair| *pair < controls.neighbours[first + column])];
                goes_on()
                    .then(|| self.read(reading, first + column, coefficients.col_as_slice(column), measured))
                    .transpose()
            };
            let evaluations: Option<Vec<Evaluation>> =
                (0..coefficients.ncols()).into_par_iter().map(read).collect::<Result<_>>()?;
            let Some(evaluations) = evaluations else { return Ok(false) };
            evaluations.into_iter().for_each(|evaluation| reading.add(evaluation));
        }
        Ok(true)
    }
}

/// Puts the scene's coefficients in the first lane of the adjoints'.
fn beside(own: &[f64], adjoints: &[Loads]) -> Vec<Loads> {
    adjoints.iter().zip(own).map(|(&[_, first, second, third], &own)| [own, first, second, third]).collect()
}

/// `earlier` has four columns for each pole, or none. None if the clock stopped it.
fn adjoints_of(
    model: &GalerkinModel,
    poles: &[Pole],
    earlier: MatRef<f64>,
    reading: &Reading,
) -> Option<Vec<Adjoints>> {
    let loads: Vec<Load> = [Load::default()].into_iter().chain(reading.adjoints.iter().cloned()).collect();
    let right = right_side(model, &loads);
    let solve = |(number, pole): (usize, &Pole)| {
        let guess = (earlier.ncols() > 0).then(|| in_lanes(earlier.subcols(number * LOADS, LOADS)));
        let tolerances = [ADJOINT_TOLERANCES[usize::from(guess.is_some())]; LOADS];
        let batch = LoadBatch { right: right.clone(), guess, tolerances, is_conserving: false };
        let coefficients = pole.system.solve(&batch, reading.clock.goes_on)?;
        Some(Adjoints { rate: pole.rate, residuals: residuals(model, &loads, &coefficients), coefficients })
    };
    poles.iter().enumerate().map(solve).collect()
}

/// False if the clock stopped it.
pub fn follow(model: &mut GalerkinModel, reading: &mut Reading) -> Result<bool> {
    let Reading { timeline, clock, .. } = *reading;
    let setting = model.setting;
    reading.add_start(model)?;
    let first = usize::from(timeline.times[0] == 0.0);
    let times = &timeline.times[first..];
    if times.is_empty() {
        return Ok(true);
    }
    let level = level_of(model);
    let step = Signal::constant(1.0, timeline.end());
    let load_times: &Vec<f64> = &times.iter().map(|&time| timeline.just_before(time)).collect();
    let uniform = &UniformLoad::all_of(setting.problem, timeline, level, load_times);
    let ages = &timeline.ages[first..];
    let jumps: Vec<usize> = load_times.iter().map(|&time| timeline.breaks_before(time).len()).collect();
    let controls = ControlTimes::new(ages, &jumps);
    let mean_times: &Vec<f64> = &controls.numbers.iter().map(|&number| load_times[number]).collect();
    let (rights, drives) = loads_of(model, uniform, level, &step);
    let excitations = Excitations { rights, drives, times: load_times, mean_times };
    let inherited = model.inherited.vectors_on(&setting.basis, model.cells());
    let accuracy =
        [reading.accuracy.tolerance, setting.bounds.span_with([level].into_iter()).max(reading.accuracy.span)];

    let Some(poles) = poles_of(model, timeline, clock)? else { return Ok(false) };
    let adjoint_columns = LOADS * poles.len();
    let (earlier_adjoints, earlier) = inherited.split_at_col(adjoint_columns.min(inherited.ncols()));
    let Some(reduction) = reduce(model, &poles, &excitations, earlier, accuracy, clock)? else { return Ok(false) };
    let Some(adjoints) = adjoints_of(model, &poles, earlier_adjoints, reading) else { return Ok(false) };
    drop((poles, inherited));
    let mut left = Mat::zeros(reduction.kept.nrows(), adjoint_columns + reduction.kept.ncols());
    for (number, own) in adjoints.iter().enumerate() {
        left.subcols_mut(number * LOADS, LOADS).copy_from(as_columns(&own.coefficients));
    }
    left.get_mut(.., adjoint_columns..).copy_from(&reduction.kept);
    let superposition = Superposition { model, times, load_times, level, uniform, reduction: &reduction, adjoints };
    let is_done = superposition.read_all(reading, &controls, ages)?;
    model.inherited = Inherited::leave(&mut model.partition.cells, left);
    Ok(is_done)
}
