//! Joins states, so that no walk counts twice.

use std::path::PathBuf;

use super::shard::Shard;
use super::state::{Part, State};
use super::state_file::peek_parts;
use crate::error::{Result, bad, require};
use crate::progress::Monitor;

impl Part {
    /// Parts with the same name are one run at different times.
    fn name(&self) -> (u64, u32) {
        (self.recipe.seed, self.recipe.shard.index)
    }

    /// Adds itself to `parts`, or replaces an earlier time of its run, and gives its place if it stays.
    fn join(self, parts: &mut Vec<Part>) -> Result<Option<usize>> {
        let (seed, cut) = (self.recipe.seed, |part: &Part| (part.recipe.shard.count, part.recipe.schedule));
        require!(
            parts.iter().all(|part| part.recipe.seed != seed || cut(part) == cut(&self)),
            "this state shares seed {seed} with another, but is cut differently (into other shards, for `poly`, or for `reuse`), so their walks overlap"
        );
        let progress = |part: &Part| (part.counts.steps + part.tail_counts.steps, part.tail_walks, part.cells);
        let at = parts.iter().position(|part| part.name() == self.name()).unwrap_or(parts.len());
        match parts.get_mut(at) {
            Some(own) if progress(own) >= progress(&self) => return Ok(None),
            Some(own) => *own = self,
            None => parts.push(self),
        }
        Ok(Some(at))
    }
}

impl State {
    /// Checks that `other` can be joined, and allows for its shell and its stakes.
    fn make_ready_for(&mut self, other: &State) -> Result<()> {
        other.require_same(&self.question, &self.query)?;
        require!(other.inside == self.inside, "this state has other points inside the domain");
        self.question.widen(&other.question);
        self.stakes.raise_to(&other.stakes);
        Ok(())
    }

    /// Adds another shard, or a run with another seed. Of two states of one run, the further is kept,
    /// so no walk counts twice.
    pub fn merge(&mut self, other: State) -> Result<()> {
        self.make_ready_for(&other)?;
        for part in other.parts {
            if part.join(&mut self.parts)? == Some(0) {
                self.control = other.control.clone();
                self.potential = other.potential.clone();
            }
        }
        Ok(())
    }
}

/// Adds the sums of `other` to the first part of `total`, which then stands for the whole run. Unlike
/// [`State::merge`] this takes no more memory, and forgets which shards it holds.
pub fn absorb(total: &mut State, other: &State) -> Result<()> {
    total.make_ready_for(other)?;
    let own = &mut total.parts[0];
    own.recipe.shard = Shard::WHOLE;
    for part in &other.parts {
        part.model.iter().for_each(|model| own.take_model(model));
        own.chunks.resize(own.chunks.len().max(part.chunks.len()), 0);
        own.sums.resize(own.sums.len().max(part.sums.len()), Default::default());
        own.tails.resize(own.tails.len().max(part.tails.len()), Default::default());
        own.sums
            .iter_mut()
            .zip(&part.sums)
            .chain(own.tails.iter_mut().zip(&part.tails))
            .for_each(|(own, sums)| *own += *sums);
        own.add_cut(part.cut.iter().copied().enumerate());
        own.counts += part.counts;
        own.tail_counts += part.tail_counts;
        own.seconds += part.seconds;
    }
    Ok(())
}

/// Joins state files, holding one at a time. Only with `keeps_parts` may the result be saved as a state.
pub fn merge_files(paths: &[PathBuf], keeps_parts: bool, monitor: &Monitor) -> Result<State> {
    let (mut chosen, mut files) = (Vec::new(), Vec::new());
    for (file, path) in paths.iter().enumerate() {
        for part in peek_parts(path).map_or_else(|| State::load(path).map(|state| state.parts), Ok)? {
            if let Some(at) = part.join(&mut chosen).map_err(|error| error.in_file(path))? {
                files.resize(chosen.len(), file);
                files[at] = file;
            }
        }
    }
    let mut total: Option<State> = None;
    for (file, path) in paths.iter().enumerate() {
        let mut state = State::load(path)?;
        let count = state.parts.len();
        state
            .parts
            .retain(|part| chosen.iter().zip(&files).any(|(own, &from)| own.name() == part.name() && from == file));
        if state.parts.len() < count {
            monitor.note(format!("{} repeats walks of another state; they count once", path.display()));
        }
        match &mut total {
            None => total = Some(state),
            Some(total) if keeps_parts || total.parts.is_empty() => {
                total.merge(state).map_err(|error| error.in_file(path))?
            }
            Some(total) => absorb(total, &state).map_err(|error| error.in_file(path))?,
        }
    }
    chosen.sort_by_key(Part::name);
    for run in chosen.chunk_by(|a, b| a.recipe.seed == b.recipe.seed) {
        // Each shard of the Galerkin model holds all of it.
        let count = if run.iter().any(|part| part.cells > 0) { 0 } else { run[0].recipe.shard.count };
        if let Some(missing) = (0..count).find(|&index| run.iter().all(|part| part.recipe.shard.index != index)) {
            monitor.warn(format!(
                "only {} of {count} shards are here ({missing}/{count} is not); the result is valid, with fewer walks",
                run.len()
            ));
        }
    }
    total.filter(|total| !total.parts.is_empty()).ok_or_else(|| bad!("the states changed while they were read"))
}
