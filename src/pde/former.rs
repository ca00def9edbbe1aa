//! The fingerprint that the first release gave a scene. It differs where that release cut the mesh into other pieces,
//! or flattened its curves otherwise.

use std::sync::Arc;

use super::boundary::first_match_at;
use super::probe::probe;
use super::problem::Problem;
use super::spec::{Domain, Spec};
use crate::geometry::former::repair;

/// Two boundaries are the same if no entry's area differs by more than this share.
const SAME_AREA: f64 = 1e-3;

fn areas(problem: &Problem) -> Vec<f64> {
    let scale = problem.diagonal().powi(problem.dimension() as i32 - 1);
    let mut areas = vec![0.0; problem.spec.boundaries.len()];
    for (element, &entry) in problem.conditions.iter().enumerate() {
        areas[entry as usize] += scale * problem.surface.element(element).measure();
    }
    areas
}

/// None if that release could not state this problem, or took it for another.
pub fn former_fingerprint(problem: &Problem) -> Option<String> {
    if problem.media.is_some() {
        return None;
    }
    let mesh = problem.spec.mesh.former.as_deref().unwrap_or(&problem.spec.mesh);
    let mut surface = repair(mesh, problem.spec.domain != Domain::Everywhere);
    if problem.spec.domain == Domain::Exterior {
        surface.turn_inside_out();
    }
    let entry_of = |element: usize| {
        let origin = surface.origin[element];
        let normal = surface.outward(element).area_normal().normalize_or_zero();
        let centre = mesh.element(origin as usize).centre();
        first_match_at(&problem.spec.boundaries, mesh, [origin].into_iter(), centre, normal).ok()?
    };
    let conditions = (0..surface.elements.len()).map(entry_of).collect::<Option<_>>()?;
    let spec = Arc::new(Spec { mesh: mesh.clone(), ..Spec::clone(&problem.spec) });
    let mut former = problem.clone();
    former.spec = spec;
    former.surface = Arc::new(surface);
    former.conditions = conditions;
    former.potential = None;
    former.place_point_sources();
    let is_same = |(own, its): (f64, f64)| (own - its).abs() <= SAME_AREA * own;
    let is_alike = areas(problem).into_iter().zip(areas(&former)).all(is_same);
    probe(&former).ok().filter(|_| is_alike)
}
