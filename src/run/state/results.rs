//! All that the runs on one question have found.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::part::Part;
use super::question::Question;
use super::subject::Subject;
use crate::error::{Error, Result, bad, require};
use crate::galerkin::record::Record;
use crate::integrate::Sampler;
use crate::progress::Monitor;
use crate::run::seconds::Seconds;
use crate::walk::trace::batch::Counts;

/// What is known of the runs beside their parts.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Overview {
    /// Those of the first run.
    pub seed: u64,
    pub sampler: Sampler,
    /// What went into the Galerkin model.
    pub model_seconds: Seconds,
}

#[derive(Clone)]
pub struct Results<S: Subject> {
    pub question: Question,
    pub subject: S,
    pub overview: Overview,
    /// While a run walks, its own is the last.
    pub parts: Vec<Part<S>>,
    /// The finest that any run has made.
    pub model: Option<Arc<Record>>,
    /// Why the last attempt to save failed.
    pub unsaved: Option<Error>,
}

impl<S: Subject> Results<S> {
    /// The part of the run that is walking.
    pub fn own(&self) -> &Part<S> {
        &self.parts[self.parts.len() - 1]
    }

    pub fn own_mut(&mut self) -> &mut Part<S> {
        let last = self.parts.len() - 1;
        &mut self.parts[last]
    }

    pub fn walks(&self) -> u64 {
        self.parts.iter().map(|part| part.walks(self.subject.outputs())).fold(0, u64::saturating_add)
    }

    pub fn cells(&self) -> usize {
        self.model.as_deref().map_or(0, Record::cells)
    }

    pub fn counts(&self) -> Counts {
        let mut counts = Counts::default();
        self.parts.iter().for_each(|part| counts += part.counts());
        counts
    }

    pub fn seconds(&self) -> Seconds {
        let mut seconds = self.overview.model_seconds;
        self.parts.iter().for_each(|part| seconds += part.label.seconds);
        seconds
    }

    /// Keeps the finer of its own model and another, and says whether that is the other.
    pub fn take_model(&mut self, model: &Arc<Record>) -> bool {
        let is_finer = self.model.as_ref().is_none_or(|own| model.is_finer_than(own));
        if is_finer {
            self.model = Some(model.clone());
        }
        is_finer
    }

    /// Passes on these warnings, and one if its last save failed.
    pub fn warn_of(&self, warnings: &[String], monitor: &Monitor) {
        let unsaved = self.unsaved.iter().map(|error| format!("the state is not saved: {error}"));
        warnings.iter().cloned().chain(unsaved).for_each(|text| monitor.warn(text));
    }

    /// The error speaks of this state.
    pub fn require_same(&self, question: &Question, subject: &S) -> Result<()> {
        let [own, other] = [&self.subject, subject].map(Subject::command);
        require!(own == other, "it holds the sums of `wos {own}`, not of `wos {other}`");
        match self.question.difference(question).or_else(|| self.subject.difference(subject).map(String::from)) {
            Some(what) => Err(bad!("this state belongs to a different problem: it has another {what}")),
            None => Ok(()),
        }
    }
}
