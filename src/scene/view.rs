//! From where a surface is seen.

use glam::DVec3;
use serde::{Deserialize, Serialize};

use crate::error::named_enum;

named_enum! {
    /// One of the mesh's axes.
    Axis, "axis" {
        /// The first.
        X = "x",
        /// The second.
        Y = "y",
        /// The third.
        Z = "z",
    }
}

/// In degrees. The azimuth turns from the axis after `up` towards the next: from x to y, or if y is up from z to x.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct View {
    pub azimuth: f64,
    pub elevation: f64,
    pub up: Axis,
}

impl View {
    /// Straight down on the plane of a 2D scene.
    pub const FLAT: Self = Self { azimuth: 0.0, elevation: 0.0, up: Axis::Y };

    /// One that shows three sides of a box, and most of any face that is cut across an axis.
    pub fn usual(up: Axis, across: Option<usize>) -> Self {
        let [azimuth, elevation] = match across.map(|axis| (axis + 3 - up as usize) % 3) {
            Some(0) => [30.0, 50.0],
            Some(2) => [58.0, 22.0],
            _ => [32.0, 22.0],
        };
        Self { azimuth, elevation, up }
    }

    /// Unit vectors: to the right of the picture, to its top, and towards the eye.
    pub fn axes(self) -> [DVec3; 3] {
        let [up, first, second] = [0, 1, 2].map(|step| DVec3::AXES[(self.up as usize + step) % 3]);
        let (sin, cos) = self.azimuth.to_radians().sin_cos();
        let (rise, run) = self.elevation.to_radians().sin_cos();
        let right = cos * second - sin * first;
        let eye = run * (cos * first + sin * second) + rise * up;
        [right, eye.cross(right), eye]
    }
}
