//! Finds the slits in a cell: places where it nearly touches itself, and heat must go a long way round.
//!
//! One polynomial would carry heat straight across, as between the turns of a spring. A residual understates that
//! error, so slits are cut apart by their shape alone, before anything is solved.

use glam::DVec3;

use super::cell::Cell;
use super::cuts::{across_axis, crease_planes};
use crate::galerkin::setting::Setting;
use crate::galerkin::shape::polyhedron::{Origin, Plane};
use crate::galerkin::shape::search::Search;
use crate::galerkin::shape::split::Split;
use crate::geometry::polygon;
use crate::geometry::sets::Sets;

/// Rays from faces that are picked by area, and as many from faces that are picked evenly.
const RAYS: usize = 32;
/// A gap is part of a slit if the way round is at least this many times as long.
const LEAST_PATH_RATIO: f64 = 4.0;
/// Planes at these shares of the cell's length show how long the way round is.
const TRIAL_SHARES: [f64; 3] = [0.0, -0.3, 0.3];

/// Two faces that look at each other across space or another material.
struct Slit {
    faces: [usize; 2],
    ends: [DVec3; 2],
}

fn gaps_in(cell: &Cell) -> Vec<Slit> {
    let shape = &cell.shape;
    let own: Vec<usize> = (0..shape.faces.len())
        .filter(|&face| matches!(shape.faces[face].origin, Origin::Wall(_) | Origin::Contact(_)))
        .collect();
    let mut passed = 0.0;
    let mut add = |&face: &usize| {
        passed += shape.faces[face].area;
        passed
    };
    let areas: Vec<f64> = own.iter().map(&mut add).collect();
    let shares = (0..RAYS).map(|ray| (ray as f64 + 0.5) / RAYS as f64);
    let picks = shares
        .flat_map(|share| [areas.partition_point(|&area| area < share * passed), (share * own.len() as f64) as usize]);
    let mut picked: Vec<usize> = picks.filter_map(|pick| own.get(pick).copied()).collect();
    picked.sort_unstable();
    picked.dedup();
    let search = Search::new(shape);
    let gap = |face: usize| {
        let start = polygon::centre(shape.corners_of(&shape.faces[face]));
        let normal = shape.faces[face].normal;
        let (width, other) = search.first_hit(start, normal, false)?;
        Some(Slit { faces: [face, other], ends: [start, start + width * normal] })
    };
    picked.into_iter().filter_map(gap).collect()
}

/// How many gaps have their two faces in different parts, on one side of a plane and far from it.
fn parted_by(cell: &Cell, gaps: &[Slit], plane: &Plane) -> usize {
    let shape = &cell.shape;
    let mut parted: Vec<(&Slit, bool)> = Vec::new();
    for (is_above, side) in [(false, *plane), (true, plane.reversed())] {
        let is_deep = |gap: &&Slit| {
            let depths = gap.ends.map(|end| -side.height(end));
            depths[0].min(depths[1]) > 0.0
                && depths[0] + depths[1] > LEAST_PATH_RATIO * gap.ends[0].distance(gap.ends[1])
        };
        if gaps.iter().any(|gap| is_deep(&gap)) {
            // Faces that joints link need no cross-section to show it.
            let mut linked = Sets::new(shape.faces.len());
            let joints = shape.joints.iter().filter(|joint| joint.ends.iter().any(|&end| side.height(end) < 0.0));
            joints.for_each(|joint| linked.join(joint.faces[0], joint.faces[1]));
            let is_apart = |gap: &&Slit| linked.root(gap.faces[0] as u32) != linked.root(gap.faces[1] as u32);
            parted.extend(gaps.iter().filter(is_deep).filter(is_apart).map(|gap| (gap, is_above)));
        }
    }
    let Some(split) = (!parted.is_empty()).then(|| Split::new(shape, *plane, cell.name)).flatten() else { return 0 };
    let is_parted = |&&(gap, is_above): &&(&Slit, bool)| {
        split.part_with(gap.faces[0], is_above) != split.part_with(gap.faces[1], is_above)
    };
    parted.iter().filter(is_parted).count()
}

/// The planes that would take a cell's slits apart, the best first. There are none if it has no slit.
pub fn planes_through_slits(setting: &Setting, cell: &Cell) -> Vec<Plane> {
    let gaps = gaps_in(cell);
    if gaps.is_empty() {
        return Vec::new();
    }
    let creases = crease_planes(setting, cell).into_iter().filter(|own| own.support >= 1.0);
    let along_creases = creases.max_by(|a, b| a.support.total_cmp(&b.support)).map(|own| own.plane);
    let axes = cell.frame.axes_by_length().into_iter().take(cell.shape.dimension);
    let trials =
        TRIAL_SHARES.into_iter().flat_map(|shift| axes.clone().map(move |axis| (axis, setting.middle + shift)));
    let mut trials = trials.map(|(axis, share)| across_axis(cell, axis, share));
    let evidence = along_creases.into_iter().chain(&mut trials).find(|plane| parted_by(cell, &gaps, plane) > 0);
    evidence.map_or(Vec::new(), |plane| along_creases.into_iter().chain([plane]).chain(trials).collect())
}
