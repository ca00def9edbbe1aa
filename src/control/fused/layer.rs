//! A layer's product, in blocks whose sums stay in the registers of the instruction set at hand.

use crate::control::weights::Matrix;
use crate::math::simd::*;

/// The weights of this many outputs lie side by side.
const BLOCK: usize = 4;

/// One unit of a layer at sixteen steps. It has `N` *streams*: values or derivatives that meet the same weights.
pub type Neuron<S, const N: usize> = [Floats<S>; N];

pub struct DenseLayer {
    pub inputs: usize,
    pub outputs: usize,
    /// By block and input. The last block is filled up with zeros.
    weights: Vec<[f32; BLOCK]>,
}

impl DenseLayer {
    pub fn new(matrix: &Matrix) -> Self {
        let mut weights = Vec::new();
        for first in (0..matrix.columns).step_by(BLOCK) {
            for row in matrix.data.chunks_exact(matrix.columns) {
                weights.push(std::array::from_fn(|output| row.get(first + output).copied().unwrap_or(0.0)));
            }
        }
        Self { inputs: matrix.rows(), outputs: matrix.columns, weights }
    }

    /// `out = input·weights`, for each stream. `out` is a [`buffer`] for the outputs.
    #[inline(always)]
    pub fn multiply<S: Simd, const N: usize>(&self, simd: S, input: &[Neuron<S, N>], out: &mut [Neuron<S, N>]) {
        let register_lanes = <S::f32s as SimdBase<S>>::LEN;
        if register_lanes == LANES && N.is_multiple_of(4) {
            // Sixteen of AVX-512's 32 registers.
            self.in_blocks::<S, N, 4, BLOCK>(simd, input, out);
        } else if register_lanes >= LANES / 2 || cfg!(target_arch = "aarch64") {
            // Eight of AVX2's 16, or sixteen of NEON's 32.
            self.in_blocks::<S, N, 1, BLOCK>(simd, input, out);
        } else {
            // Eight of SSE2's 16.
            self.in_blocks::<S, N, 1, 2>(simd, input, out);
        }
    }

    /// `out = input·weights + bias`.
    #[inline(always)]
    pub fn affine<S: Simd>(&self, simd: S, input: &[Neuron<S, 1>], bias: &[f32], out: &mut [Neuron<S, 1>]) {
        self.multiply(simd, input, out);
        for ([unit], &bias) in out.iter_mut().zip(bias) {
            *unit += bias;
        }
    }

    #[inline(always)]
    fn in_blocks<S: Simd, const N: usize, const STREAMS: usize, const OUTPUTS: usize>(
        &self,
        simd: S,
        input: &[Neuron<S, N>],
        out: &mut [Neuron<S, N>],
    ) {
        for (block, out) in self.weights.chunks_exact(self.inputs).zip(out.as_chunks_mut::<BLOCK>().0) {
            for outputs in 0..BLOCK / OUTPUTS {
                for streams in 0..N / STREAMS {
                    let mut sums = [[splat(simd, 0.0); STREAMS]; OUTPUTS];
                    for (unit, weights) in input.iter().zip(block) {
                        for (sums, &weight) in sums.iter_mut().zip(&weights[outputs * OUTPUTS..]) {
                            for (sum, stream) in sums.iter_mut().zip(&unit[streams * STREAMS..]) {
                                *sum = stream.mul_add(weight, *sum);
                            }
                        }
                    }
                    for (out, sums) in out[outputs * OUTPUTS..].iter_mut().zip(&sums) {
                        out[streams * STREAMS..][..STREAMS].copy_from_slice(sums);
                    }
                }
            }
        }
    }
}

/// Zeros for so many units, in whole blocks.
#[inline(always)]
pub fn buffer<S: Simd, const N: usize>(simd: S, units: usize) -> Vec<Neuron<S, N>> {
    vec![[splat(simd, 0.0); N]; units.next_multiple_of(BLOCK)]
}
