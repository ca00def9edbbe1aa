//! The surface as the first release repaired it. Its pieces are part of the fingerprints in that release's checkpoints
//! and states, so it is made again when one of those must be recognised. No walk runs on it, and it must not change.

mod orient;
mod overlap;

use super::mesh::Mesh;
use super::repair::{clean, sheets, welded};
use super::surface::Surface;
use super::topology::Parts;

/// `is_solid` says that the mesh bounds a region. Its elements then face out of the solids.
pub fn repair(mesh: &Mesh, is_solid: bool) -> Surface {
    if !is_solid {
        return sheets(mesh);
    }
    let mut surface = welded(mesh);
    clean::drop_repeated(&mut surface);
    clean::drop_loose_slivers(&mut surface);
    let joints = surface.joints();
    let mut parts = Parts::patches(&joints, surface.elements.len());
    surface.index();
    surface.flipped = orient::outward_flips(&surface, &joints, &parts);
    surface.rim = joints.rim(&surface.flipped);
    clean::retain_marked(&mut parts.part_of, &clean::has_area(&surface));
    clean::drop_slivers(&mut surface);
    surface.index();
    if parts.count > 1 && surface.rim.is_empty() {
        overlap::trim_buried(&mut surface, &parts.part_of);
    }
    surface
}
