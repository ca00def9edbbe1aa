//! Families of functions whose integrals over the unit cube are known.

use std::f64::consts::PI;

/// The constant 1, and functions whose integral is zero.
#[derive(Clone, Debug)]
pub struct Basis {
    pub(super) dimension: usize,
    /// The means of the functions of one coordinate, which are taken off them.
    means: Vec<f64>,
    family: Family,
    /// Each function is a product of these factors: an axis, and a function of one coordinate.
    products: Vec<Vec<(usize, usize)>>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Family {
    Legendre,
    Steps,
    Gaussians,
    Sines,
}

impl Basis {
    /// All polynomials of total degree up to `order`. Orders 1 to 7 are the useful ones.
    pub fn polynomial(dimension: usize, order: usize) -> Self {
        Self::new(Family::Legendre, dimension, order, order)
    }

    /// Functions that are constant on `count` equal parts of each axis.
    pub fn steps(dimension: usize, count: usize) -> Self {
        Self::new(Family::Steps, dimension, count, 0)
    }

    /// `count` evenly spaced Gaussians along each axis.
    pub fn gaussians(dimension: usize, count: usize) -> Self {
        Self::new(Family::Gaussians, dimension, count, 0)
    }

    /// Sines and cosines of up to `count` half waves along each axis.
    pub fn sines(dimension: usize, count: usize) -> Self {
        Self::new(Family::Sines, dimension, 2 * count, 0)
    }

    /// Functions of several coordinates are formed only up to the total degree `mixed`.
    fn new(family: Family, dimension: usize, count: usize, mixed: usize) -> Self {
        let mut products: Vec<Vec<(usize, usize)>> = vec![Vec::new()];
        for axis in 0..dimension {
            for known in 0..products.len() {
                let degree: usize = products[known].iter().map(|factor| factor.1 + 1).sum();
                for index in 0..if known == 0 { count } else { mixed.saturating_sub(degree) } {
                    products.push([&products[known][..], &[(axis, index)]].concat());
                }
            }
        }
        let mean = |index: usize| match family {
            Family::Legendre => 0.0,
            Family::Steps => 1.0 / count as f64,
            Family::Sines if index.is_multiple_of(4) => 2.0 / (PI * (index / 2 + 1) as f64),
            Family::Sines => 0.0,
            Family::Gaussians => {
                let centre = index as f64 + 0.5;
                (gaussian_area(centre) + gaussian_area(count as f64 - centre)) / count as f64
            }
        };
        Self { dimension, means: (0..count).map(mean).collect(), family, products }
    }

    /// How many functions there are, the constant included.
    pub fn size(&self) -> usize {
        self.products.len()
    }

    /// Every function at every point, one point after another.
    pub(super) fn table(&self, points: &[f64]) -> Vec<f64> {
        let count = self.means.len();
        let (mut table, mut factors) = (Vec::new(), vec![0.0; self.dimension * count]);
        for point in points.chunks_exact(self.dimension) {
            point.iter().zip(factors.chunks_mut(count.max(1))).for_each(|(&x, out)| self.along_axis(x, out));
            table.extend(
                self.products
                    .iter()
                    .map(|product| product.iter().map(|&(axis, index)| factors[axis * count + index]).product::<f64>()),
            );
        }
        table
    }

    fn along_axis(&self, x: f64, out: &mut [f64]) {
        let (scaled, mut legendre) = (x * out.len() as f64, [0.0, 1.0]);
        for (index, (out, mean)) in out.iter_mut().zip(&self.means).enumerate() {
            let k = index as f64;
            *out = -mean
                + match self.family {
                    Family::Legendre => {
                        legendre = [
                            legendre[1],
                            ((2.0 * k + 1.0) * (2.0 * x - 1.0) * legendre[1] - k * legendre[0]) / (k + 1.0),
                        ];
                        legendre[1] * (2.0 * k + 3.0).sqrt()
                    }
                    Family::Steps => f64::from(u8::from(scaled as usize == index)),
                    Family::Gaussians => (-0.5 * (scaled - k - 0.5).powi(2)).exp(),
                    Family::Sines => (PI * ((index / 2 + 1) as f64 * x + 0.5 * (index % 2) as f64)).sin(),
                };
        }
    }
}

/// `∫ exp(-t²/2)` from 0 to `x`, by a series of positive terms.
fn gaussian_area(x: f64) -> f64 {
    let x = x.min(9.0);
    let terms = (1..200).scan(x, |term, n| Some(std::mem::replace(term, *term * x * x / f64::from(2 * n + 1))));
    (-0.5 * x * x).exp() * terms.sum::<f64>()
}
