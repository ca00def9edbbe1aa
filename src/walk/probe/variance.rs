//! The noise of walks with and without a control variate, from pairs of walks that share a start.

use std::time::Instant;

use glam::Vec3;

use crate::error::Result;
use crate::integrate::optimal_coefficient;
use crate::math::random::Key;
use crate::math::stats::mean_of;
use crate::walk::control_variate::ControlVariate;
use crate::walk::trace::batch::Batch;
use crate::walk::trace::tracer::Tracer;

const PAIRS_IN_BATCH: usize = 256;

/// One batch of pairs.
struct PairBatch {
    values: Vec<Vec<f64>>,
    controls: Vec<Vec<f32>>,
    lengths: Vec<u32>,
    seconds: f64,
}

pub struct Measure {
    /// By channel and pair: the difference of the plain estimates, and of the control variate's sums.
    differences: Vec<[Vec<f64>; 2]>,
    /// By batch and walk.
    lengths: Vec<Vec<u32>>,
    /// By channel.
    pub means: Vec<f64>,
    pub steps_per_walk: f64,
    /// On one thread.
    pub seconds_per_walk: f64,
}

/// The mean steps of the first `walks` walks of each batch, and at least 1.
fn mean_length(lengths: &[Vec<u32>], walks: usize) -> f64 {
    let steps: u64 = lengths.iter().flat_map(|batch| &batch[..walks]).map(|&steps| u64::from(steps)).sum();
    (steps as f64 / (walks * lengths.len()) as f64).max(1.0)
}

impl Measure {
    pub fn new(
        tracer: &Tracer,
        starts: &[Vec3],
        key: Key,
        pairs: usize,
        control: Option<&dyn ControlVariate>,
    ) -> Result<Self> {
        let channels = tracer.engine.problem.channels;
        let size = PAIRS_IN_BATCH.min(pairs.div_ceil(2));
        let launch = |&number: &u64, batch: &mut Batch| {
            let began = Instant::now();
            batch.add_at_random(starts, key.child(number), size, 2);
            began
        };
        let sink = |_: &u64, began: Instant, batch: &mut Batch| {
            Ok(PairBatch {
                values: batch.values.clone(),
                controls: batch.controls.clone(),
                lengths: batch.lengths.clone(),
                seconds: began.elapsed().as_secs_f64(),
            })
        };
        let numbers: Vec<u64> = (0..pairs.div_ceil(size) as u64).collect();
        let runs: Vec<PairBatch> = tracer.with_control(control, &[]).trace(&numbers, launch, sink)?;
        let differences = |channel: usize| {
            let plain = runs.iter().flat_map(|run| run.values[channel].chunks_exact(2));
            let control = runs.iter().flat_map(|run| run.controls[channel].chunks_exact(2));
            [plain.map(|pair| pair[0] - pair[1]).collect(), control.map(|pair| f64::from(pair[0] - pair[1])).collect()]
        };
        let differences = (0..channels).map(differences).collect();
        let mean = |channel: usize| mean_of(runs.iter().flat_map(|run| run.values[channel].iter().copied()));
        let means = (0..channels).map(mean).collect();
        let mut seconds: Vec<f64> = runs.iter().map(|run| run.seconds).collect();
        seconds.sort_by(f64::total_cmp);
        let median_seconds = seconds[(seconds.len() - 1) / 2];
        let lengths: Vec<Vec<u32>> = runs.into_iter().map(|run| run.lengths).collect();
        Ok(Self {
            differences,
            means,
            steps_per_walk: mean_length(&lengths, 2 * size),
            seconds_per_walk: median_seconds / (2 * size) as f64,
            lengths,
        })
    }

    /// The steps of a walk over just so many pairs, taken evenly from the front of each batch.
    pub fn early_steps_per_walk(&self, pairs: usize) -> f64 {
        mean_length(&self.lengths, 2 * pairs / self.lengths.len())
    }

    fn variance_with(&self, coefficient: f64) -> f64 {
        let of = |[plain, control]: &[Vec<f64>; 2]| {
            plain.iter().zip(control).map(|(y, c)| 0.5 * (y - coefficient * c).powi(2)).sum::<f64>()
                / plain.len() as f64
        };
        self.differences.iter().map(of).sum()
    }

    /// The plain variance of one walk, summed over channels.
    pub fn variance(&self) -> f64 {
        self.variance_with(0.0)
    }

    /// 1 where there is no noise to cut.
    pub fn variance_reduction(&self) -> f64 {
        if self.variance() == 0.0 { 1.0 } else { self.variance() / self.variance_with(1.0) }
    }

    /// The best coefficient of the control variate for each channel.
    pub fn coefficients(&self) -> Vec<f64> {
        self.differences.iter().map(|[plain, control]| optimal_coefficient(plain, control)).collect()
    }
}
