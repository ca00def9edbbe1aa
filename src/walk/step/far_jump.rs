//! The way back from far away, on an unbounded domain without screening.

use std::f64::consts::{PI, TAU};

use glam::{DVec3, Vec3};

use crate::walk::setup::engine::Engine;

impl Engine<'_> {
    /// Beyond this distance from the origin a walk has escaped, or on an unbounded domain jumps back.
    pub fn horizon(&self) -> f32 {
        match (self.problem.is_bounded(), self.decay > 0.0) {
            (true, _) => 0.51,
            (false, false) => 2.0 * self.problem.reach as f32,
            (false, true) => f32::INFINITY,
        }
    }

    /// Draws where a walk first meets the sphere around the scene, by the exterior Poisson kernel.
    /// Also gives the chance that it ever does.
    pub fn jump_back(&self, from: Vec3, [s, t]: [f32; 2]) -> (Vec3, f32) {
        let (radius, distance, axis) =
            (1.02 * self.problem.reach, from.as_dvec3().length(), from.as_dvec3().normalize());
        if self.dimension == 2 {
            let angle = 2.0 * ((distance - radius) / (distance + radius) * (PI * (f64::from(s) - 0.5)).tan()).atan();
            let across = DVec3::new(-axis.y, axis.x, 0.0);
            return ((radius * (angle.cos() * axis + angle.sin() * across)).as_vec3(), 1.0);
        }
        let (point, chance) = return_to_sphere(from.into(), radius, [s, t].map(f64::from));
        (point.as_vec3(), chance as f32)
    }
}

/// The same in 3D, for the sphere of this radius around the origin.
pub fn return_to_sphere(from: DVec3, radius: f64, [s, t]: [f64; 2]) -> (DVec3, f64) {
    let axis = from.normalize();
    // The reciprocal of the jump's length is uniform.
    let (ratio, m) = (radius / from.length(), 2.0 * s - 1.0);
    let cosine = ((m + ratio) / (1.0 + ratio * m)
        + 0.5 * ratio * (1.0 - ratio * ratio) * (1.0 - m * m) / (1.0 + ratio * m).powi(2))
    .clamp(-1.0, 1.0);
    let ((a, b), (sin, cos)) = (axis.any_orthonormal_pair(), (TAU * t).sin_cos());
    let direction = cosine * axis + (1.0 - cosine * cosine).sqrt() * (cos * a + sin * b);
    (radius * direction, ratio)
}
