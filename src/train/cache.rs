//! The data cache: a bounded store of pairs of walks, of which the oldest give way to fresh ones.

use std::collections::VecDeque;
use std::ops::Range;

use crate::math::random::Stream;
use crate::walk::control_variate::LoggedStep;
use crate::walk::trace::batch::Batch;

const MOST_STEPS: usize = 1 << 19;

/// A step is labelled on its rim, and on its disk.
const SHAPES: usize = 2;

/// Two walks from one start.
#[derive(Clone, Copy)]
pub struct Pair<'a> {
    /// By channel: the first walk's plain estimate less the second's.
    pub difference: &'a [f32],
    /// The steps of both. Those of the second have their weight negated.
    pub steps: &'a [LoggedStep],
    /// By step, shape and channel: what followed from the step, with the sign of its weight.
    labels: &'a [f32],
}

impl Pair<'_> {
    /// For each step, its channels on one shape.
    pub fn labels_on(&self, shape: usize) -> impl Iterator<Item = &[f32]> {
        self.labels.chunks(self.difference.len()).skip(shape).step_by(SHAPES)
    }
}

/// The pairs of a batch, with their steps end to end.
pub struct Pairs {
    channels: usize,
    /// Where each pair's steps lie.
    pairs: Vec<Range<usize>>,
    differences: Vec<f32>,
    steps: Vec<LoggedStep>,
    labels: Vec<f32>,
}

impl Pairs {
    /// `means` go by channel, and are taken off the labels.
    pub fn of(batch: &Batch, means: &[f64]) -> Self {
        let channels = means.len();
        let recorded = &batch.steps;
        let walks = &recorded.walk.ints()[..recorded.len];
        let mut counts = vec![0; batch.values[0].len() / 2];
        walks.iter().for_each(|&walk| counts[walk as usize / 2] += 1);
        let mut pairs = Vec::with_capacity(counts.len());
        let mut differences = Vec::with_capacity(counts.len() * channels);
        let mut start = 0;
        for (pair, count) in counts.into_iter().enumerate() {
            differences.extend(batch.values.iter().map(|values| (values[2 * pair] - values[2 * pair + 1]) as f32));
            pairs.push(start..start);
            start += count;
        }
        let mut steps = vec![LoggedStep::default(); recorded.len];
        let mut labels = vec![0.0; recorded.len * SHAPES * channels];
        for (at, &walk) in walks.iter().enumerate() {
            let walk = walk as usize;
            let step = recorded.get(at);
            let sign = if walk.is_multiple_of(2) { 1.0 } else { -1.0 };
            let span = &mut pairs[walk / 2];
            steps[span.end] = LoggedStep { weight: sign * step.weight, ..step };
            let (on_rim, on_disk) = labels[span.end * SHAPES * channels..].split_at_mut(channels);
            for c in 0..channels {
                let rest = batch.values[c][walk] - recorded.before[c][at] - f64::from(step.weight) * means[c];
                on_rim[c] = sign * rest as f32;
                on_disk[c] = sign * recorded.source[c].get(at).copied().unwrap_or(0.0);
            }
            span.end += 1;
        }
        Self { channels, pairs, differences, steps, labels }
    }

    fn get(&self, index: usize) -> Pair<'_> {
        let span = self.pairs[index].clone();
        let width = SHAPES * self.channels;
        Pair {
            difference: &self.differences[index * self.channels..][..self.channels],
            labels: &self.labels[span.start * width..span.end * width],
            steps: &self.steps[span],
        }
    }
}

#[derive(Default)]
pub struct Cache {
    batches: VecDeque<Pairs>,
    steps: usize,
}

impl Cache {
    pub fn add(&mut self, pairs: Pairs) {
        if pairs.steps.is_empty() {
            return;
        }
        self.steps += pairs.steps.len();
        self.batches.push_back(pairs);
        while self.steps > MOST_STEPS && self.batches.len() > 1 {
            self.steps -= self.batches.pop_front().map_or(0, |oldest| oldest.steps.len());
        }
    }

    pub fn is_empty(&self) -> bool {
        self.batches.is_empty()
    }

    /// Random pairs, until they have so many steps.
    pub fn draw(&self, random: &mut Stream, steps: usize) -> Vec<Pair<'_>> {
        let any = std::iter::repeat_with(|| {
            let batch = &self.batches[random.below(self.batches.len())];
            batch.get(random.below(batch.pairs.len()))
        });
        up_to(steps, any)
    }

    /// The freshest pairs, until they have so many steps.
    pub fn latest(&self, steps: usize) -> Vec<Pair<'_>> {
        up_to(steps, self.batches.iter().rev().flat_map(|batch| (0..batch.pairs.len()).map(|index| batch.get(index))))
    }
}

fn up_to<'a>(steps: usize, pairs: impl Iterator<Item = Pair<'a>>) -> Vec<Pair<'a>> {
    let mut taken = Vec::new();
    let mut count = 0;
    for pair in pairs {
        taken.push(pair);
        count += pair.steps.len();
        if count >= steps {
            break;
        }
    }
    taken
}
