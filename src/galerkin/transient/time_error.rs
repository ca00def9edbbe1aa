//! How far an error in the coefficients moves values, flows and heat.

use faer::{Mat, MatRef};
use glam::DVec3;
use rayon::prelude::*;

use crate::galerkin::model::GalerkinModel;
use crate::galerkin::solution::TimeError;

/// What each of some vectors of coefficients has, by column.
pub struct Effects {
    /// The points that values are watched at, each with its cell, and the values there.
    watched: Vec<(usize, DVec3)>,
    values: Mat<f64>,
    /// By cell.
    heats: Mat<f64>,
    /// By entry, and then by contact.
    flows: Mat<f64>,
    /// Of the whole domain.
    heat_capacity: f64,
}

/// The marked points, if there are few. Else it is a corner of each cell.
fn watched_points(model: &GalerkinModel) -> Vec<(usize, DVec3)> {
    let places = &model.partition.places;
    let of_outputs = &places[..places.len() - model.setting.problem.point_sources.len()];
    if (1..model.cells().len()).contains(&of_outputs.len()) {
        let housed = model.homes.iter().zip(of_outputs).filter(|(home, _)| **home != u32::MAX);
        return housed.map(|(&home, &place)| (home as usize, place)).collect();
    }
    model.cells().iter().map(|cell| cell.shape.corners[0]).enumerate().collect()
}

impl Effects {
    /// Of no vectors.
    pub fn new(model: &GalerkinModel) -> Self {
        let watched = watched_points(model);
        let [values, heats] = [watched.len(), model.forms.len()].map(|rows| Mat::zeros(rows, 0));
        let flows = Mat::zeros(model.setting.far_entry() + 1 + model.contacts.len(), 0);
        let heat_capacity = model.forms.iter().map(|form| form.storage().heat_capacity()).sum();
        Self { watched, values, heats, flows, heat_capacity }
    }

    /// Adds those of the columns that it does not have yet.
    pub fn catch_up(&mut self, model: &GalerkinModel, vectors: MatRef<f64>) {
        let setting = model.setting;
        let size = setting.basis.size();
        let columns = self.values.ncols()..vectors.ncols();
        for own in [&mut self.values, &mut self.heats, &mut self.flows] {
            own.resize_with(own.nrows(), vectors.ncols(), |_, _| 0.0);
        }
        let add = |sums: &mut Mat<f64>, row: usize, cell: usize, factors: &[f64], sign: f64| {
            for column in columns.clone() {
                let terms = vectors.col(column).subrows(cell * size, size).iter().zip(factors);
                sums[(row, column)] += sign * terms.map(|(own, factor)| own * factor).sum::<f64>();
            }
        };
        for (row, &(cell, point)) in self.watched.iter().enumerate() {
            add(&mut self.values, row, cell, &setting.basis.monomials(&model.cells()[cell].frame, point), 1.0);
        }
        for (number, form) in model.forms.iter().enumerate() {
            add(&mut self.heats, number, number, &form.storage().mass, 1.0);
            for wall in form.walls.iter().filter(|wall| !setting.is_floating(wall.entry)) {
                add(&mut self.flows, wall.entry, number, &wall.loss, 1.0);
            }
        }
        for interface in &model.interfaces {
            let Some((contact, sign)) = model.contact_of(interface) else { continue };
            for (cell, factors) in interface.cells.into_iter().zip(interface.flow(size)) {
                add(&mut self.flows, setting.far_entry() + 1 + contact, cell as usize, &factors, sign);
            }
        }
    }

    /// Of sums of the vectors, with a column of factors for each.
    pub fn whole_heats(&self, factors: &Mat<f64>) -> Vec<f64> {
        let of_vectors = Mat::from_fn(1, self.heats.ncols(), |_, column| self.heats.col(column).sum());
        (of_vectors * factors).row(0).iter().copied().collect()
    }

    /// The greatest effects of such sums.
    pub fn greatest(&self, factors: MatRef<f64>) -> Vec<TimeError> {
        /// So many sums are taken at once.
        const COLUMNS: usize = 64;
        let mut all = Vec::new();
        for first in (0..factors.ncols()).step_by(COLUMNS) {
            let factors = factors.subcols(first, COLUMNS.min(factors.ncols() - first));
            let [values, heats, flows] = [&self.values, &self.heats, &self.flows].map(|own| own * factors);
            all.extend((0..factors.ncols()).map(|column| {
                // The mean keeps it from passing through 0 by chance.
                let value = values.col(column).norm_max().max(heats.col(column).norm_l1() / self.heat_capacity);
                TimeError { value, flow: flows.col(column).norm_max() }
            }));
        }
        all
    }
}

/// From an estimate of the error of every coefficient.
pub fn time_error(model: &GalerkinModel, error: &[f64]) -> TimeError {
    let mut effects = Effects::new(model);
    effects.catch_up(model, MatRef::from_column_major_slice(error, error.len(), 1));
    effects.greatest(Mat::ones(1, 1).as_ref())[0]
}

/// The greatest root mean square that any cell has, for the coefficients of all.
pub fn greatest_in_cells(model: &GalerkinModel, coefficients: &[f64]) -> f64 {
    let by_cell = coefficients.par_chunks(model.setting.basis.size()).zip(&model.forms).with_min_len(128);
    by_cell.map(|(own, form)| form.storage().root_mean_square(own)).reduce(|| 0.0, f64::max)
}
