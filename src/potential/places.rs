//! Eight places at which terms are evaluated together.

use glam::DVec3;

use crate::math::doubles::{Octet, WIDTH};

pub struct PlaceLanes {
    pub at: [Octet; 3],
    /// If these are given, what is wanted is the derivative along them.
    pub directions: Option<[Octet; 3]>,
}

/// Up to eight vectors by axis. The last one fills the rest.
fn by_axis(vectors: &[DVec3]) -> [Octet; 3] {
    [0, 1, 2].map(|axis| std::array::from_fn(|lane| vectors[lane.min(vectors.len() - 1)][axis]))
}

impl PlaceLanes {
    pub fn new(at: &[DVec3], directions: Option<&[DVec3]>) -> Self {
        Self { at: by_axis(at), directions: directions.map(by_axis) }
    }

    /// Any number of places, eight at a time.
    pub fn each(at: &[DVec3], directions: Option<&[DVec3]>) -> impl Iterator<Item = Self> {
        let from = move |first: usize| Self::new(&at[first..], directions.map(|directions| &directions[first..]));
        (0..at.len()).step_by(WIDTH).map(from)
    }
}
