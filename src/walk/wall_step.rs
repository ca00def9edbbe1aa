//! One step near a reflecting wall, where `∂u/∂n + μu = h`. Whichever of these fits first is taken:
//!
//! - **Mirror.** If all that a ball meets are flat walls, parallel or at right angles, the step is mirrored in them.
//! - **Ball.** Not very close to a wall with flux, a plain ball just touches it.
//! - **Lift.** Very close to it, a finite difference of the condition moves the walk off the wall.
//! - **Star.** The ball reaches to the nearest silhouette and the step stops at the first wall (Sawhney et
//!   al. 2023), which adds `h·G/P` and keeps `1 - μ·G/P` of the weight (Miller et al. 2024).

use glam::Vec3;

use super::engine::Engine;
use super::mirror::{Flux, Room};
use super::special::{Region, SpecialStep, turned};
use crate::geometry::search::chamber::Chamber;
use crate::geometry::search::distance::MARGIN;
use crate::geometry::search::nooks::Nook;
use crate::geometry::search::packet::SKIN;
use crate::geometry::search::queries::Queries;
use crate::geometry::search::walls::{Plane, Walls};
use crate::math::simd::Simd;
use crate::pde::thickness::THIN;

/// The least radius of a star, and the height of a lift, in shell widths.
const LEAST_STAR: f32 = 10.0;
/// A mirror step is worth its cost only if it is this many times as long as the ball that touches the wall.
pub const SHORTEST_MIRROR: f32 = 1.5;
/// On an insulated wall, a mirror step below this share of the star's radius gives way to the star.
const LEAST_MIRROR_OVER_STAR: f32 = 0.2;
/// A step keeps to its nook's patch if that leaves it this share of its radius, or this much room.
const LEAST_PATCH_SHARE: f32 = 0.2;
const AMPLE_PATCH: f32 = 0.04;
/// Keeps `G/P` finite where a ray grazes a wall.
const LEAST_COSINE: f32 = 1e-6;

/// Where a walk stands: `room` from the Dirichlet boundary, and at least `distance` from the walls.
#[derive(Clone, Copy)]
pub struct Stand {
    pub point: Vec3,
    pub direction: Vec3,
    pub room: f32,
    pub distance: f32,
}

/// A walk at its nearest wall: what the steps that search start from.
#[derive(Clone, Copy)]
struct AtWall<'a, S> {
    engine: &'a Engine<'a>,
    queries: Queries<'a, S>,
    stand: Stand,
    /// The walk's point, or one just in front of the wall if it is on it.
    point: Vec3,
    /// The side that faces the walk.
    wall: u32,
    plane: Plane,
    is_on_wall: bool,
    has_flux: bool,
    /// The least radius of a star, and the height of a lift.
    least: f32,
}

