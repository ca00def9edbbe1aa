//! Cuts a solid with a plane. Each side may fall into several parts, which must never be taken for one.

use std::sync::Arc;

use glam::DVec3;

use super::components::Components;
use super::polyhedron::{Face, Joint, Origin, Plane, Polyhedron, Trim};
use super::search::Search;
use super::section::{Border, Section};
use crate::geometry::frame::bounds_of;
use crate::geometry::polygon::Polygon;

const BELOW: usize = 0;
const ABOVE: usize = 1;
/// Lengths are known to this share of the coordinates, and lengths below this share of a solid's size do not matter.
const COORDINATE_ROUNDING: f64 = 1e-14;
const NEGLIGIBLE_SHARE: f64 = 1e-11;

/// The least length that means anything in a solid.
pub fn rounding_of(shape: &Polyhedron) -> f64 {
    let [min, max] = bounds_of(shape.corners.iter().copied());
    COORDINATE_ROUNDING * min.abs().max(max.abs()).max_element() + NEGLIGIBLE_SHARE * min.distance(max)
}

/// What a plane leaves of one face, on each side.
#[derive(Default)]
struct Clipped {
    heights: Vec<f64>,
    corners: [Polygon; 2],
    is_on_plane: [Vec<bool>; 2],
    is_coplanar: bool,
}

impl Clipped {
    /// A face that lies in the plane goes to the side on which its solid is.
    fn clip(&mut self, corners: &[DVec3], normal: DVec3, plane: &Plane) {
        self.heights.clear();
        self.heights.extend(corners.iter().map(|&corner| plane.height(corner)));
        self.corners.iter_mut().for_each(Vec::clear);
        self.is_on_plane.iter_mut().for_each(Vec::clear);
        let mut has_part = [-1.0, 1.0].map(|sign| self.heights.iter().any(|height| sign * height > 0.0));
        self.is_coplanar = has_part == [false; 2];
        has_part[usize::from(normal.dot(plane.normal()) < 0.0)] |= self.is_coplanar;
        let mut add = |corner: DVec3, height: f64| {
            for side in [BELOW, ABOVE] {
                if has_part[side] && (height == 0.0 || (height > 0.0) == (side == ABOVE)) {
                    self.corners[side].push(corner);
                    self.is_on_plane[side].push(height == 0.0);
                }
            }
        };
        for (at, (&corner, &height)) in corners.iter().zip(&self.heights).enumerate() {
            add(if height == 0.0 { plane.project(corner) } else { corner }, height);
            let next = if at + 1 < corners.len() { at + 1 } else { 0 };
            if height * self.heights[next] < 0.0 && (next > 0 || corners.len() > 2) {
                add(plane.crossing([corner, corners[next]], [height, self.heights[next]]), 0.0);
            }
        }
    }

    fn is_divided(&self) -> bool {
        self.corners.iter().all(|corners| !corners.is_empty())
    }

    /// The edges of one side's part that lie in the plane. Those below it outline the cross-section.
    fn borders(&self, side: usize, dimension: usize) -> impl Iterator<Item = Border> {
        let corners = &self.corners[side];
        let is_on_plane = &self.is_on_plane[side];
        (0..corners.len()).filter_map(move |at| {
            let next = if dimension == 3 { (at + 1) % corners.len() } else { at };
            (is_on_plane[at] && is_on_plane[next]).then(|| Border {
                ends: if side == BELOW { [corners[next], corners[at]] } else { [corners[at], corners[next]] },
                begins: (at == 1) == (side == BELOW),
                is_counted: side == BELOW,
            })
        })
    }
}

/// Convex polygons that fill the cross-section of a solid.
pub fn cross_section(shape: &Polyhedron, plane: &Plane) -> Vec<Polygon> {
    let mut clipped = Clipped::default();
    let mut borders = Vec::new();
    for face in &shape.faces {
        clipped.clip(shape.corners_of(face), face.normal, plane);
        borders.extend(clipped.borders(BELOW, shape.dimension));
    }
    Section::within(&borders, plane, shape.dimension, plane.tolerance).polygons
}

/// A solid's two sides, each closed by the cross-section.
pub struct Split {
    plane: Plane,
    sides: [Polyhedron; 2],
    components: [Components; 2],
    /// By face of the whole: what became of it on each side.
    parts_of: Vec<[Option<u32>; 2]>,
}

