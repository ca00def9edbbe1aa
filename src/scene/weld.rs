//! Gives each corner of a surface one point for each value that it has: for each Dirichlet entry, and for each side of
//! a sheet or of a contact with a resistance.

use glam::DVec3;
use rustc_hash::FxHashMap;

use super::skin::{CUT, Legend, Skin};
use crate::geometry::assembly::facets::BENDS;
use crate::geometry::element::Element;
use crate::geometry::net::Net;
use crate::geometry::search::packet::SKIN;
use crate::pde::problem::{ON_BOUNDARY, Problem};

/// A corner with several values is solved this far along its facet, and half as far off it.
const ASIDE: f64 = 4.0 * SKIN as f64;

/// A triangle or a segment, and what it lies on.
#[derive(Clone, Copy)]
pub struct Facet {
    pub corners: [u32; 3],
    /// None on a cut face or a contact.
    pub element: Option<usize>,
    /// The unit normal into the domain.
    pub inward: DVec3,
}

struct Welder<'a> {
    problem: &'a Problem,
    net: &'a Net,
    /// Whether the sides of a sheet have their own points, even where they have one value.
    has_both_sides: bool,
    /// Each point's corner and first facet.
    points: Vec<(u32, &'a Facet)>,
    /// By corner: whether it lies on a face across which `u` may jump, and its points.
    corners: FxHashMap<u32, (bool, Vec<u32>)>,
}

/// Whether an element has the same value from both its sides.
pub fn has_one_value(problem: &Problem, element: usize) -> bool {
    let entry = &problem.spec.boundaries[problem.conditions[element] as usize];
    let twin = problem.surface.twins.get(&(element as u32)).map_or(element, |&twin| twin as usize);
    entry.coefficient.is_none()
        && !entry.value.needs_boundary()
        && problem.conditions[twin] == problem.conditions[element]
}

/// Whether `u` may jump across a face, or its two sides are to be told apart.
fn parts(problem: &Problem, face: usize, has_both_sides: bool) -> bool {
    if face >= problem.conditions.len() {
        return problem.media.as_ref().is_some_and(|media| media.resistances[face] > 0.0);
    }
    (problem.surface.is_two_sided || problem.surface.twins.contains_key(&(face as u32)))
        && (has_both_sides || !has_one_value(problem, face))
}

impl<'a> Welder<'a> {
    fn held_by(&self, facet: &Facet) -> Option<usize> {
        self.problem.entry_of(facet.element.filter(|&element| self.problem.is_dirichlet(element))?)
    }

    /// A place beside a corner that belongs to one facet alone. With `is_lifted`, it is on that facet's side too.
    fn beside(&self, corner: u32, facet: &Facet, is_lifted: bool) -> DVec3 {
        let dimension = if facet.corners[1] == facet.corners[2] { 2 } else { 3 };
        let centre = Element::new(&self.net.points, facet.corners, dimension).centre();
        self.net.at(corner).move_towards(centre, ASIDE)
            + if is_lifted { 0.5 * ASIDE * facet.inward } else { DVec3::ZERO }
    }

    fn are_parted(&self, corner: u32, facets: [&Facet; 2]) -> bool {
        let [from, to] = facets.map(|facet| self.beside(corner, facet, true));
        let (direction, length) = (to - from).normalize_and_length();
        self.problem.faces().first_hit(from, direction, length).is_some()
    }

    fn point_of(&mut self, corner: u32, facet: &'a Facet) -> u32 {
        let (may_jump, mut own) = self.corners.remove(&corner).unwrap_or_else(|| {
            let mut may_jump = false;
            self.problem.faces().each_touching(self.net.at(corner), ON_BOUNDARY, &mut |face| {
                may_jump |= parts(self.problem, face, self.has_both_sides)
            });
            (may_jump, Vec::new())
        });
        let is_shared = |&point: &u32| {
            let first = self.points[point as usize].1;
            self.held_by(facet).is_none_or(|entry| self.held_by(first) == Some(entry))
                && !(may_jump && self.are_parted(corner, [facet, first]))
        };
        let point = own.iter().copied().find(is_shared).unwrap_or(self.points.len() as u32);
        if point as usize == self.points.len() {
            self.points.push((corner, facet));
            own.push(point);
        }
        self.corners.insert(corner, (may_jump, own));
        point
    }

    /// Each is for the wall of its point's first facet, and for those that carry that on smoothly.
    fn conormals(&self, facets: &[Facet], cells: &[[u32; 3]]) -> Vec<[f64; 3]> {
        let problem = self.problem;
        let mut normals = vec![DVec3::ZERO; self.points.len()];
        for (facet, cell) in facets.iter().zip(cells).filter(|(facet, _)| facet.element.is_some()) {
            for point in cell[..problem.dimension()].iter().map(|&point| point as usize) {
                if facet.inward.dot(self.points[point].1.inward) > BENDS.end.cos() {
                    normals[point] -= facet.inward;
                }
            }
        }
        let conductivity = |wall: usize| {
            let subdomains = &problem.subdomains;
            let material = problem.spec.materials.get(subdomains.materials[subdomains.of_wall[wall] as usize] as usize);
            material.map_or(1.0, |own| if own.law.is_none() { own.conductivity } else { f64::NAN })
        };
        let conormal = |((_, facet), normal): (&(u32, &Facet), DVec3)| {
            (facet.element.map_or(f64::NAN, conductivity) * normal.normalize_or_zero()).to_array()
        };
        self.points.iter().zip(normals).map(conormal).collect()
    }

    fn probe(&self, &(corner, facet): &(u32, &Facet)) -> DVec3 {
        let (may_jump, own) = &self.corners[&corner];
        if *may_jump || own.len() > 1 { self.beside(corner, facet, *may_jump) } else { self.net.at(corner) }
    }
}

/// Dirichlet facets must come first, since the others share their points.
pub fn weld(problem: &Problem, net: &Net, facets: &[Facet], legend: Legend, has_both_sides: bool) -> Skin {
    let mut welder = Welder { problem, net, has_both_sides, points: Vec::new(), corners: FxHashMap::default() };
    let cells: Vec<[u32; 3]> =
        facets.iter().map(|facet| facet.corners.map(|corner| welder.point_of(corner, facet))).collect();
    let frame = problem.surface.frame;
    let in_scene = |point: DVec3| (point * frame.diagonal + frame.centre).to_array();
    let entry_of =
        |facet: &Facet| facet.element.and_then(|element| problem.entry_of(element)).map_or(CUT, |entry| entry as i32);
    Skin {
        points: welder.points.iter().map(|&(corner, _)| in_scene(net.at(corner))).collect(),
        probes: welder.points.iter().map(|point| in_scene(welder.probe(point))).collect(),
        conormals: welder.conormals(facets, &cells),
        entries: facets.iter().map(entry_of).collect(),
        cells,
        legend,
    }
}
