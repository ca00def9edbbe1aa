//! Finds the steps of the walks that walls hem in. Each pass is a short loop, so that the searches of many walks
//! overlap.

use super::at_wall::{AtWall, SHORTEST_MIRROR, WalkState, request_in_neighbourhood};
use super::quick_star::{self, AHEAD, Landings, QuickStar};
use crate::geometry::search::distance::{Radii, less_margin};
use crate::geometry::search::neighbourhoods::{Neighbourhood, NeighbourhoodCache};
use crate::geometry::search::queries::Queries;
use crate::geometry::search::walls::Walls;
use crate::math::simd::*;
use crate::walk::lanes::Lanes;
use crate::walk::setup::engine::Engine;
use crate::walk::setup::search::NEAR_WALL;
use crate::walk::step::kind::Taken;
use crate::walk::step::mirror::take::{MirrorRequest, step_through};

/// Storage for the passes.
#[derive(Default)]
pub struct NearWalls {
    to_walls: Radii,
    /// By lane: whether its distance to the walls is still wanted.
    is_open: Vec<bool>,
    /// The lanes whose ball the walls may make much smaller, and their cells.
    hemmed_in: Vec<(u32, u32)>,
    requests: Vec<MirrorRequest>,
    landings: Landings,
}

/// What the passes read.
#[derive(Clone, Copy)]
struct Context<'a> {
    engine: &'a Engine<'a>,
    walls: &'a Walls,
    neighbourhoods: &'a NeighbourhoodCache,
    lanes: &'a Lanes,
    step: u32,
}

/// A walk that is near this wall.
#[derive(Clone, Copy)]
struct Near<'a> {
    lane: u32,
    wall: u32,
    neighbourhood: &'a Neighbourhood,
}

impl<'a> Context<'a> {
    #[inline(always)]
    fn neighbourhood(&self, lane: u32, cell: u32) -> &'a Neighbourhood {
        self.neighbourhoods.at(cell, self.lanes.position.get(lane as usize), self.walls, &self.engine.search.absorbing)
    }
}

impl NearWalls {
    /// Takes the special steps, and shrinks the other balls to fit.
    pub fn step(&mut self, engine: &Engine, lanes: &mut Lanes, step: u32, taken: &mut Taken) {
        let (Some(walls), Some(neighbourhoods)) = (&engine.search.walls, engine.neighbourhoods) else { return };
        let view = Context { engine, walls, neighbourhoods, lanes, step };
        if step == 0 {
            self.landings.clear(lanes.walk.len());
        }
        let grid = engine.grids.walls.as_ref();
        self.to_walls.find_bounds(grid, &lanes.position, lanes.len, NEAR_WALL);
        vectorized!(simd => self.find_hemmed_in(simd, view));
        let (mut with_patches, mut stars) = vectorized!(_ => self.look_in_neighbourhoods(view));
        quick_star::take(engine, walls, lanes, step, &mut stars, &mut self.landings, taken);
        step_through(engine, lanes, &self.requests, false, taken);
        keep(&mut with_patches, |near| !taken.has(near.lane));
        let mut near = vectorized!(simd => self.measure_in_patches(simd, view, with_patches));
        self.to_walls.tighten_only(|lane| self.is_open[lane] & !taken.has(lane as u32));
        self.to_walls.tighten(&walls.packed, grid, &lanes.position, NEAR_WALL);
        let with_neighbourhood = |&(lane, wall): &(u32, u32)| Near {
            lane,
            wall,
            neighbourhood: view.neighbourhood(lane, neighbourhoods.cell_of(lanes.position.get(lane as usize))),
        };
        near.extend(self.to_walls.close.iter().map(with_neighbourhood));
        keep(&mut near, |near| self.to_walls.radius[near.lane as usize] < lanes.radius[near.lane as usize]);
        vectorized!(simd => self.step_at_walls(simd, view, &near, taken));
        let distances = &self.to_walls.radius[..lanes.len];
        lanes.radius.iter_mut().zip(distances).for_each(|(radius, distance)| *radius = radius.min(distance.max(0.0)));
    }

    #[inline(always)]
    fn state(&self, lanes: &Lanes, lane: u32) -> WalkState {
        WalkState {
            lane,
            point: lanes.position.get(lane as usize),
            max_radius: lanes.radius[lane as usize],
            distance: self.to_walls.radius[lane as usize],
        }
    }

