//! Sums from which a mean and its standard error follow.
//!
//! Samples come in independent *replicates*: single samples, antithetic pairs, or blocks of Sobol
//! points. With replicate sums `S` of `n` samples each, and `N = Σn`,
//!
//! ```text
//! mean = ΣS / N        stderr² = Σ(S - n·mean)² / (N² - Σn²)
//! ```
//!
//! The sums are kept to about 32 digits. So the order of merging does not show in the result, and
//! threads, shards and resumed runs all give the same numbers.

use std::ops::{Add, AddAssign, Mul, Neg};

use bytemuck::{Pod, Zeroable};

/// A number held as the sum of two doubles.
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[repr(C)]
struct Wide(f64, f64);

impl From<f64> for Wide {
    fn from(value: f64) -> Self {
        Self(value, 0.0)
    }
}

impl Wide {
    fn normalised(high: f64, low: f64) -> Self {
        let sum = high + low;
        Self(sum, low - (sum - high))
    }

    /// The exact product, by Dekker's splitting.
    fn product(a: f64, b: f64) -> Self {
        let split = |x: f64| {
            let scaled = x * 134_217_729.0;
            let high = scaled - (scaled - x);
            (high, x - high)
        };
        let ((ah, al), (bh, bl), rounded) = (split(a), split(b), a * b);
        Self(rounded, (ah * bh - rounded) + ah * bl + al * bh + al * bl)
    }
}

impl Add for Wide {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        let sum = self.0 + other.0;
        let part = sum - self.0;
        Self::normalised(sum, (self.0 - (sum - part)) + (other.0 - part) + (self.1 + other.1))
    }
}

impl Mul<f64> for Wide {
    type Output = Self;

    fn mul(self, factor: f64) -> Self {
        let Self(high, low) = Self::product(self.0, factor);
        Self::normalised(high, low + self.1 * factor)
    }
}

impl Neg for Wide {
    type Output = Self;

    fn neg(self) -> Self {
        Self(-self.0, -self.1)
    }
}

/// The running sums of one estimate.
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub struct Sums {
    count: f64,
    /// Σn²
    size_squares: f64,
    /// ΣS
    total: Wide,
    /// ΣS²
    replicate_squares: Wide,
    /// ΣSn
    weighted: Wide,
    /// The squares of single samples.
    sample_squares: Wide,
}

impl Sums {
    /// Sums `samples`, which are consecutive replicates of `size` samples. The last may be short.
    pub fn of(samples: &[f64], size: usize) -> Self {
        let Some(&shift) = samples.first() else { return Self::default() };
        let [mut total, mut squares] = [0.0; 2];
        for offset in samples.iter().map(|y| y - shift) {
            total += offset;
            squares += offset * offset;
        }
        let count = samples.len() as f64;
        let [mut size_squares, mut replicate_squares, mut weighted] = [count, squares, total];
        if size > 1 {
            [size_squares, replicate_squares, weighted] = [0.0; 3];
            for replicate in samples.chunks(size) {
                let (sum, n) = (replicate.iter().map(|y| y - shift).sum::<f64>(), replicate.len() as f64);
                size_squares += n * n;
                replicate_squares += sum * sum;
                weighted += sum * n;
            }
        }
        let unshift =
            |second: f64, first: f64, n: f64| (Wide::product(n, shift) + (2.0 * first).into()) * shift + second.into();
        Self {
            count,
            size_squares,
            total: Wide::product(count, shift) + total.into(),
            replicate_squares: unshift(replicate_squares, weighted, size_squares),
            weighted: Wide::product(size_squares, shift) + weighted.into(),
            sample_squares: unshift(squares, total, count),
        }
    }

    /// One replicate of `size` samples, of which only the mean is known.
    pub fn of_replicate(mean: f64, size: u64) -> Self {
        let count = size as f64;
        let total = Wide::product(count, mean);
        let weighted = total * count;
        Self {
            count,
            size_squares: count * count,
            total,
            replicate_squares: weighted * mean,
            weighted,
            sample_squares: total * mean,
        }
    }

