//! The data cache: a bounded store of pairs of walks, of which the oldest give way to fresh ones.

use std::collections::VecDeque;
use std::ops::Range;

use crate::math::random::Stream;
use crate::walk::control_variate::LoggedStep;
use crate::walk::trace::batch::Batch;

const MOST_STEPS: usize = 1 << 19;

/// By shape and channel: what followed from a step, with the sign of its weight.
pub type Label = [[f32; 3]; 2];

/// Two walks from one start.
#[derive(Clone, Copy)]
pub struct Pair<'a> {
    /// The first walk's plain estimate less the second's.
    pub difference: [f32; 3],
    /// The steps of both. Those of the second have their weight negated.
    pub steps: &'a [LoggedStep],
    pub labels: &'a [Label],
}

/// The pairs of a batch, with their steps end to end.
pub struct Pairs {
    /// Each pair's difference, and where its steps lie.
    pairs: Vec<([f32; 3], Range<usize>)>,
    steps: Vec<LoggedStep>,
    labels: Vec<Label>,
}

impl Pairs {
    pub fn of(batch: &Batch, channels: usize, means: [f64; 3]) -> Self {
        let recorded = &batch.steps;
        let walks = &recorded.walk.ints()[..recorded.len];
        let mut counts = vec![0; batch.values[0].len() / 2];
        walks.iter().for_each(|&walk| counts[walk as usize / 2] += 1);
        let mut pairs = Vec::with_capacity(counts.len());
        let mut start = 0;
        for (pair, count) in counts.into_iter().enumerate() {
            let difference = |c: usize| (batch.values[c][2 * pair] - batch.values[c][2 * pair + 1]) as f32;
            pairs.push(([0, 1, 2].map(|c| difference(c % channels)), start..start));
            start += count;
        }
        let mut steps = vec![LoggedStep::default(); recorded.len];
        let mut labels = vec![Label::default(); recorded.len];
        for (at, &walk) in walks.iter().enumerate() {
            let walk = walk as usize;
            let step = recorded.get(at);
            let sign = if walk.is_multiple_of(2) { 1.0 } else { -1.0 };
            let span = &mut pairs[walk / 2].1;
            steps[span.end] = LoggedStep { weight: sign * step.weight, ..step };
            let [on_rim, on_disk] = &mut labels[span.end];
            for c in 0..channels {
                let rest = batch.values[c][walk] - recorded.before[c][at] - f64::from(step.weight) * means[c];
                on_rim[c] = sign * rest as f32;
                on_disk[c] = sign * recorded.source[c].get(at).copied().unwrap_or(0.0);
            }
            span.end += 1;
        }
        Self { pairs, steps, labels }
    }

    fn get(&self, index: usize) -> Pair<'_> {
        let (difference, span) = &self.pairs[index];
        Pair { difference: *difference, steps: &self.steps[span.clone()], labels: &self.labels[span.clone()] }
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
