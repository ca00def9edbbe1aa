//! The matrix `A` as rounds of legs estimate it, and its inverse.

use faer::Mat;
use faer::linalg::solvers::{PartialPivLu, Solve};
use glam::DVec3;

use super::network::{Network, Round};
use crate::math::random::{Key, Stream};

/// Rounds of the power method. The growth is taken over the last half of them.
const POWER_ROUNDS: usize = 8;

/// The mean of some rounds' estimates.
pub struct Transfers {
    /// By row and then by the relay where legs end: the sum of the weights that came there.
    sums: Vec<f32>,
    /// The sum of each row, with all its digits: a loss may be far below single precision.
    totals: Vec<f64>,
    relays: usize,
    pub rounds: usize,
}

pub struct Inverse(PartialPivLu<f64>);

impl Transfers {
    pub fn new(network: &Network) -> Self {
        let relays = network.relay_count();
        Self { sums: vec![0.0; network.size() * relays], totals: vec![0.0; network.size()], relays, rounds: 0 }
    }

    pub fn add(&mut self, round: &Round) {
        self.rounds += 1;
        for ((row, sums), total) in round.rows.iter().zip(self.sums.chunks_mut(self.relays)).zip(&mut self.totals) {
            for (leg, share) in round.legs_of(row) {
                for (end, kept) in leg.ends() {
                    sums[end] += (share * kept) as f32;
                    *total += share * kept;
                }
            }
        }
    }

    pub fn join(&mut self, other: &Self) {
        self.rounds += other.rounds;
        self.sums.iter_mut().zip(&other.sums).for_each(|(own, other)| *own += other);
        self.totals.iter_mut().zip(&other.totals).for_each(|(own, other)| *own += other);
    }

    /// The relays where a row's legs end, and the mean weight that comes to each.
    pub fn row(&self, row: usize) -> impl Iterator<Item = (usize, f64)> {
        let sums = &self.sums[row * self.relays..][..self.relays];
        let rounded: f64 = sums.iter().map(|&sum| f64::from(sum)).sum();
        let scale = self.totals[row] / (rounded * self.rounds as f64);
        sums.iter().enumerate().filter(|(_, sum)| **sum != 0.0).map(move |(end, &sum)| (end, scale * f64::from(sum)))
    }

    /// The row, the column and the value of each part of `A`.
    fn entries(&self, network: &Network) -> Vec<(usize, usize, f64)> {
        let passed_on = |row: usize| self.row(row).map(move |(end, weight)| (row, end, -weight));
        let fixed = network.fixed_entries().map(|[row, column]| (row, column, 1.0));
        (0..network.size()).flat_map(passed_on).chain(fixed).collect()
    }

    pub fn inverse(&self, network: &Network) -> Inverse {
        let mut matrix = Mat::<f64>::zeros(network.size(), network.size());
        self.entries(network).into_iter().for_each(|(row, column, value)| matrix[(row, column)] += value);
        Inverse(matrix.partial_piv_lu())
    }

    /// About the spectral radius of `1 - BA`, with this estimate of `A`. NaN if `B` is not finite.
    pub fn mismatch(&self, network: &Network, inverse: &Inverse) -> f64 {
        let entries = self.entries(network);
        let mut random = Stream::new(Key(0));
        let mut vector: Vec<DVec3> = (0..network.size()).map(|_| random.in_cube(3).as_dvec3() + 1.0).collect();
        let mut lengths = Vec::new();
        for _ in 0..POWER_ROUNDS {
            let mut product = vec![DVec3::ZERO; vector.len()];
            entries.iter().for_each(|&(row, column, value)| product[row] += value * vector[column]);
            let [back] = inverse.times([&product], 3);
            vector.iter_mut().zip(back).for_each(|(own, back)| *own -= back);
            lengths.push(vector.iter().map(|part| part.length_squared()).sum::<f64>().sqrt());
        }
        let half = POWER_ROUNDS / 2;
        (lengths[POWER_ROUNDS - 1] / (lengths[half - 1] + f64::MIN_POSITIVE)).powf(1.0 / half as f64)
    }
}

impl Inverse {
    /// By row: about how far an error in it moves the values of the relays, as a root mean square with these weights.
    pub fn leverages(&self, size: usize, weights: &[f64]) -> Vec<f64> {
        const PROBES: usize = 32;
        let mut random = Stream::new(Key(1));
        let probe = |row: usize, _| weights.get(row).map_or(0.0, |weight| weight.sqrt() * f64::from(random.signed()));
        let mut columns = Mat::from_fn(size, PROBES, probe);
        self.0.solve_transpose_in_place(&mut columns);
        columns.row_iter().map(|row| row.norm_l2()).collect()
    }

    /// `B` times some vectors, in their first `channels` parts.
    pub fn times<const N: usize>(&self, vectors: [&[DVec3]; N], channels: usize) -> [Vec<DVec3>; N] {
        let size = vectors[0].len();
        let mut columns = Mat::from_fn(size, N * channels, |row, at| vectors[at / channels][row][at % channels]);
        self.0.solve_in_place(&mut columns);
        std::array::from_fn(|vector| {
            let mut solved = vec![DVec3::ZERO; size];
            for channel in 0..channels {
                let column = columns.col(vector * channels + channel);
                solved.iter_mut().zip(column.iter()).for_each(|(out, value)| out[channel] = *value);
            }
            solved
        })
    }
}
