//! The sums of a solve. Resuming and merging shards are both just adding to them.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::method::Method;
use super::schedule::Schedule;
use super::shard::Shard;
use super::stakes::Stakes;
use super::summary::Seconds;
use crate::control::Control;
use crate::error::{Error, Result, bad};
use crate::galerkin::record::Record;
use crate::geometry::search::grid::Detail;
use crate::integrate::Sampler;
use crate::math::short;
use crate::math::stats::Sums;
use crate::pde::survey::Sketch;
use crate::potential::Potential;
use crate::scene::query::Query;
use crate::walk::setup::engine::LEAST_EPSILON;
use crate::walk::trace::batch::Counts;

/// A larger bias than this share of the error bar gets a warning.
const MOST_BIAS_SHARE: f64 = 1.0 / 3.0;

/// What is estimated. States of one question and one query can be merged.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Question {
    pub fingerprint: String,
    pub dimension: usize,
    pub channels: usize,
    pub epsilon: f64,
    pub gradient: bool,
    /// What the fingerprint may miss of values that are functions.
    #[serde(default)]
    pub sketch: Sketch,
    #[serde(default)]
    pub epsilon_origin: Origin,
    /// About how far the shell moves the values, if that was measured.
    #[serde(default)]
    pub shell_bias: Option<f64>,
}

/// Where a run's epsilon came from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) enum Origin {
    #[default]
    Usual,
    /// To suit the budget.
    Chosen,
    Given,
}

impl Question {
    /// Takes the wider shell of two runs that are joined.
    pub fn widen(&mut self, other: &Self) {
        if other.epsilon > self.epsilon || (other.epsilon == self.epsilon && self.shell_bias.is_none()) {
            self.epsilon = other.epsilon;
            self.shell_bias = other.shell_bias;
        }
        self.epsilon_origin = self.epsilon_origin.max(other.epsilon_origin);
    }

    /// Says so if the shell's bias shows beside error bars of this size.
    pub fn shell_warning(&self, error_bar: f64) -> Option<String> {
        let bias = self.shell_bias.filter(|&bias| bias > MOST_BIAS_SHARE * error_bar && error_bar > 0.0)?;
        let [bias, error_bar] = [bias, error_bar].map(|value| short(value, 2));
        Some(format!(
            "the shell may move values by about {bias}, which the error bars of about {error_bar} leave out; a new run with a smaller `epsilon` has less of that, down to {LEAST_EPSILON:e} of the diagonal"
        ))
    }

    pub fn outputs(&self) -> usize {
        self.channels * if self.gradient { 1 + self.dimension } else { 1 }
    }
}

/// Everything else that decides the numbers of one run.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Recipe {
    pub seed: u64,
    pub shard: Shard,
    pub method: Method,
    pub sampler: Sampler,
    pub detail: Detail,
    pub schedule: Schedule,
    /// The control variate's, by channel.
    pub coefficients: Vec<f64>,
    #[serde(default)]
    pub has_fit: bool,
    /// Whether an earlier release ended its walks at a chain of relays. Only the Galerkin model can extend such a run.
    #[serde(default)]
    pub has_chain: bool,
    /// Whether the Galerkin model answers. A run that began with it has no chunks and no sums.
    #[serde(default)]
    pub is_modelled: bool,
}

impl Recipe {
    /// Whether the points share their walks.
    pub fn is_shared(&self) -> bool {
        self.schedule == Schedule::SHARED
    }
}

/// One run. Its vectors go by inside point, and its sums then by output.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Part {
    pub recipe: Recipe,
    pub seconds: Seconds,
    /// How many chunks are done.
    #[serde(skip)]
    pub chunks: Vec<u32>,
    #[serde(skip)]
    pub sums: Vec<Sums>,
    pub counts: Counts,
    /// The partial chunks that bring points up to `tail_walks`. Empty if there are none.
    #[serde(skip)]
    pub tails: Vec<Sums>,
    pub tail_counts: Counts,
    pub tail_walks: u64,
    /// The weight with which walks reached the step limit. Empty if none did.
    #[serde(skip)]
    pub cut: Vec<f64>,
    #[serde(skip)]
    pub model: Option<Arc<Record>>,
    /// Those of the model, so that the header alone tells which of two runs is further.
    #[serde(default)]
    pub cells: usize,
}

