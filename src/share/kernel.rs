//! Sums of the unit ball's kernels over weighted samples, at sixteen points at once.

use std::f32::consts::PI;

use glam::{DVec3, Vec3};

use crate::math::functions::ln;
use crate::math::simd::*;

/// For each channel: the value, and its derivative along each axis.
pub type ChannelJet = [[f64; 4]; 3];

#[derive(Clone, Copy)]
pub enum PoissonKernel {
    /// `P`, for samples on the sphere.
    Poisson,
    /// `G`, for samples in the ball. Its peak is cut off level within this distance of a sample.
    Green { least_distance: f32 },
    /// A fault for the tests to find.
    #[cfg(test)]
    OfOtherDimension,
}

/// Samples whose weights are scaled to fit single precision.
pub struct ScaledSamples {
    kernel: PoissonKernel,
    samples: Vec<(Vec3, [f32; 3])>,
    scale: DVec3,
}

impl ScaledSamples {
    pub fn new(kernel: PoissonKernel, places: &[Vec3], weights: &[DVec3]) -> Self {
        let largest = weights.iter().fold(DVec3::ZERO, |largest, weight| largest.max(weight.abs()));
        let scale = largest.max(DVec3::splat(f64::MIN_POSITIVE));
        let inverse = scale.recip();
        let scaled = |(&place, weight): (&Vec3, &DVec3)| (place, (weight * inverse).as_vec3().to_array());
        let samples = places.iter().zip(weights).filter(|(_, weight)| **weight != DVec3::ZERO).map(scaled).collect();
        Self { kernel, samples, scale }
    }

    /// Adds the sums at the first `out.len()` of `points`.
    pub fn add_to(
        &self,
        out: &mut [ChannelJet],
        points: &PointColumn,
        dimension: usize,
        channels: usize,
        has_gradient: bool,
    ) {
        let is_3d = dimension == 3;
        match (channels, has_gradient) {
            _ if self.samples.is_empty() => {}
            (1, false) => vectorized!(simd => self.add_rows::<_, 1, 1>(simd, out, points, is_3d)),
            (1, true) => vectorized!(simd => self.add_rows::<_, 1, 4>(simd, out, points, is_3d)),
            (_, false) => vectorized!(simd => self.add_rows::<_, 3, 1>(simd, out, points, is_3d)),
            (_, true) => vectorized!(simd => self.add_rows::<_, 3, 4>(simd, out, points, is_3d)),
        }
    }

    /// `PARTS` of the jet: the value alone, or the derivatives too.
    #[inline(always)]
    fn add_rows<S: Simd, const CHANNELS: usize, const PARTS: usize>(
        &self,
        simd: S,
        out: &mut [ChannelJet],
        points: &PointColumn,
        is_3d: bool,
    ) {
        for (row, out) in out.chunks_mut(LANES).enumerate() {
            let point = points.load(simd, row);
            let depth = splat(simd, 1.0) - point.dot(point);
            let mut sums = [[splat(simd, 0.0); PARTS]; CHANNELS];
            for &(place, weights) in &self.samples {
                let jet = match self.kernel {
                    PoissonKernel::Poisson => poisson(simd, point, depth, place, is_3d),
                    PoissonKernel::Green { least_distance } => green(simd, point, depth, place, least_distance, is_3d),
                    #[cfg(test)]
                    PoissonKernel::OfOtherDimension => poisson(simd, point, depth, place, !is_3d),
                };
                for channel in 0..CHANNELS {
                    for part in 0..PARTS {
                        sums[channel][part] = jet[part].mul_add(weights[channel], sums[channel][part]);
                    }
                }
            }
            for (lane, jet) in out.iter_mut().enumerate() {
                for channel in 0..CHANNELS {
                    for part in 0..PARTS {
                        jet[channel][part] += self.scale[channel] * f64::from(sums[channel][part][lane]);
                    }
                }
            }
        }
    }
}

/// `depth` is `1 - |point|²`.
#[inline(always)]
fn poisson<S: Simd>(simd: S, point: Points<S>, depth: Floats<S>, node: Vec3, is_3d: bool) -> [Floats<S>; 4] {
    let offset = point.minus(Points::splat(simd, node));
    let inverse = splat(simd, 1.0) / offset.dot(offset);
    let falloff = if is_3d { inverse * inverse.sqrt() } else { inverse };
    let value = depth * falloff;
    let Points([x, y, z]) =
        point.times(falloff * -2.0).along(offset, value * inverse * if is_3d { -3.0 } else { -2.0 });
    [value, x, y, z]
}

/// The field of a charge, less that of its image beyond the sphere.
#[inline(always)]
fn green<S: Simd>(simd: S, point: Points<S>, depth: Floats<S>, at: Vec3, least: f32, is_3d: bool) -> [Floats<S>; 4] {
    let charge = Points::splat(simd, at);
    let offset = point.minus(charge);
    let squared = offset.dot(offset);
    let direct = splat(simd, 1.0) / squared.max(least * least);
    let image_squared = depth.mul_add(1.0 - at.length_squared(), squared);
    let image = splat(simd, 1.0) / image_squared;
    let (value, direct_pull, image_pull) = if is_3d {
        (direct.sqrt() - image.sqrt(), direct * direct.sqrt(), image * image.sqrt())
    } else {
        (ln(image_squared * direct), direct * 2.0, image * 2.0)
    };
    let from_image = point.times(splat(simd, at.length_squared())).minus(charge);
    let Points([x, y, z]) = from_image.times(image_pull).along(offset, -direct_pull);
    let share = 1.0 / (4.0 * PI);
    [value * share, x * share, y * share, z * share]
}
