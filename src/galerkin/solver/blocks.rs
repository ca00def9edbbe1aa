//! Products of a cell's dense blocks with its coefficients, with one load in each lane of a vector.

use fearless_simd::f64x4;

use crate::math::simd::*;

pub const LOADS: usize = 4;
/// One number for each load.
pub type Loads = [f64; LOADS];
/// This many sums stay in registers together. Every size of block is a multiple of it.
pub const ROWS: usize = 5;
/// In a cache line.
const LINE_NUMBERS: usize = 8;

/// Takes a block, or its transpose, times `x` off `y`. The block goes by column. `level` is taken off the first of `x`.
/// Either of the two may be cut short. `next` is fetched into the cache meanwhile.
#[inline(always)]
pub fn subtract_product<S: Simd, const SIZE: usize, const IS_TRANSPOSED: bool>(
    simd: S,
    [block, next]: [&[f64]; 2],
    x: &[Loads],
    level: &Loads,
    y: &mut [Loads],
) {
    let block: &[[f64; SIZE]; SIZE] = block.as_chunks().0.try_into().expect("a block is square");
    let first = f64x4::load_array_ref(simd, &x[0]) - f64x4::load_array_ref(simd, level);
    let mut lines = next.iter().step_by(LINE_NUMBERS);
    for (chunk, y) in y.as_chunks_mut::<ROWS>().0.iter_mut().enumerate().take(SIZE / ROWS) {
        let mut sums = [f64x4::splat(simd, 0.0); ROWS];
        for (inner, x) in x.iter().enumerate().take(SIZE) {
            lines.next().map(prefetch);
            let factor = if inner == 0 { first } else { f64x4::load_array_ref(simd, x) };
            for (offset, sum) in sums.iter_mut().enumerate() {
                let row = chunk * ROWS + offset;
                *sum = factor.mul_add(if IS_TRANSPOSED { block[row][inner] } else { block[inner][row] }, *sum);
            }
        }
        for (out, sum) in y.iter_mut().zip(sums) {
            (f64x4::load_array_ref(simd, out) - sum).store_array(out);
        }
    }
}

pub fn combine(a: Loads, b: Loads, operation: impl Fn(f64, f64) -> f64) -> Loads {
    std::array::from_fn(|load| operation(a[load], b[load]))
}
