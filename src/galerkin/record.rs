//! What the rounds have found, with all that is needed to go on, and its stored form.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::budget::Exchange;
use super::mesh::partition::Cut;
use crate::archive::{Archive, Entry, Format};
use crate::error::{Result, bad, require};

const FORMAT: Format = Format { name: "model", version: 1 };

/// The outputs on one set of cells.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Round {
    pub cells: usize,
    /// The sum of its indicators, which falls as the errors do.
    pub estimate: f64,
    /// How far its equations were solved: the share of the energy that could be left.
    pub tolerance: f64,
    #[serde(skip)]
    pub values: Vec<f64>,
}

/// How closely the next round is to follow the solution in time.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct TimeAccuracy {
    /// A share of the span.
    pub tolerance: f64,
    /// The greatest at any time in the last round: the span of `u`, and the scale of each kind of output.
    pub span: f64,
    pub scales: Vec<f64>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Record {
    pub(super) seed: u64,
    /// Those that the shape alone called for.
    pub(super) first_cells: usize,
    /// False if the time ran out before all of those were made.
    pub(super) is_prepared: bool,
    /// The last few, the newest last.
    pub(super) rounds: Vec<Round>,
    /// The budget in walks that it has met.
    pub(super) walks_met: u64,
    /// The worst of its errors, as a share of the scale of its kind. Those that are only rounding count as 0.
    pub relative_error: f64,
    pub warnings: Vec<String>,
    /// None for the steady state, and before the first round.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) time_accuracy: Option<TimeAccuracy>,
    #[serde(skip)]
    pub errors: Vec<f64>,
    /// Numbers that have no error bar, such as volumes and places.
    #[serde(skip)]
    pub facts: Vec<f64>,
    #[serde(skip)]
    pub(super) cuts: Vec<Cut>,
}

impl Record {
    pub(super) fn last(&self) -> &Round {
        &self.rounds[self.rounds.len() - 1]
    }

    pub fn values(&self) -> &[f64] {
        &self.last().values
    }

    pub fn cells(&self) -> usize {
        self.last().cells
    }

    /// The budget in walks that it stands for.
    pub fn walks(&self) -> u64 {
        if self.walks_met > 0 { self.walks_met } else { Exchange::new(self.first_cells).walks(self.cells()) }
    }

    /// The outputs and the facts of one of so many times or blends, as a record of its own.
    pub fn block(&self, number: usize, blocks: usize) -> Self {
        let part = |all: &[f64]| all[number * all.len() / blocks..][..all.len() / blocks].to_vec();
        let rounds = self.rounds.iter().map(|round| Round { values: part(&round.values), ..*round }).collect();
        Self {
            rounds,
            errors: part(&self.errors),
            facts: part(&self.facts),
            warnings: self.warnings.clone(),
            time_accuracy: None,
            cuts: Vec::new(),
            ..*self
        }
    }

    pub fn is_finer_than(&self, other: &Self) -> bool {
        (self.is_prepared, self.cells(), self.walks_met) > (other.is_prepared, other.cells(), other.walks_met)
    }

    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        let mut entries: BTreeMap<String, Entry> = BTreeMap::new();
        entries.insert("errors".into(), Entry::records(&self.errors));
        entries.insert("facts".into(), Entry::records(&self.facts));
        entries.insert("cuts".into(), Entry::records(&self.cuts));
        for (number, round) in self.rounds.iter().enumerate() {
            entries.insert(format!("{number}.values"), Entry::records(&round.values));
        }
        FORMAT.write(self, entries)
    }

    /// It must have so many outputs and facts.
    pub fn from_bytes(bytes: &[u8], outputs: usize, facts: usize) -> Result<Self> {
        let Archive { header: mut record @ Self { .. }, entries } = FORMAT.read(bytes)?;
        let entry = |name: &str| entries.get(name).ok_or_else(|| bad!("damaged state: its model lacks `{name}`"));
        record.errors = entry("errors")?.values()?;
        record.facts = entry("facts")?.values()?;
        record.cuts = entry("cuts")?.values()?;
        for (number, round) in record.rounds.iter_mut().enumerate() {
            round.values = entry(&format!("{number}.values"))?.values()?;
        }
        let has_values = !record.rounds.is_empty() && record.rounds.iter().all(|round| round.values.len() == outputs);
        require!(
            has_values && record.errors.len() == outputs && record.facts.len() == facts,
            "damaged state: its model does not fit the rest"
        );
        Ok(record)
    }
}
