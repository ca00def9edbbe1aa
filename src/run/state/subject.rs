//! What a state holds estimates of.

use serde_json::Value;

use super::question::Question;
use crate::archive::Entries;
use crate::error::Result;
use crate::math::stats::Sums;

/// The two things that an error bar must cover.
#[derive(Clone, Copy, Debug)]
pub struct ErrorBar {
    /// It is independent from part to part. It is infinite without samples, and NaN with too few to compare.
    pub noise: f64,
    /// What more samples would not bring it below.
    pub bias: f64,
}

impl ErrorBar {
    pub fn total(self) -> f64 {
        if self.noise < self.bias { self.bias } else { self.noise }
    }
}

/// Its outputs come in *blocks*, such as those of one point. Parts are mixed alike for all outputs of a block, so that
/// sums and balances among them still hold.
pub trait Subject: Clone + Send + Sync {
    /// What a part needs beside its sums: its least error bars, and how its samples are drawn.
    type Setup: Clone + Send + Sync;

    /// Whether runs of one seed repeat each other's walks if they are cut into other shards.
    const SEEDS_FIX_WALKS: bool;

    /// The command that estimates it.
    fn command(&self) -> &'static str;

    fn blocks(&self) -> usize;

    /// In each block.
    fn outputs(&self) -> usize;

    /// The outputs and the facts that its Galerkin model has for each time.
    fn model_size(&self) -> [usize; 2];

    /// What another has otherwise, if their sums cannot be joined.
    fn difference(&self, other: &Self) -> Option<&'static str>;

    fn error_bar(&self, setup: &Self::Setup, block: usize, output: usize, sums: &Sums) -> ErrorBar;

    /// One number for the errors of a block, by which parts are weighed.
    fn squared_error(&self, errors: &[f64]) -> f64;

    /// For sums that are added up: keeps the higher of two parts' least error bars.
    fn raise_floors(own: &mut Self::Setup, other: &Self::Setup);

    /// Adds its arrays to a file's entries, and gives the rest.
    fn store<'a>(&'a self, entries: &mut Entries<'a>) -> Value;

    fn load(command: &str, header: Value, entries: &Entries) -> Result<Self>;

    /// The names of the entries begin with `prefix`.
    fn store_setup<'a>(setup: &'a Self::Setup, prefix: &str, entries: &mut Entries<'a>);

    fn load_setup(&self, question: &Question, prefix: &str, entries: &Entries) -> Result<Self::Setup>;
}
