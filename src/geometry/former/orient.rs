//! Turns each part so that its front faces away from the material, however the file is wound.

use glam::DVec3;

use crate::geometry::frame::bounds_of;
use crate::geometry::surface::Surface;
use crate::geometry::topology::{Joints, Parts};
use crate::geometry::winding::crossing;

#[derive(Clone)]
struct Component {
    elements: Vec<u32>,
    bounds: [DVec3; 2],
    /// Signed, with the part turned as `Parts::flipped` says.
    volume: f64,
    closed: bool,
}

/// Which elements to turn. A closed part inside another is a cavity in it. Open parts keep the
/// winding that most of their elements have, unless together they then enclose a negative volume.
pub fn outward_flips(surface: &Surface, joints: &Joints, parts: &Parts) -> Vec<bool> {
    let described = describe(surface, joints, parts);
    let mut turned = vec![false; parts.count];
    let mut open_volume = 0.0;
    for (index, part) in described.iter().enumerate().filter(|(_, part)| !part.closed) {
        turned[index] = 2 * part.elements.iter().filter(|&&e| parts.flipped[e as usize]).count() > part.elements.len();
        open_volume += if turned[index] { -part.volume } else { part.volume };
    }
    let mut largest_first: Vec<usize> = (0..parts.count).collect();
    largest_first.sort_by(|&a, &b| described[b].volume.abs().total_cmp(&described[a].volume.abs()));
    let mut is_cavity = vec![false; parts.count];
    for index in largest_first {
        if described[index].closed {
            is_cavity[index] = container(surface, parts, &described, index).is_some_and(|outer| !is_cavity[outer]);
            turned[index] = (described[index].volume < 0.0) != is_cavity[index];
        } else {
            turned[index] ^= open_volume < 0.0;
        }
    }
    parts.flipped.iter().zip(&parts.part_of).map(|(&flip, &part)| flip != turned[part as usize]).collect()
}

fn describe(surface: &Surface, joints: &Joints, parts: &Parts) -> Vec<Component> {
    let mut described =
        vec![Component { elements: Vec::new(), bounds: bounds_of([]), volume: 0.0, closed: true }; parts.count];
    for (index, &part) in parts.part_of.iter().enumerate() {
        let (part, element) = (&mut described[part as usize], surface.element(index));
        let [min, max] = element.bounds();
        part.elements.push(index as u32);
        part.bounds = [part.bounds[0].min(min), part.bounds[1].max(max)];
        part.volume += element.cone_volume(DVec3::ZERO) * if parts.flipped[index] { -1.0 } else { 1.0 };
    }
    for uses in joints.iter().filter(|uses| uses.len() != 2) {
        let mut owners: Vec<u32> = uses.iter().map(|u| parts.part_of[u.element as usize]).collect();
        owners.sort_unstable();
        for same in owners.chunk_by(|a, b| a == b).filter(|same| same.len() % 2 == 1) {
            described[same[0] as usize].closed = false;
        }
    }
    described
}

/// The smallest closed part that holds all of part `inner`.
fn container(surface: &Surface, parts: &Parts, described: &[Component], inner: usize) -> Option<usize> {
    let [min, max] = described[inner].bounds;
    let could_hold = |outer: usize| {
        let part = &described[outer];
        let around =
            (0..surface.dimension).all(|axis| part.bounds[0][axis] < min[axis] && max[axis] < part.bounds[1][axis]);
        part.closed && around
    };
    let holders_of = |point: DVec3| {
        let mut crossed = Vec::new();
        surface.each_on_ray(point, &mut |index| {
            let part = parts.part_of[index] as usize;
            if could_hold(part) && crossing(&surface.element(index), point) != 0 {
                crossed.push(part);
            }
        });
        crossed.sort_unstable();
        crossed.chunk_by(|a, b| a == b).filter(|same| same.len() % 2 == 1).map(|same| same[0]).collect::<Vec<_>>()
    };
    let mut probes = described[inner].elements.iter().flat_map(|&index| {
        let element = surface.element(index as usize);
        element.corners.into_iter().take(surface.dimension).chain([element.centre()])
    });
    let mut holders = holders_of(probes.next()?);
    while let (false, Some(probe)) = (holders.is_empty(), probes.next()) {
        let here = holders_of(probe);
        holders.retain(|part| here.contains(part));
    }
    holders.into_iter().min_by(|&a, &b| described[a].volume.abs().total_cmp(&described[b].volume.abs()))
}
