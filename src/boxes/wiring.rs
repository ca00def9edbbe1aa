//! A scene as rectangles and edges along three axes, and what a walk asks of them. Lengths are those of the unit frame.

use std::cmp::Ordering;

use glam::{DVec2, DVec3};
use rayon::prelude::*;

use super::alignment::aligned;
use super::edges::{Edge, edges};
use super::face::{Face, Side, across, gaps};
use super::rectangles::rectangles;
use crate::geometry::repair::precision::rounding;
use crate::geometry::tree::Tree;
use crate::math::stats::hull_of;
use crate::pde::problem::Problem;

/// A box stops this far short of an edge, so that rounding puts no walk past it.
pub const MARGIN: f64 = 5e-16;
/// What is nearer than this touches.
pub const TOUCHING: f64 = 1e-13;
/// A box reaches at most this many times as far as the nearest edge.
const MOST_REACH: f64 = 4.0;
/// Walks take too long to leave a dielectric whose permittivity is more than this many times that of another.
const MOST_CONTRAST: f64 = 200.0;
const NOT_OF_BOXES: &str = "its faces are not all rectangles across three perpendicular axes";

pub struct Wiring {
    pub faces: Vec<Face>,
    pub edges: Vec<Edge>,
    /// Whether the domain reaches to infinity.
    pub is_open: bool,
    face_tree: Tree,
    edge_tree: Tree,
}

/// A box around a point that holds no edge.
pub struct Clearing {
    pub bounds: [DVec3; 2],
    /// The nearest edge, if that bounds it, and the widest of its gaps along the axes.
    pub nearest: Option<usize>,
    pub distance: f64,
}

/// The axis of a plane, its level, and what is on its sides.
type Plane = (usize, f64, [Side; 2]);

/// What about a scene, beside its shape, rules out walks on boxes.
fn obstacle(problem: &Problem) -> Option<&'static str> {
    let media = problem.media.iter().flat_map(|media| &media.list);
    let [least, most] = hull_of(media.map(|medium| medium.conductivity));
    let leaks = |&entry: &u32| problem.spec.boundaries[entry as usize].leaks();
    let insulates = |wall: usize| !problem.is_dirichlet(wall);
    let has_insulating_sheet = match problem.surface.is_two_sided {
        true => (0..problem.conditions.len()).any(insulates),
        false => problem.surface.twins.keys().any(|&wall| insulates(wall as usize)),
    };
    let obstacles = [
        (problem.dimension() == 2, "it is 2D"),
        (problem.spec.beyond_walks().is_some(), "only the Galerkin model can solve it"),
        (problem.equation().is_screened() || problem.conditions.iter().any(leaks), "it has screening or a Robin wall"),
        (problem.media.iter().flat_map(|media| &media.resistances).any(|&own| own > 0.0), "a contact has a resistance"),
        (most > MOST_CONTRAST * least, "its permittivities are too unlike"),
        (has_insulating_sheet, "it has an insulating sheet"),
    ];
    obstacles.into_iter().find(|&(is_there, _)| is_there).map(|(_, why)| why)
}

/// Each triangle in its plane, wound anticlockwise. A contact is there once, and a sheet once for each side. None
/// if one is tilted.
fn flat_triangles(problem: &Problem, points: &[DVec3]) -> Option<Vec<(Plane, [DVec2; 3])>> {
    let surface = problem.faces();
    let dielectric = |face: usize| Side::Dielectric(problem.conductivity_of(problem.medium_of(face)));
    let mut triangles = Vec::with_capacity(surface.elements.len());
    for (face, corners) in surface.elements.iter().enumerate() {
        let other = problem.media.as_ref().and_then(|media| media.behind(face));
        let behind = match (other, problem.entry_of(face)) {
            (Some(other), _) if other < face || dielectric(other) == dielectric(face) => continue,
            (Some(other), _) => dielectric(other),
            (None, Some(entry)) if problem.is_dirichlet(face) => Side::Conductor(entry as u32),
            (None, _) => Side::Insulation,
        };
        let [a, b, c] = corners.map(|corner| points[corner as usize]);
        let is_level = a.min(b).min(c).cmpeq(a.max(b).max(c)).bitmask();
        match is_level.count_ones() {
            0 => return None,
            1 => (),
            // A triangle that has shrunk to a line along an axis adds nothing to any outline.
            _ => continue,
        }
        let axis = is_level.trailing_zeros() as usize;
        let outward = if surface.flipped[face] { [a, c, b] } else { [a, b, c] };
        let [a, b, c] = outward.map(|corner| DVec2::from(across(axis).map(|other| corner[other])));
        let level = outward[0][axis];
        let is_domain_below = (b - a).perp_dot(c - a) > 0.0;
        let corners = if is_domain_below { [a, b, c] } else { [a, c, b] };
        let below = (is_domain_below || surface.is_two_sided).then_some([dielectric(face), behind]);
        let above = (!is_domain_below || surface.is_two_sided).then_some([behind, dielectric(face)]);
        triangles.extend(below.into_iter().chain(above).map(|sides| ((axis, level, sides), corners)));
    }
    Some(triangles)
}

