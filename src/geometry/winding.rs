//! Winding numbers, exact for closed and open meshes alike.
//!
//! The signed crossings of a ray along +x give the winding number of a closed surface. An open one is
//! closed by sweeping its rim to x = -∞, which the ray cannot meet; the angle under which that
//! sweep is seen is then taken off again. So a query costs one ray and one term for each rim edge.

use std::f64::consts::TAU;

use glam::DVec3;

use super::element::Element;

/// +1 if the ray from `origin` along +x leaves through the element's front, -1 if it enters, else 0.
/// A ray through a shared edge or corner counts for exactly one of the elements there.
pub fn crossing(element: &Element, origin: DVec3) -> i32 {
    let [a, b, c] = element.corners.map(|corner| corner - origin);
    if element.dimension == 2 {
        let rising = b.y > a.y;
        let crosses = (a.y > 0.0) != (b.y > 0.0) && (a.x * b.y - a.y * b.x > 0.0) == rising;
        return i32::from(crosses) * if rising { 1 } else { -1 };
    }
    // Twice the area that an edge spans with the ray, and its sign with ties broken antisymmetrically.
    let span = |p: DVec3, q: DVec3| {
        let area = p.y * q.z - p.z * q.y;
        let deciding = [area, p.z - q.z, q.y - p.y].into_iter().find(|&v| v != 0.0);
        (area, deciding.map_or(0, |v| if v > 0.0 { 1 } else { -1 }))
    };
    let (bc, ca) = (span(b, c), span(c, a));
    if bc.1 != ca.1 {
        return 0;
    }
    let ab = span(a, b);
    let ahead = (bc.0 * a.x + ca.0 * b.x + ab.0 * c.x) * f64::from(ab.1) > 0.0;
    if ab.1 == bc.1 && ahead { ab.1 } else { 0 }
}

/// What a whole rim adds to the crossings. Each of its joints comes with the number of times that it is left open.
pub fn of_rim(rim: &[([u32; 2], i32)], points: &[DVec3], origin: DVec3, dimension: usize) -> f64 {
    let term = |&(ends, net): &([u32; 2], i32)| {
        f64::from(net) * rim_term(ends.map(|end| points[end as usize]), origin, dimension)
    };
    rim.iter().map(term).sum()
}

/// What the rim edge from `from` to `to` (in 2D, the end `from`) adds to the crossings.
fn rim_term([from, to]: [DVec3; 2], origin: DVec3, dimension: usize) -> f64 {
    let (a, b) = (from - origin, to - origin);
    if dimension == 2 {
        // At y = 0 the end counts as below the ray, as it does for a crossing.
        return if a.y > 0.0 { -a.y.atan2(-a.x) } else { a.y.abs().atan2(-a.x) } / TAU;
    }
    let (a, b) = (a.normalize_or_zero(), b.normalize_or_zero());
    (a.z * b.y - a.y * b.z).atan2(1.0 + a.dot(b) - a.x - b.x) / TAU
}
