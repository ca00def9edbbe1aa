//! One axis of a chamber: a flat wall or two parallel ones, on which `∂u/∂n + μu = h`. Heights `z` are over the first.
//!
//! The *profile* `φ(z)` meets both conditions for `h = 0`, with `-φ'' = λφ`. So `v = u/φ` is insulated, and mirrors in
//! the walls. It solves `-Δv + λv = 2(φ'/φ)·∂v/∂z`, whose drift on the right is small. Exact solutions for each wall's
//! `h` then give the fluxes. A step is exact for any `u` that depends on `z` alone.

use std::f64::consts::PI;

use glam::DVec3;

use crate::geometry::search::packet::SKIN;

/// Over a step of more than this many widths, the drift cancels out.
const DRIFT_WIDTHS: f64 = 2.0;
/// Walls that lose less than this are taken as Neumann walls for their fluxes, since dividing by it would cost digits.
const LEAST_LOSS: f64 = 1e-9;

#[derive(Clone, Copy, Default)]
pub struct Fold {
    pub normal: DVec3,
    /// Of the step's centre.
    pub height: f64,
    /// Infinite for one wall.
    pub width: f64,
    pub mu: [f64; 2],
    /// `φ = 1 + μ₀z - curve·z²`
    curve: f64,
}

/// For the share `ρ` of the radius at which a sample of `G` lies along an axis: the chance that it is above `least`, and
/// the part of its mean that comes from there.
#[inline(always)]
fn tail_of_green(dimension: usize, least: f64) -> [f64; 2] {
    if dimension == 3 {
        let cube = (1.0 - least).powi(3);
        return [0.5 * cube, cube * (1.0 + 3.0 * least) / 8.0];
    }
    let square = least * least;
    let chord = (1.0 - square).max(0.0).sqrt();
    let angle = least.acos();
    let chance = angle * (1.0 + 2.0 * square) - 3.0 * least * chord;
    let mean = 4.0 / 9.0 * (chord * (1.0 - 4.0 * square) + 3.0 * square * least * angle);
    [chance / PI, mean / PI]
}

impl Fold {
    #[inline(always)]
    pub fn new(normal: DVec3, height: f64, width: f64, mu: [f64; 2]) -> Self {
        let mut fold = Self { normal, height, width, mu, curve: 0.0 };
        if fold.is_slab() && fold.loses() {
            fold.curve = fold.loss() / (width * (2.0 + mu[1] * width));
        }
        fold
    }

    #[inline(always)]
    pub fn is_slab(&self) -> bool {
        self.width.is_finite()
    }

    #[inline(always)]
    pub fn loses(&self) -> bool {
        self.mu[0] + self.mu[1] > 0.0
    }

    /// Of a slab.
    #[inline(always)]
    fn loss(&self) -> f64 {
        self.mu[0] + self.mu[1] + self.mu[0] * self.mu[1] * self.width
    }

    /// From the centre to the nearer wall.
    #[inline(always)]
    pub fn distance(&self) -> f64 {
        self.height.min(self.width - self.height)
    }

    /// The height that one outside the walls stands for, and whether it is an odd mirror image.
    #[inline(always)]
    pub fn folded(&self, height: f64) -> (f64, bool) {
        let period = 2.0 * self.width;
        let within = if height.abs() > self.width { height - period * (height / period + 0.5).floor() } else { height };
        (within.abs().min(self.width - f64::from(SKIN)).max(SKIN.into()), within < 0.0)
    }

    #[inline(always)]
    fn profile(&self, height: f64) -> f64 {
        1.0 + height * (self.mu[0] - self.curve * height)
    }

    /// `φ'/φ`
    #[inline(always)]
    fn drift(&self, height: f64) -> f64 {
        (self.mu[0] - 2.0 * self.curve * height) / self.profile(height)
    }

    /// `φ` at the centre over `φ` at this height.
    #[inline(always)]
    pub fn ratio(&self, height: f64) -> f64 {
        self.profile(self.height) / self.profile(height)
    }

