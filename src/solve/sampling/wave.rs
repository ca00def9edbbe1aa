//! One wave: chunks packed into batches, which run on all cores.

use crate::error::Result;
use crate::math::stats::Sums;
use crate::solve::estimator::{Batched, ChunkPart, Estimator};
use crate::walk::trace::batch::Counts;
use crate::walk::trace::tracer::{BATCH_WALKS, LEAST_BATCH_WALKS};

pub struct Wave {
    batches: Vec<Vec<ChunkPart>>,
    pub walks: u64,
    wanted_walks: f64,
    /// The walks that the last batch still takes.
    free_slots: usize,
}

impl Wave {
    pub fn new(wanted_walks: f64) -> Self {
        Self { batches: Vec::new(), walks: 0, wanted_walks, free_slots: 0 }
    }

    pub fn is_full(&self) -> bool {
        self.walks as f64 >= self.wanted_walks && self.batches.len() >= rayon::current_num_threads()
    }

    pub fn fill(&mut self, pieces: &mut impl Iterator<Item = ChunkPart>) {
        while !self.is_full()
            && let Some(piece) = pieces.next()
        {
            self.add(piece);
        }
    }

    pub fn add(&mut self, piece: ChunkPart) {
        match self.batches.last_mut() {
            Some(batch) if self.free_slots > 0 => batch.push(piece),
            _ => {
                self.batches.push(vec![piece]);
                let two_for_each_thread = self.wanted_walks as usize / (2 * rayon::current_num_threads());
                self.free_slots = two_for_each_thread.clamp(LEAST_BATCH_WALKS, BATCH_WALKS);
            }
        }
        self.free_slots = self.free_slots.saturating_sub(piece.count as usize);
        self.walks += u64::from(piece.count);
    }

    /// Walks, and adds to `totals`, which go by point and then by output. Gives the point and the weight of each walk
    /// that was cut short.
    pub fn run(&self, estimator: &Estimator, totals: &mut [Sums], counts: &mut Counts) -> Result<Vec<(usize, f64)>> {
        let outputs = estimator.outputs();
        let results = estimator.evaluate(&self.batches)?;
        let mut all_cut = Vec::new();
        for (pieces, Batched { sums, counts: counted, cut }) in self.batches.iter().zip(results) {
            *counts += counted;
            all_cut.extend(cut);
            for (same_point, sums) in pieces.chunk_by(|a, b| a.point == b.point).zip(sums.chunks(outputs)) {
                let first = same_point[0].point as usize * outputs;
                totals[first..].iter_mut().zip(sums).for_each(|(total, sum)| *total += *sum);
            }
        }
        Ok(all_cut)
    }
}
