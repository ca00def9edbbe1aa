//! Points of the boundary, each with the share of the walks' noise that a misfit there would make.

use glam::{DVec3, Vec3};
use rayon::prelude::*;

use crate::error::Result;
use crate::math::random::Key;
use crate::pde::closest_point::ClosestPoint;
use crate::pde::problem::Problem;
use crate::pde::survey::point_on;
use crate::pde::value::Samples;
use crate::walk::trace::batch::{Batch, Logging};
use crate::walk::trace::tracer::{BATCH_WALKS, Tracer};

/// This share of the sites is spread evenly, with this share of the mass, so that the fit is tame where few walks end.
const EVEN_SHARE: f64 = 0.25;
const EVEN_MASS: f64 = 0.03;
/// A misfit in the flux moves `u` by about itself over this and μ.
const FLUX_STIFFNESS: f64 = 10.0;
/// Each element of a sheet gets this many sites more, since it has a panel however few walks end there.
const SITES_PER_PANEL: usize = 16;
/// Misfits are found in blocks of this many sites.
const BLOCK_SITES: usize = 256;

#[derive(Clone, Copy)]
pub struct CollocationPoint {
    pub element: u32,
    /// Just off the element, on the side that counts.
    pub point: Vec3,
    pub foot: Vec3,
    pub outward: Vec3,
    pub mass: f32,
}

/// The condition at a site, in the unit frame: `of_value·u + of_slope·∂u/∂n = of_datum·datum`.
pub struct Condition {
    pub place: DVec3,
    pub outward: DVec3,
    pub of_value: f64,
    pub of_slope: f64,
    of_datum: f64,
}

impl CollocationPoint {
    fn new(problem: &Problem, element: u32, point: Vec3, mass: f64) -> Self {
        let closest = ClosestPoint::new(&problem.spec, &problem.surface, element, point);
        let foot = problem.surface.frame.to_unit(closest.foot).as_vec3();
        Self { element, point, foot, outward: closest.side(&problem.surface).1.as_vec3(), mass: mass as f32 }
    }

    /// Scaled by the root of the site's mass.
    pub fn condition(&self, problem: &Problem) -> Condition {
        let closest = ClosestPoint::new(&problem.spec, &problem.surface, self.element, self.point);
        let place = closest.place_of_fit(&problem.spec, &problem.surface);
        let (_, outward) = closest.side(&problem.surface);
        let scale = f64::from(self.mass).sqrt();
        match problem.spec.boundaries[problem.conditions[self.element as usize] as usize].coefficient {
            None => Condition { place, outward, of_value: scale, of_slope: 0.0, of_datum: scale },
            Some(coefficient) => {
                let mu = coefficient * problem.diagonal();
                let of_slope = scale / (mu + FLUX_STIFFNESS);
                Condition { place, outward, of_value: mu * of_slope, of_slope, of_datum: of_slope * problem.diagonal() }
            }
        }
    }
}

/// About `count` sites, whose masses add up to about 1. Most lie where walks from `starts` end.
pub fn draw(tracer: &Tracer, starts: &[Vec3], count: usize, key: Key) -> Result<Vec<CollocationPoint>> {
    let problem = tracer.engine.problem;
    // Walks meet a reflecting wall all along their way, and are long.
    if problem.has_walls() {
        return Ok(spread_evenly(problem, count, 1.0));
    }
    let batches = (((1.0 - EVEN_SHARE) * count as f64) as usize).div_ceil(BATCH_WALKS);
    let mass = 1.0 / (batches * BATCH_WALKS) as f64;
    let keys: Vec<Key> = (0..batches as u64).map(|number| key.child(number)).collect();
    let launch = |&key: &Key, batch: &mut Batch| batch.add_at_random(starts, key, BATCH_WALKS, 1);
    let sites_of = |_: &Key, (), batch: &mut Batch| {
        Ok(batch
            .ends
            .iter()
            .map(|end| CollocationPoint::new(problem, end.element, end.point, mass * f64::from(end.weight)))
            .collect())
    };
    let ends: Vec<Vec<CollocationPoint>> = tracer.recording(Logging::Ends).trace(&keys, launch, sites_of)?;
    let mut sites = ends.concat();
    sites.extend(spread_evenly(problem, (EVEN_SHARE * count as f64) as usize, EVEN_MASS));
    Ok(sites)
}

fn spread_evenly(problem: &Problem, count: usize, mass: f64) -> Vec<CollocationPoint> {
    let surface = &problem.surface;
    let measures: Vec<f64> = (0..surface.elements.len()).map(|element| surface.element(element).measure()).collect();
    let whole: f64 = measures.iter().sum();
    let extra = if problem.has_outside() { 0 } else { SITES_PER_PANEL };
    let mut sites = Vec::with_capacity(count);
    let mut passed = 0.0;
    let mut drawn = 0;
    for (element, measure) in (0..).zip(measures) {
        passed += measure;
        let own = ((passed / whole * count as f64).round() as usize).saturating_sub(drawn);
        drawn += own;
        let each = if extra > 0 { mass * measure / whole / (own + extra) as f64 } else { mass / count as f64 };
        let first = sites.len();
        let site = |index: usize| CollocationPoint::new(problem, element, point_on(problem, element, index), each);
        sites.extend((first..first + own + extra).map(site));
    }
    sites
}

/// By site and channel, the data that a problem has there, scaled as the site's condition is.
pub fn data_at(problem: &Problem, sites: &[CollocationPoint]) -> Result<Vec<Vec<f64>>> {
    let entry_of = |site: &CollocationPoint| problem.conditions[site.element as usize];
    let of_block = |samples: &mut Samples, sites: &[CollocationPoint]| {
        let mut data = vec![Vec::new(); sites.len()];
        let mut order: Vec<usize> = (0..sites.len()).collect();
        order.sort_by_key(|&at| entry_of(&sites[at]));
        for same in order.chunk_by(|&a, &b| entry_of(&sites[a]) == entry_of(&sites[b])) {
            let ends = same.iter().map(|&at| (sites[at].element, sites[at].point));
            problem.boundary_values(entry_of(&sites[same[0]]), ends, samples)?;
            for (index, &at) in same.iter().enumerate() {
                let scale = sites[at].condition(problem).of_datum;
                data[at] = samples.values.iter().map(|values| scale * values[index]).collect();
            }
        }
        Ok(data)
    };
    let blocks: Vec<Vec<Vec<f64>>> =
        sites.par_chunks(BLOCK_SITES).map_init(Samples::default, of_block).collect::<Result<_>>()?;
    Ok(blocks.into_iter().flatten().collect())
}
