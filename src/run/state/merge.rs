//! Joins states, so that no walk counts twice.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use super::combine::squared_error;
use super::part::{Label, NoiseClass, Part, RunName};
use super::results::Results;
use super::subject::Subject;
use crate::error::{Result, bad, require};
use crate::progress::Monitor;

/// A part's claim to the walks of some runs.
struct Claim {
    label: Label,
    class: NoiseClass,
    squared_error: f64,
    /// The number of its state, and its place there.
    origin: [usize; 2],
}

fn describe(name: RunName) -> String {
    format!("seed {} and shard {}/{}", name.seed, name.shard.index, name.shard.count)
}

impl Claim {
    fn all_of<S: Subject>(results: &Results<S>, state: usize) -> impl Iterator<Item = Self> {
        results.parts.iter().enumerate().map(move |(place, part)| Self {
            label: part.label.clone(),
            class: part.noise_class(),
            squared_error: squared_error(&results.subject, std::slice::from_ref(part)),
            origin: [state, place],
        })
    }

    fn has(&self, name: RunName) -> bool {
        self.label.names().any(|own| own == name)
    }

    fn holds_all_of(&self, other: &Self) -> bool {
        other.label.names().all(|name| self.has(name))
    }

    /// Of two parts with the same runs: the further, or if they were made in unlike ways the one with less error.
    fn beats(&self, other: &Self) -> bool {
        let progress = |label: &Label| (label.counts.steps + label.tail_counts.steps, label.tail_walks);
        if self.class.matches(other.class) || self.squared_error == other.squared_error {
            return progress(&self.label) > progress(&other.label);
        }
        self.squared_error < other.squared_error
    }

    /// Adds itself to the claims that hold, or takes the place of those that it repeats, unless they are better.
    fn join<S: Subject>(self, claims: &mut Vec<Self>) -> Result<()> {
        let cut = |claim: &Self, name: RunName| (name.shard.count, claim.label.recipe.schedule);
        for name in self.label.names().filter(|_| S::SEEDS_FIX_WALKS) {
            let overlaps = |other: &Self| {
                other.label.names().any(|its| its.seed == name.seed && cut(other, its) != cut(&self, name))
            };
            require!(
                !claims.iter().any(overlaps),
                "this state shares seed {} with another, but is cut differently (into other shards, for `poly`, or for `reuse`), so their walks overlap",
                name.seed
            );
        }
        for other in claims.iter() {
            let Some(name) = self.label.names().find(|&name| other.has(name)) else { continue };
            match (self.holds_all_of(other), other.holds_all_of(&self)) {
                (true, true) if self.beats(other) => {}
                (_, true) => return Ok(()),
                (true, false) => {}
                (false, false) => {
                    let run = describe(name);
                    return Err(bad!(
                        "it and another state both hold the walks of {run}, added to others; merge their shards"
                    ));
                }
            }
        }
        claims.retain(|other| !self.holds_all_of(other));
        claims.push(self);
        Ok(())
    }
}

fn keep_claimed<S: Subject>(parts: &mut Vec<Part<S>>, claims: &[Claim], state: usize) {
    let mut places = 0..;
    parts.retain(|_| places.next().is_some_and(|place| claims.iter().any(|claim| claim.origin == [state, place])));
}

fn warn_of_missing_shards(claims: &[Claim], monitor: &Monitor) {
    let mut runs: BTreeMap<(u64, u32), BTreeSet<u32>> = BTreeMap::new();
    for RunName { seed, shard, .. } in claims.iter().flat_map(|claim| claim.label.names()) {
        runs.entry((seed, shard.count)).or_default().insert(shard.index);
    }
    for ((_, count), present) in runs {
        if let Some(missing) = (0..count).find(|index| !present.contains(index)) {
            monitor.warn(format!(
                "only {} of {count} shards are here ({missing}/{count} is not); the result is valid, with fewer walks",
                present.len()
            ));
        }
    }
}

impl<S: Subject> Results<S> {
    /// Checks that `other` can be joined, and takes all of it but its parts.
    pub fn take_all_but_parts(&mut self, other: &Self) -> Result<()> {
        other.require_same(&self.question, &self.subject)?;
        self.question.widen(&other.question);
        if other.model.as_ref().is_some_and(|model| self.take_model(model)) {
            self.overview.model_seconds = other.overview.model_seconds;
            // The model's outputs are laid out as its own subject says.
            self.subject = other.subject.clone();
        }
        Ok(())
    }

    /// Of two parts of one run, the better is kept. After an error it is as it was.
    pub fn merge(&mut self, mut other: Self) -> Result<()> {
        other.require_same(&self.question, &self.subject)?;
        let mut claims = Vec::new();
        Claim::all_of(self, 0).chain(Claim::all_of(&other, 1)).try_for_each(|claim| claim.join::<S>(&mut claims))?;
        self.take_all_but_parts(&other)?;
        keep_claimed(&mut self.parts, &claims, 0);
        keep_claimed(&mut other.parts, &claims, 1);
        self.parts.extend(other.parts);
        Ok(())
    }

    /// Like [`merge`](Self::merge) for runs that are known to differ, and takes no more memory where they are alike.
    pub fn absorb(&mut self, other: &Self) -> Result<()> {
        self.take_all_but_parts(other)?;
        for part in &other.parts {
            let class = part.noise_class();
            match self.parts.iter_mut().find(|own| own.noise_class().matches(class)) {
                Some(own) => own.pool(part),
                None => self.parts.push(part.clone()),
            }
        }
        Ok(())
    }

    /// Joins state files, holding one at a time. With `keeps_parts`, a shard can later be replaced by a longer run of
    /// it.
    pub fn merge_files(paths: &[impl AsRef<Path>], keeps_parts: bool, monitor: &Monitor) -> Result<Self> {
        let paths = || paths.iter().map(AsRef::as_ref).enumerate();
        let mut claims = Vec::new();
        for (file, path) in paths() {
            let results = Self::load(path)?;
            let joined = Claim::all_of(&results, file).try_for_each(|claim| claim.join::<S>(&mut claims));
            joined.map_err(|error| error.in_file(path))?;
        }
        let mut total: Option<Self> = None;
        for (file, path) in paths() {
            let mut results = Self::load(path)?;
            let count = results.parts.len();
            keep_claimed(&mut results.parts, &claims, file);
            if results.parts.len() < count {
                monitor.note(format!("{} repeats walks of another state; they count once", path.display()));
            }
            let Some(total) = &mut total else {
                total = Some(results);
                continue;
            };
            let parts = if keeps_parts { std::mem::take(&mut results.parts) } else { Vec::new() };
            total.absorb(&results).map_err(|error| error.in_file(path))?;
            total.parts.extend(parts);
        }
        warn_of_missing_shards(&claims, monitor);
        total.ok_or_else(|| bad!("there are no states to merge"))
    }
}
