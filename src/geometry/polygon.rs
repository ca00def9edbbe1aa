//! Flat convex polygons, as lists of corners. In 2D each is a segment, with two.

use glam::DVec3;

use super::element::Element;

pub type Polygon = Vec<DVec3>;

pub fn of_element(element: &Element) -> Polygon {
    element.corners[..element.dimension].to_vec()
}

/// Each edge, as its two ends.
pub fn edges(polygon: &[DVec3]) -> impl Iterator<Item = [DVec3; 2]> {
    let count = if polygon.len() == 2 { 1 } else { polygon.len() };
    (0..count).map(move |at| [polygon[at], polygon[(at + 1) % polygon.len()]])
}

/// The part whose points, times `normal`, are at most `level`. It may be empty.
pub fn clip(polygon: &[DVec3], normal: DVec3, level: f64) -> Polygon {
    let mut retained = Vec::new();
    for [from, to] in edges(polygon) {
        let [first, second] = [from, to].map(|corner| corner.dot(normal) - level);
        if first <= 0.0 {
            retained.push(from);
        }
        if first * second < 0.0 {
            retained.push(from.lerp(to, first / (first - second)));
        }
        if polygon.len() == 2 && second <= 0.0 {
            retained.push(to);
        }
    }
    if retained.len() < polygon.len().min(3) { Vec::new() } else { retained }
}

/// The triangles of a fan, or the segment itself.
pub fn elements(polygon: &[DVec3]) -> impl Iterator<Item = Element> {
    let dimension = polygon.len().min(3);
    let corners = move |last: usize| [polygon[0], polygon[(last - 1).max(1)], polygon[last]];
    (dimension.max(2) - 1..polygon.len()).map(move |last| Element { corners: corners(last), dimension })
}

/// Area, or length.
pub fn measure(polygon: &[DVec3]) -> f64 {
    elements(polygon).map(|element| element.measure()).sum()
}

pub fn centre(polygon: &[DVec3]) -> DVec3 {
    polygon.iter().sum::<DVec3>() / polygon.len() as f64
}
