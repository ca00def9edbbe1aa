//! One triangle or segment, in double precision.

use glam::DVec3;

use super::frame::bounds_of;

/// The corners of a triangle, or of a segment with its second end repeated.
#[derive(Clone, Copy, Debug)]
pub struct Element {
    pub corners: [DVec3; 3],
    pub dimension: usize,
}

impl Element {
    #[inline(always)]
    pub fn new(points: &[DVec3], [a, b, c]: [u32; 3], dimension: usize) -> Self {
        Self { corners: [points[a as usize], points[b as usize], points[c as usize]], dimension }
    }

    pub fn centre(&self) -> DVec3 {
        self.corners[..self.dimension].iter().sum::<DVec3>() / self.dimension as f64
    }

    /// Points to the front, and is as long as the element's area or length.
    #[inline(always)]
    pub fn area_normal(&self) -> DVec3 {
        let [a, b, c] = self.corners;
        if self.dimension == 3 { 0.5 * (b - a).cross(c - a) } else { DVec3::new(b.y - a.y, a.x - b.x, 0.0) }
    }

    /// Area, or length.
    pub fn measure(&self) -> f64 {
        if self.dimension == 3 { self.area_normal().length() } else { self.corners[0].distance(self.corners[1]) }
    }

    pub fn longest_side(&self) -> f64 {
        let [a, b, c] = self.corners;
        a.distance(b).max(b.distance(c)).max(c.distance(a))
    }

    /// The signed volume of the cone from `apex` to the element.
    pub fn cone_volume(&self, apex: DVec3) -> f64 {
        (self.corners[0] - apex).dot(self.area_normal()) / self.dimension as f64
    }

    pub fn bounds(&self) -> [DVec3; 2] {
        bounds_of(self.corners)
    }

    /// The same element, facing the other way.
    pub fn reversed(self) -> Self {
        let [a, b, c] = self.corners;
        Self { corners: if self.dimension == 3 { [a, c, b] } else { [b, a, a] }, ..self }
    }

    /// The point with the given weights of the corners.
    #[inline(always)]
    pub fn at(&self, weights: [f64; 3]) -> DVec3 {
        let [a, b, c] = self.corners;
        a + weights[1] * (b - a) + weights[2] * (c - a)
    }

    /// The corners' weights at the point of the element that is closest to `point`.
    #[inline(always)]
    pub fn closest(&self, point: DVec3) -> [f64; 3] {
        let [a, b, c] = self.corners;
        if self.dimension == 2 {
            return self.closest_on_edge(point, 0, 1);
        }
        let (ab, ac, ap) = (b - a, c - a, point - a);
        let normal = ab.cross(ac);
        let scaled = normal * normal.length_squared().recip();
        let (u, v) = (ap.cross(ac).dot(scaled), ab.cross(ap).dot(scaled));
        if u >= 0.0 && v >= 0.0 && u + v <= 1.0 { [1.0 - u - v, u, v] } else { self.closest_on_rim(point) }
    }

    /// How far a ray goes to meet the element, from either side. Its rim counts as part of it.
    pub fn hit(&self, origin: DVec3, direction: DVec3) -> Option<f64> {
        /// Far above rounding, so that no ray slips between two elements.
        const RIM: f64 = 1e-12;
        let normal = self.area_normal();
        let length = (self.corners[0] - origin).dot(normal) / direction.dot(normal);
        if length <= 0.0 {
            return None;
        }
        let point = origin + length * direction;
        let [min, max] = self.bounds();
        let is_in_box = (point.cmpge(min - RIM) & point.cmple(max + RIM)).all();
        (is_in_box && self.at(self.closest(point)).distance(point) <= RIM).then_some(length)
    }

    #[cold]
    fn closest_on_rim(&self, point: DVec3) -> [f64; 3] {
        let gap = |weights: &[f64; 3]| self.at(*weights).distance_squared(point);
        let candidates = [(0, 1), (1, 2), (2, 0)].map(|(from, to)| self.closest_on_edge(point, from, to));
        candidates.into_iter().min_by(|a, b| gap(a).total_cmp(&gap(b))).unwrap_or([1.0, 0.0, 0.0])
    }

    #[inline(always)]
    fn closest_on_edge(&self, point: DVec3, from: usize, to: usize) -> [f64; 3] {
        let edge = self.corners[to] - self.corners[from];
        let along = (point - self.corners[from]).dot(edge) / edge.length_squared().max(f64::MIN_POSITIVE);
        let mut weights = [0.0; 3];
        weights[to] = along.clamp(0.0, 1.0);
        weights[from] = 1.0 - weights[to];
        weights
    }
}
