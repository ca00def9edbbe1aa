//! The guesses of all cells that need one, as a single vector of their coefficients.

use std::sync::Arc;

use faer::{Col, ColRef};

use crate::galerkin::coefficients::CellCoefficients;
use crate::galerkin::form::guess::needs_guess;
use crate::galerkin::form::transfer::Transfer;
use crate::galerkin::mesh::cell::{Cell, Guess};
use crate::galerkin::model::GalerkinModel;

/// Guesses are compared at about this many corners of each cell.
const CORNERS: usize = 8;

pub struct Guesses {
    cells: Vec<usize>,
    /// The unknowns of a cell.
    size: usize,
}

impl Guesses {
    pub fn of(model: &GalerkinModel) -> Self {
        let cells = (0..model.cells().len()).filter(|&cell| needs_guess(model.setting, &model.cells()[cell])).collect();
        Self { cells, size: model.setting.basis.size() }
    }

    pub fn is_empty(&self) -> bool {
        self.cells.is_empty()
    }

    /// Those that the cells have now. One that is inherited is written in the monomials of its new cell.
    pub fn current(&self, model: &GalerkinModel) -> Col<f64> {
        let transfer = Transfer::new(&model.setting.basis);
        let first_guess = model.setting.first_guess.unwrap_or(0.0);
        let of_cell = |&cell: &usize| {
            let cell = &model.cells()[cell];
            let own = cell.guess.as_ref().map(|guess| {
                transfer.between(&guess.frame, &cell.frame, ColRef::from_slice(&guess.coefficients).as_mat())
            });
            let constant = move |number: usize| if number == 0 { first_guess } else { 0.0 };
            (0..self.size).map(move |number| own.as_ref().map_or(constant(number), |own| own[(number, 0)]))
        };
        self.cells.iter().flat_map(of_cell).collect()
    }

    /// From the solution for the first load.
    pub fn answer(&self, solved: &CellCoefficients) -> Col<f64> {
        self.cells.iter().flat_map(|&cell| solved.of(0, cell)).collect()
    }

    /// Those of some polynomials, at corners of their cells.
    pub fn values(&self, model: &GalerkinModel, polynomials: &Col<f64>) -> Col<f64> {
        let mut values = Vec::new();
        for (number, &cell) in self.cells.iter().enumerate() {
            let Cell { shape, frame, .. } = &model.cells()[cell];
            let own = self.part(polynomials, number);
            let corners = shape.corners.iter().step_by(1 + shape.corners.len() / CORNERS);
            values.extend(corners.map(|&corner| model.setting.basis.value(frame, &own, corner)));
        }
        values.into_iter().collect()
    }

    pub fn set(&self, model: &mut GalerkinModel, polynomials: &Col<f64>) {
        for (number, &cell) in self.cells.iter().enumerate() {
            let cell = &mut model.partition.cells[cell];
            cell.guess = Some(Arc::new(Guess { frame: cell.frame, coefficients: self.part(polynomials, number) }));
        }
    }

    fn part(&self, polynomials: &Col<f64>, number: usize) -> Vec<f64> {
        polynomials.subrows(number * self.size, self.size).iter().copied().collect()
    }
}
