//! Totals and capacitances whose states are passed around as bytes, as the Python package does with an executor.

use std::path::Path;

use super::flows::{self, Totals};
use super::matrix::{self, Capacitance};
use super::options::TotalsOptions;
use super::tally::Tally;
use crate::error::Result;
use crate::progress::Monitor;
use crate::scene::handle::Scene;

/// Which of the two is asked for.
#[derive(Clone, Copy)]
pub enum Integrals {
    /// Those of [`totals`](crate::totals()).
    Totals,
    /// Those of [`capacitance`](crate::capacitance).
    Capacitance,
}

/// A plan, or the sums of one or more shards.
#[derive(Clone)]
pub struct Shards(pub(crate) Tally);

impl Shards {
    /// Runs one shard, or makes the plan.
    pub fn run(integrals: Integrals, scene: &Scene, options: &TotalsOptions) -> Result<Self> {
        match integrals {
            Integrals::Totals => flows::tally_of(scene, options).map(Self),
            Integrals::Capacitance => matrix::tally_of(scene, options).map(Self),
        }
    }

    /// Joins state files. Also gives the warnings of that.
    pub fn merge(states: &[impl AsRef<Path>]) -> Result<(Self, Vec<String>)> {
        let (monitor, heard) = Monitor::keeping_warnings();
        Ok((Self(Tally::merge_files(states, false, &monitor)?), heard.try_iter().collect()))
    }

    /// Whether a plan calls for walks. Else the Galerkin model answers, whose work cannot be split.
    pub fn has_plan(&self) -> bool {
        !self.0.parts.is_empty()
    }

    /// Adds another shard.
    pub fn absorb(&mut self, other: &Self) -> Result<()> {
        self.0.absorb(&other.0)
    }

    /// The bytes of a state file.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        self.0.to_bytes()
    }

    /// Reads those.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        Tally::from_bytes(bytes).map(Self)
    }

    /// The result, if it is of totals.
    pub fn totals(&self) -> Result<Totals> {
        Totals::of(&self.0)
    }

    /// The result, if it is of capacitances.
    pub fn capacitance(&self) -> Result<Capacitance> {
        Capacitance::of(&self.0)
    }
}
