//! The stage of a batch that finds the walks whose step is no plain ball: those in a relay, and those near walls.

use glam::Vec3;

use super::engine::Engine;
use super::geometry::NEAR_WALL;
use super::lanes::{Draw, Lanes, counter};
use super::mirror::Flux;
use super::relays::{CORE, Links};
use super::special::{Region, SpecialStep};
use super::wall_step::{SHORTEST_MIRROR, Stand};
use crate::geometry::search::distance::{Radii, less_margin};
use crate::geometry::search::nooks::Nooks;
use crate::geometry::search::queries::Queries;
use crate::geometry::search::walls::Walls;
use crate::math::simd::*;

const NONE: u32 = u32::MAX;
/// Memory is asked for this many walks ahead.
const AHEAD: usize = 4;

/// What holds for the current step.
#[derive(Default)]
pub struct Detours {
    /// Each with its lane.
    pub steps: Vec<(u32, SpecialStep)>,
    pub fluxes: Vec<(u32, Flux)>,
    /// The lanes whose walks end with this step, in rising order, and their relays.
    pub arrivals: Vec<(u32, u32)>,
    /// By lane: its place in `steps`, the relay that serves it, and whether its distance to the walls is still wanted.
    places: Vec<u32>,
    relays: Vec<u32>,
    is_open: Vec<bool>,
    to_walls: Radii,
    /// The lanes whose ball the walls may make much smaller.
    hemmed_in: Vec<u32>,
    /// The lanes that are near a wall, and that wall.
    near: Vec<(u32, u32)>,
}

impl Detours {
    /// Works out the special steps, and shrinks the other balls to fit. A special step's stride becomes its radius.
    pub fn find(&mut self, engine: &Engine, lanes: &mut Lanes, step: u32) {
        self.steps.clear();
        self.fluxes.clear();
        self.arrivals.clear();
        self.places.clear();
        if let Some(links) = engine.links {
            vectorized!(simd => self.in_relays(simd, engine, links, lanes, step));
        }
        if let (Some(walls), Some(nooks)) = (&engine.geometry.walls, &engine.geometry.nooks) {
            self.near_walls(engine, walls, nooks, lanes);
        }
        if !self.steps.is_empty() {
            self.places.resize(lanes.len, NONE);
        }
        for (place, (lane, step)) in (0..).zip(&self.steps) {
            self.places[*lane as usize] = place;
            lanes.radii.radius[*lane as usize] = step.stride;
        }
    }

    #[inline(always)]
    pub fn step_of(&self, lane: usize) -> Option<&SpecialStep> {
        self.steps.get(*self.places.get(lane)? as usize).map(|(_, step)| step)
    }

    /// Leaves the walks in a core no room for another step. The others go no further than their relay's centre, so
    /// that they find even a tiny one.
    #[inline(always)]
    fn in_relays<S: Simd>(&mut self, simd: S, engine: &Engine, links: Links, lanes: &mut Lanes, step: u32) {
        self.relays.clear();
        self.relays.extend((0..lanes.len).map(|lane| links.relays.serving(lanes.position.get(lane)) as u32));
        for row in 0..lanes.len.div_ceil(LANES) {
            let mut coins = [Row::default(); 2];
            coins[0].store(lanes.uniforms(simd, row, counter(step, Draw::Relay, 0)));
            coins[1].store(lanes.uniforms(simd, row, counter(step, Draw::Relay, 1)));
            for lane in row * LANES..lanes.len.min((row + 1) * LANES) {
                let relay = &links.relays.list[self.relays[lane] as usize];
                let point = lanes.position.get(lane);
                let distance = point.distance(relay.centre);
                if distance >= CORE * relay.radius {
                    lanes.radii.radius[lane] = lanes.radii.radius[lane].min(distance);
                    continue;
                }
                let coins = [coins[0].0[lane % LANES], coins[1].0[lane % LANES]];
                let screening = engine.decay * engine.decay;
                let (step, arrives) = relay.step(engine.dimension, screening, point, lanes.direction.get(lane), coins);
                lanes.radii.radius[lane] = 0.0;
                self.steps.push((lane as u32, step));
                if arrives {
                    self.arrivals.push((lane as u32, self.relays[lane]));
                }
            }
        }
    }

    /// Each pass is a short loop, so that the searches of many walks overlap.
    fn near_walls(&mut self, engine: &Engine, walls: &Walls, nooks: &Nooks, lanes: &mut Lanes) {
        let grid = engine.geometry.wall_grid.as_ref();
        self.to_walls.find_bounds(grid, &lanes.position, lanes.len, NEAR_WALL);
        vectorized!(simd => self.find_hemmed_in(simd, nooks, lanes));
        vectorized!(_ => self.step_through_nooks(engine, walls, nooks, lanes));
        vectorized!(simd => self.measure_in_patches(simd, engine, walls, nooks, lanes));
        self.to_walls.tighten_only(|lane| self.is_open[lane]);
        self.to_walls.tighten(&walls.packed, grid, &lanes.position, NEAR_WALL);
        self.near.extend(&self.to_walls.close);
        vectorized!(simd => self.step_at_walls(simd, engine, walls, nooks, lanes));
        let distances = &self.to_walls.radius[..lanes.len];
        lanes
            .radii
            .radius
            .iter_mut()
            .zip(distances)
            .for_each(|(radius, distance)| *radius = radius.min(distance.max(0.0)));
    }

