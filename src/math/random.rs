//! Random numbers that are a pure function of a key and a counter, so any walk can be replayed.

use super::simd::{Floats, Ints, Simd, *};

const GOLDEN: u32 = 0x9e37_79b9;
const FIRST: u32 = 0x21f0_aaad;
const SECOND: u32 = 0x735a_2d97;

/// Names one stream of random numbers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Key(pub u64);

impl Key {
    /// An independent stream for each `index` (the SplitMix64 finaliser).
    #[inline(always)]
    pub fn child(self, index: u64) -> Self {
        let mut z = self.0.wrapping_add(index.wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15));
        z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        Self(z ^ (z >> 31))
    }

    /// The root of all streams for a seed and a purpose.
    pub fn new(seed: u64, purpose: Purpose) -> Self {
        Self(seed).child(0).child(purpose as u64)
    }

    #[inline(always)]
    pub fn halves(self) -> [u32; 2] {
        [self.0 as u32, (self.0 >> 32) as u32]
    }

    /// The stream's 32 bits at `counter`.
    #[inline(always)]
    pub fn bits(self, counter: u32) -> u32 {
        let [low, high] = self.halves();
        let mut x = low.wrapping_add(counter.wrapping_mul(GOLDEN));
        x = (x ^ (x >> 16)).wrapping_mul(FIRST);
        x = (x ^ (x >> 15) ^ high).wrapping_mul(SECOND);
        x = (x ^ (x >> 15)).wrapping_mul(FIRST);
        x ^ (x >> 16)
    }
}

/// Streams that must be independent of each other.
#[derive(Clone, Copy)]
pub enum Purpose {
    Solve,
    Pilot,
    Training,
    HeldOut,
    Weights,
    Starts,
    Integrate,
    Shared,
    Fit,
    Totals,
    Galerkin,
}

/// [`Key::bits`] for sixteen keys, given as their halves.
#[inline(always)]
pub fn lane_bits<S: Simd>([low, high]: [Ints<S>; 2], counter: u32) -> Ints<S> {
    let mut x = low + counter.wrapping_mul(GOLDEN);
    x = (x ^ (x >> 16)) * FIRST;
    x = (x ^ (x >> 15) ^ high) * SECOND;
    x = (x ^ (x >> 15)) * FIRST;
    x ^ (x >> 16)
}

/// The middle of one of 2^23 equal parts of (0, 1): never 0 or 1, and symmetric about 1/2.
#[inline(always)]
pub fn unit(bits: u32) -> f32 {
    f32::from_bits((bits >> 9) | 1f32.to_bits()) - (1.0 - f32::EPSILON / 2.0)
}

#[inline(always)]
pub fn lane_unit<S: Simd>(bits: Ints<S>) -> Floats<S> {
    ((bits >> 9) | 1f32.to_bits()).bitcast::<Floats<S>>() - (1.0 - f32::EPSILON / 2.0)
}

/// Reads a stream from its start.
#[derive(Clone)]
pub struct Stream {
    key: Key,
    counter: u32,
}

impl Stream {
    #[inline(always)]
    pub fn new(key: Key) -> Self {
        Self { key, counter: 0 }
    }

    #[inline(always)]
    pub fn bits(&mut self) -> u32 {
        self.counter = self.counter.wrapping_add(1);
        self.key.bits(self.counter)
    }

    /// Uniform on (0, 1).
    #[inline(always)]
    pub fn uniform(&mut self) -> f32 {
        unit(self.bits())
    }

    /// The same with all 32 bits.
    #[inline(always)]
    pub fn fine_uniform(&mut self) -> f64 {
        (f64::from(self.bits()) + 0.5) / (1u64 << u32::BITS) as f64
    }

    /// Uniform on (-1, 1).
    pub fn signed(&mut self) -> f32 {
        2.0 * self.uniform() - 1.0
    }

    /// Uniform on `0..len`.
    pub fn below(&mut self, len: usize) -> usize {
        ((u64::from(self.bits()) * len as u64) >> 32) as usize
    }

    /// Uniform in the cube (-1, 1)³, or in its square at z = 0.
    pub fn in_cube(&mut self, dimension: usize) -> glam::Vec3 {
        glam::Vec3::new(self.signed(), self.signed(), if dimension == 3 { self.signed() } else { 0.0 })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn vector_and_scalar_streams_agree() {
        let key = Key(7).child(3);
        let [low, high] = key.halves();
        let lane = vectorized!(simd => lane_unit(lane_bits([Ints::splat(simd, low), Ints::splat(simd, high)], 99))[5]);
        assert_eq!(lane, unit(key.bits(99)));
        assert_eq!(unit(0) + unit(u32::MAX), 1.0);
    }

    /// The z-score of a chi-squared test on 32 x 32 cells.
    fn chi_squared_z(pair: impl Fn(u64) -> (u32, u32)) -> f64 {
        let mut cells = [0.0f64; 1024];
        for (a, b) in (0..1 << 20).map(pair) {
            cells[(a >> 27 << 5 | b >> 27) as usize] += 1.0;
        }
        (cells.iter().map(|n| (n - 1024.0).powi(2) / 1024.0).sum::<f64>() - 1023.0) / 2046f64.sqrt()
    }

    #[test]
    fn counters_and_neighbouring_keys_are_independent() {
        for lag in [1, 2, 8, 16] {
            assert!(chi_squared_z(|i| (Key(1).child(i).bits(0), Key(1).child(i).bits(lag))).abs() < 4.0);
            assert!(chi_squared_z(|i| (Key(1).child(i).bits(lag), Key(1).child(i + 1).bits(lag))).abs() < 4.0);
            let key = Key(2).child(lag.into());
            assert!(chi_squared_z(|i| (key.bits(2 * i as u32), key.bits(2 * i as u32 + 1))).abs() < 4.0);
        }
        assert!(chi_squared_z(|i| (Key(1).child(i).bits(0), Key(1).child(i).bits(0) / 2)) > 100.0);
    }
}
