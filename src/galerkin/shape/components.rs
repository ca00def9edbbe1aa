//! Finds the connected parts of a solid. One polynomial across two of them would be a short circuit.
//!
//! Faces bound the same part if a joint links them, or if a ray from one reaches the other through the solid. The rays
//! find the part that a cavity lies in.

use glam::DVec3;

use super::polyhedron::{Joint, Polyhedron};
use super::search::Search;
use crate::geometry::frame::bounds_of;
use crate::geometry::polygon;
use crate::geometry::sets::Sets;

/// Rays from a set of faces that encloses nothing by itself, before it is given to a part around it.
const MOST_RAYS: usize = 12;
/// Faces enclose a solid if their holes have no more than this share of their area.
const CLOSED_SHARE: f64 = 1e-5;
/// A ray leans this far from its face's normal, so that it runs along no edge.
const LEAN: DVec3 = DVec3::new(0.031_415_9, 0.027_182_8, 0.014_142_1);

pub struct Components {
    pub of_face: Vec<u32>,
    pub count: usize,
    /// By component. Empty if there is only one.
    bounds: Vec<[DVec3; 2]>,
}

/// Faces that are known to hang together.
#[derive(Clone, Default)]
struct FaceGroup {
    faces: Vec<usize>,
}

impl FaceGroup {
    fn volume(&self, shape: &Polyhedron) -> f64 {
        let apex = shape.corners_of(&shape.faces[self.faces[0]])[0];
        self.faces.iter().map(|&face| shape.cone_volume(&shape.faces[face], apex)).sum()
    }

    fn is_solid(&self, shape: &Polyhedron) -> bool {
        let faces = || self.faces.iter().map(|&face| &shape.faces[face]);
        let open_area = faces().map(|face| face.area * face.normal).sum::<DVec3>().length();
        open_area <= CLOSED_SHARE * faces().map(|face| face.area).sum::<f64>() && self.volume(shape) > 0.0
    }

    fn bounds(&self, shape: &Polyhedron) -> [DVec3; 2] {
        bounds_of(self.faces.iter().flat_map(|&face| shape.corners_of(&shape.faces[face])).copied())
    }

    /// The face that a ray from its `attempt`th largest face reaches.
    fn shoot(&mut self, shape: &Polyhedron, search: &Search, attempt: usize) -> Option<usize> {
        let rank = attempt % self.faces.len();
        self.faces.select_nth_unstable_by(rank, |&a, &b| shape.faces[b].area.total_cmp(&shape.faces[a].area));
        let face = Some(&shape.faces[self.faces[rank]]).filter(|face| face.area > 0.0)?;
        let lean = if shape.dimension == 3 { LEAN } else { LEAN.with_z(0.0) };
        let direction = ((1 + attempt) as f64 * lean - face.normal).normalize();
        search.first_hit(polygon::centre(shape.corners_of(face)), direction, true).map(|(_, face)| face)
    }
}

fn groups_of(sets: &Sets) -> (Vec<u32>, Vec<FaceGroup>) {
    let (numbers, count) = sets.clone().numbered();
    let mut groups = vec![FaceGroup::default(); count];
    numbers.iter().enumerate().for_each(|(face, &number)| groups[number as usize].faces.push(face));
    (numbers, groups)
}

fn holds([min, max]: [DVec3; 2], point: DVec3, slack: f64) -> bool {
    (point.cmpge(min - slack) & point.cmple(max + slack)).all()
}

/// Gives each group that is still no solid to the smallest solid around it, or else to the largest of all.
fn adopt_strays(shape: &Polyhedron, sets: &mut Sets) {
    let (mut solids, strays): (Vec<FaceGroup>, Vec<FaceGroup>) =
        groups_of(sets).1.into_iter().partition(|group| group.is_solid(shape));
    solids.sort_by(|a, b| a.volume(shape).total_cmp(&b.volume(shape)));
    let bounds: Vec<[DVec3; 2]> = solids.iter().map(|solid| solid.bounds(shape)).collect();
    for stray in &strays {
        let [min, max] = stray.bounds(shape);
        let around = bounds.iter().position(|&own| holds(own, min.midpoint(max), min.distance(max)));
        let host = around.map(|at| &solids[at]).or(solids.last()).unwrap_or(&strays[0]);
        sets.join(stray.faces[0] as u32, host.faces[0] as u32);
    }
}

impl Components {
    pub fn of(shape: &Polyhedron) -> Self {
        let mut sets = Sets::new(shape.faces.len());
        shape.joints.iter().for_each(|joint| sets.join(joint.faces[0], joint.faces[1]));
        let search = Search::new(shape);
        for attempt in 0.. {
            let (of_face, mut groups) = groups_of(&sets);
            if groups.len() == 1 {
                return Self { of_face, count: 1, bounds: Vec::new() };
            }
            // An open tube looks like a solid, so each group gets one ray at least.
            let is_doubtful: Vec<bool> = groups.iter().map(|group| attempt == 0 || !group.is_solid(shape)).collect();
            if !is_doubtful.contains(&true) || attempt > MOST_RAYS {
                let bounds = groups.iter().map(|group| group.bounds(shape)).collect();
                return Self { of_face, count: groups.len(), bounds };
            }
            if attempt == MOST_RAYS {
                adopt_strays(shape, &mut sets);
                continue;
            }
            for (group, _) in groups.iter_mut().zip(is_doubtful).filter(|(_, is_doubtful)| *is_doubtful) {
                if let Some(face) = group.shoot(shape, &search, attempt) {
                    sets.join(group.faces[0] as u32, face as u32);
                }
            }
        }
        unreachable!("the attempts are limited")
    }

    /// The one that holds a point, which may lie up to `slack` outside it.
    pub fn holding(&self, point: DVec3, slack: f64, search: &Search) -> u32 {
        if self.count == 1 {
            return 0;
        }
        let mut around = (0..).zip(&self.bounds).filter(|(_, bounds)| holds(**bounds, point, slack));
        match (around.next(), around.next()) {
            (Some((only, _)), None) => only,
            _ => self.of_face[search.nearest(point).1],
        }
    }

    pub fn take_apart(self, shape: Polyhedron) -> Vec<Polyhedron> {
        if self.count == 1 {
            return vec![shape];
        }
        let mut parts = vec![Polyhedron::new(shape.dimension); self.count];
        let moved = |(face, &part): (&_, &u32)| parts[part as usize].push(shape.corners_of(face), face.clone());
        let numbers: Vec<u32> = shape.faces.iter().zip(&self.of_face).map(moved).collect();
        for joint in &shape.joints {
            let faces = joint.faces.map(|face| numbers[face as usize]);
            parts[self.of_face[joint.faces[0] as usize] as usize].joints.push(Joint { faces, ..*joint });
        }
        parts
    }
}
