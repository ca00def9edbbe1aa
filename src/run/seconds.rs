//! Where the time of a run went.

use serde::{Deserialize, Serialize};

/// Where the time went. For merged shards, summed over them.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Seconds {
    /// Reading, repair, grids and pilots.
    pub setup: f64,
    /// Fitting and training within this solve.
    pub train: f64,
    /// Walking.
    pub solve: f64,
}

impl std::ops::AddAssign for Seconds {
    fn add_assign(&mut self, other: Self) {
        self.setup += other.setup;
        self.train += other.train;
        self.solve += other.solve;
    }
}

impl Seconds {
    pub(crate) fn total(self) -> f64 {
        self.setup + self.train + self.solve
    }
}
