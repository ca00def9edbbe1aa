//! The plain form of every query: one element at a time, on parry's tree.

use glam::{DVec3, Vec3};
use parry3d::bounding_volume::Aabb;
use parry3d::partitioning::{Bvh, BvhBuildStrategy};
use parry3d::query::{PointQuery, Ray};
use parry3d::shape::{Segment, Triangle};

use super::packet::SKIN;
use super::walls::{SeenPlane, Walls};
use crate::geometry::element::Element;
use crate::geometry::surface::Surface;

/// Triangles, segments or points under a binary tree.
pub struct PlainTree {
    corners: Vec<[Vec3; 3]>,
    tree: Bvh,
}

impl PlainTree {
    pub fn new(corners: impl Iterator<Item = [DVec3; 3]>, dimension: usize) -> Self {
        let corners: Vec<[Vec3; 3]> = corners.map(|item| item.map(|corner| corner.as_vec3())).collect();
        // The builder weighs boxes by volume, so those of an outline need a thickness.
        let padding = Vec3::new(2.0 * SKIN, 2.0 * SKIN, if dimension == 2 { 1e-3 } else { 2.0 * SKIN });
        let boxes: Vec<Aabb> =
            corners.iter().map(|&[a, b, c]| Aabb::new(a.min(b).min(c) - padding, a.max(b).max(c) + padding)).collect();
        Self { tree: Bvh::from_leaves(BvhBuildStrategy::Binned, &boxes), corners }
    }

    fn distance(&self, item: u32, point: Vec3) -> f32 {
        let [a, b, c] = self.corners[item as usize];
        let projection = if b == c {
            Segment::new(a, b).project_local_point(point, true)
        } else {
            Triangle::new(a, b, c).project_local_point(point, true)
        };
        projection.point.distance(point)
    }

    /// The least `cost` below `limit`, where an item costs at least its distance.
    fn cheapest(&self, point: Vec3, limit: f32, cost: impl Fn(u32) -> Option<f32>) -> Option<(f32, u32)> {
        let found = self.tree.find_best(
            limit,
            |node, _| node.aabb().distance_to_local_point(point, true),
            |item, _| cost(item),
        );
        found.map(|(item, cost)| (cost, item)).filter(|found| found.0 < limit)
    }

    /// The distance to the nearest item, and its number.
    pub fn nearest(&self, point: Vec3) -> Option<(f32, u32)> {
        self.cheapest(point, f32::MAX, |item| Some(self.distance(item, point)))
    }
}

pub struct PlainWalls<'a> {
    walls: &'a Walls,
    elements: Vec<Element>,
    pub tree: PlainTree,
    edges: PlainTree,
}

impl<'a> PlainWalls<'a> {
    pub fn new(surface: &Surface, walls: &'a Walls) -> Self {
        let elements: Vec<Element> = (0..walls.walls.len()).map(|wall| walls.element(surface, wall)).collect();
        let tree = PlainTree::new(elements.iter().map(|element| element.corners), surface.dimension);
        let edges = PlainTree::new(
            walls.edges.iter().map(|edge| [edge.ends[0], edge.ends[1], edge.ends[1]]),
            surface.dimension,
        );
        Self { walls, elements, tree, edges }
    }

    /// The ray's distance to the wall's skin. It stops where it comes within [`SKIN`] of the plane,
    /// if that point or the one where it meets the plane lies over the element.
    fn hit(&self, wall: u32, origin: Vec3, direction: Vec3) -> Option<f32> {
        let (plane, element) = (self.walls.plane(wall, origin), &self.elements[wall as usize]);
        let descent = -plane.normal.dot(direction);
        if descent <= 0.0 || plane.height < -0.25 * SKIN {
            return None;
        }
        let (origin, direction, normal) = (origin.as_dvec3(), direction.as_dvec3(), element.area_normal().normalize());
        let height = (origin - element.corners[0]).dot(normal);
        let times = [f64::from(SKIN), 0.0].map(|level| ((level - height) / normal.dot(direction)).max(0.0));
        let is_over = |time: &f64| {
            let point = origin + *time * direction;
            element.at(element.closest(point)).distance(point) <= 1.5 * f64::from(SKIN)
        };
        times.iter().any(is_over).then_some(times[0] as f32)
    }

    pub fn silhouette_distance(&self, point: Vec3, limit: f32) -> f32 {
        let cost = |item: u32| {
            let edge = &self.walls.edges[item as usize];
            let view = point.as_dvec3() - edge.ends[0];
            (view.dot(edge.normals[0]) * view.dot(edge.normals[1]) <= 0.0).then(|| self.edges.distance(item, point))
        };
        self.edges.cheapest(point, limit, cost).map_or(limit, |found| found.0)
    }

    /// The stiffnesses go by condition.
    pub fn robin_radius(&self, point: Vec3, limit: f32, stiffnesses: &[f32]) -> f32 {
        let dimension = self.walls.packed.dimension;
        let cost = |wall: u32| {
            let SeenPlane { height, condition, .. } = self.walls.plane(wall, point);
            let stiffness = stiffnesses[condition as usize];
            (stiffness > 0.0 && height > 0.0).then(|| {
                let r = self.tree.distance(wall, point).max((dimension as f32 * height / stiffness).sqrt());
                let y = height / (stiffness * r * r);
                if dimension == 3 { r / (1.0 - y) } else { r * (1.0 + y + 0.5 * y * y) }
            })
        };
        self.tree.cheapest(point, limit, cost).map_or(limit, |found| found.0)
    }

    pub fn cast(&self, origin: Vec3, direction: Vec3, limit: f32) -> Option<(f32, u32)> {
        let ray = Ray::new(origin, direction);
        let found = self.tree.tree.find_best(
            limit,
            |node, best| node.cast_ray(&ray, best),
            |wall, _| self.hit(wall, origin, direction),
        );
        found.map(|(wall, distance)| (distance, wall)).filter(|found| found.0 < limit)
    }
}
