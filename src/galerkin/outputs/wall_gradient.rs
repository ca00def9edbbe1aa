//! Where the gradient at a point of a Dirichlet wall is read.
//!
//! On a flat wall it is the limit from inside. At a sharp outer edge that limit is infinite, and on a sheet or a
//! contact there are two. Where facets stand for a curved wall, the limit at their edges is infinite or 0 too, though
//! that on the curved wall is neither. There the gradient is read a little way off the wall.

use glam::DVec3;

use crate::geometry::assembly::facets::BENDS;
use crate::pde::problem::{ON_BOUNDARY, Problem};

/// At this share of a facet's width above the corner of a regular polygon, the field is that on its circle.
const LIFT: f64 = 0.15;
/// What the facets leave in doubt is this share of the gradient, for each radian between them.
const DOUBT: f64 = 0.1;
/// Another wall may end on this one at a right angle, or at one whose cosine is up to this.
const SQUARE: f64 = 1e-3;

#[derive(Clone, Copy)]
pub struct WallGradient {
    pub place: DVec3,
    /// The unit normal into the domain.
    pub inward: DVec3,
    /// The share of the gradient that facets leave in doubt. It is 0 on a flat wall.
    pub doubt: f64,
}

/// That of the mesh's own element, across its longest side.
fn width_of(problem: &Problem, wall: usize) -> f64 {
    let element = problem.spec.mesh.element(problem.surface.origin[wall] as usize);
    let longest = element.longest_side();
    let width = if element.dimension == 3 { 2.0 * element.measure() / longest } else { longest };
    width / problem.diagonal()
}

impl WallGradient {
    /// For a point on a wall of this stated entry. None if it has no one finite gradient.
    pub fn at(problem: &Problem, place: DVec3, entry: usize) -> Option<Self> {
        let surface = problem.faces();
        let mut faces = Vec::new();
        surface.each_touching(place, ON_BOUNDARY, &mut |face| faces.push(face));
        let has_two_sides =
            |&face: &usize| problem.entry_of(face).is_none() || surface.twins.contains_key(&(face as u32));
        if problem.surface.is_two_sided || faces.iter().any(has_two_sides) {
            return None;
        }
        let own: Vec<usize> = faces.iter().copied().filter(|&face| problem.entry_of(face) == Some(entry)).collect();
        let mut bend = 0.0f64;
        for (&first, &second) in own.iter().flat_map(|first| faces.iter().map(move |second| (first, second))) {
            let [outward, other] = [first, second].map(|face| surface.normal(face));
            let angle = outward.angle_between(other);
            let is_inner_corner = (surface.element(second).centre() - place).dot(outward) < 0.0;
            let is_regular = match own.contains(&second) {
                true => angle < BENDS.end || is_inner_corner,
                false => !problem.is_dirichlet(second) && is_inner_corner && outward.dot(other) < SQUARE,
            };
            if !is_regular {
                return None;
            }
            if own.contains(&second) && BENDS.contains(&angle) {
                bend = bend.max(angle);
            }
        }
        let inward = -own.iter().map(|&face| surface.normal(face)).sum::<DVec3>().try_normalize()?;
        if bend == 0.0 {
            return Some(Self { place, inward, doubt: 0.0 });
        }
        let width = own.iter().map(|&face| width_of(problem, face)).fold(1.0, f64::min);
        let clear = surface.first_hit(place + ON_BOUNDARY * inward, inward, width).map_or(width, |(length, _)| length);
        Some(Self { place: problem.admit(place + LIFT * clear * inward)?, inward, doubt: DOUBT * bend })
    }
}
