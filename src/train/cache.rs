//! The data cache: a bounded store of pairs of walks, of which the oldest give way to fresh ones.

use std::collections::VecDeque;

use crate::walk::batch::Batch;
use crate::walk::steps::Step;

const MOST_STEPS: usize = 1 << 19;

/// Two walks from one start.
#[derive(Default)]
pub struct Pair {
    /// The first walk's plain estimate less the second's.
    pub difference: [f32; 3],
    /// The steps of both. Those of the second have their weight negated.
    pub steps: Vec<Step>,
    /// For each step, by shape and channel: what followed from it, with the sign of its weight.
    pub labels: Vec<[[f32; 3]; 2]>,
}

/// The pairs of a batch.
pub fn pairs_of(batch: &Batch, channels: usize, means: [f64; 3]) -> Vec<Pair> {
    let pair = |pair: usize| Pair {
        difference: [0, 1, 2]
            .map(|c| (batch.values[c % channels][2 * pair] - batch.values[c % channels][2 * pair + 1]) as f32),
        ..Pair::default()
    };
    let (mut pairs, steps): (Vec<Pair>, _) = ((0..batch.values[0].len() / 2).map(pair).collect(), &batch.steps);
    for at in 0..steps.len {
        let (walk, step) = (steps.walk.ints()[at] as usize, steps.get(at));
        let sign = if walk % 2 == 0 { 1.0 } else { -1.0 };
        let rest = |c: usize| (batch.values[c][walk] - steps.before[c][at] - f64::from(step.weight) * means[c]) as f32;
        let source = |c: usize| steps.source[c].get(at).copied().unwrap_or(0.0);
        pairs[walk / 2].steps.push(Step { weight: sign * step.weight, ..step });
        pairs[walk / 2]
            .labels
            .push([[0, 1, 2].map(|c| sign * rest(c % channels)), [0, 1, 2].map(|c| sign * source(c % channels))]);
    }
    pairs
}

#[derive(Default)]
pub struct Cache {
    pub pairs: VecDeque<Pair>,
    steps: usize,
}

impl Cache {
    pub fn add(&mut self, pairs: impl Iterator<Item = Pair>) {
        for pair in pairs.filter(|pair| !pair.steps.is_empty()) {
            self.steps += pair.steps.len();
            self.pairs.push_back(pair);
        }
        while self.steps > MOST_STEPS {
            self.steps -= self.pairs.pop_front().map_or(self.steps, |pair| pair.steps.len());
        }
    }
}
