//! One step near a reflecting wall, where `∂u/∂n + μu = h`. Whichever of these fits first is taken:
//!
//! - **Mirror.** If all that a ball meets are flat walls, parallel or at right angles, the step is mirrored in them.
//! - **Ball.** Not very close to a wall with flux, a plain ball just touches it.
//! - **Lift.** Very close to it, a finite difference of the condition moves the walk off the wall.
//! - **Star.** The ball reaches to the nearest silhouette and the step stops at the first wall (Sawhney et
//!   al. 2023), which adds `h·G/P` and keeps `1 - μ·G/P` of the weight (Miller et al. 2024).

use glam::Vec3;

use super::engine::Engine;
use super::mirror::Wish;
use super::special::{Flux, Region, SpecialStep, Taken, turned};
use crate::geometry::search::chamber::Chamber;
use crate::geometry::search::distance::MARGIN;
use crate::geometry::search::nooks::Nook;
use crate::geometry::search::packet::SKIN;
use crate::geometry::search::queries::Queries;
use crate::geometry::search::walls::{NO_WALL, Plane};
use crate::math::simd::Simd;
use crate::pde::thickness::THIN;

/// The least radius of a star, and the height of a lift, in shell widths.
pub const LEAST_STAR: f32 = 10.0;
/// A mirror step is worth its cost only if it is this many times as long as the ball that touches the wall.
pub const SHORTEST_MIRROR: f32 = 1.5;
/// On an insulated wall, a mirror step below this share of the star's radius gives way to the star.
const LEAST_MIRROR_OVER_STAR: f32 = 0.2;
/// A quick star costs less, so beside one the share is this.
const LEAST_NOOK_OVER_STAR: f32 = 0.7;
/// A step keeps to its nook's patch if that leaves it this share of its radius, or this much room.
const LEAST_PATCH_SHARE: f32 = 0.2;
const AMPLE_PATCH: f32 = 0.04;
/// Keeps `G/P` finite where a ray grazes a wall.
pub const LEAST_COSINE: f32 = 1e-6;

/// Where a walk stands: `room` from the Dirichlet boundary, and at least `distance` from the walls.
#[derive(Clone, Copy)]
pub struct Stand {
    pub lane: u32,
    pub point: Vec3,
    pub room: f32,
    pub distance: f32,
}

/// A walk at its nearest wall: what the steps that search start from.
#[derive(Clone, Copy)]
pub struct AtWall<'a, S> {
    engine: &'a Engine<'a>,
    pub queries: Queries<'a, S>,
    pub stand: Stand,
    /// The walk's point, or one just in front of the wall if it is on it.
    point: Vec3,
    /// The side that faces the walk.
    wall: u32,
    plane: Plane,
    is_on_wall: bool,
    has_flux: bool,
    /// The least radius of a star, and the height of a lift.
    least: f32,
    silhouette: f32,
}

/// A step through the chamber of the walk's nook, if a long one may fit.
#[inline(always)]
pub fn wish_in_nook(engine: &Engine, nook: &Nook, cell_radius: f32, stand: Stand, off_centre: f32) -> Option<Wish> {
    let reach = nook.chamber.reach - off_centre;
    let beats_star = reach >= LEAST_NOOK_OVER_STAR * nook.sight || reach >= LEAST_NOOK_OVER_STAR * stand.room;
    if !(reach > 0.0 && engine.may_mirror && (beats_star || !engine.coefficients.has_quick_stars)) {
        return None;
    }
    let most = stand.room.min(reach);
    let beating_star =
        if engine.coefficients.has_fluxes { 0.0 } else { LEAST_MIRROR_OVER_STAR * nook.sight.min(stand.room) };
    let least = (SHORTEST_MIRROR * stand.distance).max((0.9 * stand.room).min(cell_radius)).max(beating_star);
    (most >= least).then_some(Wish { lane: stand.lane, chamber: nook.chamber, least, most })
}

/// Keeps the queries and the walk's room to the nook's patch, if that costs the step little of its length.
#[inline(always)]
fn narrowed<'a, S: Simd>(queries: Queries<'a, S>, nook: &'a Nook, stand: &mut Stand) -> Queries<'a, S> {
    let Some(patch) = &nook.patch else { return queries };
    let room = nook.patch_reach - nook.centre.distance(stand.point);
    let wanted = (LEAST_PATCH_SHARE * nook.sight.min(stand.room)).min(AMPLE_PATCH);
    // A lift looks twice as far as it goes.
    if room < wanted.max(2.0 * stand.distance + 0.2 * AMPLE_PATCH) {
        return queries;
    }
    stand.room = stand.room.min(room);
    queries.within(patch)
}

impl<'a, S: Simd> AtWall<'a, S> {
    /// The distance to the wall must be exact.
    #[inline(always)]
    pub fn new(engine: &'a Engine<'a>, queries: Queries<'a, S>, nook: &'a Nook, mut stand: Stand, wall: u32) -> Self {
        let queries = narrowed(queries, nook, &mut stand);
        let walls = queries.walls;
        let wall = walls.facing(wall, stand.point);
        let mut plane = walls.plane(wall, stand.point);
        let is_on_wall = stand.distance < 2.0 * SKIN;
        let rise = if is_on_wall & (plane.height < 0.5 * SKIN) { SKIN - plane.height } else { 0.0 };
        let point = stand.point + rise * plane.normal;
        plane.height += rise;
        let has_flux = engine.coefficients.stiffness_of(walls.walls[wall as usize]) > 0.0;
        let least = (LEAST_STAR * engine.epsilon).min(stand.room);
        let mut at_wall =
            Self { engine, queries, stand, point, wall, plane, is_on_wall, has_flux, least, silhouette: 0.0 };
        if engine.may_mirror || !at_wall.is_high() {
            at_wall.silhouette = queries.silhouette_distance(point, stand.room.min(1.0));
        }
        at_wall
    }

