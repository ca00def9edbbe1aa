//! Maps from a square onto the circle, the disk and the sphere.
//!
//! A walk draws *uniform coordinates* `(s, t)` in `[0, 1)²`. On the circle `s` is the angle in turns. On
//! the sphere `z = 2s - 1`, and on the disk `s` is the share of the Green's function within the radius;
//! on both, `t` is the angle. A network sees `(u, v)` in `[-1, 1]²`, and a [`Map`] ties the two together.

use std::f32::consts::{PI, TAU};

use glam::Vec3;

use crate::error::named_enum;

/// The paper's maps leave out this share of the square at each pole, where their Jacobian vanishes.
pub const POLE_MARGIN: f32 = 0.02;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    Circle,
    Disk,
    Sphere,
}

named_enum! {
    /// How a network's square covers the disk and the sphere.
    Map, "map" {
        /// Equal parts of the square are equally likely, so the Jacobian is constant.
        EqualMeasure = "equal-measure",
        /// Polar coordinates on the disk and spherical angles on the sphere, with a margin at the poles.
        Angles = "angles",
    }
}

impl Shape {
    /// The shape on which a step draws its direction.
    pub fn of_step(dimension: usize) -> Self {
        if dimension == 3 { Self::Sphere } else { Self::Circle }
    }

    /// How many coordinates it has.
    pub fn rank(self) -> usize {
        if self == Self::Circle { 1 } else { 2 }
    }

    /// The point of the unit shape at uniform coordinates.
    pub fn point(self, [s, t]: [f32; 2]) -> Vec3 {
        let (radius, z) = match self {
            Self::Circle => (1.0, 0.0),
            Self::Disk => (green_radius(s), 0.0),
            Self::Sphere => (2.0 * (s * (1.0 - s)).sqrt(), 2.0 * s - 1.0),
        };
        let (sin, cos) = (TAU * if self == Self::Circle { s } else { t }).sin_cos();
        Vec3::new(radius * cos, radius * sin, z)
    }
}

/// The radius within which the unit disk's Green's function has the share `s = ρ²(1 - ln ρ²)`.
fn green_radius(s: f32) -> f32 {
    // With y = -ln ρ², solve y - ln(1 + y) = -ln s by Newton's method, which converges from above.
    let target = -f64::from(s.clamp(1e-30, 1.0)).ln();
    let mut y = target + (2.0 * target).sqrt() + 1e-9;
    for _ in 0..4 {
        y -= (y - y.ln_1p() - target) * (1.0 + y) / y;
    }
    (-0.5 * y).exp() as f32
}

impl Map {
    /// How far `u` reaches. `v` always reaches 1.
    pub(crate) fn extent(self, shape: Shape) -> f32 {
        if self == Self::EqualMeasure || shape == Shape::Circle { 1.0 } else { 1.0 - 2.0 * POLE_MARGIN }
    }

    /// `u` at the uniform coordinate `s`, and `du/ds`. In the margin `u` stands still.
    pub(crate) fn first(self, shape: Shape, s: f32) -> (f32, f32) {
        let (share, slope) = match (self, shape) {
            (Self::EqualMeasure, _) | (_, Shape::Circle) => (s, 1.0),
            (_, Shape::Sphere) => ((1.0 - 2.0 * s).acos() / PI, 1.0 / (PI * (s * (1.0 - s)).sqrt())),
            (_, Shape::Disk) => {
                let radius = green_radius(s);
                (radius, -0.25 / (radius * radius.ln()))
            }
        };
        let (u, extent) = (2.0 * share - 1.0, self.extent(shape));
        (u.clamp(-extent, extent), if u.abs() <= extent { 2.0 * slope } else { 0.0 })
    }
}
