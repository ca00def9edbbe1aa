//! The sums of each figure over all replicates so far, and their stored form.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::subject::{Kind, Subject};
use crate::archive::{Archive, Entry, Format};
use crate::error::{Result, bad, require};
use crate::files;
use crate::galerkin::record::Record;
use crate::math::stats::Sums;
use crate::pde::survey::Sketch;
use crate::solve::shard::Shard;
use crate::walk::trace::batch::Counts;

/// Version 1 lacks the Galerkin model, and the materials and contacts of its subject.
const FORMAT: Format = Format { name: "tally", version: 2 };

#[derive(Clone, Serialize, Deserialize)]
pub struct Tally {
    pub subject: Subject,
    pub fingerprint: String,
    pub sketch: Sketch,
    pub runs: Vec<Run>,
    /// By figure: what one more walk could add to its sum over all sites, and its least error.
    pub stakes: Vec<f64>,
    pub floors: Vec<f64>,
    #[serde(skip)]
    pub sums: Vec<Sums>,
    /// The finest that any run has made.
    #[serde(skip)]
    pub model: Option<Record>,
}

/// The replicates of one stream of random numbers.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Run {
    pub seed: u64,
    pub shard: Shard,
    pub replicates: u32,
    pub walks: u64,
    pub seconds: f64,
    pub counts: Counts,
}

impl Tally {
    pub fn new(subject: Subject, fingerprint: String, sketch: Sketch) -> Self {
        let figures = subject.figures();
        let zeros = vec![0.0; figures];
        let sums = vec![Sums::default(); figures];
        Self { subject, fingerprint, sketch, runs: Vec::new(), stakes: zeros.clone(), floors: zeros, sums, model: None }
    }

    pub fn means(&self) -> Vec<f64> {
        self.sums.iter().map(Sums::mean).collect()
    }

    /// Infinite with fewer than two replicates.
    pub fn errors(&self) -> Vec<f64> {
        let error = |(figure, sums): (usize, &Sums)| match sums.squared_error() {
            square if square.is_nan() => f64::INFINITY,
            square => square.sqrt().max(self.stakes[figure] / sums.count() as f64).max(self.floors[figure]),
        };
        self.sums.iter().enumerate().map(error).collect()
    }

    /// The Galerkin model, unless walks have done better.
    pub fn leading_model(&self) -> Option<&Record> {
        let worst = |errors: &[f64], kind: Kind| self.subject.of_kind(kind, errors).fold(0.0, f64::max);
        let leads = |model: &&Record| {
            let errors = [&model.errors[..self.sums.len()], &self.errors()];
            let by_kind = Kind::WITH_GOALS.map(|kind| errors.map(|errors| worst(errors, kind)));
            !self.has_replicates()
                || by_kind.into_iter().find(|[own, other]| own != other).is_none_or(|[own, other]| own < other)
        };
        self.model.as_ref().filter(leads)
    }

    /// The value and the error of each figure that walks and the model both give, from the better of them.
    pub fn figures(&self) -> [Vec<f64>; 2] {
        let of_model = |model: &Record| [model.values(), &model.errors].map(|all| all[..self.sums.len()].to_vec());
        self.leading_model().map_or_else(|| [self.means(), self.errors()], of_model)
    }

    pub fn cells(&self) -> usize {
        self.model.as_ref().map_or(0, Record::cells)
    }

    pub fn walks(&self) -> u64 {
        self.runs.iter().map(|run| run.walks).fold(0, u64::saturating_add)
    }

    pub fn seconds(&self) -> f64 {
        self.runs.iter().map(|run| run.seconds).sum()
    }

    pub fn has_replicates(&self) -> bool {
        self.runs.iter().any(|run| run.replicates > 0)
    }

    pub fn raise_floors(&mut self, stakes: &[f64], floors: &[f64]) {
        for (own, other) in [(&mut self.stakes, stakes), (&mut self.floors, floors)] {
            own.iter_mut().zip(other).for_each(|(own, &other)| *own = own.max(other));
        }
    }

