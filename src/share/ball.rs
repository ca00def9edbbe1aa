//! One empty ball, and how much its estimate counts at each point that it holds.

use std::ops::Range;

use glam::Vec3;

/// Every point is within this share of the radius from the centre of some ball.
pub const CORE: f32 = 0.6;
/// Further out than this, a ball's estimate is too noisy to be worth its sums.
pub const REACH: f32 = 0.85;

pub struct SharedBall {
    pub centre: Vec3,
    /// 0 for a point that walks alone.
    pub radius: f32,
    /// The places of its points in the cover's list.
    pub members: Range<usize>,
    /// Its walks in a replicate that has one for each point of the query.
    pub walks: u32,
}

/// In proportion to the inverse variance of an estimate. They depend on the geometry alone, so they bring no bias.
#[derive(Clone, Copy, Default)]
pub struct BlendWeights {
    pub value: f32,
    pub gradient: f32,
}

impl SharedBall {
    /// 0 for a lone point.
    pub fn inverse_radius(&self) -> f32 {
        if self.radius > 0.0 { self.radius.recip() } else { 0.0 }
    }

    /// `ρ`: a point's place in the ball, scaled to a radius of 1.
    pub fn local(&self, point: Vec3) -> Vec3 {
        (point - self.centre) * self.inverse_radius()
    }

    /// The weights of one walk at `ρ`. They fall to 0 at the reach, so that no ball leaves a seam.
    pub fn weights_of_walk(&self, dimension: usize, local: Vec3) -> BlendWeights {
        let value = (sharpness(dimension, local.length_squared()) - sharpness(dimension, REACH * REACH)).max(0.0);
        // A gradient's variance is the walks' over the squared radius, and theirs grows about with its root.
        BlendWeights { value, gradient: value * value * self.radius * self.radius.sqrt() }
    }

    pub fn weights(&self, dimension: usize, local: Vec3) -> BlendWeights {
        let BlendWeights { value, gradient } = self.weights_of_walk(dimension, local);
        BlendWeights { value: value * self.walks as f32, gradient: gradient * self.walks as f32 }
    }
}

/// One over the mean of `P²` on the sphere, given `|ρ|²`.
fn sharpness(dimension: usize, squared: f32) -> f32 {
    let depth = 1.0 - squared;
    (if dimension == 3 { depth * depth } else { depth }) / (1.0 + squared)
}