    #[inline(always)]
    fn stand(&self, lanes: &Lanes, lane: usize) -> Stand {
        Stand {
            point: lanes.position.get(lane),
            direction: lanes.direction.get(lane),
            room: lanes.radii.radius[lane],
            distance: self.to_walls.radius[lane],
        }
    }

    #[inline(always)]
    fn find_hemmed_in<S: Simd>(&mut self, simd: S, nooks: &Nooks, lanes: &Lanes) {
        self.hemmed_in.clear();
        self.is_open.clear();
        self.is_open.extend(lanes.radii.radius[..lanes.len].iter().map(|&room| room > 0.0));
        for row in 0..lanes.len.div_ceil(LANES) {
            let distances = self.to_walls.radius.rows[row].load(simd).max(0.0);
            let bits = (distances * SHORTEST_MIRROR).simd_lt(lanes.radii.radius.rows[row].load(simd)).to_bitmask();
            for lane in set_bits(bits & live_bits(row, lanes.len)).map(|offset| row * LANES + offset) {
                nooks.prefetch(lanes.position.get(lane));
                self.hemmed_in.push(lane as u32);
            }
        }
    }

    /// Leaves in `hemmed_in` the lanes that found no step, and have a patch.
    #[inline(always)]
    fn step_through_nooks(&mut self, engine: &Engine, walls: &Walls, nooks: &Nooks, lanes: &Lanes) {
        let mut left = 0;
        for at in 0..self.hemmed_in.len() {
            let lane = self.hemmed_in[at];
            let stand = self.stand(lanes, lane as usize);
            let nook = nooks.at(stand.point, walls, &engine.geometry.absorbing);
            let mut report = |flux: Flux| self.fluxes.push((lane, flux));
            if let Some(step) = engine.nook_step(walls, nook, nooks.cell_radius, stand, &mut report) {
                self.steps.push((lane, step));
                self.is_open[lane as usize] = false;
                continue;
            }
            self.hemmed_in[left] = lane;
            left += usize::from(nook.patch.is_some() & (stand.distance < NEAR_WALL));
        }
        self.hemmed_in.truncate(left);
    }

    #[inline(always)]
    fn measure_in_patches<S: Simd>(&mut self, simd: S, engine: &Engine, walls: &Walls, nooks: &Nooks, lanes: &Lanes) {
        let nook_of = |lane: u32| nooks.at(lanes.position.get(lane as usize), walls, &engine.geometry.absorbing);
        let mut count = 0;
        self.near.resize(self.hemmed_in.len(), (0, 0));
        for (at, &lane) in self.hemmed_in.iter().enumerate() {
            if let Some(patch) = self.hemmed_in.get(at + AHEAD).and_then(|&lane| nook_of(lane).patch.as_ref()) {
                patch.prefetch(engine.dimension);
            }
            let nook = nook_of(lane);
            let Some(patch) = &nook.patch else { continue };
            let point = lanes.position.get(lane as usize);
            let (distance, wall) = patch.nearest(simd, point, engine.dimension);
            if distance <= nook.patch_reach - nook.centre.distance(point) {
                self.to_walls.radius[lane as usize] = less_margin(distance);
                self.is_open[lane as usize] = false;
                self.near[count] = (lane, wall);
                count += usize::from(distance < NEAR_WALL);
            }
        }
        self.near.truncate(count);
    }

    #[inline(always)]
    fn step_at_walls<S: Simd>(&mut self, simd: S, engine: &Engine, walls: &Walls, nooks: &Nooks, lanes: &Lanes) {
        for &(lane, wall) in &self.near {
            let stand = self.stand(lanes, lane as usize);
            if stand.distance >= stand.room {
                continue;
            }
            let nook = nooks.at(stand.point, walls, &engine.geometry.absorbing);
            let mut report = |flux: Flux| self.fluxes.push((lane, flux));
            if let Some(step) = engine.wall_step(Queries::new(simd, walls), nook, stand, wall, &mut report) {
                self.steps.push((lane, step));
            }
        }
    }

    /// Takes off each walk what its relay's shape says the step will add. The mean of that is 0.
    pub fn control(&self, links: Links, lanes: &Lanes, values: &mut [Vec<f64>], swings: &mut [Vec3]) {
        let channels = values.len();
        for (lane, &walk) in lanes.walk.ints()[..lanes.len].iter().enumerate() {
            let relay = self.relays[lane] as usize;
            let offset = lanes.position.get(lane) - links.relays.list[relay].centre;
            // Only on a whole sphere is the mean of the square term known.
            let (swing, is_round) = match self.step_of(lane) {
                Some(step) => (step.swing, matches!(step.region, Region::Relay(_))),
                None => (lanes.radii.radius[lane] * lanes.direction.get(lane), true),
            };
            let midway = if is_round { offset + 0.5 * swing } else { offset };
            let swing = lanes.weight[lane] * swing;
            swings[walk as usize] += swing;
            for (values, shape) in values.iter_mut().zip(&links.shapes[relay * channels..]) {
                values[walk as usize] -= f64::from((shape.slope + shape.curvature * midway).dot(swing));
            }
        }
    }
}
