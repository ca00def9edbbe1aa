//! A source as a sum of products of cosines, and a solution that has it.
//!
//! The cosines belong to a box that is wider than the domain, so they converge fast on any smooth source. Each solves
//! `-Δu + κ²u = (k² + κ²)·u`, for its wave vector `k`.

use std::f64::consts::PI;

use glam::DVec3;
use serde::{Deserialize, Serialize};

use super::charges::Equation;
use super::places::PlaceLanes;
use crate::math::doubles::{Doubles, Octet, WIDTH, all, load};
use crate::math::functions::sin_in_place;
use crate::math::simd::*;

/// Cosines along each axis.
pub const MOST_ORDER: usize = 32;
/// The box is this many times as wide as the domain.
const STRETCH: f64 = 1.6;
/// Below this κ, the plain solution `1/κ²` for a constant source is too large to be cancelled by charges.
const WEAK_DECAY: f64 = 4.0;

type CosineTable = [Octet; MOST_ORDER];

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Cosines {
    pub order: usize,
    /// Of the first cosine along each axis. The box has its middle at the origin.
    pub wave_numbers: [f64; 3],
    /// By channel and term, of the source and of its solution. The first axis runs fastest.
    pub source: Vec<Vec<f64>>,
    pub solution: Vec<Vec<f64>>,
}

impl Cosines {
    /// With no weights yet, for a domain of these sides.
    pub fn new(order: usize, sides: DVec3) -> Self {
        let wave_numbers = sides.to_array().map(|side| if side > 0.0 { PI / (STRETCH * side) } else { 0.0 });
        Self { order, wave_numbers, source: Vec::new(), solution: Vec::new() }
    }

    pub fn terms(&self, dimension: usize) -> usize {
        self.order.pow(dimension as u32)
    }

    /// The order of a term along each axis.
    fn orders_of(&self, term: usize) -> [usize; 3] {
        [term % self.order, term / self.order % self.order, term / (self.order * self.order)]
    }

    pub fn with_source(&self, equation: Equation, source: Vec<Vec<f64>>) -> Self {
        let solve = |(term, weight): (usize, &f64)| {
            let wave = DVec3::from(self.orders_of(term).map(|order| order as f64)) * DVec3::from(self.wave_numbers);
            if term == 0 { 0.0 } else { weight / (wave.length_squared() + equation.decay * equation.decay) }
        };
        let solution = source.iter().map(|weights| weights.iter().enumerate().map(solve).collect()).collect();
        Self { source, solution, ..*self }
    }

    /// The cosines along an axis, or their derivatives.
    #[inline(always)]
    fn table<S: Simd>(&self, simd: S, axis: usize, places: &PlaceLanes, is_derivative: bool, table: &mut CosineTable) {
        let wave_number = self.wave_numbers[axis];
        let mut first_cos = places.at[axis].map(|x| wave_number * x + 0.5 * PI);
        let mut first_sin = first_cos;
        sin_in_place(&mut first_cos, true);
        sin_in_place(&mut first_sin, false);
        let first_cos = load(simd, &first_cos);
        let first_sin = load(simd, &first_sin);
        let mut cos = all(simd, 1.0);
        let mut sin = all(simd, 0.0);
        for (order, out) in table[..self.order].iter_mut().enumerate() {
            if is_derivative { sin * (-wave_number * order as f64) } else { cos }.store_array(out);
            (cos, sin) = (cos.mul_sub(first_cos, sin * first_sin), sin.mul_add(first_cos, cos * first_sin));
        }
    }

    /// In 2D, the third holds just the first cosine, which is 1.
    #[inline(never)]
    fn tables(&self, dimension: usize, places: &PlaceLanes, derivative: Option<usize>) -> [CosineTable; 3] {
        let mut tables = [[[1.0; WIDTH]; MOST_ORDER]; 3];
        vectorized!(simd => for (axis, table) in tables.iter_mut().enumerate().take(dimension) {
            self.table(simd, axis, places, derivative == Some(axis), table);
        });
        tables
    }