impl Split {
    /// `cell` tells this cut from all others. None if one side is empty.
    pub fn new(shape: &Polyhedron, plane: Plane, cell: u64) -> Option<Self> {
        let dimension = shape.dimension;
        let planes = [plane, plane.reversed()];
        let mut sides = [Polyhedron::new(dimension), Polyhedron::new(dimension)];
        let mut parts_of = Vec::with_capacity(shape.faces.len());
        let mut is_coplanar = Vec::with_capacity(shape.faces.len());
        let mut borders = Vec::new();
        let mut faces_of_border: Vec<[Option<u32>; 2]> = Vec::new();
        let mut clipped = Clipped::default();
        for face in &shape.faces {
            clipped.clip(shape.corners_of(face), face.normal, &plane);
            let parts = [BELOW, ABOVE].map(|side| {
                let corners = Some(&clipped.corners[side]).filter(|corners| !corners.is_empty())?;
                let mut part = face.clone();
                if clipped.is_divided() {
                    part.trims = Some(Arc::new(Trim { plane: planes[side], earlier: part.trims }));
                }
                Some(sides[side].push(corners, part))
            });
            borders.extend(clipped.borders(if parts[BELOW].is_some() { BELOW } else { ABOVE }, dimension));
            faces_of_border.resize(borders.len(), parts);
            parts_of.push(parts);
            is_coplanar.push(clipped.is_coplanar);
        }
        if sides.iter().any(|side| side.faces.is_empty()) {
            return None;
        }
        let section = Section::within(&borders, &plane, dimension, rounding_of(shape).min(plane.tolerance));

        for (side, half) in sides.iter_mut().enumerate() {
            let retained = |joint: &Joint| {
                let [first, second] = joint.faces.map(|face| parts_of[face as usize][side]);
                let is_flat = || joint.faces.iter().any(|&face| is_coplanar[face as usize]);
                let ends = planes[side].keep_below(joint.ends).or_else(|| is_flat().then_some(joint.ends));
                Some(Joint { faces: [first?, second?], ends: ends? })
            };
            half.joints.extend(shape.joints.iter().filter_map(retained));
            let first = half.faces.len() as u32;
            for (polygon, corners) in (0..).zip(&section.polygons) {
                let face = Face::whole(Origin::Cut { cell, polygon }, side == ABOVE, planes[side].normal());
                let reversed = || corners.iter().rev().copied().collect::<Polygon>();
                if side == BELOW {
                    half.push(corners, face)
                } else {
                    half.push(&reversed(), face)
                };
            }
            half.joints
                .extend(section.joints.iter().map(|&(a, b, ends)| Joint { ends, faces: [first + a, first + b] }));
            half.joints.extend(section.rims.iter().filter_map(|&(polygon, border, ends)| {
                Some(Joint { ends, faces: [first + polygon, faces_of_border[border as usize][side]?] })
            }));
        }
        let components = sides.each_ref().map(Components::of);
        Some(Self { plane, sides, components, parts_of })
    }

    /// The number of the part that has what one side got of a face of the whole.
    pub fn part_with(&self, face: usize, is_above: bool) -> Option<usize> {
        let side = usize::from(is_above);
        self.parts_of[face][side].map(|face| self.number(side, self.components[side].of_face[face as usize]))
    }

    fn number(&self, side: usize, component: u32) -> usize {
        side * self.components[BELOW].count + component as usize
    }

    pub fn count(&self) -> usize {
        self.components[BELOW].count + self.components[ABOVE].count
    }

    /// Gives the part that holds a point, and is told the side that is meant, if any. A point may lie up to `slack`
    /// outside the solid, so within that of the plane it goes to the nearest part.
    pub fn locator(&self, slack: f64) -> impl Fn(DVec3, Option<bool>) -> usize {
        let searches = self.sides.each_ref().map(Search::new);
        move |point, is_above| {
            let height = point.dot(self.plane.normal()) - self.plane.level;
            let is_above = is_above.or((height.abs() > slack + self.plane.tolerance).then_some(height > 0.0));
            let side = is_above.map_or_else(
                || usize::from(searches[ABOVE].nearest(point).0 < searches[BELOW].nearest(point).0),
                usize::from,
            );
            self.number(side, self.components[side].holding(point, slack, &searches[side]))
        }
    }

    /// Those below the plane come first.
    pub fn into_parts(self) -> Vec<Polyhedron> {
        self.sides.into_iter().zip(self.components).flat_map(|(side, components)| components.take_apart(side)).collect()
    }
}

/// The connected parts of a solid, and the part that holds each point.
pub fn take_apart(shape: Polyhedron, points: impl Iterator<Item = DVec3>, slack: f64) -> (Vec<Polyhedron>, Vec<u32>) {
    let components = Components::of(&shape);
    let search = Search::new(&shape);
    let homes = points.map(|point| components.holding(point, slack, &search)).collect();
    (components.take_apart(shape), homes)
}
