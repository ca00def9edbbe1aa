//! How a point's walks are cut into chunks.
//!
//! A chunk is the unit of work, of sharding and of saved progress, and one replicate of a sampler. Chunks grow
//! with the walks before them, and not with the budget, so a longer run begins with the walks of a shorter one.

use serde::{Deserialize, Serialize};

use crate::walk::sampling::sampler::LONGEST_REPLICATE;

/// No smaller chunk is cut into replicates for a regression.
pub const LEAST_REGRESSION_CHUNK: usize = 16;

/// Sizes start at `2^first` and double after every `run` chunks, the first size serving two runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Schedule {
    first: u8,
    run: u8,
}

impl Schedule {
    /// A replicate is at most an eighth of the walks before it, which leaves enough of them for an error bar.
    pub const USUAL: Self = Self { first: 1, run: 8 };

    /// Points that share walks do a chunk together, and one chunk is one replicate. These grow more slowly, so that the
    /// error bar rests on more of them, and little time is left over when the next does not fit.
    pub const SHARED: Self = Self { first: 0, run: 16 };

    /// Regression needs many walks at once.
    pub fn for_regression(walks: f64) -> Self {
        Self { first: (walks as usize).clamp(LEAST_REGRESSION_CHUNK, LONGEST_REPLICATE).ilog2() as u8, run: 1 }
    }

    pub fn is_valid(self) -> bool {
        self == Self::USUAL || self == Self::SHARED || self == Self::for_regression(2f64.powi(self.first.into()))
    }

    fn doublings(self, chunk: u32) -> u32 {
        (chunk / u32::from(self.run)).saturating_sub(1).min(LONGEST_REPLICATE.ilog2() - u32::from(self.first))
    }

    pub fn size(self, chunk: u32) -> usize {
        1 << (u32::from(self.first) + self.doublings(chunk))
    }

    /// The walks before a chunk.
    pub fn start(self, chunk: u32) -> u64 {
        self.size(chunk) as u64 * u64::from(chunk - u32::from(self.run) * self.doublings(chunk))
    }

    /// The number of whole chunks in `walks` walks.
    pub fn chunks_within(self, walks: u64) -> u32 {
        (0..31)
            .rev()
            .fold(0, |chunks, bit| if self.start(chunks | 1 << bit) <= walks { chunks | 1 << bit } else { chunks })
    }

    /// The fewest chunks that hold `walks` walks.
    pub fn chunks_for(self, walks: u64) -> u32 {
        self.chunks_within(walks.saturating_sub(1)) + 1
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn chunks_follow_each_other_without_gaps() {
        for schedule in [Schedule::USUAL, Schedule::SHARED, Schedule::for_regression(100.0)] {
            for chunk in 0..300 {
                assert_eq!(schedule.start(chunk) + schedule.size(chunk) as u64, schedule.start(chunk + 1));
                assert_eq!(schedule.chunks_within(schedule.start(chunk + 1) - 1), chunk);
            }
        }
    }
}
