//! The step of walk on stars (Sawhney et al. 2023). Its ball reaches to the nearest silhouette, and it stops at the
//! first wall, which adds `h·G/P` and keeps `1 - μ·G/P` of the weight (Miller et al. 2024).

use glam::Vec3;

use super::kind::{Flux, Step, StepKind};
use crate::geometry::search::packet::SKIN;
use crate::geometry::search::queries::Queries;
use crate::geometry::search::walls::Walls;
use crate::math::simd::Simd;
use crate::walk::setup::engine::Engine;

/// The least radius of a star, and the height of a lift, in shell widths.
pub const LEAST_STAR: f32 = 10.0;
/// Keeps `G/P` finite where a ray grazes a wall.
pub const LEAST_COSINE: f32 = 1e-6;

/// A star, and the ray that a walk follows in it.
#[derive(Clone, Copy)]
pub struct Star {
    pub centre: Vec3,
    /// That of the wall which it is on, or 0.
    pub normal: Vec3,
    pub radius: f32,
    pub medium: u32,
    /// Already [`turned`].
    pub direction: Vec3,
    /// To the first wall, or else the radius.
    pub length: f32,
}

/// The direction, mirrored to the front of a wall with this normal.
#[inline(always)]
pub fn turned(direction: Vec3, normal: Vec3) -> Vec3 {
    direction - 2.0 * normal.dot(direction).min(0.0) * normal
}

impl Star {
    /// The step, if it ends on no wall with a flux.
    #[inline(always)]
    pub fn step(&self, engine: &Engine, stride: f32) -> Step {
        let ball = engine.ball(self.radius, self.medium);
        Step {
            kind: StepKind::Star { normal: self.normal },
            centre: self.centre,
            radius: self.radius,
            screening: ball.decay * ball.decay,
            throughput: if ball.decay > 0.0 { ball.survival(self.length.into()) } else { 1.0 },
            next: self.centre + self.length * self.direction,
            stride,
        }
    }

    /// What the wall that its step ends on adds, if that has a flux. It takes the wall's loss off the step's weight.
    #[inline(always)]
    pub fn meet_wall(&self, engine: &Engine, walls: &Walls, wall: u32, step: &mut Step) -> Option<Flux> {
        let stiffness = engine.coefficients.stiffness_of(*walls.walls.get(wall as usize)?);
        if stiffness == 0.0 || self.length <= 0.0 {
            return None;
        }
        let plane = walls.plane(wall, step.next);
        let cosine = (-plane.normal.dot(self.direction)).max(LEAST_COSINE);
        let green = engine.ball(self.radius, self.medium).green(self.length.into());
        let factor = (green / f64::from(cosine)).min(f64::from(stiffness).recip());
        step.throughput = (step.throughput - engine.coefficients.laws[plane.condition as usize].mu * factor).max(0.0);
        Some(Flux { wall, point: step.next, factor })
    }
}

/// Whether a wall lies within `length` of the centre, along `offset`.
#[inline(always)]
fn is_hidden<S: Simd>(queries: Option<Queries<S>>, centre: Vec3, offset: Vec3, length: f32) -> bool {
    let Some(queries) = queries else { return false };
    queries.cast(centre, offset.normalize_or(Vec3::X), length).is_some()
}

/// Where a sample of the ball's `G` at `offset` lies in the star, and its weight, which is 0 behind a wall.
#[inline(always)]
pub fn place<S: Simd>(queries: Option<Queries<S>>, centre: Vec3, normal: Vec3, offset: Vec3) -> (Vec3, f64) {
    let offset = turned(offset, normal);
    if is_hidden(queries, centre, offset, offset.length()) { (Vec3::ZERO, 0.0) } else { (offset, 1.0) }
}

/// Visits the distance of each point of the ball that stands for the one at `offset`, and gives their weight.
#[inline(always)]
pub fn images<S: Simd>(
    queries: Option<Queries<S>>,
    centre: Vec3,
    normal: Vec3,
    offset: Vec3,
    visit: &mut dyn FnMut(f32),
) -> f64 {
    if is_hidden(queries, centre, offset, offset.length() - 4.0 * SKIN) {
        return 0.0;
    }
    // From a wall, half of the ball stands for the other half too.
    (0..=u32::from(normal != Vec3::ZERO)).for_each(|_| visit(offset.length()));
    1.0
}