    /// Adds the replicates of another.
    pub fn absorb(&mut self, other: &Self) -> Result<()> {
        let [own, its] = [&self.subject, &other.subject].map(Subject::command);
        require!(own == its, "it holds the sums of `wos {its}`, not of `wos {own}`");
        let is_alike = self.fingerprint == other.fingerprint && !self.sketch.contradicts(&other.sketch);
        require!(is_alike && self.sums.len() == other.sums.len(), "it holds the sums of another scene");
        for Run { seed, shard, .. } in &other.runs {
            require!(
                !self.runs.iter().any(|run| run.seed == *seed && run.shard == *shard),
                "its walks are there already: those of seed {seed} and shard {}/{}",
                shard.index,
                shard.count
            );
        }
        if let Some(model) = &other.model
            && self.model.as_ref().is_none_or(|own| model.is_finer_than(own))
        {
            // Its outputs are laid out as its own subject says.
            self.subject = other.subject.clone();
            self.model = Some(model.clone());
        }
        self.runs.extend(&other.runs);
        self.sums.iter_mut().zip(&other.sums).for_each(|(own, &other)| *own += other);
        self.raise_floors(&other.stakes, &other.floors);
        Ok(())
    }

    /// Those of some files.
    pub fn merged(paths: &[impl AsRef<Path>]) -> Result<Self> {
        let (first, rest) = paths.split_first().ok_or_else(|| bad!("there are no states to merge"))?;
        let mut tally = Self::load(first.as_ref())?;
        for path in rest.iter().map(AsRef::as_ref) {
            tally.absorb(&Self::load(path)?).map_err(|error| error.in_file(path))?;
        }
        Ok(tally)
    }

    pub fn is_in(path: &Path) -> bool {
        FORMAT.peek::<serde::de::IgnoredAny>(path).is_some()
    }

    pub fn save(&self, path: &Path) -> Result<()> {
        let model = self.model.as_ref().map(Record::to_bytes).transpose()?;
        let of_model = model.iter().map(|bytes| ("model".into(), Entry::records(bytes)));
        let entries = of_model.chain([("sums".into(), Entry::records(&self.sums))]).collect();
        files::write(path, &FORMAT.write(self, entries)?)
    }

    pub fn load(path: &Path) -> Result<Self> {
        Self::from_bytes(&files::read(path)?).map_err(|error| error.in_file(path))
    }

    fn from_bytes(bytes: &[u8]) -> Result<Self> {
        let Archive { header: mut tally @ Self { .. }, entries } = FORMAT.read(bytes)?;
        tally.sums = entries.get("sums").map_or(Ok(Vec::new()), Entry::values)?;
        let lengths = [tally.sums.len(), tally.stakes.len(), tally.floors.len()];
        require!(lengths == [tally.subject.figures(); 3], "damaged state: its parts do not fit together");
        let layout = tally.subject.layout();
        let outputs = layout.map_or(tally.sums.len(), |layout| layout.outputs());
        let facts = layout.map_or(0, |layout| layout.facts());
        tally.model = entries.get("model").map(|entry| Record::from_bytes(&entry.bytes, outputs, facts)).transpose()?;
        Ok(tally)
    }

    /// What went wrong with its walks or its model, if that could show.
    pub fn warnings(&self) -> Vec<String> {
        /// Fewer lost walks than this share move no figure by its error.
        const LOST_SHARE: f64 = 1e-5;
        let lost: f64 = self.runs.iter().map(|run| run.counts.escaped as f64 + run.counts.truncated as f64).sum();
        let text = format!("{lost} of {} walks escaped or did not end, so the figures may be biased", self.walks());
        let of_walks = (lost > LOST_SHARE * self.walks() as f64 && self.leading_model().is_none()).then_some(text);
        of_walks.into_iter().chain(self.model.iter().flat_map(|model| model.warnings.clone())).collect()
    }
}
