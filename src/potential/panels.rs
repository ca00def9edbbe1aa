//! Layer potentials of a flat piece of a sheet, in closed form. They are harmonic everywhere off that piece.
//!
//! The *single* layer is the mean of `1/r` over it, or in 2D of `ln r`. The *double* layer is the angle under which it
//! is seen, which jumps from one side to the other.

use glam::DVec3;
use serde::{Deserialize, Serialize};

use super::places::PlaceLanes;
use crate::geometry::element::Element;
use crate::math::doubles::{Doubles, Octet, Triple, all, angle, ln};
use crate::math::simd::*;

/// Keeps logarithms and quotients finite on a panel's rim.
const TINY: f64 = 1e-60;

/// A part of one element of the surface, as it is stored.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Outline {
    pub element: u32,
    /// A segment has its second end repeated.
    pub corners: [[f64; 3]; 3],
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(from = "Outline", into = "Outline")]
pub struct Panel {
    pub outline: Outline,
    /// Of a triangle: its unit normal and area, and each edge's outward normal in its plane.
    normal: [f64; 3],
    area: f64,
    edge_normals: [[f64; 3]; 3],
    /// Edge `i` runs from corner `i` to the next.
    lengths: [f64; 3],
}

impl From<Outline> for Panel {
    fn from(outline: Outline) -> Self {
        let [a, b, c] = outline.corners.map(DVec3::from);
        let edges = [b - a, c - b, a - c];
        let across = edges[0].cross(edges[1]);
        let normal = across.normalize_or_zero();
        Self {
            outline,
            normal: normal.into(),
            area: 0.5 * across.length(),
            edge_normals: edges.map(|edge| edge.cross(normal).normalize_or_zero().into()),
            lengths: edges.map(DVec3::length),
        }
    }
}

impl From<Panel> for Outline {
    fn from(panel: Panel) -> Self {
        panel.outline
    }
}

impl Outline {
    pub fn shape(&self, dimension: usize) -> Element {
        Element { corners: self.corners.map(DVec3::from), dimension }
    }
}

impl Panel {
    /// The single and the double layer, or their derivatives.
    #[inline(always)]
    fn of_triangle<S: Simd>(&self, at: Triple<S>, directions: Option<Triple<S>>) -> [Doubles<S>; 2] {
        let corners = &self.outline.corners;
        let from = [at.minus(corners[0]), at.minus(corners[1]), at.minus(corners[2])];
        let distances = [from[0].dot(from[0]).sqrt(), from[1].dot(from[1]).sqrt(), from[2].dot(from[2]).sqrt()];
        let height = from[0].along(self.normal);
        let mut single = all(height.simd, 0.0);
        let mut swirl = single;
        let mut bottom = distances[0] * distances[1] * distances[2];
        for edge in 0..3 {
            let next = (edge + 1) % 3;
            let both = distances[edge] + distances[next];
            let overlap = from[edge].dot(from[next]);
            bottom = overlap.mul_add(distances[(edge + 2) % 3], bottom);
            // The integral of `1/r` along the edge.
            let line = ln((both + self.lengths[edge]) / (both - self.lengths[edge]).max(TINY));
            single -= line * directions.unwrap_or(from[edge]).along(self.edge_normals[edge]);
            if let Some(directions) = directions {
                let product = distances[edge] * distances[next];
                swirl +=
                    from[edge].cross(from[next]).dot(directions) * both / (product * (product + overlap)).max(TINY);
            }
        }
        // Van Oosterom and Strackee's solid angle.
        let solid = angle(height * (2.0 * self.area), bottom) * 2.0;
        match directions {
            None => [(single - height * solid) * self.area.recip(), solid],
            Some(directions) => [(single - directions.along(self.normal) * solid) * self.area.recip(), -swirl],
        }
    }

    #[inline(always)]
    fn of_segment<S: Simd>(&self, at: Triple<S>, directions: Option<Triple<S>>) -> [Doubles<S>; 2] {
        let [start, end, _] = self.outline.corners;
        let length = self.lengths[0];
        let tangent = [(end[0] - start[0]) / length, (end[1] - start[1]) / length, 0.0];
        let normal = [-tangent[1], tangent[0], 0.0];
        let height = at.minus(start).along(normal);
        let past_start = at.minus(start).along(tangent);
        let past_end = past_start - length;
        let to_start = past_start.mul_add(past_start, height * height).max(TINY);
        let to_end = past_end.mul_add(past_end, height * height).max(TINY);
        let seen = angle(height * length, past_start.mul_add(past_end, height * height));
        let Some(directions) = directions else {
            let ends = past_start * ln(to_start) - past_end * ln(to_end);
            return [ends.mul_add(0.5, height * seen) * length.recip() - 1.0, seen];
        };
        let forward = directions.along(tangent);
        let upward = directions.along(normal);
        let single = (forward * 0.5).mul_add(ln(to_start / to_end), upward * seen) * length.recip();
        let about_end = (past_end * upward - height * forward) / to_end;
        let about_start = (past_start * upward - height * forward) / to_start;
        [single, about_end - about_start]
    }
}

/// Writes `layers` octets for each panel: its single layer, and with 2 its double one.
#[inline(always)]
pub fn evaluate<S: Simd>(
    simd: S,
    dimension: usize,
    panels: &[Panel],
    layers: usize,
    places: &PlaceLanes,
    out: &mut [Octet],
) {
    let at = Triple::load(simd, &places.at);
    let directions = Triple::load(simd, places.directions.as_ref().unwrap_or(&places.at));
    for (panel, out) in panels.iter().zip(out.chunks_exact_mut(layers)) {
        let [single, double] = match (dimension, places.directions.is_some()) {
            (3, false) => panel.of_triangle(at, None),
            (3, true) => panel.of_triangle(at, Some(directions)),
            (_, false) => panel.of_segment(at, None),
            (_, true) => panel.of_segment(at, Some(directions)),
        };
        single.store_array(&mut out[0]);
        if let Some(out) = out.get_mut(1) {
            double.store_array(out);
        }
    }
}
