//! Finds the steps of the walks that walls hem in. Each pass is a short loop, so that the searches of many walks overlap.

use super::at_wall::{AtWall, SHORTEST_MIRROR, Stand, wish_in_nook};
use super::quick_star::{self, AHEAD, Landings, QuickStar};
use crate::geometry::search::distance::{Radii, less_margin};
use crate::geometry::search::nooks::{Nook, Nooks};
use crate::geometry::search::queries::Queries;
use crate::geometry::search::walls::Walls;
use crate::math::simd::*;
use crate::walk::lanes::Lanes;
use crate::walk::setup::engine::Engine;
use crate::walk::setup::search::NEAR_WALL;
use crate::walk::step::kind::Taken;
use crate::walk::step::mirror::take::{Wish, step_through};

/// Storage for the passes.
#[derive(Default)]
pub struct NearWalls {
    to_walls: Radii,
    /// By lane: whether its distance to the walls is still wanted.
    is_open: Vec<bool>,
    /// The lanes whose ball the walls may make much smaller, and their cells.
    hemmed_in: Vec<(u32, u32)>,
    wishes: Vec<Wish>,
    landings: Landings,
}

/// What the passes read.
#[derive(Clone, Copy)]
struct View<'a> {
    engine: &'a Engine<'a>,
    walls: &'a Walls,
    nooks: &'a Nooks,
    lanes: &'a Lanes,
    step: u32,
}

/// A walk that is near this wall.
#[derive(Clone, Copy)]
struct Near<'a> {
    lane: u32,
    wall: u32,
    nook: &'a Nook,
}

impl<'a> View<'a> {
    #[inline(always)]
    fn nook(&self, lane: u32, cell: u32) -> &'a Nook {
        self.nooks.at(cell, self.lanes.position.get(lane as usize), self.walls, &self.engine.search.absorbing)
    }
}

impl NearWalls {
    /// Takes the special steps, and shrinks the other balls to fit.
    pub fn step(&mut self, engine: &Engine, lanes: &mut Lanes, step: u32, taken: &mut Taken) {
        let (Some(walls), Some(nooks)) = (&engine.search.walls, engine.nooks) else { return };
        let view = View { engine, walls, nooks, lanes, step };
        if step == 0 {
            self.landings.clear(lanes.walk.len());
        }
        let grid = engine.grids.walls.as_ref();
        self.to_walls.find_bounds(grid, &lanes.position, lanes.len, NEAR_WALL);
        vectorized!(simd => self.find_hemmed_in(simd, view));
        let (mut with_patches, mut stars) = vectorized!(_ => self.look_in_nooks(view));
        quick_star::take(engine, walls, lanes, step, &mut stars, &mut self.landings, taken);
        step_through(engine, lanes, &self.wishes, false, taken);
        keep(&mut with_patches, |near| !taken.has(near.lane));
        let mut near = vectorized!(simd => self.measure_in_patches(simd, view, with_patches));
        self.to_walls.tighten_only(|lane| self.is_open[lane] & !taken.has(lane as u32));
        self.to_walls.tighten(&walls.packed, grid, &lanes.position, NEAR_WALL);
        let with_nook = |&(lane, wall): &(u32, u32)| Near {
            lane,
            wall,
            nook: view.nook(lane, nooks.cell_of(lanes.position.get(lane as usize))),
        };
        near.extend(self.to_walls.close.iter().map(with_nook));
        keep(&mut near, |near| self.to_walls.radius[near.lane as usize] < lanes.radius[near.lane as usize]);
        vectorized!(simd => self.step_at_walls(simd, view, &near, taken));
        let distances = &self.to_walls.radius[..lanes.len];
        lanes.radius.iter_mut().zip(distances).for_each(|(radius, distance)| *radius = radius.min(distance.max(0.0)));
    }

    #[inline(always)]
    fn stand(&self, lanes: &Lanes, lane: u32) -> Stand {
        Stand {
            lane,
            point: lanes.position.get(lane as usize),
            room: lanes.radius[lane as usize],
            distance: self.to_walls.radius[lane as usize],
        }
    }

    #[inline(always)]
    fn find_hemmed_in<S: Simd>(&mut self, simd: S, View { nooks, lanes, .. }: View) {
        self.hemmed_in.clear();
        self.is_open.clear();
        self.is_open.extend(lanes.radius[..lanes.len].iter().map(|&room| room > 0.0));
        for row in 0..lanes.len.div_ceil(LANES) {
            let distances = self.to_walls.radius.rows[row].load(simd).max(0.0);
            let bits = (distances * SHORTEST_MIRROR).simd_lt(lanes.radius.rows[row].load(simd)).to_bitmask();
            for lane in set_bits(bits & live_bits(row, lanes.len)).map(|offset| row * LANES + offset) {
                let cell = nooks.cell_of(lanes.position.get(lane));
                nooks.prefetch(cell);
                self.hemmed_in.push((lane as u32, cell));
            }
        }
    }

