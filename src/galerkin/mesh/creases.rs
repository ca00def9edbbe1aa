//! The edges at which the solution may be singular. A cut that contains one leaves it on the rim of its cells.

use glam::DVec3;

/// A reentrant edge, or one where the condition changes. In 2D both ends are one point.
#[derive(Clone, Copy)]
pub struct Crease {
    pub ends: [DVec3; 2],
    /// Those of the two faces that meet there.
    pub normals: [DVec3; 2],
}

impl Crease {
    pub fn direction(&self) -> DVec3 {
        (self.ends[1] - self.ends[0]).try_normalize().unwrap_or(DVec3::Z)
    }

    pub fn middle(&self) -> DVec3 {
        self.ends[0].midpoint(self.ends[1])
    }

    /// A point about so far from it, in the solid.
    pub fn inside(&self, depth: f64) -> DVec3 {
        self.middle() - depth * (self.normals[0] + self.normals[1])
    }

    /// The normals of the planes that contain it, and lie along one of its faces or across one.
    pub fn planes(&self) -> impl Iterator<Item = DVec3> {
        /// Normals whose product is above this are one.
        const SAME: f64 = 0.999;
        let [first, second] = self.normals;
        let across = self.normals.map(|normal| normal.cross(self.direction()).normalize_or_zero());
        let is_other = [first, across[0]].iter().all(|normal| normal.dot(second).abs() < SAME);
        [first, across[0], second, across[1]].into_iter().take(if is_other { 4 } else { 2 })
    }
}
