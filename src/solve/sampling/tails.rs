//! A *tail* is the partial chunk that brings a point up to its budget in walks. Tails are kept apart from the other
//! sums, and give way to the whole chunk if the run is extended.

use crate::math::stats::Sums;
use crate::run::state::part::Part;
use crate::solve::subject::PointSet;

pub struct Tails {
    pub chunk: u32,
    pub walks: u32,
    /// By point.
    pub is_due: Vec<bool>,
}

impl Tails {
    /// Makes space in a part for those that bring its points up to `limit` walks, if there are any.
    pub fn open(part: &mut Part<PointSet>, limit: u64) -> Option<Self> {
        let schedule = part.recipe().schedule;
        let chunk = schedule.chunks_within(limit);
        let walks = (limit - schedule.start(chunk)) as u32;
        if walks == 0 || part.label.tail_walks != limit || part.chunks.is_empty() {
            return None;
        }
        part.tails.resize(part.sums.len(), Sums::default());
        let by_point = part.chunks.iter().zip(part.tails.chunks(part.sums.len() / part.chunks.len()));
        let is_due = by_point.map(|(&done, tails)| done == chunk && tails[0].count() == 0).collect();
        Some(Self { chunk, walks, is_due })
    }
}
