//! The stage of a batch that finds the walks whose step is no plain ball: those in a relay, at a contact or near walls.

use glam::Vec3;

use super::contacts::Crossings;
use super::engine::Engine;
use super::lanes::{Draw, Lanes, counter};
use super::near_walls::NearWalls;
use super::relays::{CORE, Links};
use super::special::{Region, Rise, Taken};
use crate::math::simd::*;

/// What holds for the current step.
#[derive(Default)]
pub struct Detours {
    pub taken: Taken,
    /// By lane: the relay that serves it.
    relays: Vec<u32>,
    pub crossings: Crossings,
    /// By walk, where there are several materials. Only its swings in that medium tell of the slope there.
    pub first_media: Vec<u32>,
    near_walls: NearWalls,
}

impl Detours {
    /// Works out the special steps, and shrinks the other balls to fit. A special step's stride becomes its radius.
    pub fn find(&mut self, engine: &Engine, lanes: &mut Lanes, step: u32) {
        let may_take = engine.links.is_some() || engine.geometry.walls.is_some() || engine.geometry.contacts.is_some();
        self.taken.clear(if may_take { lanes.len } else { 0 });
        if let Some(links) = engine.links {
            vectorized!(simd => self.in_relays(simd, engine, links, lanes, step));
        }
        if engine.geometry.contacts.is_some() {
            self.crossings.step(engine, lanes, step, &self.relays, &mut self.taken);
            self.taken.arrivals.sort_unstable();
        }
        self.near_walls.step(engine, lanes, step, &mut self.taken);
        for (lane, step) in &self.taken.steps {
            lanes.radii.radius[*lane as usize] = step.stride;
        }
    }

    /// Leaves the walks in a core no room for another step. The others go no further than their relay's centre, so
    /// that they find even a tiny one.
    #[inline(always)]
    fn in_relays<S: Simd>(&mut self, simd: S, engine: &Engine, links: Links, lanes: &mut Lanes, step: u32) {
        self.relays.clear();
        self.relays.extend(
            (0..lanes.len).map(|lane| links.relays.serving(lanes.position.get(lane), lanes.medium(lane)) as u32),
        );
        for row in 0..lanes.len.div_ceil(LANES) {
            let mut coins = [Row::default(); 2];
            coins[0].store(lanes.uniforms(simd, row, counter(step, Draw::Relay, 0)));
            coins[1].store(lanes.uniforms(simd, row, counter(step, Draw::Relay, 1)));
            for lane in row * LANES..lanes.len.min((row + 1) * LANES) {
                let relay = &links.relays.list[self.relays[lane] as usize];
                let point = lanes.position.get(lane);
                let distance = point.distance(relay.centre);
                if relay.half_width.is_some() {
                    continue;
                } else if distance >= CORE * relay.radius {
                    lanes.radii.radius[lane] = lanes.radii.radius[lane].min(distance);
                    continue;
                }
                let coins = [coins[0].0[lane % LANES], coins[1].0[lane % LANES]];
                let screening = engine.decay_in(lanes.medium(lane)).powi(2);
                let (step, arrives) = relay.step(engine.dimension, screening, point, lanes.direction.get(lane), coins);
                lanes.radii.radius[lane] = 0.0;
                self.taken.add(lane as u32, step);
                if arrives {
                    self.taken.arrivals.push((lane as u32, self.relays[lane]));
                }
            }
        }
    }

    /// Takes off each walk what its relay's shape and value say the step will add. The mean of that is 0.
    pub fn control(&self, links: Links, lanes: &Lanes, weights: &[f64], values: &mut [Vec<f64>], swings: &mut [Vec3]) {
        let channels = values.len();
        for &(lane, Rise { medium, swing }) in &self.taken.rises {
            let point = lanes.position.get(lane as usize);
            let relay = links.relays.serving(point, medium);
            let walk = lanes.walk.ints()[lane as usize] as usize;
            if medium == self.first_media[walk] {
                swings[walk] += weights[walk] as f32 * swing;
            }
            for (values, shape) in values.iter_mut().zip(&links.shapes[relay * channels..]) {
                values[walk] -=
                    weights[walk] * f64::from(shape.slope_at(point - links.relays.list[relay].centre).dot(swing));
            }
        }
        for (lane, &walk) in lanes.walk.ints()[..lanes.len].iter().enumerate() {
            let relay = self.relays[lane] as usize;
            let offset = lanes.position.get(lane) - links.relays.list[relay].centre;
            // Only on a whole sphere is the mean of the square term known.
            let (swing, surge, is_round) = match self.taken.step_of(lane) {
                Some(step) => (step.swing, step.surge, matches!(step.region, Region::Relay(_))),
                None => (lanes.radii.radius[lane] * lanes.direction.get(lane), 0.0, true),
            };
            let midway = if is_round { offset + 0.5 * swing } else { offset };
            let swing = lanes.weight[lane] * swing;
            let surge = weights[walk as usize] * surge;
            if self.first_media.get(walk as usize).is_none_or(|&first| first == links.relays.list[relay].medium) {
                swings[walk as usize] += swing;
            }
            for (channel, (values, shape)) in values.iter_mut().zip(&links.shapes[relay * channels..]).enumerate() {
                let surged = surge * (links.values[relay][channel] + f64::from(shape.rise_to(offset)));
                values[walk as usize] -= f64::from(shape.slope_at(midway).dot(swing)) + surged;
            }
        }
    }
}
