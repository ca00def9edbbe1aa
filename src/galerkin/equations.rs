//! Solves the model's linear equations for some loads, with the unknowns that belong to no cell.

use super::coefficients::CellCoefficients;
use super::floating::FloatingConductors;
use super::load::{Load, right_side};
use super::mean::UnheldBody;
use super::model::GalerkinModel;
use super::solver::conjugate_gradients::{LinearSystem, LoadBatch, prepare};
use super::solver::vectors::update;
use super::solver::{LOADS, Loads};
use crate::error::{Error, Result};

/// The share of the high degrees' energy that an adjoint leaves unsolved. It only guides the cuts, and may be rough.
const ADJOINT_TOLERANCE: f64 = 2e-3;
/// With floating conductors, the solutions that are added up may largely cancel. Each leaves this share of the usual.
const CANCELLING_SHARE: f64 = 1e-6;
const LEAST_TOLERANCE: f64 = 1e-22;

#[derive(Clone, Copy)]
pub struct Equations<'a> {
    /// Those from `first_adjoint` on are adjoints.
    pub loads: &'a [Load],
    pub first_adjoint: usize,
    /// The share of the high degrees' energy that the others leave unsolved.
    pub tolerance: f64,
    /// None for the steady state.
    pub step: Option<TimeStep<'a>>,
}

/// An implicit step in time, in which `∂u/∂t` is `rate·u` less what the earlier values give.
#[derive(Clone, Copy)]
pub struct TimeStep<'a> {
    pub rate: f64,
    /// For the first four loads, by cell and monomial: that part of the earlier values, and a guess at the answer.
    /// Without them, all starts from 0.
    pub history: Option<[&'a [Loads]; 2]>,
    /// An iteration for the coefficients that depend on `u` ends once it moves that by no more than this.
    pub allowed_change: f64,
}

pub struct Solved {
    pub coefficients: CellCoefficients,
    /// With the value of each floating conductor among their ambient values.
    pub loads: Vec<Load>,
    pub warnings: Vec<String>,
}

fn batches_of(model: &GalerkinModel, loads: &[Load], tolerance: impl Fn(usize) -> f64) -> Vec<LoadBatch> {
    let batch = |(number, loads): (usize, &[Load])| LoadBatch {
        right: right_side(model, loads),
        guess: None,
        is_conserving: true,
        tolerances: std::array::from_fn(|lane| tolerance(number * LOADS + lane).max(LEAST_TOLERANCE)),
    };
    loads.chunks(LOADS).enumerate().map(batch).collect()
}

/// For equations that are far from positive.
pub fn spoilt(model: &GalerkinModel) -> Error {
    let can_walk = model.setting.problem.spec.beyond_walks().is_none() && model.setting.timeline.is_none();
    let advice = if can_walk { ", or turn `galerkin` off" } else { "" };
    Error::system(format!("rounding has spoilt the Galerkin model's equations. Try another seed{advice}"))
}

/// The model's matrix, with its masses times `rate`.
pub fn system_of<'a>(model: &'a GalerkinModel, rate: f64) -> Result<Box<dyn LinearSystem + 'a>> {
    prepare(&model.setting.basis, (&model.forms, &model.interfaces), rate).ok_or_else(|| spoilt(model))
}

impl Equations<'_> {
    /// None if `goes_on` stopped it.
    pub fn solve(self, model: &GalerkinModel, goes_on: &dyn Fn() -> bool) -> Result<Option<Solved>> {
        let basis = &model.setting.basis;
        let floating = FloatingConductors::of(model);
        let share = if floating.is_empty() { 1.0 } else { CANCELLING_SHARE };
        let tolerance =
            |load: usize| share * if load < self.first_adjoint { self.tolerance } else { ADJOINT_TOLERANCE };
        let mut loads: Vec<Load> = self.loads.iter().map(|load| floating.grounded(load)).collect();
        let mut batches = batches_of(model, &loads, tolerance);
        let bodies = UnheldBody::all_of(model);
        let mut warnings = Vec::new();
        for (number, load) in loads.iter().enumerate() {
            for body in &bodies {
                warnings.extend(body.balance(load, &mut batches[number / LOADS].right, number % LOADS)?);
            }
        }
        let own_batches = batches.len();
        batches.extend(batches_of(model, &floating.raised(), |_| tolerance(0)));
        let system = system_of(model, self.step.map_or(0.0, |step| step.rate))?;
        if let Some([earlier, guess]) = self.step.and_then(|step| step.history) {
            let ones = [1.0; LOADS];
            update(basis.size(), &mut batches[0].right, ones, &[(ones, &system.mass_product(earlier))]);
            batches[0].guess = Some(guess.into());
        }
        let batches: Option<Vec<Vec<Loads>>> = batches.iter().map(|batch| system.solve(batch, goes_on)).collect();
        let Some(mut batches) = batches else { return Ok(None) };
        let of_raised = CellCoefficients { size: basis.size(), batches: batches.split_off(own_batches) };
        let mut coefficients = CellCoefficients { size: basis.size(), batches };
        floating.settle(&mut loads, &mut coefficients, &of_raised);
        for (number, load) in loads.iter_mut().enumerate() {
            bodies.iter().for_each(|body| body.set_level(number, load, &mut coefficients));
        }
        Ok(Some(Solved { coefficients, loads, warnings }))
    }
}
