//! Regression Monte Carlo (Salaün, Gruson, Hua, Hachisuka and Singh 2022): fit a function with a known
//! integral to the samples, and add the mean of what it leaves.

use faer::linalg::solvers::Solve;
use faer::{Mat, MatRef, Side};

use super::basis::Basis;
use super::estimate::Estimate;

/// A direction counts as undetermined if the samples give it less than this share of the greatest weight.
const LEAST_WEIGHT: f64 = 1e-12;
/// Below this share, the factors of the normal equations are not trusted to show that.
const SOUND_WEIGHT: f64 = 1e-8;
const USUAL_RATE: f64 = 0.01;

/// A basis, and the way it is fitted.
///
/// `values` holds one number for each point, or several in turn, such as a colour. Each estimator
/// returns one estimate for each of those channels.
///
/// # Panics
/// If there are no points, or `values` is no multiple of them.
#[derive(Clone, Debug)]
pub struct Regression {
    basis: Basis,
    /// The rate and the passes of gradient descent, in place of the direct fit.
    descent: Option<(f64, usize)>,
}

/// The basis and the values, with a column for each sample.
struct DesignMatrix {
    table: Mat<f64>,
    values: Mat<f64>,
}

impl Regression {
    /// Fits by least squares. Where the samples do not determine the fit, the smallest one is taken.
    pub fn new(basis: Basis) -> Self {
        Self { basis, descent: None }
    }

    /// Fits by stochastic gradient descent instead. A rate of 0.01 suits most bases.
    pub fn by_descent(self, rate: f64, passes: usize) -> Self {
        Self { descent: Some((rate, passes)), ..self }
    }

    /// Fits and averages on the same samples, which leaves a bias of order 1/N.
    pub fn same_sample(&self, points: &[f64], values: &[f64]) -> Vec<Estimate> {
        let design = self.design(points, values);
        let fit = self.fit(design.table.as_ref(), design.values.as_ref());
        estimates(&(&design.values - fit.transpose() * &design.table))
    }

    /// Fits on each half of the samples for the other half. Unbiased if the halves are independent.
    pub fn cross_fitted(&self, points: &[f64], values: &[f64]) -> Vec<Estimate> {
        let half = points.len() / self.basis.dimension / 2;
        estimates(&self.cross_residuals(points, values, half))
    }

    /// Scores each sample by the fit from before it, then takes a step of gradient descent. Unbiased.
    pub fn incremental(&self, points: &[f64], values: &[f64]) -> Vec<Estimate> {
        let DesignMatrix { table, mut values } = self.design(points, values);
        let mut fit = Mat::zeros(table.nrows(), values.nrows());
        let rate = self.descent.map_or(USUAL_RATE, |(rate, _)| rate);
        for sample in 0..table.ncols() {
            descend(&mut fit, table.col_as_slice(sample), values.col_as_slice_mut(sample), rate);
        }
        estimates(&values)
    }

    /// The values less the zero-mean part of the fit to the other side of `split`; a row for each channel.
    pub(crate) fn cross_residuals(&self, points: &[f64], values: &[f64], split: usize) -> Mat<f64> {
        let DesignMatrix { table, mut values } = self.design(points, values);
        let halves = [(0, split), (split, table.ncols() - split)];
        let fits = halves.map(|(first, count)| self.fit(table.subcols(first, count), values.subcols(first, count)));
        for ((first, count), fit) in halves.into_iter().zip(fits.iter().rev()) {
            let mut own = values.subcols_mut(first, count);
            own -= fit.transpose() * table.subcols(first, count);
        }
        values
    }

    fn design(&self, points: &[f64], values: &[f64]) -> DesignMatrix {
        let count = points.len() / self.basis.dimension;
        assert!(count > 0 && values.len().is_multiple_of(count), "{} values for {count} points", values.len());
        let by_sample =
            |numbers: &[f64]| MatRef::from_column_major_slice(numbers, numbers.len() / count, count).to_owned();
        DesignMatrix { table: by_sample(&self.basis.table(points)), values: by_sample(values) }
    }

    /// The coefficients, with a column for each channel. That of the constant is then set to zero.
    fn fit(&self, table: MatRef<f64>, values: MatRef<f64>) -> Mat<f64> {
        let mut fit = Mat::zeros(table.nrows(), values.nrows());
        if let Some((rate, passes)) = self.descent {
            for sample in (0..passes).flat_map(|_| 0..table.ncols()) {
                let [basis, mut value] =
                    [table, values].map(|all| all.col(sample).iter().copied().collect::<Vec<f64>>());
                descend(&mut fit, &basis, &mut value, rate);
            }
        } else if table.ncols() > 0 {
            fit = least_solution(table * table.transpose(), &(table * values.transpose())).unwrap_or(fit);
        }
        (0..fit.ncols()).for_each(|channel| fit[(0, channel)] = 0.0);
        fit
    }
}

/// The place and the value of the greatest entry on the diagonal.
fn greatest_pivot(matrix: MatRef<f64>) -> (usize, f64) {
    (0..matrix.nrows()).map(|at| (at, matrix[(at, at)])).max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default()
}

/// The shortest `x` with `gram·x = moments`.
fn least_solution(mut gram: Mat<f64>, moments: &Mat<f64>) -> Option<Mat<f64>> {
    let size = gram.nrows();
    let (_, greatest) = greatest_pivot(gram.as_ref());
    if let Ok(factor) = gram.llt(Side::Lower)
        && (0..size).all(|at| factor.L()[(at, at)].powi(2) > SOUND_WEIGHT * greatest)
    {
        return Some(factor.solve(moments));
    }
    // With pivots, `gram = L·Lᵀ` has a column for each determined direction. Its pseudoinverse is `L·(LᵀL)⁻²·Lᵀ`.
    let mut columns: Vec<Mat<f64>> = Vec::new();
    while let (pivot, weight) = greatest_pivot(gram.as_ref())
        && weight > LEAST_WEIGHT * greatest
        && columns.len() < size
    {
        let column = Mat::from_fn(size, 1, |row, _| gram[(row, pivot)] / weight.sqrt());
        gram -= &column * column.transpose();
        columns.push(column);
    }
    let root = Mat::from_fn(size, columns.len(), |row, column| columns[column][(row, 0)]);
    let factor = (root.transpose() * &root).llt(Side::Lower).ok()?;
    Some(&root * factor.solve(factor.solve(root.transpose() * moments)))
}

/// One step on one sample. It leaves the sample less the zero-mean part of the fit from before the step.
fn descend(fit: &mut Mat<f64>, basis: &[f64], values: &mut [f64], rate: f64) {
    let dot = |other: &[f64]| basis.iter().zip(other).map(|(a, b)| a * b).sum::<f64>();
    // A longer step would overshoot this very sample.
    let step = (2.0 * rate).min(dot(basis).recip());
    for (channel, value) in values.iter_mut().enumerate() {
        let coefficients = fit.col_as_slice_mut(channel);
        let error = *value - dot(coefficients);
        *value = error + coefficients[0];
        coefficients.iter_mut().zip(basis).for_each(|(coefficient, term)| *coefficient += step * error * term);
    }
}

fn estimates(samples: &Mat<f64>) -> Vec<Estimate> {
    samples.row_iter().map(|row| Estimate::of(&row.iter().copied().collect::<Vec<_>>())).collect()
}
