//! The features of `grid-siren`'s hashed grids.

use super::layer::Neuron;
use crate::control::architecture::Architecture;
use crate::control::siren::{FEATURES, HASH_PRIMES, PLACE};
use crate::math::simd::*;

/// Reads the place from the front of `input`, and writes each level's features after it.
#[inline(always)]
pub fn add_features<S: Simd>(simd: S, architecture: &Architecture, grid: &[f32], input: &mut [Neuron<S, 1>]) {
    let (place, features) = input.split_at_mut(PLACE);
    let tables = grid.as_chunks::<FEATURES>().0.chunks_exact(architecture.table_size);
    for (level, (table, features)) in tables.zip(features.as_chunks_mut::<FEATURES>().0).enumerate() {
        let cells = architecture.cells_per_unit(level);
        *features = match architecture.dimension {
            3 => interpolate::<S, 8>(simd, table, place, cells),
            _ => interpolate::<S, 4>(simd, table, place, cells),
        };
    }
}

#[inline(always)]
fn interpolate<S: Simd, const CORNERS: usize>(
    simd: S,
    table: &[[f32; FEATURES]],
    place: &[Neuron<S, 1>],
    cells_per_unit: f32,
) -> [Neuron<S, 1>; FEATURES] {
    // Each axis doubles the corners.
    let mut hashes = [Ints::splat(simd, 0); CORNERS];
    let mut weights = [splat(simd, 1.0); CORNERS];
    for axis in 0..CORNERS.ilog2() as usize {
        let scaled = (place[axis][0] + 1.0) * cells_per_unit;
        let within = scaled - scaled.floor();
        let lower = scaled.to_int::<Ints<S>>() * HASH_PRIMES[axis];
        let upper = lower + HASH_PRIMES[axis];
        for corner in 0..1 << axis {
            hashes[corner + (1 << axis)] = hashes[corner] ^ upper;
            weights[corner + (1 << axis)] = weights[corner] * within;
            hashes[corner] ^= lower;
            weights[corner] -= weights[corner] * within;
        }
    }
    let mut entries = [[[0.0; FEATURES]; LANES]; CORNERS];
    let last = table.len() - 1;
    for (entries, hashes) in entries.iter_mut().zip(hashes) {
        for (entry, hash) in entries.iter_mut().zip(hashes.to_array()) {
            *entry = table[hash as usize & last];
        }
    }
    let mut sums = [splat(simd, 0.0); FEATURES];
    for (entries, weight) in entries.iter().zip(weights) {
        let (low, high) = entries.as_flattened().split_at(LANES);
        let (first, second) = Floats::from_slice(simd, low).deinterleave(Floats::from_slice(simd, high));
        sums = [first.mul_add(weight, sums[0]), second.mul_add(weight, sums[1])];
    }
    [[sums[0]], [sums[1]]]
}
