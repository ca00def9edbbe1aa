//! Evenly spread points on the unit sphere and in the unit ball. With a random shift, a point chosen at random from
//! them is uniform, so their mean is unbiased.

use std::f64::consts::TAU;

use glam::{DVec2, DVec3, Vec3};

use crate::geometry::area_sampler::{GOLDEN_SHARE, PLASTIC_SHARES};

/// For fits, which need no randomness.
pub const UNSHIFTED: [f32; 3] = [0.5; 3];

/// Unit vectors of the plane, each `step` of a turn on from the last.
fn turning(first: f64, step: f64) -> impl Iterator<Item = DVec2> {
    let turn = DVec2::from_angle(TAU * step);
    std::iter::successors(Some(DVec2::from_angle(TAU * first)), move |last| Some(turn.rotate(*last)))
}

/// The point of the unit sphere in this direction about z, with this share of the sphere below it.
pub fn at_height(around: DVec2, share: f64) -> DVec3 {
    (2.0 * (share - share * share).sqrt() * around).extend(2.0 * share - 1.0)
}

/// A regular polygon, or a Fibonacci lattice.
pub fn on_sphere(dimension: usize, count: usize, shift: [f32; 3]) -> Vec<Vec3> {
    let [rise, turn, _] = shift.map(f64::from);
    let spacing = 1.0 / count as f64;
    if dimension == 2 {
        return turning(turn, spacing).take(count).map(|around| around.extend(0.0).as_vec3()).collect();
    }
    let place = |(index, around): (usize, DVec2)| at_height(around, (index as f64 + rise) * spacing).as_vec3();
    (0..count).zip(turning(turn, GOLDEN_SHARE)).map(place).collect()
}

pub fn in_ball(dimension: usize, count: usize, shift: [f32; 3]) -> Vec<Vec3> {
    let [rise, turn, depth] = shift.map(f64::from);
    let step = if dimension == 2 { GOLDEN_SHARE } else { PLASTIC_SHARES[0] };
    let place = |(index, around): (usize, DVec2)| {
        let volume = (index as f64 + depth) / count as f64;
        match dimension {
            2 => volume.sqrt() * around.extend(0.0),
            _ => volume.cbrt() * at_height(around, (rise + index as f64 * PLASTIC_SHARES[1]).fract()),
        }
    };
    (0..count).zip(turning(turn, step)).map(|point| place(point).as_vec3()).collect()
}
