//! Sums and products of vectors that hold four loads side by side.

use rayon::prelude::*;

use super::blocks::{Loads, combine};

/// Sums are taken over this many cells at a time. It does not follow the threads, since it shapes the rounding.
const SUMMED_CELLS: usize = 128;

/// `size` is the number of a cell's unknowns.
pub fn dot(size: usize, a: &[Loads], b: &[Loads]) -> Loads {
    let add = |sum: Loads, term: Loads| combine(sum, term, |sum, term| sum + term);
    let part = |(a, b): (&[Loads], &[Loads])| {
        a.iter().zip(b).map(|(&a, &b)| combine(a, b, |a, b| a * b)).fold(Loads::default(), add)
    };
    let parts: Vec<Loads> =
        a.par_chunks(SUMMED_CELLS * size).zip(b.par_chunks(SUMMED_CELLS * size)).map(part).collect();
    parts.into_iter().fold(Loads::default(), add)
}

/// `y = beta·y + Σ factor·x`
pub fn update(size: usize, y: &mut [Loads], beta: Loads, terms: &[(Loads, &[Loads])]) {
    y.par_chunks_mut(SUMMED_CELLS * size).enumerate().for_each(|(chunk, y)| {
        y.iter_mut().for_each(|y| *y = combine(*y, beta, |y, beta| beta * y));
        for (factor, x) in terms {
            for (y, x) in y.iter_mut().zip(&x[chunk * SUMMED_CELLS * size..]) {
                *y = std::array::from_fn(|load| y[load] + factor[load] * x[load]);
            }
        }
    });
}
