//! The iteration itself.

use super::blocks::{LOADS, Loads, combine};
use super::coarse::Coarse;
use super::matrix::{BlockMatrix, mass_product};
use super::vectors::{dot, update};
use crate::galerkin::form::basis::Basis;
use crate::galerkin::form::cell::CellForm;
use crate::galerkin::form::interface::Interface;

/// With fewer cells than this, and always in 2D, all equations are factored. Otherwise only those of the linear parts
/// are.
const DIRECT_CELLS: usize = 100;
const MOST_STEPS: usize = 400;

/// Four loads, by cell and monomial.
pub struct LoadBatch {
    pub right: Vec<Loads>,
    /// Where to begin, if not at 0.
    pub guess: Option<Vec<Loads>>,
    /// For each: the share of the high degrees' energy, of what that guess misses, that may be left unsolved.
    pub tolerances: Loads,
    /// Whether heat must be conserved to rounding.
    pub is_conserving: bool,
}

/// A matrix with its preconditioner. All vectors go by cell and monomial.
pub trait LinearSystem: Sync {
    fn product(&self, x: &[Loads]) -> Vec<Loads>;

    /// That of the masses alone.
    fn mass_product(&self, x: &[Loads]) -> Vec<Loads>;

    /// None if `goes_on` stopped it.
    fn solve(&self, batch: &LoadBatch, goes_on: &dyn Fn() -> bool) -> Option<Vec<Loads>>;
}

struct Solver<'a, const SIZE: usize> {
    forms: &'a [CellForm],
    matrix: BlockMatrix<'a, SIZE>,
    coarse: Coarse,
}

type Vector<const SIZE: usize> = Vec<[Loads; SIZE]>;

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
}

impl<const SIZE: usize> LinearSystem for Solver<'_, SIZE> {
    fn product(&self, x: &[Loads]) -> Vec<Loads> {
        let mut product = vec![Loads::default(); x.len()];
        self.matrix.subtract_product(x.as_chunks().0, product.as_chunks_mut().0);
        update(SIZE, &mut product, [-1.0; LOADS], &[]);
        product
    }

    fn mass_product(&self, x: &[Loads]) -> Vec<Loads> {
        mass_product::<SIZE>(self.forms, x.as_chunks().0)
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
        let dot = |a: &Vector<SIZE>, b: &Vector<SIZE>| dot(SIZE, a.as_flattened(), b.as_flattened());
        let update = |y: &mut Vector<SIZE>, beta: Loads, factor: Loads, x: &Vector<SIZE>| {
            update(SIZE, y.as_flattened_mut(), beta, &[(factor, x.as_flattened())]);
        };
        let ones = [1.0; LOADS];

        let mut x = batch.guess.as_ref().map_or_else(zeros, |guess| guess.as_chunks().0.to_vec());
        if batch.guess.is_none() {
            self.coarse.correct(right, &mut x);
        }
        if batch.guess.is_some() || batch.is_conserving {
            self.coarse.correct(&residual_of(&x), &mut x);
        }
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
        if batch.is_conserving {
            self.coarse.correct(&residual_of(&x), &mut x);
        }
        Some(x.into_flattened())
    }
}

fn prepare_with<'a, const SIZE: usize>(
    (forms, interfaces): (&'a [CellForm], &'a [Interface]),
    coarse_size: usize,
    rate: f64,
) -> Option<Box<dyn LinearSystem + 'a>> {
    let matrix = BlockMatrix::<SIZE>::new(forms, interfaces, rate)?;
    let coarse = Coarse::new(&matrix.rows, SIZE, coarse_size)?;
    Some(Box::new(Solver { forms, matrix, coarse }))
}

/// The matrix takes in the masses times `rate`. None if it is far from positive.
pub fn prepare<'a>(
    basis: &Basis,
    terms: (&'a [CellForm], &'a [Interface]),
    rate: f64,
) -> Option<Box<dyn LinearSystem + 'a>> {
    let is_direct = basis.dimension == 2 || terms.0.len() < DIRECT_CELLS;
    let coarse_size = if is_direct { basis.size() } else { basis.count_to(1) };
    match basis.size() {
        15 => prepare_with::<15>(terms, coarse_size, rate),
        20 => prepare_with::<20>(terms, coarse_size, rate),
        size => unreachable!("no basis has {size} polynomials"),
    }
}
