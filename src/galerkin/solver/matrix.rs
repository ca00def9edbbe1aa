//! The model's matrix, as a dense block for each cell and for each interface.

use faer::linalg::solvers::DenseSolveCore;
use faer::{Mat, MatRef, Side};
use rayon::prelude::*;

use super::blocks::{LOADS, Loads, ROWS, combine, subtract_product};
use crate::galerkin::form::cell::CellForm;
use crate::galerkin::form::interface::Interface;
use crate::math::simd::*;

/// A task takes at least this many cells.
const TASK_CELLS: usize = 16;
/// Rounding may leave a block short of positive. Its diagonal is then raised by the first of these shares that mends
/// it.
pub const SHIFTS: [f64; 6] = [1e-14, 1e-12, 1e-10, 1e-7, 1e-4, 1.0];

const NONE: Loads = [0.0; LOADS];

/// A block off the diagonal.
#[derive(Clone, Copy)]
pub struct Link<'a> {
    pub cell: usize,
    pub block: &'a [f64],
    pub is_transposed: bool,
}

pub struct BlockRow<'a> {
    pub diagonal: Vec<f64>,
    /// Less the inverse of that.
    minus_inverse: Vec<f64>,
    /// The product of the whole row with a constant 1.
    loss: Vec<f64>,
    /// By rising colour.
    pub links: Vec<Link<'a>>,
    /// How many of them have a lower colour than this cell.
    earlier: usize,
}

pub struct BlockMatrix<'a, const SIZE: usize> {
    pub rows: Vec<BlockRow<'a>>,
    /// Cells of one colour do not meet, so a sweep can take them all at once.
    colours: Vec<Vec<usize>>,
}

fn colour_greedily(links: &[Vec<Link>]) -> Vec<usize> {
    let mut colours = vec![usize::MAX; links.len()];
    let mut taken_by = vec![usize::MAX; links.len() + 1];
    for (cell, links) in links.iter().enumerate() {
        links.iter().filter(|link| link.cell < cell).for_each(|link| taken_by[colours[link.cell]] = cell);
        colours[cell] = taken_by.iter().position(|&by| by != cell).unwrap_or(0);
    }
    colours
}

impl<'a, const SIZE: usize> BlockMatrix<'a, SIZE> {
    /// It takes in the masses times `rate`. None if some cell's block is far from positive.
    pub fn new(forms: &'a [CellForm], interfaces: &'a [Interface], rate: f64) -> Option<Self> {
        let mut links = vec![Vec::new(); forms.len()];
        let mut sides = vec![Vec::new(); forms.len()];
        for interface in interfaces {
            let cells = interface.cells.map(|cell| cell as usize);
            for side in 0..2 {
                sides[cells[side]].push((interface, side));
                let link = Link { cell: cells[1 - side], block: &interface.coupling, is_transposed: side == 1 };
                links[cells[side]].extend((cells[0] != cells[1]).then_some(link));
            }
        }
        let colour_of = colour_greedily(&links);
        let row = |(cell, mut links): (usize, Vec<Link<'a>>)| {
            let mut lower = forms[cell].matrix.clone();
            let mut loss = forms[cell].loss.clone();
            if let Some(storage) = &forms[cell].storage {
                lower += rate * MatRef::from_column_major_slice(&storage.mass, SIZE, SIZE);
                loss.iter_mut().zip(&storage.mass).for_each(|(loss, heat)| *loss += rate * heat);
            }
            for &(interface, side) in &sides[cell] {
                let places = (0..SIZE).flat_map(|column| (column..SIZE).map(move |row| (row, column)));
                places.zip(&interface.own[side]).for_each(|(place, term)| lower[place] += term);
                if interface.cells[0] == interface.cells[1] {
                    let [by_row, by_column] = if side == 0 { [1, SIZE] } else { [SIZE, 1] };
                    lower +=
                        Mat::from_fn(SIZE, SIZE, |row, column| interface.coupling[row * by_row + column * by_column]);
                }
            }
            let entry = |matrix: &Mat<f64>, at: usize| matrix[((at % SIZE).max(at / SIZE), (at % SIZE).min(at / SIZE))];
            let diagonal = (0..SIZE * SIZE).map(|at| entry(&lower, at)).collect();
            let inverse = SHIFTS.into_iter().find_map(|shift| {
                (0..SIZE).for_each(|at| lower[(at, at)] *= 1.0 + shift);
                Some(lower.llt(Side::Lower).ok()?.inverse())
            })?;
            links.sort_by_key(|link| colour_of[link.cell]);
            Some(BlockRow {
                diagonal,
                minus_inverse: (0..SIZE * SIZE).map(|at| -entry(&inverse, at)).collect(),
                loss,
                earlier: links.partition_point(|link| colour_of[link.cell] < colour_of[cell]),
                links,
            })
        };
        let rows = links.into_par_iter().enumerate().map(row).collect::<Option<_>>()?;
        let mut colours = vec![Vec::new(); colour_of.iter().max().map_or(0, |most| most + 1)];
        colour_of.iter().enumerate().for_each(|(cell, &colour)| colours[colour].push(cell));
        Some(Self { rows, colours })
    }

