//! Finds out, at little cost, whether walks are short, long, or too long to end at all.

use glam::Vec3;
use rayon::prelude::*;

use crate::error::{Error, Result, bad};
use crate::math::random::Key;
use crate::math::scattered;
use crate::pde::problem::{ON_BOUNDARY, Problem};
use crate::walk::setup::engine::Engine;
use crate::walk::trace::batch::Batch;
use crate::walk::trace::tracer::{LONG_STEPS, Tracer};

/// Walks from all the points, and more from each body, in batches of this many.
const WALKS: usize = 64;
const BODY_WALKS: usize = 8;
const BATCH: usize = 16;
/// The bodies that get walks of their own.
const MOST_BODIES: usize = 64;
/// This many of those that are left are followed to the step limit. They are endless if they keep this share of weight.
const FOLLOWED: usize = 8;
const ENDLESS_WEIGHT: f64 = 0.05;

pub struct LengthProbe {
    /// The mean, where no walk counts for more than the probe's steps.
    pub steps_per_walk: f64,
    /// The walks that the probe did not see end, the heaviest first.
    unfinished: Vec<(Vec3, Key)>,
}

/// For a method that needs each walk to end.
pub fn endless_walks() -> Error {
    bad!(
        "walks in this scene hardly ever end, since it loses so little through its walls. \
         Solve it with the method, `fit` and `galerkin` at `auto`, which takes the Galerkin model instead"
    )
}

/// The first point in each body.
fn first_points(problem: &Problem, points: &[Vec3]) -> Vec<Option<Vec3>> {
    if problem.bodies.count() == 1 {
        return vec![points.first().copied()];
    }
    let body_of = |&point: &Vec3| problem.bodies.of_point(&problem.surface, point.into(), ON_BOUNDARY);
    let bodies: Vec<usize> = points.par_iter().map(body_of).collect();
    let mut first = vec![None; problem.bodies.count()];
    scattered(points.len()).for_each(|index| first[bodies[index]] = first[bodies[index]].or(Some(points[index])));
    first
}

struct Fate {
    steps: u32,
    /// The weight with which it reached the step limit, or 0.
    left: f64,
}

fn follow(tracer: &Tracer, walks: &[(Vec3, Key)], batch_walks: usize) -> Result<Vec<Fate>> {
    let launch = |walks: &&[(Vec3, Key)], batch: &mut Batch| batch.add_each(walks.len(), walks.iter().copied());
    let sink = |_: &_, (), batch: &mut Batch| {
        let mut fates: Vec<Fate> = batch.lengths.iter().map(|&steps| Fate { steps, left: 0.0 }).collect();
        batch.cut.iter().for_each(|&walk| fates[walk as usize].left = batch.weights[walk as usize]);
        Ok(fates)
    };
    let batches: Vec<&[(Vec3, Key)]> = walks.chunks(batch_walks).collect();
    Ok(tracer.trace(&batches, launch, sink)?.into_iter().flatten().collect())
}

impl LengthProbe {
    /// There must be some point.
    pub fn of(tracer: &Tracer, points: &[Vec3], key: Key) -> Result<Self> {
        let first = first_points(tracer.engine.problem, points);
        let anywhere: Vec<Vec3> = scattered(points.len()).take(WALKS).map(|index| points[index]).collect();
        let by_body = first.iter().flatten().take(MOST_BODIES).flat_map(|&point| [point; BODY_WALKS]);
        let starts = anywhere.into_iter().cycle().take(WALKS).chain(by_body);
        let walks: Vec<(Vec3, Key)> = starts.zip(0..).map(|(start, walk)| (start, key.child(walk))).collect();
        let fates = follow(&tracer.with_engine(Engine { step_limit: LONG_STEPS, ..tracer.engine }), &walks, BATCH)?;
        let mut unfinished: Vec<usize> = (0..walks.len()).filter(|&walk| fates[walk].left > 0.0).collect();
        unfinished.sort_by(|&a, &b| fates[b].left.total_cmp(&fates[a].left));
        Ok(Self {
            steps_per_walk: fates[..WALKS].iter().map(|fate| f64::from(fate.steps)).sum::<f64>() / WALKS as f64,
            unfinished: unfinished.into_iter().map(|walk| walks[walk]).collect(),
        })
    }

    /// Whether walks outlast the probe more than once in a while.
    pub fn has_long_walks(&self) -> bool {
        self.unfinished.len() >= BODY_WALKS / 2
    }

    /// Whether walks reach the step limit with much of their weight. This can take a second.
    pub fn is_endless(&self, tracer: &Tracer) -> Result<bool> {
        if !self.has_long_walks() {
            return Ok(false);
        }
        let walks = &self.unfinished[..FOLLOWED.min(self.unfinished.len())];
        let left: f64 = follow(tracer, walks, FOLLOWED / 2)?.iter().map(|fate| fate.left).sum();
        Ok(left >= ENDLESS_WEIGHT * walks.len() as f64)
    }
}
