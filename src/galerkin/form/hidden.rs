//! Jumps and narrow peaks of a formula that lie between all the points at which it was read. Interval arithmetic shows
//! them.

use glam::DVec3;

use crate::geometry::area_sampler::GOLDEN_SHARE;

/// A formula may hide something where its bounds are this many times as far apart as the values that were seen.
const HIDING: f64 = 100.0;
/// The bounds of a smooth formula halve with their box. Those around a jump keep more than this share.
const RETAINED_SHARE: f64 = 0.75;
/// A box is shrunk by this share, so that a jump on its very edge does not count.
const INSET: f64 = 1e-6;
/// About this share of a region can lie beyond a jump without holding a Gauss point.
pub const UNSEEN_SHARE: f64 = 0.02;

/// The height of what may hide in a box, or 0. `span_in` gives the distance between the formula's bounds in any box,
/// and `seen` is that between the values that were read.
pub fn hidden_height([min, max]: [DVec3; 2], seen: f64, span_in: impl Fn([DVec3; 2]) -> Option<f64>) -> f64 {
    let corners = [min.lerp(max, INSET), max.lerp(min, INSET)];
    let Some(span) = span_in(corners).filter(|&span| span > HIDING * seen) else { return 0.0 };
    // Some functions have bounds that never narrow, and say nothing.
    if span_in([min.lerp(max, GOLDEN_SHARE); 2]).is_none_or(|at_point| HIDING * at_point > span) {
        return 0.0;
    }
    let middle = min.midpoint(max);
    let octant = |number: usize| {
        let corner = DVec3::from([0, 1, 2].map(|axis| corners[number >> axis & 1][axis]));
        [corner.min(middle), corner.max(middle)]
    };
    if (0..8).filter_map(|number| span_in(octant(number))).any(|own| own > RETAINED_SHARE * span) { span } else { 0.0 }
}