    /// `λ`, by Rayleigh's quotient.
    #[inline(always)]
    pub fn screening(&self) -> f64 {
        if self.curve == 0.0 {
            return 0.0;
        }
        let rise = self.mu[0] * self.width;
        let fall = self.curve * self.width * self.width;
        let mean = 1.0 + rise / 2.0 - fall * (1.0 / 3.0);
        let square = 1.0 + rise + (rise * rise - 2.0 * fall) * (1.0 / 3.0) - rise * fall / 2.0 + fall * fall * 0.2;
        2.0 * self.curve * mean / square
    }

    /// What the drift does to the weight of a step whose direction has this cosine with the normal. Its mean is 1, and to
    /// first order in `μ` it is exact for any quadratic `v`.
    #[inline(always)]
    pub fn drift_weight(&self, dimension: usize, radius: f64, cosine: f64) -> f64 {
        let Self { height, width, mu, .. } = *self;
        if radius > DRIFT_WIDTHS * width {
            return 1.0;
        }
        let (spread, second_harmonic) = match dimension {
            3 => (0.1, 5.0 * cosine * cosine - 5.0 / 3.0),
            _ => (0.125, 4.0 * cosine * cosine - 2.0),
        };
        // The mean of the drift over `G`, and its first moment. It jumps at each image of a wall.
        let mut mean = mu[0] - 2.0 * self.curve * height;
        let mut moment = -2.0 * self.curve * radius * spread;
        let images =
            [(height, -mu[0]), (width - height, mu[1]), (width + height, -mu[1]), (2.0 * width - height, mu[0])];
        for (distance, half_jump) in images {
            if distance < radius {
                let [chance, part] = tail_of_green(dimension, distance / radius);
                mean += 2.0 * half_jump * chance;
                moment += 2.0 * half_jump.abs() * part;
            }
        }
        1.0 + radius * (mean * cosine + moment * second_harmonic) / self.profile(height)
    }

    /// The height that stands for a sample of the source at `rise` over the centre, and the sample's weight.
    #[inline(always)]
    pub fn sample(&self, dimension: usize, radius: f64, rise: f64) -> (f64, f64) {
        let (height, is_mirrored) = self.folded(self.height + rise);
        let against_drift = if is_mirrored { -rise } else { rise } * self.drift(height);
        let lag = if radius > DRIFT_WIDTHS * self.width { 0.0 } else { 2.0 * against_drift / dimension as f64 };
        (height, self.ratio(height) * (1.0 - lag))
    }

    /// The factors of the two walls' `h`, for a step to `height` that keeps this much of its weight. `mass` is `∫G`.
    #[inline(always)]
    pub fn fluxes(&self, height: f64, kept: f64, mass: f64) -> [f64; 2] {
        let Self { width, mu, .. } = *self;
        let rise = height - self.height;
        if !self.is_slab() {
            return [if mu[0] < LEAST_LOSS { rise } else { (1.0 - kept) / mu[0] }, 0.0];
        }
        let loss = self.loss();
        if loss < LEAST_LOSS {
            let far = (mass - 0.5 * rise * (height + self.height)) / width;
            return [far + rise, far];
        }
        let near = (1.0 + mu[1] * (width - height)) * (1.0 - kept) + mu[1] * rise;
        let far = (1.0 + mu[0] * height) * (1.0 - kept) - mu[0] * rise;
        [near / loss, far / loss]
    }

    /// The rises over the centre of all images of a height, as far as `radius` or a little further.
    pub fn images(&self, height: f64, radius: f64) -> impl Iterator<Item = f64> + use<> {
        let (period, turns) =
            if self.is_slab() { (2.0 * self.width, (0.5 * radius / self.width) as i32 + 1) } else { (0.0, 0) };
        let centre = self.height;
        (-turns..=turns).flat_map(move |turn| [height, -height].map(|image| image + period * f64::from(turn) - centre))
    }
}
