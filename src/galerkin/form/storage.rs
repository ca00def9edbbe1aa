//! The heat that a cell stores, and its polynomial at the start.

use glam::DVec3;

use super::moments::Moments;
use super::quadrature::Node;
use super::source::{SourceForm, rules_in};
use crate::error::Result;
use crate::galerkin::mesh::cell::Cell;
use crate::galerkin::setting::Setting;

/// In a thin curved cell some polynomials nearly vanish. Their squares are raised by this share of the volume, so that
/// rounding leaves none negative.
const REGULARISATION: f64 = 1e-13;

pub struct StorageForm {
    /// `∫ρc·u·v`, by column. The first column has the heat of each monomial.
    pub mass: Vec<f64>,
    /// The polynomial that fits the initial value best.
    pub initial: Vec<f64>,
    /// About how far the mean of that is off, and the mean square of what it misses.
    pub initial_error: f64,
    pub initial_misfit: f64,
}

impl StorageForm {
    pub(super) fn new(setting: &Setting, cell: &Cell, moments: &Moments) -> Result<Self> {
        let problem = setting.problem;
        let size = setting.basis.size();
        let mut mass = moments.mass();
        let volume = mass[(0, 0)];
        let mut form = Self { mass: Vec::new(), initial: vec![0.0; size], initial_error: 0.0, initial_misfit: 0.0 };
        if let Some(level) = problem.spec.initial_level() {
            form.initial[0] = level;
        } else if let Some(transient) = &problem.spec.transient {
            let mut nodes = rules_in(setting, cell);
            // A sliver may have no cross-section.
            let corner = Node { at: cell.shape.corners[0], weight: volume, ..Node::default() };
            nodes.iter_mut().filter(|own| own.iter().all(|node| node.weight == 0.0)).for_each(|own| own.push(corner));
            let [rough, fine] = nodes.each_ref().map(|nodes| problem.initial_values(nodes.iter().map(|node| node.at)));
            let values = [rough?, fine?].map(|values| values.into_iter().map(DVec3::splat).collect());
            let span_in = |corners| setting.span_of(&transient.initial, corners);
            let fitted = SourceForm::of_function(setting, cell, &mass, (&nodes, &values), span_in);
            form.initial = fitted.fit.col_as_slice(0).into();
            form.initial_error = fitted.error.x / volume;
            form.initial_misfit = fitted.misfit.x / volume;
        }
        (1..size).for_each(|number| mass[(number, number)] += REGULARISATION * volume);
        let heat_capacity = setting.heat_capacity(cell.material);
        form.mass = mass.col_iter().flat_map(|column| column.iter().map(|own| heat_capacity * own)).collect();
        Ok(form)
    }

    /// That of the whole cell.
    pub fn heat_capacity(&self) -> f64 {
        self.mass[0]
    }

    /// Of a polynomial.
    pub fn heat(&self, coefficients: impl Iterator<Item = f64>) -> f64 {
        coefficients.zip(&self.mass[..self.initial.len()]).map(|(coefficient, heat)| coefficient * heat).sum()
    }

    /// Of a polynomial, over the cell.
    pub fn root_mean_square(&self, coefficients: &[f64]) -> f64 {
        let of_column = |(column, factor): (&[f64], &f64)| {
            factor * column.iter().zip(coefficients).map(|(own, other)| own * other).sum::<f64>()
        };
        let square: f64 = self.mass.chunks(coefficients.len()).zip(coefficients).map(of_column).sum();
        (square / self.heat_capacity()).abs().sqrt()
    }
}
