//! The state of a solve, as programs see it.

use std::path::Path;

use super::subject::PointSet;
use crate::error::Result;
use crate::progress::Monitor;
use crate::run::state::results::Results;

/// The sums of one or more runs, from which a [`Field`](crate::Field) follows.
#[derive(Clone)]
pub struct State(pub(super) Results<PointSet>);

impl State {
    /// Walks so far, over all points. The Galerkin model counts as the budget in walks that would make it.
    pub fn walks(&self) -> u64 {
        let points = self.0.subject.inside.len() as u64;
        self.0.walks().saturating_add(self.0.model.as_ref().map_or(0, |model| model.walks().saturating_mul(points)))
    }

    /// Adds another shard, or a run with another seed. Of two states of one run, the better is kept, so no walk counts
    /// twice. Runs that were made in unlike ways are weighed by their errors.
    pub fn merge(&mut self, other: State) -> Result<()> {
        self.0.merge(other.0)
    }

    /// The bytes of a state file.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        self.0.to_bytes()
    }

    /// Reads what [`to_bytes`](Self::to_bytes) wrote.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        Results::from_bytes(bytes).map(Self)
    }

    /// Writes a state file.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        self.0.save(path.as_ref())
    }

    /// Reads a state file.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        Results::load(path.as_ref()).map(Self)
    }

    pub(crate) fn merge_files(paths: &[impl AsRef<Path>], keeps_parts: bool, monitor: &Monitor) -> Result<Self> {
        Results::merge_files(paths, keeps_parts, monitor).map(Self)
    }

    /// Passes on these warnings, and one if its last save failed.
    pub(crate) fn warn_of(&self, warnings: &[String], monitor: &Monitor) {
        self.0.warn_of(warnings, monitor);
    }

    /// An error if its last save failed.
    pub(crate) fn saved(&self) -> Result<()> {
        self.0.unsaved.clone().map_or(Ok(()), Err)
    }
}

/// Adds the sums of another shard. Unlike [`State::merge`], this takes no more memory.
pub fn absorb(total: &mut State, other: &State) -> Result<()> {
    total.0.absorb(&other.0)
}

/// Whether a state that was made as a plan calls for walks. Else the Galerkin model answers, whose work cannot be
/// split.
pub fn has_plan(state: &State) -> bool {
    !state.0.parts.is_empty()
}