    /// Whether a plain ball is the step, if no mirror is.
    #[inline(always)]
    pub fn is_high(&self) -> bool {
        self.has_flux & (self.stand.distance >= 2.0 * self.least)
    }

    /// For a step through the chamber around the walk.
    #[inline(always)]
    pub fn wish(&self) -> Option<Wish> {
        // On an insulated wall a star is exact too, and costs less than the search for a chamber.
        if !(self.has_flux || self.engine.problem.thickness < THIN) || !self.engine.may_mirror {
            return None;
        }
        let Stand { lane, distance, .. } = self.stand;
        let beating_star = if self.has_flux { 0.0 } else { LEAST_MIRROR_OVER_STAR * self.silhouette };
        let least = (SHORTEST_MIRROR * distance).max(0.5 * self.least).max(beating_star);
        if self.silhouette < least {
            return None;
        }
        let chamber = Chamber::around(self.queries, self.point, (distance, self.wall), self.silhouette);
        (chamber.reach >= least).then_some(Wish { lane, chamber, least, most: chamber.reach })
    }

    /// Takes a lift or a star, and gives the wall that it lands on.
    #[inline(always)]
    pub fn step(&self, direction: Vec3, medium: u32, taken: &mut Taken) -> u32 {
        let lane = self.stand.lane;
        let mut report = |flux: Flux| taken.fluxes.push((lane, flux));
        let is_low = self.has_flux && self.stand.distance < 0.5 * self.least;
        let rise = if is_low { self.rise() } else { None };
        let (step, landing) = match rise {
            Some(rise) => (self.lift(rise, &mut report), NO_WALL),
            None => self.star(direction, medium, &mut report),
        };
        taken.add(lane, step);
        landing
    }

    #[inline(always)]
    fn mu(&self, plane: Plane) -> f64 {
        self.engine.coefficients.laws[plane.condition as usize].mu
    }

    /// How far a lift goes. In a narrow gap that is half way to the far wall, and in a corner there may be no way at all.
    #[inline(always)]
    fn rise(&self) -> Option<f32> {
        let wanted = self.least - (self.stand.distance + MARGIN);
        match self.queries.cast(self.point, self.plane.normal, 2.0 * wanted) {
            Some((length, _)) => (length > MARGIN).then_some(0.5 * length),
            None => Some(wanted),
        }
    }

    #[inline(always)]
    fn lift(&self, rise: f32, fluxes: &mut impl FnMut(Flux)) -> SpecialStep {
        let point = self.point;
        let height = self.stand.distance + MARGIN;
        let mu = self.mu(self.plane);
        let factor = f64::from(rise) / (1.0 + mu * f64::from(height + rise));
        fluxes(Flux { wall: self.wall, point, factor });
        SpecialStep {
            centre: point,
            region: Region::None,
            radius: 0.0,
            screening: 0.0,
            kept: 1.0 - mu * factor,
            next: point + rise * self.plane.normal,
            stride: 0.0,
        }
    }

    #[inline(always)]
    fn star(&self, drawn: Vec3, medium: u32, fluxes: &mut impl FnMut(Flux)) -> (SpecialStep, u32) {
        let walls = self.queries.walls;
        let point = self.point;
        let mut radius = self.silhouette.max(self.least);
        let coefficients = self.engine.coefficients;
        if coefficients.has_fluxes {
            radius = self.queries.robin_radius(point, radius, &coefficients.stiffnesses, 1.0).max(0.5 * self.least);
        }
        let normal = self.plane.normal * f32::from(self.is_on_wall);
        let direction = turned(drawn, normal);
        let (length, wall) = self.queries.cast(point, direction, radius + SKIN).unwrap_or((radius, NO_WALL));
        let length = length.min(radius);
        let ball = self.engine.ball(radius, medium);
        let stride = if self.is_on_wall { radius } else { 0.5 * (radius + self.stand.distance.min(radius)) };
        let mut step = SpecialStep {
            centre: point,
            region: Region::Star(normal),
            radius,
            screening: ball.decay * ball.decay,
            kept: if ball.decay > 0.0 { ball.survival(length.into()) } else { 1.0 },
            next: point + length * direction,
            stride,
        };
        let stiffness = walls.walls.get(wall as usize).map_or(0.0, |&wall| coefficients.stiffness_of(wall));
        if stiffness > 0.0 && length > 0.0 {
            let plane = walls.plane(wall, step.next);
            let cosine = (-plane.normal.dot(direction)).max(LEAST_COSINE);
            let factor = (ball.green(length.into()) / f64::from(cosine)).min(f64::from(stiffness).recip());
            step.kept = (step.kept - self.mu(plane) * factor).max(0.0);
            fluxes(Flux { wall, point: step.next, factor });
        }
        (step, wall)
    }
}