impl Part {
    pub fn new(recipe: Recipe, points: usize, outputs: usize) -> Self {
        Self {
            recipe,
            seconds: Seconds::default(),
            chunks: vec![0; points],
            sums: vec![Sums::default(); points * outputs],
            counts: Counts::default(),
            tails: Vec::new(),
            tail_counts: Counts::default(),
            tail_walks: 0,
            cut: Vec::new(),
            model: None,
            cells: 0,
        }
    }

    /// Keeps the finer of its own model and another.
    pub fn take_model(&mut self, model: &Arc<Record>) {
        if self.model.as_ref().is_none_or(|own| model.is_finer_than(own)) {
            self.cells = model.cells();
            self.model = Some(model.clone());
        }
    }

    /// The sums and counts of whole chunks, or of tails.
    pub fn books(&mut self, is_tail: bool) -> (&mut [Sums], &mut Counts) {
        if is_tail { (&mut self.tails, &mut self.tail_counts) } else { (&mut self.sums, &mut self.counts) }
    }

    /// Adds weights to those of inside points.
    pub fn add_cut(&mut self, weights: impl IntoIterator<Item = (usize, f64)>) {
        for (point, weight) in weights {
            self.cut.resize(self.chunks.len(), 0.0);
            self.cut[point] += weight;
        }
    }

    fn walks(&self, outputs: usize) -> u64 {
        let credited: u64 = self.sums.iter().chain(&self.tails).step_by(outputs).map(Sums::count).sum();
        credited.saturating_add_signed(self.counts.uncredited.saturating_add(self.tail_counts.uncredited))
    }

    /// Makes room for the tails that bring points up to `limit` walks, and gives their chunk and size.
    pub fn open_tails(&mut self, limit: u64) -> Option<(u32, u32)> {
        let chunk = self.recipe.schedule.chunks_within(limit);
        let rest = (limit - self.recipe.schedule.start(chunk)) as u32;
        if rest == 0 || self.tail_walks != limit {
            return None;
        }
        self.tails.resize(self.sums.len(), Sums::default());
        Some((chunk, rest))
    }

    pub fn is_tail_due(&self, point: usize, chunk: u32, outputs: usize) -> bool {
        self.chunks[point] == chunk && self.tails[point * outputs].count() == 0
    }
}

/// The sums of one or more runs, from which a [`Field`](crate::Field) follows.
#[derive(Clone)]
pub struct State {
    pub(crate) question: Question,
    pub(crate) query: Query,
    /// The query's points that lie in the domain.
    pub(crate) inside: Vec<u32>,
    pub(crate) stakes: Stakes,
    pub(crate) parts: Vec<Part>,
    pub(crate) control: Option<Control>,
    /// The sums include it, so only a run that goes on needs it.
    pub(crate) potential: Option<Arc<Potential>>,
    /// Why the last attempt to save failed.
    pub(crate) unsaved: Option<Error>,
}

impl State {
    /// Walks so far, over all points. The Galerkin model counts as the budget in walks that would make it.
    pub fn walks(&self) -> u64 {
        self.walks_taken() + self.model().map_or(0, |model| model.walks().saturating_mul(self.inside.len() as u64))
    }

    /// The finest that any of its runs has.
    pub(crate) fn model(&self) -> Option<&Record> {
        let models = self.parts.iter().filter_map(|part| part.model.as_deref());
        models.reduce(|best, next| if next.is_finer_than(best) { next } else { best })
    }

    pub(super) fn walks_taken(&self) -> u64 {
        self.parts.iter().map(|part| part.walks(self.question.outputs())).sum()
    }

    pub(crate) fn require_same(&self, question: &Question, query: &Query) -> Result<()> {
        let own = &self.question;
        // A run that chose its shell did so for its own budget.
        let may_differ = own.epsilon_origin.max(question.epsilon_origin) == Origin::Chosen;
        let differences = [
            (
                "scene",
                (&own.fingerprint, own.dimension, own.channels)
                    != (&question.fingerprint, question.dimension, question.channels),
            ),
            ("function for its values", own.sketch.contradicts(&question.sketch)),
            ("set of points", self.query != *query),
            ("epsilon", own.epsilon != question.epsilon && !may_differ),
            ("choice of `gradient`", own.gradient != question.gradient),
        ];
        match differences.into_iter().find(|difference| difference.1) {
            Some((what, _)) => Err(bad!("this state belongs to a different problem: it has another {what}")),
            None => Ok(()),
        }
    }
}
