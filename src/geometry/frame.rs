//! Bounding boxes, and the unit frame in which walks run.

use glam::DVec3;

/// The move and scaling between the user's coordinates and the unit frame.
#[derive(Clone, Copy, Debug)]
pub struct Frame {
    pub centre: DVec3,
    pub diagonal: f64,
}

impl Frame {
    pub fn around([min, max]: [DVec3; 2]) -> Self {
        let diagonal = (max - min).length();
        Self { centre: 0.5 * (min + max), diagonal: if diagonal > 0.0 { diagonal } else { 1.0 } }
    }

    #[inline(always)]
    pub fn to_unit(self, point: DVec3) -> DVec3 {
        (point - self.centre) / self.diagonal
    }

    #[inline(always)]
    pub fn to_user(self, point: impl Into<DVec3>) -> DVec3 {
        point.into() * self.diagonal + self.centre
    }
}

/// The lowest and the highest corner of the box around `points`.
pub fn bounds_of(points: impl IntoIterator<Item = DVec3>) -> [DVec3; 2] {
    points.into_iter().fold([DVec3::INFINITY, DVec3::NEG_INFINITY], |[min, max], p| [min.min(p), max.max(p)])
}
