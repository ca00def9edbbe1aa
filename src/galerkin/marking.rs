//! Which cells spoil the outputs most, and so are cut next.
//!
//! The error of an output is about the sum over all cells of the solution's residual times that of the output's adjoint
//! (Becker and Rannacher 2001).

use glam::DVec3;

use super::mesh::cell::Cell;
use super::mesh::partition::{Mark, Partition};
use super::model::GalerkinModel;
use super::radiation::noise::ray_noise;
use super::residual::Residual;
use super::solution::Solution;

/// The share of a cell's error that each of its halves is expected to have.
const INHERITED_SHARE: f64 = 0.25;
/// A cell is halved at most this many times between two solves.
const MOST_HALVINGS: f64 = 4.0;
/// In a model of fewer cells than this, rounds are cheap. They only cut cells within so many halvings of the worst.
const SMALL_MODEL: usize = 600;
const NEAR_LEVELS: f64 = 3.0;
/// Around a peak, a cell that needs several halvings gets this many times as many, since few of its parts take them.
const PEAK_FACTOR: i32 = 3;
/// Errors in the integrals of the data count this many times, since they do not cancel as the residuals do.
const DATA_FACTOR: f64 = 3.0;
/// The noise of rays counts this many times, since only a share of an adjoint's sum counts towards an error bar.
const NOISE_FACTOR: f64 = 6.0;
const BISECTIONS: usize = 30;

pub struct Indicators {
    /// By cell and by its axis: the error, as a share of the outputs' scale, that cuts across that axis would take
    /// away.
    errors: Vec<DVec3>,
    /// Points at which the error of a cell is likely to gather: point sources, and the places of extremes.
    pub peaks: Vec<DVec3>,
}

/// Shares that add up to 1.
fn shares_of_axes(cell: &Cell, residual: &Residual) -> DVec3 {
    let lengths = cell.frame.half * cell.frame.half;
    let by_length = lengths / lengths.element_sum();
    let by_solution = residual.demand / residual.demand.element_sum();
    if by_solution.is_finite() { by_solution } else { by_length }
}

impl Indicators {
    pub fn new(model: &GalerkinModel) -> Self {
        let peaks = model.setting.problem.point_sources.iter().map(|source| source.0).collect();
        Self { errors: vec![DVec3::ZERO; model.cells().len()], peaks }
    }

    /// Adds the error of a load's solution in one cell.
    pub fn add_local(&mut self, model: &GalerkinModel, residual: &Residual, cell: usize, error: f64) {
        if error.is_finite() {
            self.errors[cell] += error * shares_of_axes(&model.cells()[cell], residual);
        }
    }

    /// Adds how much each cell moves the output of an adjoint, times `weight`. Gives the sum of that, without the
    /// weight.
    pub fn add_weighted(
        &mut self,
        model: &GalerkinModel,
        solution: &Solution,
        [load, adjoint]: [usize; 2],
        weight: f64,
    ) -> f64 {
        let mut sum = 0.0;
        for cell in 0..model.cells().len() {
            let residuals = [load, adjoint].map(|own| solution.residual(own, cell));
            let mut error = (residuals[0].energy * residuals[1].energy).sqrt();
            error += DATA_FACTOR * residuals[0].held_error * residuals[1].held_flux;
            if residuals[0].load_error > 0.0 {
                error += DATA_FACTOR * residuals[0].load_error * solution.mean(model, adjoint, cell).abs();
            }
            residuals.into_iter().for_each(|residual| self.add_local(model, residual, cell, 0.5 * weight * error));
            sum += error;
        }
        // No cut takes the noise of rays away, so it marks no cell.
        sum + NOISE_FACTOR * ray_noise(model, solution, adjoint)
    }

    /// Adds those of other outputs on the same cells.
    pub fn absorb(&mut self, other: Self) {
        self.errors.iter_mut().zip(other.errors).for_each(|(own, its)| *own += its);
        self.peaks.extend(other.peaks);
    }

    /// Keeps the worse of its own and those of another time.
    pub fn raise_to(&mut self, other: &Self) {
        self.errors.iter_mut().zip(&other.errors).for_each(|(own, its)| *own = own.max(*its));
    }

    pub fn sum(&self) -> f64 {
        self.errors.iter().map(|error| error.element_sum()).sum()
    }

    /// Those that add about so many cells.
    pub fn marks(&self, cells: &[Cell], added: f64) -> Vec<Option<Mark>> {
        // A cell's level is the number of halvings that would bring its error down to 1.
        let level = |(cell, error): (&Cell, &DVec3)| {
            let error = if Partition::may_cut(cell) { error.element_sum() } else { 0.0 };
            error.log(INHERITED_SHARE.recip())
        };
        let levels: Vec<f64> = cells.iter().zip(&self.errors).map(level).collect();
        let halvings = |level: f64, threshold: f64| (level - threshold).ceil().clamp(0.0, MOST_HALVINGS) as i32;
        let count = |threshold: f64| levels.iter().map(|&level| (1 << halvings(level, threshold)) - 1).sum::<i64>();
        let mut high = levels.iter().copied().fold(f64::MIN, f64::max);
        let mut low = high - if cells.len() < SMALL_MODEL { NEAR_LEVELS } else { 2.0 * MOST_HALVINGS };
        for _ in 0..BISECTIONS {
            let middle = low.midpoint(high);
            if count(middle) as f64 >= added { low = middle } else { high = middle }
        }
        let mark = |((cell, &level), &demand): ((&Cell, &f64), &DVec3)| {
            let halvings = Some(halvings(level, low)).filter(|&halvings| halvings > 0)?;
            Some(match self.peaks.iter().find(|&&peak| cell.surrounds(peak)).filter(|_| halvings > 1) {
                Some(&peak) => Mark { halvings: PEAK_FACTOR * halvings, demand, peak: Some(peak) },
                None => Mark { halvings, demand, peak: None },
            })
        };
        cells.iter().zip(&levels).zip(&self.errors).map(mark).collect()
    }
}
