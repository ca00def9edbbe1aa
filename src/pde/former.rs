//! The fingerprints that earlier releases gave a scene. The first cut the mesh into other pieces, and flattened its
//! curves otherwise. It and the second gave each element the entry at its centre, closed no holes, and read no size
//! from an SVG's page.

use std::sync::Arc;

use super::matching::Matcher;
use super::probe::probe;
use super::problem::Problem;
use super::setup::set_up;
use super::spec::{Domain, Spec};
use crate::geometry::former::repair;

/// Two boundaries are the same if no entry's area differs by more than this share.
const SAME_AREA: f64 = 1e-3;

/// Whole elements differ from split ones by the mesh's own resolution. They count as the same up to this share.
const SAME_BUT_FOR_SPLITS: f64 = 1e-2;

pub struct FormerFingerprint {
    pub fingerprint: String,
    /// Whether its sums are those of this problem. A network may have been trained on another, and brings no bias.
    pub has_same_answer: bool,
}

fn is_alike(problem: &Problem, other: &Problem, share: f64) -> bool {
    areas(problem).into_iter().zip(areas(other)).all(|(own, its)| (own - its).abs() <= share * own)
}

pub fn former_fingerprints(problem: &Problem) -> Vec<FormerFingerprint> {
    let released = problem.as_released.as_ref().and_then(|released| set_up(released.spec.clone()).ok());
    let is_other_problem = problem.as_released.as_ref().is_some_and(|released| released.is_other_problem);
    let has_same_answer =
        !is_other_problem && released.as_ref().is_none_or(|released| is_alike(problem, released, SAME_BUT_FOR_SPLITS));
    let first = first_fingerprint(released.as_ref().unwrap_or(problem));
    let fingerprints = first.into_iter().chain(released.map(|released| released.fingerprint));
    fingerprints.map(|fingerprint| FormerFingerprint { fingerprint, has_same_answer }).collect()
}

fn areas(problem: &Problem) -> Vec<f64> {
    let scale = problem.diagonal().powi(problem.dimension() as i32 - 1);
    let mut areas = vec![0.0; problem.spec.boundaries.len()];
    for (element, &entry) in problem.conditions.iter().enumerate() {
        areas[entry as usize] += scale * problem.surface.element(element).measure();
    }
    areas
}

/// None if the first release could not state this problem, or took it for another.
fn first_fingerprint(problem: &Problem) -> Option<String> {
    if problem.media.is_some() {
        return None;
    }
    let mesh = problem.spec.mesh.former.as_deref().unwrap_or(&problem.spec.mesh);
    let mut surface = repair(mesh, problem.spec.domain != Domain::Everywhere);
    if problem.spec.domain == Domain::Exterior {
        surface.turn_inside_out();
    }
    let matcher = Matcher::new(&problem.spec.boundaries, mesh);
    let entry_of = |element: usize| {
        let origin = surface.origin[element];
        let normal = surface.outward(element).area_normal().normalize_or_zero();
        let centre = mesh.element(origin as usize).centre();
        matcher.at([origin].into_iter(), centre, normal).ok()?
    };
    let conditions = (0..surface.elements.len()).map(entry_of).collect::<Option<_>>()?;
    let spec = Arc::new(Spec { mesh: mesh.clone(), ..Spec::clone(&problem.spec) });
    let mut former = problem.clone();
    former.spec = spec;
    former.surface = Arc::new(surface);
    former.conditions = conditions;
    former.potential = None;
    former.place_point_sources();
    probe(&former).ok().filter(|_| is_alike(problem, &former, SAME_AREA))
}
