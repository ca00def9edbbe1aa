//! A solve in a few numbers.

use serde::Serialize;

use crate::integrate::Sampler;
use crate::run::method::Method;
use crate::run::seconds::Seconds;

/// A solve in a few numbers, as `--json` prints them.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Summary {
    /// The method that was used; never `auto`.
    pub method: Method,
    /// The sampler that was used.
    pub sampler: Sampler,
    /// Whether points shared their walks.
    pub reuse: bool,
    /// Whether the walks solved only for what a fit left.
    pub fit: bool,
    /// Whether the Galerkin model answered. It takes no walks, and counts as the budget in walks that would make it.
    pub galerkin: bool,
    /// Those of that model, or 0.
    pub cells: usize,
    /// The seed.
    pub seed: u64,
    /// The shell's width.
    pub epsilon: f64,
    /// Points of the query.
    pub points: usize,
    /// Those that lie in the domain.
    pub inside: usize,
    /// Those of them that have no value yet, since no walk has started there.
    pub unreached: usize,
    /// Over all points.
    pub walks: u64,
    /// Over all walks.
    pub steps: u64,
    /// Walks that left the mesh through a hole.
    pub escaped: u64,
    /// Walks that reached the step limit.
    pub truncated: u64,
    /// One walk's variance, averaged over reached points and channels. With `reuse`, what it would have to be for
    /// points that walk alone to do as well.
    pub variance: f64,
    /// The squared standard error, averaged in the same way.
    pub mse: f64,
    /// Where the time went.
    pub seconds: Seconds,
}
