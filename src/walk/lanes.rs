//! The walks of a batch that are still going, a column for each quantity, and their random numbers.

use crate::geometry::search::distance::Radii;
use crate::math::random::{Key, lane_bits, lane_unit, unit};
use crate::math::simd::*;

/// Each step owns this many counters of its walk's random stream.
const COUNTERS: u32 = 16;

/// What each counter is for. Some take the next few too.
#[derive(Clone, Copy)]
pub enum Draw {
    Direction = 0,
    SourceRadius = 2,
    HotSpot = 5,
    Jump = 9,
    Roulette = 11,
    Shell = 14,
    /// Gives the key of a stream of its own.
    Contact = 15,
}

pub fn counter(step: u32, draw: Draw, offset: u32) -> u32 {
    step * COUNTERS + draw as u32 + offset
}

#[derive(Default)]
pub struct Lanes {
    pub len: usize,
    pub position: PointColumn,
    pub weight: Column,
    pub key: [Column; 2],
    pub walk: Column,
    /// A lower bound of the distance to the absorbing boundary.
    pub absorbing: Radii,
    /// That of the sphere which the walk steps to. It shrinks as obstacles are found, and is 0 if it takes another
    /// step.
    pub radius: Column,
    pub coordinates: [Column; 2],
    pub direction: PointColumn,
    /// By walk, where there are several materials.
    pub media: Vec<u32>,
}

impl Lanes {
    #[inline(always)]
    pub fn key(&self, lane: usize) -> Key {
        let [low, high] = [0, 1].map(|half| u64::from(self.key[half].ints()[lane]));
        Key(high << 32 | low)
    }

    #[inline(always)]
    pub fn medium(&self, lane: usize) -> u32 {
        self.media.get(self.walk.ints()[lane] as usize).copied().unwrap_or(0)
    }

    #[inline(always)]
    pub fn uniform(&self, lane: usize, counter: u32) -> f32 {
        unit(self.key(lane).bits(counter))
    }

    #[inline(always)]
    pub fn uniforms<S: Simd>(&self, simd: S, row: usize, counter: u32) -> Floats<S> {
        lane_unit(lane_bits([self.key[0].rows[row].load_ints(simd), self.key[1].rows[row].load_ints(simd)], counter))
    }

    /// Moves the last lane into this one's place.
    #[inline(always)]
    pub fn remove(&mut self, lane: usize) {
        self.len -= 1;
        let ([x, y, z], [low, high]) = (&mut self.position.0, &mut self.key);
        for column in [x, y, z, low, high, &mut self.weight, &mut self.walk, &mut self.absorbing.radius] {
            column[lane] = column[self.len];
        }
    }
}