    /// Writes an octet for each term.
    pub fn evaluate(&self, dimension: usize, places: &PlaceLanes, out: &mut [Octet]) {
        let [x, y, z] = self.tables(dimension, places, None);
        for (term, out) in out.iter_mut().enumerate() {
            let [i, j, k] = self.orders_of(term);
            *out = std::array::from_fn(|lane| x[i][lane] * y[j][lane] * z[k][lane]);
        }
    }

    #[inline(never)]
    fn contract(&self, [x, y, z]: &[CosineTable; 3], weights: &[f64]) -> Octet {
        let order = self.order;
        vectorized!(simd => {
            let mut total = all(simd, 0.0);
            for (plane, z) in weights.chunks_exact(order * order).zip(z) {
                total = plane_sum(simd, order, [x, y], plane).mul_add(load(simd, z), total);
            }
            total.into()
        })
    }

    /// Writes the source, by channel.
    pub fn source_at(&self, dimension: usize, places: &PlaceLanes, totals: &mut [Octet]) {
        let tables = (self.order > 1).then(|| self.tables(dimension, places, None));
        for (total, weights) in totals.iter_mut().zip(&self.source) {
            *total = tables.as_ref().map_or([weights[0]; WIDTH], |tables| self.contract(tables, weights));
        }
    }

    /// Adds the solution, or its derivatives, to `totals`, which go by channel.
    pub fn add_to(&self, totals: &mut [Octet], equation: Equation, places: &PlaceLanes) {
        let mut add = |derivative: Option<usize>, factors: Octet| {
            let tables = self.tables(equation.dimension, places, derivative);
            let of_constant: Octet = std::array::from_fn(|lane| for_constant(equation, places, lane, derivative));
            for ((total, weights), source) in totals.iter_mut().zip(&self.solution).zip(&self.source) {
                let waves = self.contract(&tables, weights);
                (0..WIDTH)
                    .for_each(|lane| total[lane] += factors[lane] * (waves[lane] + source[0] * of_constant[lane]));
            }
        };
        match places.directions {
            None => add(None, [1.0; WIDTH]),
            Some(directions) => (0..equation.dimension).for_each(|axis| add(Some(axis), directions[axis])),
        }
    }
}

/// The sum over two axes. Rows are taken four at a time, so that no sum waits for the one before.
#[inline(always)]
fn plane_sum<S: Simd>(simd: S, order: usize, [x, y]: [&CosineTable; 2], weights: &[f64]) -> Doubles<S> {
    const ROWS: usize = 4;
    if order == 1 {
        return load(simd, &x[0]) * load(simd, &y[0]) * weights[0];
    }
    let mut total = all(simd, 0.0);
    for (rows, y) in weights.chunks_exact(ROWS * order).zip(y.chunks_exact(ROWS)) {
        let mut sums = [all(simd, 0.0); ROWS];
        for (column, x) in x[..order].iter().enumerate() {
            for row in 0..ROWS {
                sums[row] = load(simd, x).mul_add(rows[row * order + column], sums[row]);
            }
        }
        for row in 0..ROWS {
            total = sums[row].mul_add(load(simd, &y[row]), total);
        }
    }
    total
}

/// Whether [`plane_sum`] can take this order.
pub fn is_valid_order(order: usize) -> bool {
    order == 1 || (order.is_multiple_of(4) && (1..=MOST_ORDER).contains(&order))
}

/// A solution for the source 1, or its derivative along an axis: the mean over the axes of `(1 - cosh κx)/κ²`.
fn for_constant(equation: Equation, places: &PlaceLanes, lane: usize, derivative: Option<usize>) -> f64 {
    let Equation { dimension, decay } = equation;
    if decay >= WEAK_DECAY {
        return if derivative.is_none() { decay.powi(-2) } else { 0.0 };
    }
    let sinh_over_decay = |x: f64| if decay > 0.0 { (decay * x).sinh() / decay } else { x };
    let sum = match derivative {
        Some(axis) => sinh_over_decay(places.at[axis][lane]),
        None => places.at[..dimension].iter().map(|x| 2.0 * sinh_over_decay(0.5 * x[lane]).powi(2)).sum(),
    };
    -sum / dimension as f64
}