    pub fn count(&self) -> u64 {
        self.count as u64
    }

    /// How many replicates of equal size would give as sure an error bar.
    pub fn replicates(&self) -> f64 {
        if self.count > 0.0 { self.count * self.count / self.size_squares } else { 0.0 }
    }

    /// NaN without samples.
    pub fn mean(&self) -> f64 {
        let rough = self.total.0 / self.count;
        rough + (self.total + -Wide::product(rough, self.count)).0 / self.count
    }

    /// `second - 2·first·mean + n·mean²`. What is no more than rounding counts as 0.
    fn about_mean(&self, second: Wide, first: Wide, n: f64) -> f64 {
        let mean = self.mean();
        let centred = ((Wide::product(n, mean) + first * -2.0) * mean + second).0;
        if centred <= 1e-28 * second.0 { 0.0 } else { centred }
    }

    /// The squared standard error. NaN with fewer than two replicates.
    pub fn squared_error(&self) -> f64 {
        let spread = self.about_mean(self.replicate_squares, self.weighted, self.size_squares);
        let pairs = self.count * self.count - self.size_squares;
        if pairs > 0.0 { spread / pairs } else { f64::NAN }
    }

    /// The variance of one sample.
    pub fn variance(&self) -> f64 {
        if self.count < 2.0 {
            return f64::NAN;
        }
        self.about_mean(self.sample_squares, self.total, self.count) / self.count + self.squared_error()
    }
}

impl AddAssign for Sums {
    fn add_assign(&mut self, other: Self) {
        self.count += other.count;
        self.size_squares += other.size_squares;
        self.total = self.total + other.total;
        self.replicate_squares = self.replicate_squares + other.replicate_squares;
        self.weighted = self.weighted + other.weighted;
        self.sample_squares = self.sample_squares + other.sample_squares;
    }
}

/// The mean of the numbers that are not NaN.
pub fn mean_of(values: impl IntoIterator<Item = f64>) -> f64 {
    let (sum, count) = values.into_iter().filter(|v| !v.is_nan()).fold((0.0, 0.0), |(s, n), v| (s + v, n + 1.0));
    sum / count
}

/// The least and the greatest of the numbers that are not NaN. Without any, the least is above the greatest.
pub fn hull_of(values: impl IntoIterator<Item = f64>) -> [f64; 2] {
    values.into_iter().fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], v| [low.min(v), high.max(v)])
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::random::{Key, Stream};

    #[test]
    fn matches_the_textbook_far_from_zero() {
        let sums = Sums::of(&[1e9 + 1.0, 1e9 + 2.0, 1e9 + 3.0, 1e9 + 6.0], 1);
        assert_eq!(sums.mean(), 1e9 + 3.0);
        assert!((sums.variance() - 14.0 / 3.0).abs() < 1e-9);
        assert!((sums.squared_error() - 14.0 / 12.0).abs() < 1e-9);
        // Pair means are 1.5 and 4.5.
        assert!((Sums::of(&[1.0, 2.0, 3.0, 6.0], 2).squared_error() - 2.25).abs() < 1e-12);
        assert_eq!(Sums::of(&[0.1; 77], 4).squared_error(), 0.0);
        assert!(Sums::of(&[1.0, 2.0], 2).squared_error().is_nan());
    }

    #[test]
    fn the_order_of_merging_does_not_show() {
        let mut stream = Stream::new(Key(1));
        let samples: Vec<f64> = (0..4000).map(|_| f64::from(stream.uniform()).ln()).collect();
        let (mut forward, mut backward) = (Sums::default(), Sums::default());
        samples.chunks(8).for_each(|chunk| forward += Sums::of(chunk, 4));
        samples.chunks(8).rev().for_each(|chunk| backward += Sums::of(chunk, 4));
        assert_eq!((forward.mean(), forward.squared_error()), (backward.mean(), backward.squared_error()));
    }
}
