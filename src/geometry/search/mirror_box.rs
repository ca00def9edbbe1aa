//! A *mirror box* is a ball in which the domain is a box: all that it meets are flat walls that are parallel or at
//! right angles. Mirroring in those walls fills the whole ball, however thin the box is.

use glam::Vec3;

use super::queries::{FLAT, Queries};
use super::walls::{NO_WALL, SeenPlane};
use crate::math::simd::Simd;

/// Walls are parallel if their normals differ by no more than rounding, and this share of their distance.
const ROUNDING_TILT: f32 = 3e-6;
const TILT_OVER_WIDTH: f32 = 1e-3;
/// Walls whose cosine is above this are at no right angle, however narrow they are...
const MOST_COSINE: f32 = 0.05;
/// ...and below it, mirror images may be off by this much.
const MOST_SKEW: f32 = 1e-5;

/// Two walls that face each other. Either may be [`NO_WALL`].
type FacingWalls = [u32; 2];

#[derive(Clone, Copy)]
pub struct MirrorBox {
    /// By axis, the narrowest first.
    pub walls: [FacingWalls; 3],
    /// The ball's radius.
    pub reach: f32,
}

/// A pair, as seen from the mirror box's centre.
#[derive(Clone, Copy)]
struct SeenPair {
    pair: FacingWalls,
    normal: Vec3,
    height: f32,
    /// Infinite for one wall.
    width: f32,
}

struct BoxAxes {
    axes: [SeenPair; 3],
    count: usize,
}

impl BoxAxes {
    const EMPTY: Self = Self {
        axes: [SeenPair { pair: [NO_WALL; 2], normal: Vec3::ZERO, height: 0.0, width: f32::INFINITY }; 3],
        count: 0,
    };

    /// False if the wall does not fit the box.
    #[inline(always)]
    fn add(&mut self, wall: u32, plane: SeenPlane) -> bool {
        for axis in &mut self.axes[..self.count] {
            if axis.normal.dot(plane.normal).abs() <= MOST_COSINE {
                continue;
            }
            let width = axis.height + plane.height;
            let fits = axis.pair[1] == NO_WALL && are_parallel(axis.normal, plane.normal, width) && width > 4.0 * FLAT;
            if fits {
                axis.pair[1] = wall;
                axis.width = width;
            }
            return fits;
        }
        let Some(slot) = self.axes.get_mut(self.count) else { return false };
        *slot = SeenPair { pair: [wall, NO_WALL], normal: plane.normal, height: plane.height, width: f32::INFINITY };
        self.count += 1;
        true
    }

    /// The largest ball in which the angles are right enough.
    #[inline(always)]
    fn square_reach(&self) -> f32 {
        let mut reach = f32::INFINITY;
        for (at, second) in self.axes[..self.count].iter().enumerate() {
            for first in &self.axes[..at] {
                let extent = MOST_SKEW / first.normal.dot(second.normal).abs();
                if first.width.min(second.width) > extent {
                    reach = reach.min(extent.max(first.height).max(second.height));
                }
            }
        }
        reach
    }
}

impl MirrorBox {
    pub const NONE: Self = Self { walls: [[NO_WALL; 2]; 3], reach: 0.0 };

    /// The largest around a point, given its nearest wall. `limit` must keep it clear of silhouettes and of Dirichlet
    /// walls.
    #[inline(always)]
    pub fn around<S: Simd>(queries: Queries<S>, point: Vec3, nearest: (f32, u32), limit: f32) -> Self {
        let mut frame = BoxAxes::EMPTY;
        let mut planes = [SeenPlane::default(); 6];
        let mut count = 0;
        let mut next = Some(nearest);
        while let Some((distance, wall)) = next {
            let plane = queries.walls.plane(wall, point);
            let is_over_wall = distance <= plane.height.abs() + FLAT;
            if !(is_over_wall && frame.add(wall, plane)) {
                break;
            }
            planes[count] = plane;
            count += 1;
            next = queries.other_wall(point, &planes[..count], limit);
        }
        let mut reach = next.map_or(limit, |(distance, _)| distance.min(limit));
        if frame.count > 1 {
            reach = reach.min(frame.square_reach());
            for at in [0, 1, 0] {
                if frame.axes[at].width > frame.axes[at + 1].width {
                    frame.axes.swap(at, at + 1);
                }
            }
        }
        let [first, second, third] = frame.axes;
        Self { walls: [first.pair, second.pair, third.pair], reach }
    }

    #[inline(always)]
    pub fn pairs(&self) -> &[FacingWalls] {
        &self.walls[..self.walls.iter().filter(|pair| pair[0] != NO_WALL).count()]
    }
}

/// For two walls that face each other across this width.
#[inline(always)]
pub fn are_parallel(normal: Vec3, other: Vec3, width: f32) -> bool {
    (normal + other).length() <= ROUNDING_TILT + TILT_OVER_WIDTH * width
}
