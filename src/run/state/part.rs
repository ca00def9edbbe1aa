//! The sums of one run, and all that decides their numbers.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::subject::Subject;
use crate::control::Control;
use crate::geometry::search::grid::Detail;
use crate::integrate::Sampler;
use crate::math::stats::Sums;
use crate::potential::Potential;
use crate::run::method::Method;
use crate::run::schedule::Schedule;
use crate::run::seconds::Seconds;
use crate::run::shard::Shard;
use crate::walk::trace::batch::Counts;

/// Adding up samples never makes an estimate worse, unless the variance of some is more than twice that of the others.
const MOST_POOLED_RATIO: f64 = 2.0;
/// Sobol points and shared walks gain about as this power of the walks in a replicate.
const REPLICATE_GAIN_POWER: f64 = 0.3;

/// Names a stream of random numbers. Parts with the same name are one run at different times.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct RunName {
    pub seed: u64,
    pub shard: Shard,
    /// A run that is resumed with a new plan goes on under the next number.
    pub generation: u32,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Recipe {
    #[serde(flatten)]
    pub name: RunName,
    pub method: Method,
    pub sampler: Sampler,
    pub detail: Detail,
    pub schedule: Schedule,
    /// In the user's units.
    pub epsilon: f64,
    /// The control variate's, by channel.
    pub coefficients: Vec<f64>,
    pub has_fit: bool,
    /// In proportion to the inverse variance of a sample, as trials showed it before the run. It is 0 if unknown.
    pub efficiency: f64,
    /// Whether an earlier release ended its walks at a chain of relays. Only the Galerkin model can extend such a run.
    #[serde(default)]
    pub has_chain: bool,
    /// Whether its walks are on boxes, and not on spheres.
    #[serde(default)]
    pub has_boxes: bool,
}

impl Recipe {
    /// Whether the points share their walks.
    pub fn is_shared(&self) -> bool {
        self.schedule == Schedule::SHARED
    }
}

/// The approximate solutions that take noise off a run's walks.
#[derive(Clone, Default)]
pub struct Layers {
    pub potential: Option<Arc<Potential>>,
    pub control: Option<Control>,
}

/// What a file's header says of a part.
#[derive(Clone, Serialize, Deserialize)]
pub struct Label {
    pub recipe: Recipe,
    /// The other runs whose sums were added to this one's.
    #[serde(default)]
    pub pooled: Vec<RunName>,
    pub seconds: Seconds,
    pub counts: Counts,
    pub tail_counts: Counts,
    pub tail_walks: u64,
    /// Whether it has its layers and its whole setup, so that it can go on.
    pub is_resumable: bool,
}

impl Label {
    pub fn names(&self) -> impl Iterator<Item = RunName> {
        std::iter::once(self.recipe.name).chain(self.pooled.iter().copied())
    }
}

/// Its vectors go by block, and its sums then by output.
#[derive(Clone)]
pub struct Part<S: Subject> {
    pub label: Label,
    pub layers: Layers,
    pub setup: S::Setup,
    /// How many chunks are done.
    pub chunks: Vec<u32>,
    pub sums: Vec<Sums>,
    /// The partial chunks that bring blocks up to the label's `tail_walks`. Empty if there are none.
    pub tails: Vec<Sums>,
    /// The weight with which walks reached the step limit. Empty if none did.
    pub cut: Vec<f64>,
}

/// Tells whether the samples of two parts are about equally noisy, without a look at those that are kept.
#[derive(Clone, Copy)]
pub struct NoiseClass {
    kind: (Method, Sampler, [bool; 3], f64),
    seed: u64,
    efficiency: f64,
}

impl NoiseClass {
    pub fn matches(self, other: Self) -> bool {
        let ratio = self.efficiency / other.efficiency;
        let is_close =
            if ratio.is_nan() { self.seed == other.seed } else { ratio.max(ratio.recip()) <= MOST_POOLED_RATIO };
        self.kind == other.kind && is_close
    }
}

impl<S: Subject> Part<S> {
    pub fn new(subject: &S, recipe: Recipe, layers: Layers, setup: S::Setup) -> Self {
        let label = Label {
            recipe,
            pooled: Vec::new(),
            seconds: Seconds::default(),
            counts: Counts::default(),
            tail_counts: Counts::default(),
            tail_walks: 0,
            is_resumable: true,
        };
        let chunks = vec![0; subject.blocks()];
        let sums = vec![Sums::default(); subject.blocks() * subject.outputs()];
        Self { label, layers, setup, chunks, sums, tails: Vec::new(), cut: Vec::new() }
    }

    pub fn recipe(&self) -> &Recipe {
        &self.label.recipe
    }

    pub fn noise_class(&self) -> NoiseClass {
        let recipe = self.recipe();
        let gains_with_size =
            recipe.is_shared() || matches!(recipe.sampler, Sampler::Sobol | Sampler::Stratified | Sampler::Array);
        let chunk = if gains_with_size { self.chunks.iter().copied().max().unwrap_or(0) } else { 0 };
        NoiseClass {
            kind: (
                recipe.method,
                recipe.sampler,
                [recipe.is_shared(), recipe.has_fit, recipe.has_boxes],
                recipe.epsilon,
            ),
            seed: recipe.name.seed,
            efficiency: recipe.efficiency * (recipe.schedule.size(chunk) as f64).powf(REPLICATE_GAIN_POWER),
        }
    }

    /// Those of an output, with its tail.
    pub fn sums_at(&self, at: usize) -> Sums {
        let mut total = self.sums[at];
        self.tails.get(at).into_iter().for_each(|&tail| total += tail);
        total
    }

    pub fn counts(&self) -> Counts {
        let mut counts = self.label.counts;
        counts += self.label.tail_counts;
        counts
    }

    pub fn walks(&self, outputs: usize) -> u64 {
        let credited: u64 = self.sums.iter().chain(&self.tails).step_by(outputs).map(Sums::count).sum();
        credited.saturating_add_signed(self.counts().uncredited)
    }

    /// The sums and counts of whole chunks, or of tails.
    pub fn totals_mut(&mut self, is_tail: bool) -> (&mut [Sums], &mut Counts) {
        let Label { counts, tail_counts, .. } = &mut self.label;
        if is_tail { (&mut self.tails, tail_counts) } else { (&mut self.sums, counts) }
    }

    /// Adds weights to those of some blocks.
    pub fn add_cut(&mut self, weights: impl IntoIterator<Item = (usize, f64)>) {
        for (block, weight) in weights {
            self.cut.resize(self.chunks.len(), 0.0);
            self.cut[block] += weight;
        }
    }

    /// From here on its sums only count.
    pub fn retire(&mut self) {
        self.label.is_resumable = false;
        self.layers = Layers::default();
    }

    /// Adds the sums of another part, which must be of its noise class.
    pub fn pool(&mut self, other: &Self) {
        self.retire();
        self.label.pooled.extend(other.label.names());
        self.tails.resize(self.tails.len().max(other.tails.len()), Sums::default());
        let pairs = self.sums.iter_mut().zip(&other.sums).chain(self.tails.iter_mut().zip(&other.tails));
        pairs.for_each(|(own, sums)| *own += *sums);
        self.add_cut(other.cut.iter().copied().enumerate());
        self.label.counts += other.label.counts;
        self.label.tail_counts += other.label.tail_counts;
        self.label.seconds += other.label.seconds;
        S::raise_floors(&mut self.setup, &other.setup);
    }
}
