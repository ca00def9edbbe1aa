//! A solid as the convex faces that bound it. In 2D each face is a segment.

use std::ops::Range;
use std::sync::Arc;

use glam::DVec3;

use crate::geometry::polygon::{self, Polygon};

/// The points whose product with `normal` is `level`. A corner within `tolerance` of it counts as lying on it.
#[derive(Clone, Copy, Debug, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Plane {
    normal: [f64; 3],
    pub level: f64,
    pub tolerance: f64,
}

impl Plane {
    pub fn new(normal: DVec3, level: f64, tolerance: f64) -> Self {
        Self { normal: normal.into(), level, tolerance }
    }

    #[inline(always)]
    pub fn normal(&self) -> DVec3 {
        self.normal.into()
    }

    /// Above the plane, and 0 within the tolerance.
    #[inline(always)]
    pub fn height(&self, point: DVec3) -> f64 {
        let height = point.dot(self.normal()) - self.level;
        if height.abs() <= self.tolerance { 0.0 } else { height }
    }

    #[inline(always)]
    pub fn project(&self, point: DVec3) -> DVec3 {
        point - (point.dot(self.normal()) - self.level) * self.normal()
    }

    pub fn reversed(self) -> Self {
        Self::new(-self.normal(), -self.level, self.tolerance)
    }

    /// Where an edge crosses it. Both faces of the edge get the very same point.
    #[inline(always)]
    pub fn crossing(&self, ends: [DVec3; 2], heights: [f64; 2]) -> DVec3 {
        let low = usize::from(heights[0] > 0.0);
        ends[low] + (ends[1 - low] - ends[low]) * (heights[low] / (heights[low] - heights[1 - low]))
    }

    /// The part of a segment that is not above it, unless that is no more than a point on it.
    pub fn keep_below(&self, ends: [DVec3; 2]) -> Option<[DVec3; 2]> {
        let heights = ends.map(|end| self.height(end));
        let retained = |end: usize| if heights[end] > 0.0 { self.crossing(ends, heights) } else { ends[end] };
        (heights[0].min(heights[1]) < 0.0).then(|| [retained(0), retained(1)])
    }
}

/// The polygon that a face is a part of. Faces of one origin and opposite sides meet wherever they overlap.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Origin {
    /// An element of the boundary.
    Wall(u32),
    /// The box that stands in for infinity.
    FarWall,
    /// An element between two subdomains.
    Contact(u32),
    /// One of the convex polygons that make up the cross-section where a cell was cut.
    Cut { cell: u64, polygon: u32 },
}

/// A plane that has taken off a face what lay above it, and the planes that did so before.
pub struct Trim {
    pub plane: Plane,
    pub earlier: Option<Arc<Trim>>,
}

#[derive(Clone)]
pub struct Face {
    /// Its corners run counter-clockwise, as seen from outside.
    corners: Range<u32>,
    /// A unit vector out of the solid.
    pub normal: DVec3,
    pub area: f64,
    pub origin: Origin,
    /// Which side of its origin it is.
    pub is_front: bool,
    pub trims: Option<Arc<Trim>>,
}

impl Face {
    /// All of its origin. It gets its corners and its area from [`Polyhedron::push`].
    pub fn whole(origin: Origin, is_front: bool, normal: DVec3) -> Self {
        Self { corners: 0..0, normal, area: 0.0, origin, is_front, trims: None }
    }

    /// The part of another face of the same origin that this one covers. Clipping by the planes that trimmed it is
    /// exact, where the direction of a very short edge would be rounding alone.
    pub fn overlap(&self, other: &[DVec3]) -> Option<Polygon> {
        let mut retained: Option<Polygon> = None;
        for trim in std::iter::successors(self.trims.as_deref(), |trim| trim.earlier.as_deref()) {
            let corners = retained.as_deref().unwrap_or(other);
            if corners.iter().all(|&corner| trim.plane.height(corner) >= 0.0) {
                return None;
            }
            if corners.iter().any(|&corner| trim.plane.height(corner) > 0.0) {
                retained = Some(polygon::clip(corners, trim.plane.normal(), trim.plane.level));
            }
        }
        Some(retained.unwrap_or_else(|| other.to_vec()))
    }
}

/// A stretch of an edge along which two faces meet. In 2D both ends are one point.
#[derive(Clone, Copy)]
pub struct Joint {
    pub ends: [DVec3; 2],
    pub faces: [u32; 2],
}

#[derive(Clone, Default)]
pub struct Polyhedron {
    pub dimension: usize,
    pub corners: Vec<DVec3>,
    pub faces: Vec<Face>,
    /// Some may be missing. Rays then find out which faces hang together.
    pub joints: Vec<Joint>,
}

/// Points to the front, and is as long as the polygon's area.
#[inline(always)]
pub fn area_normal(corners: &[DVec3]) -> DVec3 {
    polygon::elements(corners).map(|element| element.area_normal()).sum()
}

impl Polyhedron {
    pub fn new(dimension: usize) -> Self {
        Self { dimension, ..Self::default() }
    }

    /// Adds a face like the given one with these corners, and gives its number.
    pub fn push(&mut self, corners: &[DVec3], face: Face) -> u32 {
        let first = self.corners.len() as u32;
        self.corners.extend_from_slice(corners);
        let area = area_normal(corners).dot(face.normal);
        self.faces.push(Face { corners: first..self.corners.len() as u32, area, ..face });
        self.faces.len() as u32 - 1
    }

    #[inline(always)]
    pub fn corners_of(&self, face: &Face) -> &[DVec3] {
        &self.corners[face.corners.start as usize..face.corners.end as usize]
    }

    pub fn area(&self) -> f64 {
        self.faces.iter().map(|face| face.area).sum()
    }

    /// The signed volume of the cone from `apex` to a face.
    pub fn cone_volume(&self, face: &Face, apex: DVec3) -> f64 {
        (self.corners_of(face)[0] - apex).dot(face.normal) * face.area / self.dimension as f64
    }

    pub fn volume(&self) -> f64 {
        self.faces.iter().map(|face| self.cone_volume(face, self.corners[0])).sum()
    }

    /// About the area of the holes in its boundary.
    pub fn open_area(&self) -> f64 {
        self.faces.iter().map(|face| face.area * face.normal).sum::<DVec3>().length()
    }

    /// The lowest and the highest product of a corner with a direction.
    pub fn span_along(&self, direction: DVec3) -> [f64; 2] {
        crate::math::stats::hull_of(self.corners.iter().map(|corner| corner.dot(direction)))
    }
}
