//! The iteration itself.

use rayon::prelude::*;

use super::blocks::{LOADS, Loads, combine};
use super::coarse::Coarse;
use super::matrix::BlockMatrix;
use crate::galerkin::form::basis::Basis;
use crate::galerkin::form::cell::CellForm;
use crate::galerkin::form::interface::Interface;

/// With fewer cells than this, and always in 2D, all equations are factored. Otherwise only those of the linear parts
/// are.
const DIRECT_CELLS: usize = 100;
const MOST_STEPS: usize = 400;
/// Sums are taken over this many cells at a time. It does not follow the threads, since it shapes the rounding.
const SUMMED_CELLS: usize = 128;

/// Four loads, by cell and monomial.
pub struct LoadBatch {
    pub right: Vec<Loads>,
    /// For each: the share of the high degrees' energy that may be left unsolved.
    pub tolerances: Loads,
}

pub enum Failure {
    Stopped,
    NotPositive,
}

struct Solver<'a, const SIZE: usize> {
    matrix: BlockMatrix<'a, SIZE>,
    coarse: Coarse,
}

type Vector<const SIZE: usize> = Vec<[Loads; SIZE]>;

fn dot<const SIZE: usize>(a: &[[Loads; SIZE]], b: &[[Loads; SIZE]]) -> Loads {
    let add = |sum: Loads, term: Loads| combine(sum, term, |sum, term| sum + term);
    let part = |(a, b): (&[[Loads; SIZE]], &[[Loads; SIZE]])| {
        let products = a.as_flattened().iter().zip(b.as_flattened()).map(|(&a, &b)| combine(a, b, |a, b| a * b));
        products.fold(Loads::default(), add)
    };
    let parts: Vec<Loads> = a.par_chunks(SUMMED_CELLS).zip(b.par_chunks(SUMMED_CELLS)).map(part).collect();
    parts.into_iter().fold(Loads::default(), add)
}

/// `y = beta·y + factor·x`
fn update<const SIZE: usize>(y: &mut [[Loads; SIZE]], beta: Loads, factor: Loads, x: &[[Loads; SIZE]]) {
    y.par_chunks_mut(SUMMED_CELLS).zip(x.par_chunks(SUMMED_CELLS)).for_each(|(y, x)| {
        for (y, x) in y.as_flattened_mut().iter_mut().zip(x.as_flattened()) {
            *y = std::array::from_fn(|load| beta[load] * y[load] + factor[load] * x[load]);
        }
    });
}

impl<const SIZE: usize> Solver<'_, SIZE> {
    fn precondition(&self, residual: &[[Loads; SIZE]], out: &mut [[Loads; SIZE]]) {
        if self.coarse.size == SIZE {
            out.fill([Loads::default(); SIZE]);
            return self.coarse.correct(residual, out);
        }
        let mut rest = residual.to_vec();
        let low = self.matrix.sweep_forward(&mut rest, out);
        out.fill([Loads::default(); SIZE]);
        self.coarse.correct(&low, out);
        self.matrix.sweep_back(&mut rest, out);
    }

    fn solve(&self, batch: &LoadBatch, goes_on: &dyn Fn() -> bool) -> Option<Vec<Loads>> {
        let right: &[[Loads; SIZE]] = batch.right.as_chunks().0;
        let zeros = || -> Vector<SIZE> { vec![[Loads::default(); SIZE]; right.len()] };
        let residual_of = |x: &[[Loads; SIZE]]| {
            let mut residual = right.to_vec();
            self.matrix.subtract_product(x, &mut residual);
            residual
        };
        let ratio = |a: Loads, b: Loads| combine(a, b, |a, b| if (a / b).is_finite() { a / b } else { 0.0 });
        let ones = [1.0; LOADS];

        let mut x = zeros();
        self.coarse.correct(right, &mut x);
        self.coarse.correct(&residual_of(&x), &mut x);
        let mut residual = residual_of(&x);
        let mut step = zeros();
        self.precondition(&residual, &mut step);
        let mut direction = step.clone();
        let mut energy = dot(&residual, &step);
        let goals = combine(energy, batch.tolerances, |energy, tolerance| energy * tolerance);
        for _ in 0..MOST_STEPS {
            if (0..LOADS).all(|load| energy[load] <= goals[load].max(0.0)) {
                break;
            }
            if !goes_on() {
                return None;
            }
            step.fill([Loads::default(); SIZE]);
            self.matrix.subtract_product(&direction, &mut step);
            let length = ratio(energy, dot(&direction, &step).map(|curvature| -curvature));
            update(&mut x, ones, length, &direction);
            update(&mut residual, ones, length, &step);
            self.precondition(&residual, &mut step);
            let next = dot(&residual, &step);
            update(&mut direction, ratio(next, energy), ones, &step);
            energy = next;
        }
        // The constants are among the low degrees, so this leaves heat conserved in every cell.
        self.coarse.correct(&residual_of(&x), &mut x);
        Some(x.into_flattened())
    }
}

fn solve_with<const SIZE: usize>(
    (forms, interfaces): (&[CellForm], &[Interface]),
    coarse_size: usize,
    batches: &[LoadBatch],
    goes_on: &dyn Fn() -> bool,
) -> Result<Vec<Vec<Loads>>, Failure> {
    let matrix = BlockMatrix::<SIZE>::new(forms, interfaces).ok_or(Failure::NotPositive)?;
    let coarse = Coarse::new(&matrix.rows, SIZE, coarse_size).ok_or(Failure::NotPositive)?;
    let solver = Solver { matrix, coarse };
    batches.iter().map(|batch| solver.solve(batch, goes_on).ok_or(Failure::Stopped)).collect()
}

/// Gives the coefficients for each batch.
pub fn solve(
    basis: &Basis,
    system: (&[CellForm], &[Interface]),
    batches: &[LoadBatch],
    goes_on: &dyn Fn() -> bool,
) -> Result<Vec<Vec<Loads>>, Failure> {
    let is_direct = basis.dimension == 2 || system.0.len() < DIRECT_CELLS;
    let coarse_size = if is_direct { basis.size() } else { basis.count_to(1) };
    match basis.size() {
        15 => solve_with::<15>(system, coarse_size, batches, goes_on),
        20 => solve_with::<20>(system, coarse_size, batches, goes_on),
        size => unreachable!("no basis has {size} polynomials"),
    }
}
