//! The Green's function `G` of a ball for `-Δ + σ`, seen from its centre.
//!
//! Each kernel is given times the area of the sphere through its point, as a function of that point's
//! distance `t`. The series hold to nine digits for `√σ·R <= 2`, the most that a step is allowed.

use std::f64::consts::{PI, TAU};

use crate::math::doubles::{Doubles, all};
use crate::math::simd::*;

/// The most that `√σ·R` may be.
pub const MOST_DECAY: f64 = 2.0;

#[derive(Clone, Copy)]
pub struct Ball {
    pub dimension: usize,
    pub radius: f64,
    /// √σ
    pub decay: f64,
}

/// `Σ c_k q^k`, with `c_0 = 1` and `c_k = c_(k-1) / divisor(k)`.
#[inline(always)]
fn series(q: f64, divisor: impl Fn(f64) -> f64) -> f64 {
    (1..=8).rev().fold(1.0, |sum, k| 1.0 + sum * q * (1.0 / divisor(f64::from(k))))
}

fn sinhc(z: f64) -> f64 {
    series(z * z, |k| 2.0 * k * (2.0 * k + 1.0))
}

fn cosh(z: f64) -> f64 {
    series(z * z, |k| 2.0 * k * (2.0 * k - 1.0))
}

/// The Bessel function I₀, the regular part H of K₀, and `z` times the derivative of each.
fn bessel(z: f64) -> [f64; 4] {
    let (mut term, mut harmonic, mut sums) = (1.0, 0.0, [1.0, 0.0, 0.0, 0.0]);
    for k in (1..=8).map(f64::from) {
        term *= z * z * (0.25 / (k * k));
        harmonic += 1.0 / k;
        let parts = [1.0, harmonic, 2.0 * k, 2.0 * k * harmonic];
        sums.iter_mut().zip(parts).for_each(|(sum, part)| *sum += term * part);
    }
    sums
}

impl Ball {
    /// The length or area of the sphere of radius `t`.
    pub fn area(self, t: f64) -> f64 {
        if self.dimension == 3 { 4.0 * PI * t * t } else { TAU * t }
    }

    /// `∫G` without screening.
    pub fn mass(self) -> f64 {
        self.radius * self.radius / (2 * self.dimension) as f64
    }

    /// `G(t)·area(t)`
    pub fn green(self, t: f64) -> f64 {
        let (r, k) = (self.radius, self.decay);
        match (self.dimension, k > 0.0) {
            (3, false) => t * (1.0 - t / r),
            (3, true) => t * (1.0 - t / r) * sinhc(k * (r - t)) / sinhc(k * r),
            (_, false) => t * (r / t).ln(),
            (_, true) => {
                let ([i, h, ..], [rim_i, rim_h, ..]) = (bessel(k * t), bessel(k * r));
                t * (i * ((r / t).ln() - rim_h / rim_i) + h)
            }
        }
    }

    /// `G(t)` over its value without screening.
    pub fn damping(self, t: f64) -> f64 {
        let t = t.min(self.radius * (1.0 - 1e-6));
        if self.decay > 0.0 && t > 0.0 { self.green(t) / Self { decay: 0.0, ..self }.green(t) } else { 1.0 }
    }

    /// `-G'(t)·area(t)`: the weight that a walk keeps on a step of length `t`.
    pub fn survival(self, t: f64) -> f64 {
        let (r, k) = (self.radius, self.decay);
        if k == 0.0 || t <= 0.0 {
            1.0
        } else if self.dimension == 3 {
            (t * cosh(k * (r - t)) + (r - t) * sinhc(k * (r - t))) / (r * sinhc(k * r))
        } else {
            let ([i, _, di, dh], [rim_i, rim_h, ..]) = (bessel(k * t), bessel(k * r));
            i - dh - di * ((r / t).ln() - rim_h / rim_i)
        }
    }

    /// [`survival`](Self::survival) over a whole radius `R`, given `σR²`.
    #[inline(always)]
    pub fn rim_survival(dimension: usize, screening: f64) -> f64 {
        let growth = match dimension {
            3 => series(screening, |k| 2.0 * k * (2.0 * k + 1.0)),
            _ => series(screening, |k| 4.0 * k * k),
        };
        growth.recip()
    }

    /// One over [`rim_survival`](Self::rim_survival), for eight balls.
    #[inline(always)]
    pub fn rim_growths<S: Simd>(dimension: usize, screenings: Doubles<S>) -> Doubles<S> {
        let mut sum = all(screenings.simd, 1.0);
        for k in (1..=8).rev().map(f64::from) {
            let factor = if dimension == 3 { 1.0 / (2.0 * k * (2.0 * k + 1.0)) } else { 1.0 / (4.0 * k * k) };
            sum = sum.mul_add(screenings * factor, 1.0);
        }
        sum
    }

    /// The solution of `(-Δ + σ)v = 0` that starts as `t·cos θ`, without the cosine.
    fn first_mode(self, t: f64) -> f64 {
        let dimension = self.dimension as f64;
        t * series((self.decay * t).powi(2), |k| 2.0 * k * (2.0 * k + dimension))
    }

    /// `∇u` is this times the mean of `ω·u` over the sphere, plus the source's part.
    pub fn gradient_scale(self) -> f64 {
        self.dimension as f64 / self.first_mode(self.radius)
    }

    /// `|∇G|(t)·area(t)`, with the gradient taken in the centre.
    pub fn green_gradient(self, t: f64) -> f64 {
        let rim = (t / self.radius).powi(self.dimension as i32 - 1) * self.first_mode(t) / self.first_mode(self.radius);
        self.survival(t) - rim * self.survival(self.radius)
    }
}

/// The distance of a sample of `G` from the centre, over the radius, from three uniform numbers.
pub fn green_distance(dimension: usize, [a, b, c]: [f32; 3]) -> f32 {
    if dimension == 3 { a.max(b).min(a.min(b).max(c)) } else { (a * b).sqrt() }
}

/// `G` at a distance from the centre, which is 0 beyond the ball.
pub fn green_at(ball: Ball, distance: f32) -> f64 {
    let distance = f64::from(distance).max(1e-9);
    if distance < ball.radius { ball.green(distance) / ball.area(distance) } else { 0.0 }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// `u = 1` has the source σ, and `u = x` the source σx.
    #[test]
    fn kernels_reproduce_constant_and_linear_solutions() {
        for (dimension, decay) in [(2, 0.0), (2, 4.0), (3, 0.0), (3, 4.0)] {
            let ball = Ball { dimension, radius: 0.5, decay };
            let integral =
                |f: &dyn Fn(f64) -> f64| (0..20_000).map(|i| f((f64::from(i) + 0.5) / 4e4) / 4e4).sum::<f64>();
            assert!((ball.survival(0.5) + decay * decay * integral(&|t| ball.green(t)) - 1.0).abs() < 1e-6);
            let slope = ball.gradient_scale() * 0.5 + decay * decay * integral(&|t| t * ball.green_gradient(t));
            assert!((slope / dimension as f64 - 1.0).abs() < 1e-6, "{dimension} {decay} {slope}");
            let green = |t: f64| ball.green(t) / ball.area(t);
            assert!(((green(0.1999) - green(0.2001)) / 2e-4 * ball.area(0.2) - ball.survival(0.2)).abs() < 1e-5);
        }
    }
}
