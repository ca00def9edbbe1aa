//! The sparse Cholesky factor of the equations for the low degrees.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::perm::PermRef;
use faer::sparse::linalg::amd;
use faer::sparse::linalg::cholesky::{LltRef, SymbolicCholesky, SymmetricOrdering, factorize_symbolic_cholesky};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Conj, Mat, Par, Side};

use super::blocks::{LOADS, Loads};
use super::matrix::{BlockRow, SHIFTS};

pub struct Coarse {
    /// The unknowns of each cell.
    pub size: usize,
    symbolic: SymbolicCholesky<usize>,
    factor: Vec<f64>,
}

/// The cells in an order that keeps the factor sparse.
fn order_of(rows: &[BlockRow]) -> Option<Vec<usize>> {
    let mut starts = vec![0];
    let mut cells = Vec::new();
    for row in rows {
        cells.extend(row.links.iter().map(|link| link.cell));
        starts.push(cells.len());
    }
    let graph = SymbolicSparseColMatRef::new_unsorted_checked(rows.len(), rows.len(), &starts, None, &cells);
    let mut order = vec![0; rows.len()];
    let mut scratch = MemBuffer::new(amd::order_maybe_unsorted_scratch::<usize>(rows.len(), cells.len()));
    let stack = MemStack::new(&mut scratch);
    amd::order_maybe_unsorted(&mut order, &mut vec![0; rows.len()], graph, Default::default(), stack).ok()?;
    Some(order)
}

impl Coarse {
    /// For the first `size` of each cell's `full` unknowns. None if the matrix is far from positive.
    pub fn new(rows: &[BlockRow], full: usize, size: usize) -> Option<Self> {
        let count = rows.len() * size;
        let mut starts = vec![0];
        let mut places = Vec::new();
        let mut values = Vec::new();
        for (cell, row) in rows.iter().enumerate() {
            for own in 0..size {
                for link in row.links.iter().filter(|link| link.cell < cell) {
                    let [by_own, by_other] = if link.is_transposed { [full, 1] } else { [1, full] };
                    places.extend((0..size).map(|other| link.cell * size + other));
                    values.extend((0..size).map(|other| link.block[own * by_own + other * by_other]));
                }
                places.extend((0..=own).map(|other| cell * size + other));
                values.extend(&row.diagonal[own * full..][..=own]);
                starts.push(places.len());
            }
        }
        let pattern = SymbolicSparseColMatRef::new_unsorted_checked(count, count, &starts, None, &places);
        let order: Vec<usize> = order_of(rows)?.into_iter().flat_map(|cell| cell * size..(cell + 1) * size).collect();
        let mut ranks = vec![0; count];
        order.iter().enumerate().for_each(|(rank, &unknown)| ranks[unknown] = rank);
        let ordering = SymmetricOrdering::Custom(PermRef::new_checked(&order, &ranks, count));
        let symbolic = factorize_symbolic_cholesky(pattern, Side::Upper, ordering, Default::default()).ok()?;

        let mut factor = vec![0.0; symbolic.len_val()];
        let mut scratch = MemBuffer::new(symbolic.factorize_numeric_llt_scratch::<f64>(Par::Seq, Default::default()));
        SHIFTS.into_iter().find(|shift| {
            starts[1..].iter().for_each(|end| values[end - 1] *= 1.0 + shift);
            let matrix = SparseColMatRef::new(pattern, &values);
            let stack = MemStack::new(&mut scratch);
            let unchanged = Default::default();
            symbolic
                .factorize_numeric_llt(&mut factor, matrix, Side::Upper, unchanged, Par::Seq, stack, Default::default())
                .is_ok()
        })?;
        Some(Self { size, symbolic, factor })
    }

    /// Adds the solution for a residual to `x`.
    pub fn correct<const LOW: usize, const SIZE: usize>(&self, residual: &[[Loads; LOW]], x: &mut [[Loads; SIZE]]) {
        let mut solved = Mat::zeros(residual.len() * self.size, LOADS);
        for (at, loads) in residual.iter().flat_map(|cell| &cell[..self.size]).enumerate() {
            (0..LOADS).for_each(|load| solved[(at, load)] = loads[load]);
        }
        let mut scratch = MemBuffer::new(self.symbolic.solve_in_place_scratch::<f64>(LOADS, Par::Seq));
        let factor = LltRef::new(&self.symbolic, &self.factor);
        factor.solve_in_place_with_conj(Conj::No, solved.as_mut(), Par::Seq, MemStack::new(&mut scratch));
        for (at, loads) in x.iter_mut().flat_map(|cell| &mut cell[..self.size]).enumerate() {
            (0..LOADS).for_each(|load| loads[load] += solved[(at, load)]);
        }
    }
}
