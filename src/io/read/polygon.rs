//! Polygons into triangles.

use glam::DVec3;

use crate::error::{Result, require};
use crate::limits;

/// Hands out `corners.len() - 2` triangles, as positions in `corners`, wound like the polygon.
pub fn triangulate(vertices: &[DVec3], corners: &[u32], mut triangle: impl FnMut([usize; 3])) -> Result<()> {
    let count = corners.len();
    require!(count >= 3, "a face needs at least 3 corners, and this has {count}");
    require!(count <= limits::POLYGON_CORNERS, "a face has {count} corners; the limit is {}", limits::POLYGON_CORNERS);
    let at = |corner: usize| vertices[corners[corner % count] as usize] - vertices[corners[0] as usize];
    let normal = if count > 3 {
        (1..count - 1).map(|i| at(i).cross(at(i + 1))).sum::<DVec3>().normalize_or_zero()
    } else {
        DVec3::ZERO
    };
    if normal == DVec3::ZERO || (0..count).all(|i| (at(i + 1) - at(i)).cross(at(i + 2) - at(i + 1)).dot(normal) >= 0.0)
    {
        (1..count - 1).for_each(|i| triangle([0, i, i + 1]));
        return Ok(());
    }
    let (u, v) = normal.any_orthonormal_pair();
    let flat: Vec<f64> = (0..count).flat_map(|i| [at(i).dot(u), at(i).dot(v)]).collect();
    let ears = earcutr::earcut(&flat, &[], 2).unwrap_or_default();
    require!(!ears.is_empty(), "this face cannot be cut into triangles");
    let mut ears: Vec<[usize; 3]> = ears.as_chunks().0.to_vec();
    ears.iter_mut().for_each(|ear| ear.sort_unstable());
    // Corners on a straight side are skipped by the ears. Triangles of no area bring them back, to keep the mesh
    // closed.
    let mut used: Vec<usize> = ears.as_flattened().to_vec();
    used.sort_unstable();
    used.dedup();
    for (&from, &to) in used.iter().zip(used.iter().cycle().skip(1)) {
        let skipped = (to + count - from - 1) % count;
        (1..=skipped).for_each(|i| triangle([from, (from + i) % count, (from + i + 1) % count]));
    }
    ears.into_iter().for_each(triangle);
    Ok(())
}
