//! Where to cut a cell.

use glam::DVec3;

use super::cell::Cell;
use crate::galerkin::setting::Setting;
use crate::galerkin::shape::axes::FORWARD;
use crate::galerkin::shape::polyhedron::Plane;
use crate::galerkin::shape::split::rounding_of;
use crate::pde::time::timeline::Timeline;

/// The planes of two creases are taken for one if they agree to this share of the cell's size.
const SAME_PLANE: f64 = 1e-4;
/// A cut along creases leaves at least this share of the cell on each side.
const LEAST_SHARE: f64 = 2e-3;
/// A plane that has creases all across a cell is worth this much more than one with none.
const CREASE_GAIN: f64 = 6.0;
/// More creases than this many times across the cell count no further.
const MOST_SUPPORT: f64 = 3.0;
/// A cut along creases is worth something even in a direction that the solution does not call for.
const LEAST_DEMAND: f64 = 0.25;
/// Every axis has this much demand, whatever the solution shows.
const LEAST_AXIS_SHARE: f64 = 0.03;
/// Corners are moved onto such a plane by at most this share of the thinner part.
const SNAPPED_SHARE: f64 = 1e-2;
/// If a cut fails, it is tried at these offsets from the middle.
const RETRIES: [f64; 3] = [0.0, 0.071, -0.113];

/// A plane that contains creases.
pub struct CreasePlane {
    pub plane: Plane,
    /// How many times they reach across the cell.
    pub support: f64,
    /// The lesser share of the cell's box that lies on one side.
    share: f64,
}

fn reach_along(cell: &Cell, direction: DVec3) -> f64 {
    cell.frame.axes.mul_transpose_vec3(direction).abs().dot(cell.frame.half)
}

/// At a share of the cell's length along one of its axes.
pub fn across_axis(cell: &Cell, axis: usize, share: f64) -> Plane {
    let normal = cell.frame.axes.col(axis);
    let level = cell.frame.centre.dot(normal) + (2.0 * share - 1.0) * cell.frame.half[axis];
    Plane::new(normal, level, rounding_of(&cell.shape))
}

pub fn crease_planes(setting: &Setting, cell: &Cell) -> Vec<CreasePlane> {
    let mut candidates: Vec<([i64; 4], CreasePlane)> = Vec::new();
    for crease in &cell.creases {
        let length = crease.ends[0].distance(crease.ends[1]);
        let support =
            if cell.shape.dimension == 3 { 0.5 * length / reach_along(cell, crease.direction()) } else { 1.0 };
        for normal in crease.planes().map(|normal| normal * normal.dot(FORWARD).signum()) {
            let reach = reach_along(cell, normal);
            let offset = (crease.middle() - cell.frame.centre).dot(normal) / reach;
            let share = 0.5 * (1.0 - offset.abs());
            // A plane that was cut along before is a face of the cell now, as far as the mesh's precision goes.
            if share > LEAST_SHARE && share * reach > 2.0 * setting.slack {
                let local = cell.frame.axes.mul_transpose_vec3(normal);
                let key = [local.x, local.y, local.z, offset].map(|own| (own / SAME_PLANE).round() as i64);
                let plane =
                    Plane::new(normal, crease.middle().dot(normal), setting.slack.min(SNAPPED_SHARE * share * reach));
                candidates.push((key, CreasePlane { plane, support, share }));
            }
        }
    }
    candidates.sort_by(|a, b| a.0.cmp(&b.0).then(b.1.support.total_cmp(&a.1.support)));
    let joined = |same: &[([i64; 4], CreasePlane)]| CreasePlane {
        support: same.iter().map(|(_, own)| own.support).sum(),
        ..same[0].1
    };
    candidates.chunk_by(|a, b| a.0 == b.0).map(joined).collect()
}

/// A solution of Laplace's equation cannot vary fast along one axis alone. So cells may become needles along an edge,
/// but no cut makes a flat cell flatter. Only screening and early times have layers that call for that. The
/// greatest demand becomes 1.
fn demand_of_shape(setting: &Setting, cell: &Cell, demand: DVec3) -> DVec3 {
    let frame = setting.law_of(cell.material).map_or(cell.frame, |law| cell.stretched(law.directions(), law.usual));
    let half = frame.half;
    let [longest, middle, shortest] = frame.axes_by_length();
    let [shortest, next] = if cell.shape.dimension == 3 { [shortest, middle] } else { [middle, longest] };
    let decay = setting.decay_within(cell.material, Timeline::least_age);
    let mut demand = demand / demand.element_sum() + LEAST_AXIS_SHARE;
    if decay * half[shortest] < 1.0 {
        demand[shortest] = demand[shortest].min(demand[next]) * half[shortest] / half[next];
    }
    if cell.shape.dimension == 3 {
        demand[longest] *= (half[longest] / half[middle]).sqrt();
    } else {
        demand[2] = 0.0;
    }
    demand / demand.max_element()
}

/// The planes to try, the best first. `demand` says how much a cut across each of the cell's axes would gain.
pub fn planes_for(setting: &Setting, cell: &Cell, demand: DVec3) -> impl Iterator<Item = Plane> {
    let demand = demand_of_shape(setting, cell, demand);
    let merit = |own: &CreasePlane| {
        // Stretched to a cube, the box shows which of its axes a plane divides.
        let facing = (cell.frame.axes.mul_transpose_vec3(own.plane.normal()) * cell.frame.half).normalize();
        let wanted = (facing * facing).dot(demand).max(LEAST_DEMAND * own.support.min(1.0));
        let is_askew = facing.abs().max_element() < 0.95;
        let base = if is_askew { 0.0 } else { 2.4 * own.share };
        wanted * (base + CREASE_GAIN * own.support.min(MOST_SUPPORT) * (2.0 * own.share).powf(0.25))
    };
    let mut planes: Vec<(f64, Plane)> =
        crease_planes(setting, cell).iter().map(|own| (merit(own), own.plane)).collect();
    planes.retain(|&(merit, _)| merit > 1.0);
    planes.sort_by(|a, b| b.0.total_cmp(&a.0));
    let mut axes: Vec<usize> = (0..cell.shape.dimension).collect();
    axes.sort_by(|&a, &b| demand[b].total_cmp(&demand[a]));
    let halving = axes.into_iter().flat_map(move |axis| RETRIES.map(|shift| (axis, setting.middle + shift)));
    planes
        .into_iter()
        .take(2)
        .map(|(_, plane)| plane)
        .chain(halving.map(|(axis, share)| across_axis(cell, axis, share)))
}
