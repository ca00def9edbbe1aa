//! From a problem as it is stated to one that is repaired, checked and surveyed.

use std::sync::Arc;

use super::features::Features;
use super::hot_spots::HotSpots;
use super::layout::Layout;
use super::probe::probe;
use super::problem::Problem;
use super::reduce::reduce;
use super::singular_edges::SingularEdges;
use super::source_reach;
use super::spec::{Released, Spec};
use super::time::loads::set_aside;
use crate::error::{Result, printable};

pub fn set_up(mut spec: Spec) -> Result<Problem> {
    spec.flatten()?;
    spec.check_values()?;
    spec.check_temperatures()?;
    spec.check_nonlinear()?;
    spec.unite_groups()?;
    let unmended = spec.mend()?;
    let mut layout = Layout::new(&spec)?;
    let is_other_problem =
        unmended.is_some() || spec.metres != spec.released_metres || layout.surface.repairs.self_crossings > 0;
    let as_released = (layout.is_recut || is_other_problem).then(|| {
        let mesh = unmended.unwrap_or_else(|| spec.mesh.clone());
        let spec = Spec { is_as_released: true, metres: spec.released_metres, mesh, ..spec.clone() };
        Arc::new(Released { spec, is_other_problem })
    });
    let mut media = reduce(&mut spec, &mut layout)?;
    set_aside(&mut spec, &mut media)?;

    let mut problem = Problem::new(spec, layout, media);
    problem.as_released = as_released;
    let joints = problem.faces().joints();
    problem.check_floating(&joints)?;
    problem.check_radiating_walls()?;
    // A start fixes every level, so only a run for the steady state can tell.
    if problem.spec.transient.is_none() {
        problem.check_unique()?;
    }
    let (features, thickness) = Features::of(&problem, &joints);
    problem.features = Arc::new(features);
    problem.thickness = thickness;
    problem.warnings.extend(problem.features.lost_entries(&problem));
    problem.singular_edges = Arc::new(SingularEdges::of(&problem, &joints));
    problem.notes.extend(problem.note_slits());
    problem.place_point_sources();
    problem.reach = source_reach::reach(&problem).map_err(|error| error.at(&problem.spec.source_place))?;
    let region = source_reach::region(&problem);
    problem.hot_spots = Arc::new(HotSpots::find(&problem, region));
    problem.source_peak = source_reach::peak(&problem, region).max(problem.hot_spots.peak);
    problem.fingerprint = probe(&problem)?;
    // The fingerprint is of the places as they were given.
    problem.move_point_sources_off_walls();
    problem.notes.iter_mut().chain(&mut problem.warnings).for_each(|text| *text = printable(text));
    Ok(problem)
}
