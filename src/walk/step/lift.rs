//! Very close to a wall with a flux, no ray would meet that wall. A finite difference of its condition moves the walk
//! off it:
//!
//! ```text
//! u(height) = (1 - μF)·u(height + rise) + F·h,    F = rise / (1 + μ·(height + rise))
//! ```

use glam::Vec3;

use super::kind::{Flux, Step, StepKind};
use crate::geometry::search::walls::SeenPlane;
use crate::walk::setup::engine::Engine;

/// The step from a point at `height` over a wall, and what that wall adds.
#[inline(always)]
pub fn take(engine: &Engine, wall: u32, plane: SeenPlane, point: Vec3, height: f32, rise: f32) -> (Step, Flux) {
    let mu = engine.coefficients.laws[plane.condition as usize].mu;
    let factor = f64::from(rise) / (1.0 + mu * f64::from(height + rise));
    let step = Step::without_ball(StepKind::Lift, point, point + rise * plane.normal, 1.0 - mu * factor);
    (step, Flux { wall, point, factor })
}
