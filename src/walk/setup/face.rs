//! A reflecting wall as mirror steps read it.

use glam::DVec3;

use crate::geometry::element::Element;

/// A wall that is not there is at least this far away.
pub const WIDE: f64 = 1e6;

/// A wall's plane and its condition. A list of them ends with [`NONE`](Self::NONE).
#[derive(Clone, Copy)]
pub struct WallPlane {
    pub normal: DVec3,
    /// The height of the origin over it.
    pub level: f64,
    pub mu: f64,
    /// 0 if it is insulated. Else it tells the conditions apart, and is negative where the flux varies.
    pub kind: f64,
}

impl WallPlane {
    /// A wall that is not there.
    pub const NONE: Self = Self { normal: DVec3::ZERO, level: WIDE, mu: 0.0, kind: 0.0 };

    pub fn insulated(element: Element) -> Self {
        let normal = element.area_normal().normalize_or_zero();
        Self { normal, level: -normal.dot(element.corners[0]), ..Self::NONE }
    }

    pub fn with_flux(self, condition: u32, mu: f64, varies: bool) -> Self {
        Self { mu, kind: f64::from(condition + 1) * if varies { -1.0 } else { 1.0 }, ..self }
    }
}
