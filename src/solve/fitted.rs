//! The fit's own part of the solution, which is added to what the walks find.

use glam::DVec3;
use rayon::prelude::*;

use super::targets::Targets;
use crate::math::simd::vectorized;
use crate::pde::closest_point::ClosestPoint;
use crate::potential::Potential;
use crate::run::job::Job;
use crate::walk::setup::engine::Engine;

const BLOCK_POINTS: usize = 256;
/// Nearer to a sheet than this, rounding may put a point and its walks on different sides.
const ON_SHEET: f32 = 1e-6;

/// In double precision, since the error bar may be below the rounding of a walk's start.
fn place_of(targets: &Targets, engine: &Engine, potential: &Potential, point: usize) -> DVec3 {
    let problem = engine.problem;
    if potential.jumps() {
        let start = targets.places[point];
        let (distance, id) = vectorized!(simd => engine.search.absorbing.nearest(simd, start));
        if distance < ON_SHEET {
            let element = engine.search.absorbing_elements[id as usize];
            return ClosestPoint::new(&problem.spec, &problem.surface, element, start)
                .place_of_fit(&problem.spec, &problem.surface);
        }
    }
    problem.to_unit(targets.query.probe(targets.inside[point] as usize))
}

/// By inside point and then by output, as a state's sums go. Empty without a fit.
pub fn outputs(job: &Job, targets: &Targets, engine: &Engine, outputs: usize) -> Vec<f64> {
    let problem = engine.problem;
    let Some(potential) = &problem.potential else { return Vec::new() };
    let channels = problem.channels;
    let slopes = outputs / channels - 1;
    let mut fitted = vec![0.0; targets.places.len() * outputs];
    fitted.par_chunks_mut(BLOCK_POINTS * outputs).enumerate().for_each(|(block, out)| {
        if job.monitor.is_stopped() {
            return;
        }
        let points = (block * BLOCK_POINTS..).take(out.len() / outputs);
        let places: Vec<DVec3> = points.map(|point| place_of(targets, engine, potential, point)).collect();
        for (channel, values) in potential.at(&places, None).into_iter().enumerate() {
            out.chunks_mut(outputs).zip(values).for_each(|(out, value)| out[channel] = value);
        }
        for axis in 0..slopes {
            let directions = vec![DVec3::AXES[axis] / problem.diagonal_in_metres(); places.len()];
            for (channel, values) in potential.at(&places, Some(&directions)).into_iter().enumerate() {
                let output = channels + channel * slopes + axis;
                out.chunks_mut(outputs).zip(values).for_each(|(out, value)| out[output] = value);
            }
        }
    });
    fitted
}
