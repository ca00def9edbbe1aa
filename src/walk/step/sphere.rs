//! The step of walk on spheres, for all lanes at once. It goes to a uniform point of an empty sphere, and without
//! screening it keeps all its weight.

use crate::math::functions::sin_cos_turns;
use crate::math::random::unit;
use crate::math::simd::*;
use crate::walk::lanes::{Draw, Lanes, counter};
use crate::walk::sampling::ball::Ball;
use crate::walk::setup::engine::Engine;

/// Gives each lane a direction, which steps of all kinds follow, and the largest sphere that no absorbing wall cuts.
/// `lead` has the random bits that a sampler chose for this step, by coordinate and walk.
#[inline(always)]
pub fn draw<S: Simd>(simd: S, engine: &Engine, lanes: &mut Lanes, lead: Option<&[Vec<u32>; 2]>, step: u32) {
    let zero = splat(simd, 0.0);
    let used = engine.coordinates();
    for (column, bits) in lanes.coordinates.iter_mut().zip(lead.into_iter().flatten()).take(used) {
        column
            .iter_mut()
            .zip(&lanes.walk.ints()[..lanes.len])
            .for_each(|(out, &walk)| *out = unit(bits[walk as usize]));
    }
    for row in 0..lanes.len.div_ceil(LANES) {
        if lead.is_none() {
            for coordinate in 0..used {
                let uniform = lanes.uniforms(simd, row, counter(step, Draw::Direction, coordinate as u32));
                lanes.coordinates[coordinate].rows[row].store(uniform);
            }
        }
        let s = lanes.coordinates[0].rows[row].load(simd);
        let direction = if engine.dimension == 3 {
            let (sin, cos) = sin_cos_turns(lanes.coordinates[1].rows[row].load(simd));
            let across = (s - s * s).sqrt() * 2.0;
            Points([across * cos, across * sin, s.mul_add(2.0, -1.0)])
        } else {
            let (sin, cos) = sin_cos_turns(s);
            Points([cos, sin, zero])
        };
        lanes.direction.store(row, direction);
        lanes.radius.rows[row].store(lanes.absorbing.radius.rows[row].load(simd).min(engine.longest_step));
    }
}

/// The share of its weight that screening leaves a lane's walk.
#[inline(always)]
pub fn survival(engine: &Engine, lanes: &Lanes, lane: usize) -> f64 {
    let reach = engine.decay_in(lanes.medium(lane)) * f64::from(lanes.radius[lane]);
    Ball::rim_survival(engine.dimension, reach * reach)
}

pub fn take(lanes: &mut Lanes) {
    vectorized!(simd => for row in 0..lanes.len.div_ceil(LANES) {
        let direction = lanes.direction.load(simd, row);
        let radius = lanes.radius.rows[row].load(simd);
        lanes.position.store(row, lanes.position.load(simd, row).along(direction, radius));
    });
}
