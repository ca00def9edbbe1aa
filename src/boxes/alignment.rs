//! Turns a surface so that its faces lie across the axes, and puts those that are nearly in one plane exactly there.

use glam::{DMat3, DVec3};
use rayon::prelude::*;

use crate::geometry::repair::align::EXACT;
use crate::geometry::surface::Surface;

/// Normals whose cosine is below this may be meant to be perpendicular.
const PERPENDICULAR: f64 = 0.1;
/// Coordinates that differ by this much differ only by the rounding of our own cuts.
const ROUNDING: f64 = 4.0 * EXACT;

/// The mean normal of the faces that lie along the largest one that passes a test. None if no face passes.
fn main_normal(normals: &[DVec3], passes: impl Fn(DVec3) -> bool) -> Option<DVec3> {
    let passing = normals.iter().filter(|normal| normal.try_normalize().is_some_and(&passes));
    let largest = passing.max_by(|a, b| a.length_squared().total_cmp(&b.length_squared()))?.normalize();
    let is_along = |normal: &&DVec3| normal.cross(largest).length() <= PERPENDICULAR * normal.length();
    // Large faces know their direction best.
    Some(normals.iter().filter(is_along).map(|normal| normal * normal.dot(largest)).sum::<DVec3>().normalize())
}

/// The rotation that takes the surface's own axes to x, y and z.
fn rotation(surface: &Surface) -> Option<DMat3> {
    let normals: Vec<DVec3> = (0..surface.elements.len()).map(|index| surface.element(index).area_normal()).collect();
    let first = main_normal(&normals, |_| true)?;
    // Parallel sheets have only one normal, so their sides must give the next axis. The shortest is no diagonal.
    let shortest_side = || {
        let [a, b, c] = surface.element(0).corners;
        [b - a, c - b, a - c].into_iter().min_by(|a, b| a.length_squared().total_cmp(&b.length_squared()))
    };
    let second = main_normal(&normals, |normal| normal.dot(first).abs() < PERPENDICULAR).or_else(shortest_side)?;
    let second = second.reject_from_normalized(first).try_normalize()?;
    Some(DMat3::from_cols(first, second, first.cross(second)).transpose())
}

/// Gives each run of coordinates that are within the tolerance of each other its middle one.
fn gather(mut coordinates: Vec<&mut f64>, tolerance: f64) {
    coordinates.par_sort_unstable_by(|a, b| a.total_cmp(b));
    for run in coordinates.chunk_by_mut(|a, b| **b - **a <= tolerance) {
        // Adding 0 takes the sign off a negative 0.
        let middle = *run[run.len() / 2] + 0.0;
        run.iter_mut().for_each(|coordinate| **coordinate = middle);
    }
}

/// Puts each point on the levels of faces that it is near. The other coordinates are gathered among themselves.
fn snap(points: &mut [DVec3], all_levels: [Vec<f64>; 3], tolerance: f64) {
    for (axis, mut levels) in all_levels.into_iter().enumerate() {
        gather(levels.iter_mut().collect(), tolerance);
        levels.par_sort_unstable_by(f64::total_cmp);
        levels.dedup();
        let mut others = Vec::new();
        for coordinate in points.iter_mut().map(|point| &mut point[axis]) {
            let first = levels.partition_point(|&level| level < *coordinate - tolerance);
            match levels.get(first).filter(|&&level| level <= *coordinate + tolerance) {
                Some(&level) => *coordinate = level,
                None => others.push(coordinate),
            }
        }
        gather(others, tolerance);
    }
}

fn attempt(surface: &Surface, rotation: DMat3, tolerance: f64) -> Option<Vec<DVec3>> {
    let corners_of = |element: &[u32; 3]| element.map(|corner| rotation * surface.points[corner as usize]);
    let mut levels: [Vec<f64>; 3] = Default::default();
    for [a, b, c] in surface.elements.iter().map(corners_of) {
        let is_level = (a.max(b).max(c) - a.min(b).min(c)).cmple(DVec3::splat(tolerance)).bitmask();
        let axis = is_level.trailing_zeros() as usize;
        match is_level.count_ones() {
            0 => return None,
            1 => levels[axis].push(a[axis]),
            _ => (),
        }
    }
    let mut points: Vec<DVec3> = surface.points.iter().map(|&point| rotation * point).collect();
    snap(&mut points, levels, tolerance);
    Some(points)
}

/// The points of a surface in a frame in which each of its triangles lies across an axis, for each such frame that is
/// worth a try. `tolerance` says how far the elements may be from fitting together.
pub fn aligned(surface: &Surface, tolerance: f64) -> impl Iterator<Item = Vec<DVec3>> {
    let rotations = std::iter::once(DMat3::IDENTITY).chain(std::iter::once_with(|| rotation(surface)).flatten());
    let attempts = rotations.flat_map(move |rotation| [(rotation, ROUNDING), (rotation, tolerance)]);
    attempts.filter_map(|(rotation, tolerance)| attempt(surface, rotation, tolerance))
}
