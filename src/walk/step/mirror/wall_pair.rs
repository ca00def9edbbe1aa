//! One axis of a mirror box: a flat wall or two parallel ones, on which `∂u/∂n + μu = h`. Heights `z` are over the
//! first.
//!
//! The *profile* `φ(z)` meets both conditions for `h = 0`, with `-φ'' = λφ`. So `v = u/φ` is insulated, and mirrors in
//! the walls. It solves `-Δv + λv = 2(φ'/φ)·∂v/∂z`, whose drift on the right is small. Exact solutions for each wall's
//! `h` then give the fluxes. A step is exact for any `u` that depends on `z` alone.

use std::f64::consts::PI;

use super::axis::{Axis, DRIFT_WIDTHS};
use crate::geometry::search::packet::SKIN;
use crate::math::doubles::{Doubles, Flags, Triple, all, angle};
use crate::math::simd::*;
use crate::walk::setup::face::WIDE;

/// Walls that lose less than this are taken as Neumann walls for their fluxes, since dividing by it would cost digits.
const LEAST_LOSS: f64 = 1e-9;

/// That of eight steps. Its parts are those of an [`Axis`].
#[derive(Clone, Copy)]
pub struct WallPair<S: Simd> {
    pub normal: Triple<S>,
    pub height: Doubles<S>,
    pub width: Doubles<S>,
    pub mu: [Doubles<S>; 2],
    curve: Doubles<S>,
    /// `λ`
    pub screening: Doubles<S>,
}

/// For the share `ρ` of the radius at which a sample of `G` lies along an axis: the chance that it is above `least`,
/// and the part of its mean that comes from there.
#[inline(always)]
fn tail_of_green<S: Simd>(dimension: usize, least: Doubles<S>) -> [Doubles<S>; 2] {
    if dimension == 3 {
        let rest = -least + 1.0;
        let cube = rest * rest * rest;
        return [cube * 0.5, cube * least.mul_add(0.375, 0.125)];
    }
    let square = least * least;
    let chord = (-square + 1.0).max(0.0).sqrt();
    let angle = angle(chord, least);
    let chance = angle * square.mul_add(2.0, 1.0) - least * chord * 3.0;
    let mean = chord * square.mul_add(-4.0, 1.0) + square * least * angle * 3.0;
    [chance * (1.0 / PI), mean * (4.0 / 9.0 / PI)]
}

impl<S: Simd> WallPair<S> {
    /// Between insulated walls.
    #[inline(always)]
    pub fn new(normal: Triple<S>, height: Doubles<S>, width: Doubles<S>) -> Self {
        let zero = all(height.simd, 0.0);
        Self { normal, height, width, mu: [zero; 2], curve: zero, screening: zero }
    }

    /// `λ` follows from Rayleigh's quotient.
    #[inline(always)]
    pub fn set_losses(&mut self, mu: [Doubles<S>; 2]) {
        let width = self.width;
        self.mu = mu;
        self.curve = self.is_slab().select(self.loss() / (width * mu[1].mul_add(width, 2.0)), all(width.simd, 0.0));
        let rise = mu[0] * width;
        let fall = self.curve * width * width;
        let mean = rise * 0.5 - fall * (1.0 / 3.0) + 1.0;
        let square = rise + (rise * rise - fall * 2.0) * (1.0 / 3.0) - rise * fall * 0.5 + fall * fall * 0.2 + 1.0;
        self.screening = self.curve * mean * 2.0 / square;
    }

    #[inline(always)]
    pub fn axis(&self, lane: usize) -> Axis {
        Axis {
            normal: self.normal.get(lane),
            height: self.height[lane],
            width: self.width[lane],
            mu: self.mu[0][lane],
            curve: self.curve[lane],
        }
    }

    #[inline(always)]
    pub fn is_slab(&self) -> Flags<S> {
        self.width.simd_lt(WIDE)
    }

    #[inline(always)]
    pub fn loses(&self) -> Flags<S> {
        (self.mu[0] + self.mu[1]).simd_gt(0.0)
    }

    /// Of a slab.
    #[inline(always)]
    fn loss(&self) -> Doubles<S> {
        self.mu[0] + self.mu[1] + self.mu[0] * self.mu[1] * self.width
    }

    /// From the centre to the nearer wall.
    #[inline(always)]
    pub fn distance(&self) -> Doubles<S> {
        self.height.min(self.width - self.height)
    }

    /// The height that one outside the walls stands for.
    #[inline(always)]
    pub fn mirrored(&self, height: Doubles<S>) -> Doubles<S> {
        let period = self.width * 2.0;
        let within = height - period * (height / period + 0.5).floor();
        within.abs().min(self.width - f64::from(SKIN)).max(f64::from(SKIN))
    }

    #[inline(always)]
    pub fn profile(&self, height: Doubles<S>) -> Doubles<S> {
        height.mul_add(self.mu[0] - self.curve * height, 1.0)
    }

    /// What the drift adds to `φ` at the centre, for the weight of a step whose direction has this cosine with the
    /// normal. Its mean is 0, and to first order in `μ` it is exact for any quadratic `v`.
    #[inline(always)]
    pub fn drift(&self, dimension: usize, radius: Doubles<S>, cosine: Doubles<S>) -> Doubles<S> {
        let Self { height, width, mu, curve, .. } = *self;
        let (spread, second_harmonic) = match dimension {
            3 => (0.1, (cosine * cosine).mul_add(5.0, -5.0 / 3.0)),
            _ => (0.125, (cosine * cosine).mul_add(4.0, -2.0)),
        };
        // The mean of the drift over `G`, and its first moment. It jumps at each image of a wall.
        let mut mean = mu[0] - curve * height * 2.0;
        let mut moment = curve * radius * (-2.0 * spread);
        let per_radius = all(radius.simd, 1.0) / radius;
        let images =
            [(height, -mu[0]), (width - height, mu[1]), (width + height, -mu[1]), (width * 2.0 - height, mu[0])];
        for (distance, half_jump) in images {
            let [chance, part] = tail_of_green(dimension, (distance * per_radius).min(1.0));
            mean += half_jump * chance * 2.0;
            moment += half_jump.abs() * part * 2.0;
        }
        let drift = radius * (mean * cosine + moment * second_harmonic);
        radius.simd_gt(width * DRIFT_WIDTHS).select(all(radius.simd, 0.0), drift)
    }

    /// The factors of the two walls' `h`, for a step to `height` that keeps this much of its weight. `mass` is `∫G`.
    #[inline(always)]
    pub fn fluxes(&self, height: Doubles<S>, throughput: Doubles<S>, mass: Doubles<S>) -> [Doubles<S>; 2] {
        let Self { width, mu, .. } = *self;
        let is_slab = self.is_slab();
        let rise = height - self.height;
        let lost = -throughput + 1.0;
        let loss = is_slab.select(self.loss(), mu[0]);
        let is_neumann = loss.simd_lt(LEAST_LOSS);
        let scale = all(width.simd, 1.0) / is_neumann.select(width, loss);
        // For one wall, `μ₁` is 0.
        let near = mu[1].mul_add(width - height, 1.0) * lost + mu[1] * rise;
        let far = mu[0].mul_add(height, 1.0) * lost - mu[0] * rise;
        let far = is_neumann.select(mass - rise * (height + self.height) * 0.5, far) * scale;
        let far = is_slab.select(far, all(width.simd, 0.0));
        [is_neumann.select(far + rise, near * scale), far]
    }
}