fn faces_of_plane(triangles: &[(Plane, [DVec2; 3])]) -> Option<Vec<Face>> {
    let (axis, level, sides) = triangles[0].0;
    let corner = |flat: DVec2| {
        let mut corner = DVec3::splat(level);
        across(axis).into_iter().zip(flat.to_array()).for_each(|(other, coordinate)| corner[other] = coordinate);
        corner
    };
    let corners: Vec<[DVec2; 3]> = triangles.iter().map(|triangle| triangle.1).collect();
    Some(rectangles(&corners)?.into_iter().map(|flat| Face { axis, bounds: flat.map(corner), sides }).collect())
}

fn faces_of(problem: &Problem, points: &[DVec3]) -> Option<Vec<Face>> {
    let mut triangles = flat_triangles(problem, points)?;
    triangles.par_sort_by(|a, b| a.0.partial_cmp(&b.0).unwrap_or(Ordering::Equal));
    let by_plane: Option<Vec<Vec<Face>>> = triangles.par_chunk_by(|a, b| a.0 == b.0).map(faces_of_plane).collect();
    Some(by_plane?.concat())
}

impl Wiring {
    /// The error says why walks on boxes cannot solve the scene.
    pub fn of(problem: &Problem) -> Result<Self, &'static str> {
        obstacle(problem).map_or(Ok(()), Err)?;
        // Sheets are not cut, so no tolerance was found for them.
        let of_sheets = problem.surface.is_two_sided.then(|| rounding(&problem.spec.mesh, problem.surface.frame));
        // Two points may each be off by it.
        let mut frames = aligned(problem.faces(), 2.0 * of_sheets.unwrap_or(problem.tolerance));
        let faces = frames.find_map(|points| faces_of(problem, &points)).ok_or(NOT_OF_BOXES)?;
        Ok(Self::new(faces, !problem.is_bounded()))
    }

    pub fn new(faces: Vec<Face>, is_open: bool) -> Self {
        let (edges, face_tree) = rayon::join(|| edges(&faces), || Tree::new(faces.len(), |face| faces[face].bounds));
        let edge_tree = Tree::new(edges.len(), |edge| edges[edge].bounds);
        Self { faces, edges, is_open, face_tree, edge_tree }
    }

    /// Within these bounds. Each edge cuts it off along the axis on which that is furthest from the point.
    pub fn clearing(&self, point: DVec3, mut bounds: [DVec3; 2]) -> Clearing {
        let mut nearest = None;
        let mut distance = f64::INFINITY;
        self.edge_tree.shrink(point, &mut bounds, |edge, bounds| {
            let [low, high] = self.edges[edge].bounds;
            if low.cmpgt(bounds[1]).any() || high.cmplt(bounds[0]).any() {
                return;
            }
            let gaps = gaps([low, high], [point; 2]);
            let axis = gaps.max_position();
            if low[axis] > point[axis] {
                bounds[1][axis] = low[axis] - MARGIN;
            } else {
                bounds[0][axis] = high[axis] + MARGIN;
            }
            if gaps[axis] < distance {
                nearest = Some(edge);
                distance = gaps[axis];
                let reach = MOST_REACH * distance;
                *bounds = [bounds[0].max(point - reach), bounds[1].min(point + reach)];
            }
        });
        Clearing { bounds, nearest, distance }
    }

    /// Visits the faces that the three lines along the axes through a point meet within some bounds.
    pub fn each_met(&self, point: DVec3, bounds: [DVec3; 2], mut visit: impl FnMut(&Face)) {
        self.face_tree.each_on_axes(point, bounds, &mut |face| {
            let face = &self.faces[face];
            if face.covers(point) && (bounds[0][face.axis]..=bounds[1][face.axis]).contains(&face.level()) {
                visit(face);
            }
        });
    }

    /// The radius of a ball around a point of an edge, in which all faces and edges touch that point.
    pub fn clearance(&self, point: DVec3) -> f64 {
        let mut clearance = 1.0f64;
        let mut bounds = [point - clearance, point + clearance];
        let mut clip = |item: [DVec3; 2], bounds: &mut [DVec3; 2]| {
            let gap = gaps(item, [point; 2]).length();
            if gap > TOUCHING && gap < clearance {
                clearance = gap;
                *bounds = [point - gap, point + gap];
            }
        };
        self.edge_tree.shrink(point, &mut bounds, |edge, bounds| clip(self.edges[edge].bounds, bounds));
        self.face_tree.shrink(point, &mut bounds, |face, bounds| clip(self.faces[face].bounds, bounds));
        clearance - MARGIN
    }

    /// The distance from a box to the nearest wall of a conductor other than one, and that conductor. None if there is
    /// none within `reach`.
    pub fn nearest_other(&self, own: u32, from: [DVec3; 2], mut reach: f64) -> Option<(f64, u32)> {
        let mut nearest = None;
        self.face_tree.shrink(from[0].midpoint(from[1]), &mut [from[0] - reach, from[1] + reach], |face, bounds| {
            let face = &self.faces[face];
            let Some(other) = face.conductor().filter(|&other| other != own) else { return };
            let gap = gaps(face.bounds, from).length();
            if gap < reach {
                reach = gap;
                nearest = Some((gap, other));
                *bounds = [from[0] - gap, from[1] + gap];
            }
        });
        nearest
    }
}