    #[inline(always)]
    fn find_hemmed_in<S: Simd>(&mut self, simd: S, Context { neighbourhoods, lanes, .. }: Context) {
        self.hemmed_in.clear();
        self.is_open.clear();
        self.is_open.extend(lanes.radius[..lanes.len].iter().map(|&max_radius| max_radius > 0.0));
        for row in 0..lanes.len.div_ceil(LANES) {
            let distances = self.to_walls.radius.rows[row].load(simd).max(0.0);
            let bits = (distances * SHORTEST_MIRROR).simd_lt(lanes.radius.rows[row].load(simd)).to_bitmask();
            for lane in set_bits(bits & live_bits(row, lanes.len)).map(|offset| row * LANES + offset) {
                let cell = neighbourhoods.cell_of(lanes.position.get(lane));
                neighbourhoods.prefetch(cell);
                self.hemmed_in.push((lane as u32, cell));
            }
        }
    }

    /// Notes the requests to step through a neighbourhood's mirror box. Gives the walks that its patch may serve
    /// instead, and the quick stars that can be taken in it.
    #[inline(always)]
    fn look_in_neighbourhoods<'a>(&mut self, view: Context<'a>) -> (Vec<Near<'a>>, Vec<QuickStar<'a>>) {
        // A walk may start just behind a wall, which only the exact distance shows.
        let has_stars = view.engine.coefficients.has_quick_stars && view.step > 0;
        let cell_radius = view.neighbourhoods.cell_radius;
        let mut with_patches = Vec::with_capacity(self.hemmed_in.len());
        let mut stars = Vec::with_capacity(if has_stars { self.hemmed_in.len() } else { 0 });
        self.requests.clear();
        for &(lane, cell) in &self.hemmed_in {
            let state = self.state(view.lanes, lane);
            let neighbourhood = view.neighbourhood(lane, cell);
            let off_centre = neighbourhood.centre.distance(state.point);
            let request = request_in_neighbourhood(view.engine, neighbourhood, cell_radius, state, off_centre);
            if let Some(request) = request {
                self.requests.push(request);
            }
            let max_radius = neighbourhood.patch_reach - off_centre;
            match &neighbourhood.patch {
                Some(patch)
                    if has_stars
                        && request.is_none()
                        && max_radius > (SHORTEST_MIRROR * state.distance).max(cell_radius) =>
                {
                    stars.push(QuickStar::new(
                        WalkState { max_radius: max_radius.min(state.max_radius), ..state },
                        patch,
                    ))
                }
                patch => push_if(
                    &mut with_patches,
                    Near { lane, wall: 0, neighbourhood },
                    patch.is_some() & (state.distance < NEAR_WALL),
                ),
            }
        }
        (with_patches, stars)
    }

    /// Keeps the walks that their patch shows to be near a wall.
    #[inline(always)]
    fn measure_in_patches<'a, S: Simd>(&mut self, simd: S, view: Context, mut walks: Vec<Near<'a>>) -> Vec<Near<'a>> {
        let dimension = view.engine.dimension;
        let mut count = 0;
        for at in 0..walks.len() {
            if let Some(patch) = walks.get(at + AHEAD).and_then(|ahead| ahead.neighbourhood.patch.as_ref()) {
                patch.prefetch_walls(dimension);
            }
            let Near { lane, neighbourhood, .. } = walks[at];
            let Some(patch) = &neighbourhood.patch else { continue };
            let point = view.lanes.position.get(lane as usize);
            let (distance, wall) = patch.nearest(simd, point, dimension);
            if distance <= neighbourhood.patch_reach - neighbourhood.centre.distance(point) {
                self.to_walls.radius[lane as usize] = less_margin(distance);
                self.is_open[lane as usize] = false;
                walks[count] = Near { lane, wall, neighbourhood };
                count += usize::from(distance < NEAR_WALL);
            }
        }
        walks.truncate(count);
        walks
    }

    #[inline(always)]
    fn step_at_walls<S: Simd>(&mut self, simd: S, view: Context, walks: &[Near], taken: &mut Taken) {
        let Context { engine, walls, lanes, .. } = view;
        let mut at_walls = Vec::with_capacity(walks.len());
        for (at, &Near { lane, wall, neighbourhood }) in walks.iter().enumerate() {
            if let Some(patch) = walks.get(at + AHEAD).and_then(|ahead| ahead.neighbourhood.patch.as_ref()) {
                patch.prefetch_edges(engine.dimension);
            }
            at_walls.push(AtWall::new(engine, Queries::new(simd, walls), neighbourhood, self.state(lanes, lane), wall));
        }
        self.requests.clear();
        for at_wall in &at_walls {
            self.requests.extend(at_wall.request());
        }
        step_through(engine, lanes, &self.requests, true, taken);
        keep(&mut at_walls, |at_wall| !(at_wall.is_high() | taken.has(at_wall.state.lane)));
        for (at, at_wall) in at_walls.iter().enumerate() {
            if let Some(ahead) = at_walls.get(at + AHEAD) {
                ahead.queries.prefetch();
            }
            let lane = at_wall.state.lane;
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
