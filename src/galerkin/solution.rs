//! The polynomials of all cells, for each of some loads, and their residuals.

use std::sync::Arc;

use faer::Mat;
use glam::DVec3;

use super::coefficients::CellCoefficients;
use super::equations::Solved;
use super::load::{Load, or_zero};
use super::model::GalerkinModel;
use super::residual::{Residual, residuals};
use super::solver::{LOADS, Loads};

/// Of four loads, by cell.
pub type Residuals = Arc<Vec<[Residual; LOADS]>>;

pub struct Solution {
    coefficients: CellCoefficients,
    loads: Vec<Load>,
    /// By batch of four loads.
    residuals: Vec<Residuals>,
    /// None for the steady state.
    pub snapshot: Option<Snapshot>,
}

/// What a solution at one time has beyond a steady one. All is in the unit frame.
#[derive(Clone)]
pub struct Snapshot {
    pub time: f64,
    /// The flow into the heat capacity of all cells.
    pub storage_rate: f64,
    pub error: TimeError,
    /// By kind of output: its greatest scale at any time, as far as that is known. Errors count by that.
    pub scales: Vec<f64>,
}

/// The most that the method in time may have moved any value, and any flow.
#[derive(Clone, Copy, Default)]
pub struct TimeError {
    pub value: f64,
    pub flow: f64,
}

impl Solution {
    /// None if `goes_on` stopped it.
    pub fn new(model: &GalerkinModel, solved: Solved, goes_on: &dyn Fn() -> bool) -> Option<Self> {
        let Solved { coefficients, loads, .. } = solved;
        let by_batch = loads.chunks(LOADS).zip(&coefficients.batches);
        let residuals = by_batch.map(|(loads, own)| goes_on().then(|| Arc::new(residuals(model, loads, own))));
        Some(Self { residuals: residuals.collect::<Option<_>>()?, coefficients, loads, snapshot: None })
    }

    /// Of four loads, of which the first is the scene's.
    pub fn at_time(coefficients: CellCoefficients, loads: Vec<Load>, residuals: Residuals, snapshot: Snapshot) -> Self {
        Self { coefficients, loads, residuals: vec![residuals], snapshot: Some(snapshot) }
    }

    pub fn is_start(&self) -> bool {
        self.snapshot.as_ref().is_some_and(|snapshot| snapshot.time == 0.0)
    }

    /// Raises its own scales of the outputs to those of all times.
    pub fn overall_scales<const KINDS: usize>(&self, own: [f64; KINDS]) -> [f64; KINDS] {
        let of_all = self.snapshot.as_ref().map_or(&[][..], |snapshot| &snapshot.scales);
        std::array::from_fn(|kind| own[kind].max(or_zero(of_all, kind)))
    }

    pub fn load(&self, number: usize) -> &Load {
        &self.loads[number]
    }

    /// Of five loads, the four that are left when the first two are blended. That takes `share` of the second.
    pub fn blended(&self, share: f64) -> Self {
        let between = |first: f64, second: f64| first + share * (second - first);
        let coefficient = |(&[first, second, third, fourth], next): (&Loads, &Loads)| {
            [between(first, second), third, fourth, next[0]]
        };
        let residual = |([first, second, third, fourth], next): (&[Residual; LOADS], &[Residual; LOADS])| {
            [first.blended(second, share), *third, *fourth, next[0]]
        };
        let CellCoefficients { size, ref batches } = self.coefficients;
        let batches = vec![batches[0].iter().zip(&batches[1]).map(coefficient).collect()];
        let mut loads = self.loads[1..].to_vec();
        let ambients = loads[0].ambients.iter_mut().zip(&self.loads[0].ambients);
        ambients.for_each(|(second, &first)| *second = between(first, *second));
        Self {
            coefficients: CellCoefficients { size, batches },
            loads,
            residuals: vec![Arc::new(self.residuals[0].iter().zip(&*self.residuals[1]).map(residual).collect())],
            snapshot: None,
        }
    }

    /// The value that a load adds to that of an entry. For the scene's own, it is 0 unless the entry floats or
    /// changes with time.
    pub fn ambient(&self, load: usize, entry: usize) -> f64 {
        or_zero(&self.loads[load].ambients, entry)
    }

    /// As [`CellCoefficients::flows`], for all its loads.
    pub fn flows(&self, model: &GalerkinModel, entries: &[usize]) -> Mat<f64> {
        self.coefficients.flows(&model.forms, entries, &self.loads)
    }

    /// The sum of a cell's coefficients, each times its factor.
    pub fn weighted(&self, load: usize, cell: usize, factors: &[f64]) -> f64 {
        self.coefficients.weighted(load, cell, factors)
    }

    /// What a cell has taken up since the start.
    pub fn stored_heat(&self, model: &GalerkinModel, cell: usize) -> f64 {
        let storage = model.forms[cell].storage();
        storage.heat(self.coefficients.of(0, cell).zip(&storage.initial).map(|(now, initial)| now - initial))
    }

    /// Of `u` over a cell.
    pub fn mean(&self, model: &GalerkinModel, load: usize, cell: usize) -> f64 {
        self.coefficients.mean(load, cell, &model.forms[cell])
    }

    /// That of the first load.
    pub fn value_at(&self, model: &GalerkinModel, cell: usize, point: DVec3) -> f64 {
        self.weighted(0, cell, &model.setting.basis.monomials(&model.cells()[cell].frame, point))
    }

    /// Bounds on that all over a cell's box.
    pub fn range_in(&self, model: &GalerkinModel, cell: usize) -> [f64; 2] {
        let mut range = [0.0; 2];
        for (number, (own, powers)) in self.coefficients.of(0, cell).zip(&model.setting.basis.exponents).enumerate() {
            let is_even = powers.iter().all(|power| power % 2 == 0);
            let other_end = if number == 0 {
                own
            } else if is_even {
                0.0
            } else {
                -own
            };
            range = [range[0] + own.min(other_end), range[1] + own.max(other_end)];
        }
        range
    }

    /// Whether that clearly rises or falls along some axis, all over a cell's box.
    pub fn is_sloping(&self, model: &GalerkinModel, cell: usize) -> bool {
        /// The other terms may take at most this share off the slope of the linear one.
        const MOST_BEND: f64 = 0.7;
        let mut margins = DVec3::ZERO;
        for (own, powers) in self.coefficients.of(0, cell).zip(&model.setting.basis.exponents) {
            let slopes = own.abs() * DVec3::from(powers.map(|power| power as f64));
            margins += if powers.iter().sum::<usize>() == 1 { MOST_BEND * slopes } else { -slopes };
        }
        margins.max_element() > 0.0
    }

    /// `u` and its gradient.
    pub fn at(&self, model: &GalerkinModel, load: usize, cell: usize, point: DVec3) -> (f64, DVec3) {
        model.setting.basis.evaluate(&model.cells()[cell].frame, self.coefficients.of(load, cell), point)
    }

    pub fn residual(&self, load: usize, cell: usize) -> &Residual {
        &self.residuals[load / LOADS][cell][load % LOADS]
    }
}