impl Engine<'_> {
    /// A step through the chamber of the walk's nook, if a long one fits.
    #[inline(always)]
    pub fn nook_step(
        &self,
        walls: &Walls,
        nook: &Nook,
        cell_radius: f32,
        stand: Stand,
        fluxes: &mut impl FnMut(Flux),
    ) -> Option<SpecialStep> {
        let chamber = nook.chamber.as_ref().filter(|_| self.may_mirror())?;
        let most = stand.room.min(chamber.reach - nook.centre.distance(stand.point));
        let beating_star = if walls.is_stiff { 0.0 } else { LEAST_MIRROR_OVER_STAR * nook.sight.min(stand.room) };
        let least = (SHORTEST_MIRROR * stand.distance).max((0.9 * stand.room).min(cell_radius)).max(beating_star);
        if most < least {
            return None;
        }
        self.mirror_step(walls, chamber, [stand.point, stand.direction], Room { least, most, is_own: false }, fluxes)
    }

    /// The step at the nearest wall, whose distance must be exact. None for a plain ball.
    #[inline(always)]
    pub fn wall_step<S: Simd>(
        &self,
        queries: Queries<S>,
        nook: &Nook,
        mut stand: Stand,
        wall: u32,
        fluxes: &mut impl FnMut(Flux),
    ) -> Option<SpecialStep> {
        let queries = narrowed(queries, nook, &mut stand);
        AtWall::new(self, queries, stand, wall).step(fluxes)
    }

    /// The flux that a fit leaves varies too fast to be taken at one point.
    #[inline(always)]
    fn may_mirror(&self) -> bool {
        self.problem.potential.is_none()
    }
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
    #[inline(always)]
    fn new(engine: &'a Engine<'a>, queries: Queries<'a, S>, stand: Stand, wall: u32) -> Self {
        let walls = queries.walls;
        let wall = walls.facing(wall, stand.point);
        let mut plane = walls.plane(wall, stand.point);
        let mut point = stand.point;
        let is_on_wall = stand.distance < 2.0 * SKIN;
        if is_on_wall && plane.height < 0.5 * SKIN {
            point += (SKIN - plane.height) * plane.normal;
            plane.height = SKIN;
        }
        let has_flux = walls.walls[wall as usize].stiffness > 0.0;
        let least = (LEAST_STAR * engine.epsilon).min(stand.room);
        Self { engine, queries, stand, point, wall, plane, is_on_wall, has_flux, least }
    }

    #[inline(always)]
    fn step(&self, fluxes: &mut impl FnMut(Flux)) -> Option<SpecialStep> {
        let Stand { room, distance, .. } = self.stand;
        let is_high = self.has_flux && distance >= 2.0 * self.least;
        if is_high && !self.engine.may_mirror() {
            return None;
        }
        let silhouette = self.queries.silhouette_distance(self.point, room.min(1.0));
        // On an insulated wall a star is exact too, and costs less than the search for a chamber.
        let needs_mirror = self.has_flux || self.engine.problem.thickness < THIN;
        let mirrored = if needs_mirror { self.mirror(silhouette, fluxes) } else { None };
        if mirrored.is_some() || is_high {
            mirrored
        } else if self.has_flux && distance < 0.5 * self.least {
            Some(self.lift(fluxes))
        } else {
            Some(self.star(silhouette, fluxes))
        }
    }

    #[inline(always)]
    fn mirror(&self, silhouette: f32, fluxes: &mut impl FnMut(Flux)) -> Option<SpecialStep> {
        let Stand { point, direction, distance, .. } = self.stand;
        let beating_star = if self.has_flux { 0.0 } else { LEAST_MIRROR_OVER_STAR * silhouette };
        let least = (SHORTEST_MIRROR * distance).max(0.5 * self.least).max(beating_star);
        if silhouette < least || !self.engine.may_mirror() {
            return None;
        }
        let chamber = Chamber::around(self.queries, self.point, (distance, self.wall), silhouette);
        if chamber.reach < least {
            return None;
        }
        let room = Room { least, most: chamber.reach, is_own: true };
        self.engine.mirror_step(self.queries.walls, &chamber, [point, direction], room, fluxes)
    }

    #[inline(always)]
    fn mu(&self, plane: Plane) -> f64 {
        self.engine.geometry.laws[plane.condition as usize].mu
    }

    #[inline(always)]
    fn lift(&self, fluxes: &mut impl FnMut(Flux)) -> SpecialStep {
        let point = self.point;
        let height = self.stand.distance + MARGIN;
        let wanted = self.least - height;
        // In a narrow gap the lift goes only half way to the far wall.
        let rise = match self.queries.cast(point, self.plane.normal, 2.0 * wanted) {
            Some((length, _)) => 0.5 * length,
            None => wanted,
        };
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
            swing: Vec3::ZERO,
        }
    }

    #[inline(always)]
    fn star(&self, silhouette: f32, fluxes: &mut impl FnMut(Flux)) -> SpecialStep {
        let walls = self.queries.walls;
        let point = self.point;
        let mut radius = silhouette.max(self.least);
        if walls.is_stiff {
            radius = self.queries.robin_radius(point, radius).max(0.5 * self.least);
        }
        let normal = self.is_on_wall.then_some(self.plane.normal);
        let direction = turned(self.stand.direction, normal);
        let hit = self.queries.cast(point, direction, radius + SKIN);
        let length = hit.map_or(radius, |(length, _)| length.min(radius));
        let ball = self.engine.ball(radius);
        let stride = if self.is_on_wall { radius } else { 0.5 * (radius + self.stand.distance.min(radius)) };
        let mut step = SpecialStep {
            centre: point,
            region: Region::Star(normal),
            radius,
            screening: ball.decay * ball.decay,
            kept: if ball.decay > 0.0 { ball.survival(length.into()) } else { 1.0 },
            next: point + length * direction,
            stride,
            swing: stride * self.stand.direction.reject_from_normalized(self.plane.normal),
        };
        let Some((_, wall)) = hit else { return step };
        let stiffness = walls.walls[wall as usize].stiffness;
        if stiffness > 0.0 && length > 0.0 {
            let plane = walls.plane(wall, step.next);
            let cosine = (-plane.normal.dot(direction)).max(LEAST_COSINE);
            let factor = (ball.green(length.into()) / f64::from(cosine)).min(f64::from(stiffness).recip());
            step.kept = (step.kept - self.mu(plane) * factor).max(0.0);
            fluxes(Flux { wall, point: step.next, factor });
        }
        step
    }
}