    /// Only the first `COLUMNS` of each cell's `x` count.
    #[inline(always)]
    fn subtract_links<S: Simd, const COLUMNS: usize>(
        simd: S,
        links: &[Link],
        next: &[f64],
        x: &[[Loads; SIZE]],
        level: &Loads,
        y: &mut [Loads],
    ) {
        for (at, link) in links.iter().enumerate() {
            let blocks = [link.block, links.get(at + 1).map_or(next, |link| link.block)];
            let x = &x[link.cell][..COLUMNS];
            if link.is_transposed {
                subtract_product::<S, SIZE, true>(simd, blocks, x, level, y);
            } else {
                subtract_product::<S, SIZE, false>(simd, blocks, x, level, y);
            }
        }
    }

    /// Takes the matrix times `x` off `y`. Each cell's own level is taken out first, and only its loss is counted for
    /// that. So a large level in a part that loses little does not drown in the rounding of the other terms.
    pub fn subtract_product(&self, x: &[[Loads; SIZE]], y: &mut [[Loads; SIZE]]) {
        y.par_iter_mut().zip(&self.rows).zip(x).with_min_len(TASK_CELLS).for_each(|((y, row), own)| {
            let level = own[0];
            vectorized!(simd => {
                Self::subtract_links::<_, SIZE>(simd, &row.links, &row.diagonal, x, &level, y);
                subtract_product::<_, SIZE, false>(simd, [&row.diagonal, &[]], own, &level, y);
            });
            y.iter_mut().zip(&row.loss).for_each(|(y, loss)| *y = combine(*y, level, |y, level| y - loss * level));
        });
    }

    /// Solves for the cells of one colour. Their neighbours of the earlier colours, or else of the later ones, are
    /// taken off `rest` first.
    fn sweep(&self, cells: &[usize], rest: &mut [[Loads; SIZE]], x: &mut [[Loads; SIZE]], is_forward: bool) {
        let solve = |&cell: &usize| {
            let row = &self.rows[cell];
            let links = if is_forward { &row.links[..row.earlier] } else { &row.links[row.earlier..] };
            let mut rest = rest[cell];
            let mut solved = [NONE; SIZE];
            vectorized!(simd => {
                Self::subtract_links::<_, SIZE>(simd, links, &row.minus_inverse, x, &NONE, &mut rest);
                subtract_product::<_, SIZE, false>(simd, [&row.minus_inverse, &[]], &rest, &NONE, &mut solved);
            });
            [rest, solved]
        };
        let solved: Vec<[[Loads; SIZE]; 2]> = cells.par_iter().with_min_len(TASK_CELLS).map(solve).collect();
        for (&cell, [own_rest, solved]) in cells.iter().zip(solved) {
            rest[cell] = own_rest;
            x[cell] = solved;
        }
    }

    /// One Gauss-Seidel sweep from 0. It takes the earlier colours off `rest`, and gives the low degrees of the
    /// residual.
    pub fn sweep_forward(&self, rest: &mut [[Loads; SIZE]], x: &mut [[Loads; SIZE]]) -> Vec<[Loads; ROWS]> {
        self.colours.iter().for_each(|cells| self.sweep(cells, rest, x, true));
        let residual = |row: &BlockRow| {
            let mut low = [NONE; ROWS];
            vectorized!(simd => Self::subtract_links::<_, SIZE>(simd, &row.links[row.earlier..], &[], x, &NONE, &mut low));
            low
        };
        self.rows.par_iter().with_min_len(TASK_CELLS).map(residual).collect()
    }

    /// Goes on from a forward sweep, whose low degrees have been corrected by what `x` now holds.
    pub fn sweep_back(&self, rest: &mut [[Loads; SIZE]], x: &mut [[Loads; SIZE]]) {
        rest.par_iter_mut().zip(&self.rows).with_min_len(TASK_CELLS).for_each(|(rest, row)| {
            vectorized!(simd => Self::subtract_links::<_, ROWS>(simd, &row.links[..row.earlier], &[], x, &NONE, rest));
        });
        self.colours.iter().rev().for_each(|cells| self.sweep(cells, rest, x, false));
    }
}

/// The masses times `x`.
pub fn mass_product<const SIZE: usize>(forms: &[CellForm], x: &[[Loads; SIZE]]) -> Vec<Loads> {
    let product = |(form, x): (&CellForm, &[Loads; SIZE])| {
        let mut y = [NONE; SIZE];
        vectorized!(simd => subtract_product::<_, SIZE, false>(simd, [&form.storage().mass, &[]], x, &NONE, &mut y));
        y.map(|loads| loads.map(|own| -own))
    };
    forms.par_iter().zip(x).with_min_len(TASK_CELLS).map(product).collect::<Vec<_>>().into_flattened()
}
