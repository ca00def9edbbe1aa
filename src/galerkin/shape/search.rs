//! Rays and nearest points among the faces of one solid.

use std::cell::{Cell, OnceCell};

use glam::DVec3;

use super::polyhedron::Polyhedron;
use crate::geometry::frame::bounds_of;
use crate::geometry::polygon;
use crate::geometry::tree::Tree;

/// Faces are taken to lie this far inside their solid. Of two that are back to back, a point is then nearer to its own.
const INSET: f64 = 1e-12;

pub struct Search<'a> {
    shape: &'a Polyhedron,
    /// Most solids are never searched.
    tree: OnceCell<Tree>,
}

impl<'a> Search<'a> {
    pub fn new(shape: &'a Polyhedron) -> Self {
        Self { shape, tree: OnceCell::new() }
    }

    fn corners(&self, face: usize) -> &[DVec3] {
        self.shape.corners_of(&self.shape.faces[face])
    }

    fn tree(&self) -> &Tree {
        self.tree
            .get_or_init(|| Tree::new(self.shape.faces.len(), |face| bounds_of(self.corners(face).iter().copied())))
    }

    /// The distance to the first face through which a ray leaves the solid, or else enters it, and that face.
    pub fn first_hit(&self, origin: DVec3, direction: DVec3, leaves: bool) -> Option<(f64, usize)> {
        let length = |face: usize| {
            let normal = self.shape.faces[face].normal;
            let start = origin + INSET * normal * if leaves { 1.0 } else { -1.0 };
            let hit = || polygon::elements(self.corners(face)).find_map(|element| element.hit(start, direction));
            ((normal.dot(direction) > 0.0) == leaves).then(hit).flatten()
        };
        self.tree().first_on_ray(origin, direction, f64::INFINITY, &length)
    }

    /// The distance to the nearest face, and that face.
    pub fn nearest(&self, point: DVec3) -> (f64, usize) {
        let nearest = Cell::new(0);
        let distance = |face: usize, least: f64| {
            let normal = self.shape.faces[face].normal;
            let point = point + INSET * normal;
            if (point - self.corners(face)[0]).dot(normal).abs() >= least {
                return least;
            }
            let feet = polygon::elements(self.corners(face)).map(|element| element.at(element.closest(point)));
            let distance = feet.map(|foot| foot.distance(point)).fold(f64::INFINITY, f64::min);
            if distance < least {
                nearest.set(face);
            }
            distance
        };
        (self.tree().least_distance([point; 2], f64::INFINITY, &distance), nearest.get())
    }
}
