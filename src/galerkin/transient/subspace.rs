//! A few vectors of coefficients, and the model's equations projected onto them.

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatRef, Par, Side};

use super::modes::Modes;
use crate::error::Result;
use crate::galerkin::equations::spoilt;
use crate::galerkin::model::GalerkinModel;
use crate::galerkin::solver::conjugate_gradients::LinearSystem;
use crate::galerkin::solver::{LOADS, Loads};

/// A direction is dropped if it has less than this share of the energy of the vectors that it was found in, in the first
/// pass and in the second.
const LEAST_NEW_SHARES: [f64; 2] = [1e-12, 0.25];
/// More materials than this share their constants.
const MOST_CONSTANTS: usize = 24;

pub struct Subspace<'a> {
    model: &'a GalerkinModel<'a>,
    /// `K + rate·M`. The vectors are about orthonormal by it.
    system: &'a dyn LinearSystem,
    rate: f64,
    /// By column, and their products with that matrix.
    vectors: Mat<f64>,
    products: Mat<f64>,
    /// That matrix and the masses, projected.
    matrix: Mat<f64>,
    mass: Mat<f64>,
}

/// Up to four columns, side by side.
pub fn in_lanes(columns: MatRef<f64>) -> Vec<Loads> {
    let mut lanes = vec![Loads::default(); columns.nrows()];
    for (lane, column) in columns.col_iter().enumerate() {
        lanes.iter_mut().zip(column.iter()).for_each(|(own, &value)| own[lane] = value);
    }
    lanes
}

pub fn as_columns(lanes: &[Loads]) -> MatRef<'_, f64> {
    MatRef::from_row_major_slice(lanes.as_flattened(), lanes.len(), LOADS)
}

/// Applies a matrix to any number of columns, four at a time.
fn apply(product: impl Fn(&[Loads]) -> Vec<Loads>, columns: MatRef<f64>) -> Mat<f64> {
    let mut products = Mat::zeros(columns.nrows(), columns.ncols());
    for first in (0..columns.ncols()).step_by(LOADS) {
        let count = LOADS.min(columns.ncols() - first);
        let lanes = product(&in_lanes(columns.subcols(first, count)));
        products.as_mut().subcols_mut(first, count).copy_from(as_columns(&lanes).subcols(0, count));
    }
    products
}

/// `from -= vectors·factors`
fn subtract(from: &mut Mat<f64>, vectors: &Mat<f64>, factors: &Mat<f64>) {
    matmul(from, Accum::Add, vectors, factors, -1.0, Par::Seq);
}

/// A symmetric matrix with some more columns and rows.
fn bordered(matrix: &Mat<f64>, columns: &Mat<f64>) -> Mat<f64> {
    let old = matrix.nrows();
    let entry = |low: usize, high: usize| if high < old { matrix[(low, high)] } else { columns[(low, high - old)] };
    Mat::from_fn(columns.nrows(), columns.nrows(), |a, b| entry(a.min(b), a.max(b)))
}

fn append(matrix: &mut Mat<f64>, columns: &Mat<f64>) {
    let old = matrix.ncols();
    matrix.resize_with(columns.nrows(), old + columns.ncols(), |row, column| columns[(row, column - old)]);
}

impl<'a> Subspace<'a> {
    /// It begins with a constant on each material, so that its solutions conserve the heat of each. There is room for
    /// so many more vectors.
    pub fn new(model: &'a GalerkinModel<'a>, system: &'a dyn LinearSystem, rate: f64, room: usize) -> Result<Self> {
        let size = model.setting.basis.size();
        let unknowns = model.forms.len() * size;
        let constants = model.setting.problem.spec.materials.len().min(MOST_CONSTANTS);
        let [vectors, products] = [0; 2].map(|_| {
            let mut empty = Mat::with_capacity(unknowns, constants + room);
            empty.resize_with(unknowns, 0, |_, _| 0.0);
            empty
        });
        let mut space = Self { model, system, rate, vectors, products, matrix: Mat::new(), mass: Mat::new() };
        space.extend(Mat::from_fn(unknowns, 1, |row, _| f64::from(row % size == 0)))?;
        let is_on = |row: usize, group: usize| model.cells()[row / size].material as usize % constants == group;
        space.extend(Mat::from_fn(unknowns, constants - 1, |row, group| {
            f64::from(row % size == 0 && is_on(row, group))
        }))?;
        Ok(space)
    }

