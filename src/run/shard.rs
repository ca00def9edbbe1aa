//! Shares of a solve.

use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result, bad, require};

/// One share of a solve, parsed from `I/N`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Shard {
    pub(crate) index: u32,
    pub(crate) count: u32,
}

impl Shard {
    /// All of a solve.
    pub(crate) const WHOLE: Self = Self { index: 0, count: 1 };

    /// Share `index`, from 0, of `count`.
    pub fn new(index: u32, count: u32) -> Result<Self> {
        require!(index < count, "there is no shard {index}/{count}: shards count from 0 to N - 1");
        Ok(Self { index, count })
    }

    /// Whether this shard does a chunk of a point.
    pub(crate) fn owns(self, point: usize, chunk: u32) -> bool {
        (point as u64 + u64::from(chunk)) % u64::from(self.count) == u64::from(self.index)
    }
}

impl FromStr for Shard {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let malformed = || bad!("`{text}` is no shard; write I/N, as in 0/4");
        let number = |word: &str| word.trim().parse().map_err(|_| malformed());
        let (index, count) = text.split_once('/').ok_or_else(malformed)?;
        Self::new(number(index)?, number(count)?)
    }
}
