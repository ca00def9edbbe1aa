//! Fresh walks for training.

use std::sync::Mutex;

use glam::Vec3;
use rayon::prelude::*;

use crate::error::Result;
use crate::math::random::Key;
use crate::walk::batch::{Batch, Record};
use crate::walk::engine::Engine;
use crate::walk::measure::{Measure, fill};

/// About this many steps make a batch.
const BATCH_STEPS: f64 = 16_000.0;

pub struct Source<'a> {
    engine: Engine<'a>,
    starts: &'a [Vec3],
    key: Key,
    batches: u64,
    spare: Mutex<Vec<Batch>>,
    /// Walks in a batch; even.
    pub batch_size: usize,
    pub steps_per_walk: f64,
    /// Taken off all labels, so that they fit single precision.
    pub means: [f64; 3],
}

impl<'a> Source<'a> {
    pub fn new(engine: Engine<'a>, starts: &'a [Vec3], key: Key, plain: &Measure) -> Self {
        let (steps_per_walk, spare) = (plain.steps_per_walk, Mutex::default());
        let batch_size = 2 * (BATCH_STEPS / steps_per_walk / 2.0).clamp(64.0, 512.0) as usize;
        Self { engine, starts, key, batches: 0, spare, batch_size, steps_per_walk, means: plain.means }
    }

    pub fn has_walls(&self) -> bool {
        self.engine.search.walls.is_some()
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
        let run = |number: usize| {
            let mut batch = self.spare.lock().map_or(None, |mut spare| spare.pop()).unwrap_or_default();
            fill(
                &mut batch,
                self.starts,
                self.key.child(self.batches + number as u64),
                self.batch_size / together,
                together,
            );
            batch.run(&self.engine, Record::Keep(least_radius))?;
            let digested = digest(&mut batch);
            self.spare.lock().into_iter().zip([batch]).for_each(|(mut spare, batch)| spare.push(batch));
            Ok(digested)
        };
        let digests = (0..batches).into_par_iter().map(run).collect();
        self.batches += batches as u64;
        digests
    }
}
