//! Polynomials that one round leaves to the next. Each part of a cell that is cut takes over those of the whole.

use faer::{Mat, MatRef};
use rayon::prelude::*;

use super::form::basis::Basis;
use super::form::transfer::Transfer;
use super::mesh::cell::Cell;
use crate::geometry::brick::Brick;

#[derive(Default)]
pub struct Inherited {
    /// By cell of that round: its name and its box.
    cells: Vec<(u64, Brick)>,
    /// By column.
    vectors: Option<Mat<f64>>,
}

impl Inherited {
    pub fn leave(cells: &mut [Cell], vectors: Mat<f64>) -> Self {
        cells.iter_mut().enumerate().for_each(|(number, cell)| cell.ancestor = number);
        Self { cells: cells.iter().map(|cell| (cell.name, cell.frame)).collect(), vectors: Some(vectors) }
    }

    /// The vectors, in the monomials of the cells as they are now. There are none before the first round.
    pub fn vectors_on(&self, basis: &Basis, cells: &[Cell]) -> Mat<f64> {
        let size = basis.size();
        let Some(vectors) = &self.vectors else { return Mat::zeros(cells.len() * size, 0) };
        let transfer = Transfer::new(basis);
        let mut moved = Mat::zeros(cells.len() * size, vectors.ncols());
        let of_cell = |cell: &Cell| {
            let (name, frame) = &self.cells[cell.ancestor];
            let own: MatRef<f64> = vectors.subrows(cell.ancestor * size, size);
            if *name == cell.name { own.to_owned() } else { transfer.between(frame, &cell.frame, own) }
        };
        let blocks: Vec<Mat<f64>> = cells.par_iter().map(of_cell).collect();
        blocks.iter().enumerate().for_each(|(cell, own)| moved.subrows_mut(cell * size, size).copy_from(own));
        moved
    }
}
