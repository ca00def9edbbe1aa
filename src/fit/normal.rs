//! Least squares by the normal equations. Rows are added in blocks, so only the square of the terms is ever held.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::{factor, solve};
use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par};
use rayon::prelude::*;

use crate::math::doubles::{Octet, WIDTH};

const BLOCK_ROWS: usize = 512;
/// Each task adds to this many columns. It does not follow the threads, since it shapes the rounding.
const STRIP_COLUMNS: usize = 96;

#[derive(Clone)]
pub struct NormalEquations {
    terms: usize,
    /// The terms, and then a target for each channel.
    width: usize,
    /// The products of all those with each other, by column. Only the lower triangle is used.
    products: Vec<f64>,
}

pub struct LeastSquaresFit {
    /// By channel and term.
    pub weights: Vec<Vec<f64>>,
    /// The sum of each weight's size times its term's. Rounding is in proportion to it.
    pub bulk: f64,
}

pub fn bytes_for(terms: usize) -> f64 {
    (size_of::<f64>() * terms * (terms + BLOCK_ROWS)) as f64
}

impl NormalEquations {
    /// `fill` gets up to eight rows, and writes an octet for each term and then for each channel's target.
    /// None if `goes_on` said no.
    pub fn new<Row: Sync>(
        rows: &[Row],
        terms: usize,
        channels: usize,
        fill: &(dyn Fn(&[Row], &mut [Octet]) + Sync),
        goes_on: &dyn Fn() -> bool,
    ) -> Option<Self> {
        let width = terms + channels;
        let mut equations = Self { terms, width, products: vec![0.0; width * width] };
        let mut block = Vec::new();
        for rows in rows.chunks(BLOCK_ROWS) {
            if !goes_on() {
                return None;
            }
            block.resize(rows.len() * width, 0.0);
            let write = |octets: &mut Vec<Octet>, (out, rows): (&mut [f64], &[Row])| {
                fill(rows, octets);
                for (lane, out) in out.chunks_exact_mut(width).enumerate() {
                    out.iter_mut().zip(octets.iter()).for_each(|(out, octet)| *out = octet[lane]);
                }
            };
            let groups = block.par_chunks_mut(WIDTH * width).zip(rows.par_chunks(WIDTH));
            groups.for_each_init(|| vec![[0.0; WIDTH]; width], write);
            equations.add(&block);
        }
        Some(equations)
    }

    fn add(&mut self, block: &[f64]) {
        let width = self.width;
        let by_term = MatRef::from_column_major_slice(block, width, block.len() / width);
        self.products.par_chunks_mut(STRIP_COLUMNS * width).with_max_len(1).enumerate().for_each(|(number, strip)| {
            let first = number * STRIP_COLUMNS;
            let columns = strip.len() / width;
            let lower = MatMut::from_column_major_slice_mut(strip, width, columns).subrows_mut(first, width - first);
            let own = by_term.subrows(first, columns);
            matmul(lower, Accum::Add, by_term.subrows(first, width - first), own.transpose(), 1.0, Par::Seq);
        });
    }

    /// `regularisation` times each term's own square is added to it, which keeps the weights from cancelling each
    /// other. None if rounding has spoilt the equations.
    pub fn solve(mut self, regularisation: f64) -> Option<LeastSquaresFit> {
        let terms = self.terms;
        let all = MatMut::from_column_major_slice_mut(&mut self.products, self.width, self.width);
        let (mut square, _, targets, _) = all.split_at_mut(terms, terms);
        let sizes: Vec<f64> = (0..terms).map(|term| square[(term, term)].sqrt()).collect();
        for (term, size) in sizes.iter().enumerate() {
            // A term that no row sees gets the weight 0.
            square[(term, term)] = if *size > 0.0 { (1.0 + regularisation) * size * size } else { 1.0 };
        }
        let mut scratch = MemBuffer::new(factor::cholesky_in_place_scratch::<f64>(terms, Par::Seq, Default::default()));
        let stack = MemStack::new(&mut scratch);
        factor::cholesky_in_place(square.as_mut(), Default::default(), Par::Seq, stack, Default::default()).ok()?;
        let mut solved = targets.transpose().to_owned();
        solve::solve_in_place(square.as_ref(), solved.as_mut(), Par::Seq, stack);
        let weights: Vec<Vec<f64>> = solved.col_iter().map(|column| column.iter().copied().collect()).collect();
        let bulk =
            |weights: &Vec<f64>| weights.iter().zip(&sizes).map(|(weight, size)| weight.abs() * size).sum::<f64>();
        let bulk: f64 = weights.iter().map(bulk).sum();
        bulk.is_finite().then_some(LeastSquaresFit { weights, bulk })
    }
}