    /// Notes the wishes to step through a nook's chamber. Gives the walks that its patch may serve instead, and the quick
    /// stars that can be taken in it.
    #[inline(always)]
    fn look_in_nooks<'a>(&mut self, view: View<'a>) -> (Vec<Near<'a>>, Vec<QuickStar<'a>>) {
        // A walk may start just behind a wall, which only the exact distance shows.
        let has_stars = view.engine.coefficients.has_quick_stars && view.step > 0;
        let cell_radius = view.nooks.cell_radius;
        let mut with_patches = Vec::with_capacity(self.hemmed_in.len());
        let mut stars = Vec::with_capacity(if has_stars { self.hemmed_in.len() } else { 0 });
        self.wishes.clear();
        for &(lane, cell) in &self.hemmed_in {
            let stand = self.stand(view.lanes, lane);
            let nook = view.nook(lane, cell);
            let off_centre = nook.centre.distance(stand.point);
            let wish = wish_in_nook(view.engine, nook, cell_radius, stand, off_centre);
            if let Some(wish) = wish {
                self.wishes.push(wish);
            }
            let room = nook.patch_reach - off_centre;
            match &nook.patch {
                Some(patch)
                    if has_stars && wish.is_none() && room > (SHORTEST_MIRROR * stand.distance).max(cell_radius) =>
                {
                    stars.push(QuickStar::new(Stand { room: room.min(stand.room), ..stand }, patch))
                }
                patch => push_if(
                    &mut with_patches,
                    Near { lane, wall: 0, nook },
                    patch.is_some() & (stand.distance < NEAR_WALL),
                ),
            }
        }
        (with_patches, stars)
    }

    /// Keeps the walks that their patch shows to be near a wall.
    #[inline(always)]
    fn measure_in_patches<'a, S: Simd>(&mut self, simd: S, view: View, mut walks: Vec<Near<'a>>) -> Vec<Near<'a>> {
        let dimension = view.engine.dimension;
        let mut count = 0;
        for at in 0..walks.len() {
            if let Some(patch) = walks.get(at + AHEAD).and_then(|ahead| ahead.nook.patch.as_ref()) {
                patch.prefetch_walls(dimension);
            }
            let Near { lane, nook, .. } = walks[at];
            let Some(patch) = &nook.patch else { continue };
            let point = view.lanes.position.get(lane as usize);
            let (distance, wall) = patch.nearest(simd, point, dimension);
            if distance <= nook.patch_reach - nook.centre.distance(point) {
                self.to_walls.radius[lane as usize] = less_margin(distance);
                self.is_open[lane as usize] = false;
                walks[count] = Near { lane, wall, nook };
                count += usize::from(distance < NEAR_WALL);
            }
        }
        walks.truncate(count);
        walks
    }

    #[inline(always)]
    fn step_at_walls<S: Simd>(&mut self, simd: S, view: View, walks: &[Near], taken: &mut Taken) {
        let View { engine, walls, lanes, .. } = view;
        let mut at_walls = Vec::with_capacity(walks.len());
        for (at, &Near { lane, wall, nook }) in walks.iter().enumerate() {
            if let Some(patch) = walks.get(at + AHEAD).and_then(|ahead| ahead.nook.patch.as_ref()) {
                patch.prefetch_ridges(engine.dimension);
            }
            at_walls.push(AtWall::new(engine, Queries::new(simd, walls), nook, self.stand(lanes, lane), wall));
        }
        self.wishes.clear();
        for at_wall in &at_walls {
            self.wishes.extend(at_wall.wish());
        }
        step_through(engine, lanes, &self.wishes, true, taken);
        keep(&mut at_walls, |at_wall| !(at_wall.is_high() | taken.has(at_wall.stand.lane)));
        for (at, at_wall) in at_walls.iter().enumerate() {
            if let Some(ahead) = at_walls.get(at + AHEAD) {
                ahead.queries.prefetch();
            }
            let lane = at_wall.stand.lane;
            let landing = at_wall.step(lanes.direction.get(lane as usize), lanes.medium(lane as usize), taken);
            self.landings.note(lanes, lane, view.step, landing);
        }
    }
}

/// These two write either way, since a branch would be a coin toss.
#[inline(always)]
fn push_if<T: Copy>(list: &mut Vec<T>, item: T, is_wanted: bool) {
    list.push(item);
    list.truncate(list.len() - usize::from(!is_wanted));
}

#[inline(always)]
fn keep<T: Copy>(list: &mut Vec<T>, is_wanted: impl Fn(&T) -> bool) {
    let mut count = 0;
    for at in 0..list.len() {
        let item = list[at];
        list[count] = item;
        count += usize::from(is_wanted(&item));
    }
    list.truncate(count);
}
