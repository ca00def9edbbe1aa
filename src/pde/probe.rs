//! Evaluates every boundary value at its elements' centres, so that a NaN is found before any walk.
//!
//! The same pass gives the scene's fingerprint, since a function is known only by its values.
//! The fingerprint is stored in checkpoints and states, so what goes into it must not change.

use sha2::{Digest, Sha256};

use super::boundary::Boundary;
use super::problem::Problem;
use super::value::Samples;
use crate::error::{Result, bad};
use crate::math::show_point;

/// Elements whose values are evaluated together.
const BLOCK: usize = 8192;
/// A source that is a function is known by its values at this many points.
const SOURCE_POINTS: usize = 64;

/// Gives the fingerprint.
pub fn probe(problem: &Problem) -> Result<String> {
    let spec = &problem.spec;
    let mut hasher = hash_of_statement(problem);
    let mut samples = Samples::default();

    let entry_of = |element: u32| problem.conditions[element as usize];
    let at_centre = |&element: &u32| (element, problem.surface.element(element as usize).centre().as_vec3());
    let mut by_entry: Vec<u32> = (0..problem.conditions.len() as u32).collect();
    by_entry.sort_by_key(|&element| entry_of(element));
    for block in by_entry.chunk_by(|&a, &b| entry_of(a) == entry_of(b)).flat_map(|same| same.chunks(BLOCK)) {
        let number = entry_of(block[0]);
        let entry = &spec.boundaries[number as usize];
        problem.boundary_values(number, block.iter().map(at_centre), &mut samples)?;
        require_above_absolute_zero(problem, entry, &samples)?;
        if entry.value.is_function() {
            hash_values(&mut hasher, &samples);
        }
    }
    if problem.has_source_function() {
        problem.source_values(problem.interior_points(SOURCE_POINTS, 0).into_iter(), &mut samples)?;
        hash_values(&mut hasher, &samples);
    }
    for entry in &spec.boundaries {
        hasher.update(format!("{:?}", entry.coefficient));
        entry.value.hash(&mut hasher);
    }
    problem.media.iter().for_each(|media| media.hash(&mut hasher));
    spec.hash_beyond_walks(&mut hasher);
    if spec.metres != 1.0 {
        hasher.update(spec.metres.to_le_bytes());
    }
    Ok(format!("{:x}", hasher.finalize()))
}

fn require_above_absolute_zero(problem: &Problem, entry: &Boundary, samples: &Samples) -> Result<()> {
    let Some(scale) = problem.spec.temperature else { return Ok(()) };
    let is_too_cold = |&value: &f64| entry.temperature_of(value).is_some_and(|own| scale.is_below_zero(own));
    let Some(first) = samples.values.iter().find_map(|values| values.iter().position(is_too_cold)) else {
        return Ok(());
    };
    let at = show_point(samples.point(first), problem.dimension());
    Err(bad!("this is below absolute zero at {at}").at(&entry.place))
}

/// The mesh, the equation, and which entry holds where.
fn hash_of_statement(problem: &Problem) -> Sha256 {
    let spec = &problem.spec;
    let coordinates: Vec<[f64; 3]> = spec.mesh.vertices.iter().map(|vertex| vertex.to_array()).collect();
    let mut hasher = Sha256::new();
    hasher.update(bytemuck::cast_slice::<_, u8>(&coordinates));
    hasher.update(bytemuck::cast_slice::<_, u8>(&spec.mesh.elements));
    hasher.update(bytemuck::cast_slice::<_, u8>(&spec.mesh.uvs));
    hasher.update(bytemuck::cast_slice::<_, u8>(&problem.conditions));
    // Stored fingerprints have a scalar strength three times over.
    let repeated = |strength: &Vec<f64>| if strength.len() == 1 { strength.repeat(3) } else { strength.clone() };
    let sources: Vec<_> = problem.point_sources.iter().map(|(at, strength)| (at, repeated(strength))).collect();
    hasher.update(format!("{} {:?} {sources:?}", spec.domain, spec.screening));
    spec.source.hash(&mut hasher);
    hasher
}

fn hash_values(hasher: &mut Sha256, samples: &Samples) {
    let rounded: Vec<f32> = samples.values.iter().flatten().map(|&value| value as f32).collect();
    hasher.update(bytemuck::cast_slice::<f32, u8>(&rounded));
}