    pub fn vectors(&self) -> MatRef<'_, f64> {
        self.vectors.as_ref()
    }

    pub fn into_vectors(self) -> Mat<f64> {
        self.vectors
    }

    /// The mix of some columns that is orthonormal. It leaves out each direction with less than a share of their energy,
    /// which counts what was `known` of them and has been taken off.
    fn orthonormal_mix(
        &self,
        [columns, products]: [&Mat<f64>; 2],
        known: &Mat<f64>,
        least_share: f64,
    ) -> Result<Mat<f64>> {
        let count = columns.ncols();
        let energies = columns.transpose() * products;
        let per_length = |column: usize| {
            let whole = energies[(column, column)] + known.col(column).squared_norm_l2();
            if whole > 0.0 { whole.sqrt().recip() } else { 0.0 }
        };
        let per_lengths: Vec<f64> = (0..count).map(per_length).collect();
        let shares = Mat::from_fn(count, count, |a, b| per_lengths[a] * energies[(a, b)] * per_lengths[b]);
        let eigen = shares.self_adjoint_eigen(Side::Lower).map_err(|_| spoilt(self.model))?;
        let shares = eigen.S().column_vector();
        let kept: Vec<usize> = (0..count).rev().filter(|&own| shares[own] > least_share).collect();
        let weight = |column: usize, new: usize| eigen.U()[(column, kept[new])] / shares[kept[new]].sqrt();
        Ok(Mat::from_fn(count, kept.len(), |column, new| per_lengths[column] * weight(column, new)))
    }

    /// Adds what is new in some columns.
    pub fn extend(&mut self, mut columns: Mat<f64>) -> Result<()> {
        if columns.ncols() == 0 {
            return Ok(());
        }
        let known = self.products.transpose() * &columns;
        subtract(&mut columns, &self.vectors, &known);
        let products = apply(|own| self.system.product(own), columns.as_ref());
        let mix = self.orthonormal_mix([&columns, &products], &known, LEAST_NEW_SHARES[0])?;
        if mix.ncols() == 0 {
            return Ok(());
        }
        let [mut columns, mut products] = [columns, products].map(|own| own * &mix);
        // Rounding leaves some of what was taken off, and the mix has magnified that.
        let known = self.products.transpose() * &columns;
        subtract(&mut columns, &self.vectors, &known);
        subtract(&mut products, &self.products, &known);
        let mix = self.orthonormal_mix([&columns, &products], &known, LEAST_NEW_SHARES[1])?;
        let [vectors, products] = [columns, products].map(|own| own * &mix);
        append(&mut self.vectors, &vectors);
        append(&mut self.products, &products);
        let heats = apply(|own| self.system.mass_product(own), vectors.as_ref());
        self.matrix = bordered(&self.matrix, &(self.vectors.transpose() * products));
        self.mass = bordered(&self.mass, &(self.vectors.transpose() * heats));
        Ok(())
    }

    pub fn modes(&self) -> Result<Modes> {
        Modes::new(self.matrix.as_ref(), self.mass.as_ref(), self.rate).ok_or_else(|| spoilt(self.model))
    }

    /// What the equations leave of up to four loads, for these factors of the vectors and their rates of change.
    pub fn residuals(&self, mut loads: Mat<f64>, values: &Mat<f64>, rates: &Mat<f64>) -> Vec<Loads> {
        subtract(&mut loads, &self.products, values);
        let stored = &self.vectors * (rates - self.rate * values);
        in_lanes((loads - apply(|own| self.system.mass_product(own), stored.as_ref())).as_ref())
    }
}
