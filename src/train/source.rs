//! Fresh walks for training.

use glam::Vec3;

use crate::error::Result;
use crate::math::random::Key;
use crate::walk::probe::variance::Measure;
use crate::walk::trace::batch::{Batch, Logging};
use crate::walk::trace::tracer::Tracer;

/// About this many steps make a batch.
const BATCH_STEPS: f64 = 16_000.0;

pub struct Source<'a> {
    tracer: Tracer<'a>,
    starts: &'a [Vec3],
    key: Key,
    batches: u64,
    /// Walks in a batch; even.
    pub batch_size: usize,
    pub steps_per_walk: f64,
    /// Taken off all labels, so that they fit single precision.
    pub means: Vec<f64>,
}

impl<'a> Source<'a> {
    pub fn new(tracer: Tracer<'a>, starts: &'a [Vec3], key: Key, plain: &Measure) -> Self {
        let steps_per_walk = plain.steps_per_walk;
        let batch_size = 2 * (BATCH_STEPS / steps_per_walk / 2.0).clamp(64.0, 512.0) as usize;
        Self { tracer, starts, key, batches: 0, batch_size, steps_per_walk, means: plain.means.clone() }
    }

    pub fn has_walls(&self) -> bool {
        self.tracer.engine.search.walls.is_some()
    }

    /// Runs batches on all threads, keeps their steps of at least `least_radius`, and digests each.
    /// `together` walks share each start.
    pub fn draw<T: Send>(
        &mut self,
        batches: usize,
        together: usize,
        least_radius: f32,
        digest: impl Fn(&mut Batch) -> T + Sync,
    ) -> Result<Vec<T>> {
        let keys: Vec<Key> = (0..batches as u64).map(|number| self.key.child(self.batches + number)).collect();
        self.batches += batches as u64;
        let launch =
            |&key: &Key, batch: &mut Batch| batch.add_at_random(self.starts, key, self.batch_size / together, together);
        self.tracer.recording(Logging::Keep(least_radius)).trace(&keys, launch, |_, (), batch| Ok(digest(batch)))
    }
}
