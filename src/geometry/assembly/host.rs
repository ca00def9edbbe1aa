//! Where other triangles meet one triangle, the *host*. What they leave on it are *strokes*.
//!
//! Each is first trimmed to the space over the host. A rounded host is tilted, but there that moves nothing by more
//! than the tolerance, however large the other triangle is.

use glam::DVec3;

use crate::geometry::element::Element;

/// Triangles whose normals have this cosine are parallel, if they are also near.
pub const PARALLEL: f64 = 0.9;
/// The space over the host is this many tolerances wider than it.
const MARGIN: f64 = 4.0;

/// It may have no length.
pub type CutLine = [DVec3; 2];

pub struct Host {
    pub corners: [DVec3; 3],
    pub normal: DVec3,
    /// In its plane, from the border after each corner.
    inward: [DVec3; 3],
    pub tolerance: f64,
}

impl Host {
    pub fn new(element: &Element, tolerance: f64) -> Self {
        let corners = element.corners;
        let normal = element.area_normal().normalize_or_zero();
        let inward = [0, 1, 2].map(|at| normal.cross(corners[(at + 1) % 3] - corners[at]).normalize_or_zero());
        Self { corners, normal, inward, tolerance }
    }

    pub fn border(&self, number: usize) -> CutLine {
        [self.corners[number], self.corners[(number + 1) % 3]]
    }

    /// How far inside a border a point lies.
    pub fn depth(&self, border: usize, point: DVec3) -> f64 {
        (point - self.corners[border]).dot(self.inward[border])
    }

    pub fn height(&self, point: DVec3) -> f64 {
        (point - self.corners[0]).dot(self.normal)
    }

    /// The part of a triangle that lies over the host, or within a margin of that.
    pub fn part_over(&self, other: &Element, margin: f64) -> Vec<DVec3> {
        let mut polygon = other.corners.to_vec();
        for border in 0..3 {
            let mut retained = Vec::with_capacity(polygon.len() + 1);
            for (&from, &to) in polygon.iter().zip(polygon.iter().cycle().skip(1)) {
                let [here, there] = [from, to].map(|point| self.depth(border, point) + margin);
                retained.extend((here >= 0.0).then_some(from));
                retained.extend((here * there < 0.0).then(|| from.lerp(to, here / (here - there))));
            }
            polygon = retained;
        }
        polygon
    }

    /// What of a stroke lies on the host, laid into its plane.
    fn trimmed(&self, mut stroke: CutLine) -> Option<CutLine> {
        for border in 0..3 {
            let depths = stroke.map(|end| self.depth(border, end));
            let outer = usize::from(depths[1] < depths[0]);
            let [out, other] = [depths[outer], depths[1 - outer]];
            if other < -self.tolerance {
                return None;
            } else if out < -self.tolerance {
                let share = if other > self.tolerance { other / (other - out) } else { 0.0 };
                stroke[outer] = stroke[1 - outer].lerp(stroke[outer], share);
            }
        }
        Some(stroke.map(|end| end - self.height(end) * self.normal))
    }

    /// Adds the strokes of another triangle, and says whether it touches. If it lies on the host, only its hems leave
    /// any.
    pub fn meet(&self, other: &Element, hems: [bool; 3], strokes: &mut Vec<CutLine>) -> bool {
        let tolerance = self.tolerance;
        let is_apart = |points: &[DVec3]| {
            [1.0, -1.0].into_iter().any(|side| points.iter().all(|&point| side * self.height(point) > tolerance))
        };
        if is_apart(&other.corners) {
            return false;
        }
        let polygon = self.part_over(other, MARGIN * tolerance);
        if is_apart(&polygon) {
            return false;
        }
        let is_on_plane = |point: &DVec3| self.height(*point).abs() <= tolerance;
        let is_parallel = other.area_normal().normalize_or_zero().dot(self.normal).abs() > PARALLEL;
        if is_parallel && polygon.iter().all(is_on_plane) {
            let edges =
                (0..3).filter(|&edge| hems[edge]).map(|edge| [other.corners[edge], other.corners[(edge + 1) % 3]]);
            strokes.extend(edges.filter_map(|edge| self.trimmed(edge)));
            return true;
        }
        let mut points: Vec<DVec3> = polygon.iter().copied().filter(is_on_plane).collect();
        for (&from, &to) in polygon.iter().zip(polygon.iter().cycle().skip(1)) {
            let [here, there] = [from, to].map(|point| self.height(point));
            if here.min(there) < -tolerance && here.max(there) > tolerance {
                points.push(from.lerp(to, here / (here - there)));
            }
        }
        let pairs = points.iter().flat_map(|&from| points.iter().map(move |&to| [from, to]));
        let longest = pairs.max_by(|a, b| a[0].distance_squared(a[1]).total_cmp(&b[0].distance_squared(b[1])));
        strokes.extend(longest.and_then(|stroke| self.trimmed(stroke)));
        true
    }
}
