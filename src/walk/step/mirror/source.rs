//! What the source adds in a mirror step. A point of the domain stands for all its images in the step's ball.

use glam::Vec3;

use super::axis::Axis;
use crate::geometry::search::packet::SKIN;

/// A step of more than this many widths of a slab has too many mirror images to count.
pub const COUNTED_WIDTHS: f64 = 4.0;

/// Where a sample of the ball's `G` at `offset` lies once it is mirrored into the domain, and its weight.
#[inline(always)]
pub fn place(axes: &[Axis], dimension: usize, radius: f32, offset: Vec3) -> (Vec3, f64) {
    let mut moved = offset.as_dvec3();
    let mut weight = 1.0;
    for axis in axes {
        let rise = axis.normal.dot(moved);
        let (height, factor) = axis.sample(dimension, radius.into(), rise);
        moved += (height - axis.height - rise) * axis.normal;
        weight *= factor;
    }
    (moved.as_vec3(), weight)
}

#[inline(always)]
pub fn has_few_images(axes: &[Axis], radius: f32) -> bool {
    axes.iter().all(|axis| radius <= (COUNTED_WIDTHS * axis.width) as f32)
}

/// Visits the distance of each image of the point at `offset` from the centre, and gives their weight.
#[inline(always)]
pub fn images(axes: &[Axis], radius: f32, offset: Vec3, visit: &mut dyn FnMut(f32)) -> f64 {
    let offset = offset.as_dvec3();
    let mut heights = [0.0; 3];
    let mut squared = offset.length_squared();
    let mut weight = 1.0;
    for (axis, height) in axes.iter().zip(&mut heights) {
        let rise = axis.normal.dot(offset);
        *height = axis.height + rise;
        if !(-f64::from(SKIN)..axis.width + f64::from(SKIN)).contains(height) {
            return 0.0;
        }
        squared -= rise * rise;
        weight *= axis.ratio(*height);
    }
    each_image(axes, &heights, squared.max(0.0), radius.into(), visit);
    weight
}

/// Visits the distance of each mirror image, given the squared distance across `axes`.
fn each_image(axes: &[Axis], heights: &[f64], squared: f64, radius: f64, visit: &mut dyn FnMut(f32)) {
    let Some(axis) = axes.first() else { return visit(squared.sqrt() as f32) };
    for squared in axis.images(heights[0], radius).map(|rise| squared + rise * rise) {
        if squared < radius * radius {
            each_image(&axes[1..], &heights[1..], squared, radius, visit);
        }
    }
}
