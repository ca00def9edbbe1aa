//! The coefficients of every cell's polynomial, for each of some loads.

use faer::Mat;

use super::form::cell::CellForm;
use super::load::Load;
use super::solver::{LOADS, Loads};

pub struct CellCoefficients {
    /// The unknowns of a cell.
    pub size: usize,
    /// By batch of four loads, cell and monomial.
    pub batches: Vec<Vec<Loads>>,
}

impl CellCoefficients {
    pub fn of(&self, load: usize, cell: usize) -> impl Iterator<Item = f64> + Clone {
        self.batches[load / LOADS][cell * self.size..][..self.size].iter().map(move |loads| loads[load % LOADS])
    }

    /// The sum of a cell's coefficients, each times its factor.
    pub fn weighted(&self, load: usize, cell: usize, factors: &[f64]) -> f64 {
        self.of(load, cell).zip(factors).map(|(coefficient, factor)| coefficient * factor).sum()
    }

    /// Of `u` over a cell, which has this form.
    pub fn mean(&self, load: usize, cell: usize, form: &CellForm) -> f64 {
        self.weighted(load, cell, &form.integrals) / form.volume()
    }

    /// By entry and load: the flow into the domain through Dirichlet entries that state a value of 0. The entries are
    /// in rising order, and each load gives them its ambient values.
    pub fn flows(&self, forms: &[CellForm], entries: &[usize], loads: &[Load]) -> Mat<f64> {
        let mut flows = Mat::zeros(entries.len(), loads.len());
        for (cell, form) in forms.iter().enumerate() {
            for wall in &form.walls {
                let Ok(row) = entries.binary_search(&wall.entry) else { continue };
                for (load, own) in loads.iter().enumerate() {
                    flows[(row, load)] +=
                        own.ambients[wall.entry] * wall.loss[0] - self.weighted(load, cell, &wall.loss);
                }
            }
        }
        flows
    }

    /// Adds a multiple of the solution for another's load to that for one of its own.
    pub fn add(&mut self, load: usize, factor: f64, (others, other): (&Self, usize)) {
        for (own, its) in self.batches[load / LOADS].iter_mut().zip(&others.batches[other / LOADS]) {
            own[load % LOADS] += factor * its[other % LOADS];
        }
    }
}
