//! A step from a point on a contact of any shape, or near to one on its better side.
//!
//! From the contact, it sets out to each side with a chance in proportion to that side's conductivity. Where it meets a
//! poorer conductor, it goes on with the chance `k'/k`, and else it stops there. That is exact while it meets no better
//! one, and with `k' = 0` it is the walk on stars. Across a resistance, each side's half of the ball has the jump at
//! the centre for its flux.

use std::f64::consts::PI;

use glam::DVec3;

use super::kind::StepKind;
use super::ray::{Ending, Ray};
use super::star::LEAST_COSINE;
use crate::geometry::search::barriers::Barrier;
use crate::geometry::search::packet::SKIN;
use crate::walk::sampling::ball::green_at;
use crate::walk::setup::coefficients::Contacts;

/// A ray stops this many skins short of a contact, which shows its side and is well within the shell.
const SHORT_OF_CONTACT: f64 = 0.25;

pub struct ContactStar<'a> {
    pub contacts: &'a Contacts,
    /// The face that the walk is on or before.
    pub face: usize,
    pub centre: DVec3,
}

impl ContactStar<'_> {
    /// The chance of setting out to the other side.
    fn chance_to_cross(&self, ray: &Ray, behind: usize) -> f64 {
        let [own, other] = [self.face, behind].map(|face| ray.media.conductivity_at(face));
        let reach = ray.ball.radius * if ray.ball.dimension == 3 { 0.5 } else { 2.0 / PI };
        other / (own + other + own * other * ray.media.resistances[self.face] / reach)
    }

    /// From so far along a direction, in the medium and with the weight of `start`.
    fn follow(&self, ray: &mut Ray, direction: DVec3, mut gone: f64, mut start: Ending) -> Ending {
        let faces = &ray.media.faces;
        let at = |distance: f64| self.centre + distance * direction;
        loop {
            let hit = self.contacts.barriers.first_hit(faces, at(gone), direction, ray.ball.radius - gone);
            let reached = hit.map_or(ray.ball.radius, |(length, _)| gone + length);
            if (gone..reached).contains(&ray.source_distance) {
                ray.deposit(Ending { point: at(ray.source_distance), ..start });
            }
            let Some((length, face)) = hit else { return Ending { point: at(reached), ..start } };
            let cosine = faces.outward(face).area_normal().normalize_or_zero().dot(direction).max(LEAST_COSINE.into());
            let short_by = |skins: f64| at(reached - (skins * f64::from(SKIN) / cosine).min(0.5 * length));
            match (self.contacts.barriers.barriers[face], ray.media.behind(face)) {
                (Barrier::Leaky, Some(behind)) => {
                    let beyond = Ending { medium: ray.media.medium_of[behind], ..start };
                    let chance = ray.media.conductivity_at(behind) / ray.media.conductivity_at(face);
                    if ray.turns(chance) {
                        start = beyond;
                        gone = reached;
                        continue;
                    }
                }
                (Barrier::Wall, _) => {
                    return self.meet_wall(ray, face, reached, cosine, Ending { point: short_by(1.0), ..start });
                }
                _ => {}
            }
            return Ending { point: short_by(SHORT_OF_CONTACT), ..start };
        }
    }

    fn meet_wall(&self, ray: &mut Ray, face: usize, distance: f64, cosine: f64, ending: Ending) -> Ending {
        let coefficients = ray.engine.coefficients;
        let condition = ray.engine.problem.conditions[face] as usize;
        let stiffness = coefficients.stiffnesses[condition];
        if stiffness == 0.0 {
            return ending;
        }
        let factor = (ray.ball.green(distance) / cosine).min(f64::from(stiffness).recip());
        ray.add_flux(self.contacts.wall_of[face], ending.point, ending.weight * factor);
        ending.times((1.0 - coefficients.laws[condition].mu * factor).max(0.0))
    }

    /// Each counts by the chance of setting out to its side, unless a wall is in the way.
    fn add_point_sources(&self, ray: &mut Ray, normal: DVec3, sides: [(usize, f64); 2]) {
        let problem = ray.engine.problem;
        for (number, (at, _)) in problem.point_sources.iter().enumerate() {
            let conductivity = self.contacts.source_conductivities[number];
            let offset = at - self.centre;
            let green = green_at(ray.ball, offset.length() as f32);
            if green > 0.0
                && problem.surface.first_hit(self.centre, offset.normalize_or(normal), offset.length()).is_none()
            {
                let (face, chance) = sides[usize::from(offset.dot(normal) < 0.0)];
                let factor = 2.0 * green * chance * conductivity / ray.media.conductivity_at(face);
                ray.taken.charges.push((ray.lane, (number, factor)));
            }
        }
    }

    /// From a point before the face. Gives the medium that it ends in.
    pub fn take_before(&self, mut ray: Ray, drawn: DVec3) -> u32 {
        self.add_point_sources(&mut ray, drawn, [(self.face, 0.5); 2]);
        let start = Ending { point: self.centre, medium: ray.media.medium_of[self.face], weight: 1.0 };
        let ending = self.follow(&mut ray, drawn.normalize(), 0.0, start);
        ray.finish(StepKind::Contact, self.centre, ending);
        ending.medium
    }

    /// From a point on the face.
    pub fn take(&self, mut ray: Ray, drawn: DVec3) -> u32 {
        let media = ray.media;
        let behind = media.behind(self.face).unwrap_or(self.face);
        let normal = -media.faces.outward(self.face).area_normal().normalize_or_zero();
        let chance = self.chance_to_cross(&ray, behind);
        let sides = [(self.face, 1.0 - chance), (behind, chance)];
        self.add_point_sources(&mut ray, normal, sides);

        let along = drawn.reject_from_normalized(normal);
        let rise = drawn.dot(normal).abs() * normal;
        let rarer = usize::from(chance < 0.5);
        let side = if ray.turns(sides[rarer].1) { rarer } else { 1 - rarer };
        let start = Ending { point: self.centre, medium: media.medium_of[sides[side].0], weight: 1.0 };
        let ending = self.follow(&mut ray, (along + if side == 0 { rise } else { -rise }).normalize(), 0.0, start);
        ray.finish(StepKind::Contact, self.centre, ending);
        ending.medium
    }
}
