//! The length of each step in time.
//!
//! What a step gets wrong soon after a jump has mostly faded by the time that is asked for. So such steps may be rough.

use crate::pde::time::signal::Signal;
use crate::pde::time::timeline::Timeline;

/// The first step after a jump takes this share of the way to the next stop, times the root of the tolerance.
const FIRST_SHARE: f64 = 0.4;
/// A step aims at this share of the length that would just be allowed.
const SAFETY: f64 = 0.85;
/// From one step to the next, the length changes by a factor within these bounds.
const MOST_GROWTH: f64 = 1.6;
const MOST_SHRINKING: f64 = 0.2;
/// No step is allowed more than this many times the usual error, nor more than this share of the span.
const MOST_LOOSENESS: f64 = 300.0;
const ROUGHEST: f64 = 0.2;
/// A step spans at most this share of a smooth piece of a load.
const PIECE_SHARE: f64 = 0.5;
/// No step is shorter than this share of the time, or than its square of the whole.
const SHORTEST_SHARE: f64 = 1e-13;
/// So many steps in a row may fail.
const MOST_FAILURES: usize = 30;

pub struct StepLength<'a> {
    timeline: &'a Timeline,
    tolerance: f64,
    /// The start, or the last jump.
    began: f64,
    /// None until the first step since then.
    next: Option<f64>,
    failures: usize,
}

/// The longest step from a time that passes over none of a signal's changes.
fn longest_for(signal: &Signal, now: f64, mut longest: f64) -> f64 {
    let pieces = &signal.rough_pieces[signal.rough_pieces.partition_point(|piece| piece.end <= now)..];
    for piece in pieces {
        if piece.start >= now + longest {
            break;
        }
        let is_constant = piece.coefficients[1..].iter().all(|&own| own == 0.0);
        if !is_constant {
            longest = longest.min((PIECE_SHARE * piece.length()).max(piece.start - now));
        }
    }
    longest
}

impl<'a> StepLength<'a> {
    pub fn new(timeline: &'a Timeline, tolerance: f64) -> Self {
        Self { timeline, tolerance, began: 0.0, next: None, failures: 0 }
    }

    pub fn restart(&mut self, time: f64) {
        self.began = time;
        self.next = None;
    }

    /// Where the next step ends. So many have been taken since the start or the last jump.
    pub fn end_of_next(&self, now: f64, stop: f64, steps: usize) -> f64 {
        let left = stop - now;
        let wanted = self.next.unwrap_or(FIRST_SHARE * self.tolerance.sqrt() * left);
        let wanted = self.timeline.signals.iter().flatten().fold(wanted, |longest, own| longest_for(own, now, longest));
        let wanted = wanted.max(self.shortest(now));
        // The steps before a stop are made even, so that none is left very short.
        let count = (left / wanted).ceil();
        if count <= 1.0 && steps > 0 || left <= self.shortest(now) { stop } else { now + left / count.max(2.0) }
    }

    fn shortest(&self, now: f64) -> f64 {
        SHORTEST_SHARE * now.max(SHORTEST_SHARE * self.timeline.end())
    }

    /// How many times the usual error a step may make that ends at this time.
    pub fn looseness(&self, time: f64) -> f64 {
        let times = &self.timeline.times;
        let breaks = &self.timeline.breaks;
        let asked = times[times.partition_point(|&own| own < time)];
        let next_break = breaks.get(breaks.partition_point(|&own| own < time)).unwrap_or(&asked);
        let looseness = (asked.min(*next_break) - self.began) / (time - self.began);
        looseness.min(MOST_LOOSENESS).min(ROUGHEST / self.tolerance).max(1.0)
    }

    /// `excess` is the step's error over what was allowed, if that is known.
    pub fn after_step(&mut self, length: f64, excess: Option<f64>, order: usize) {
        self.failures = 0;
        self.next = Some(length * excess.map_or(1.0, |excess| factor_for(excess, order)));
    }

    /// False if no shorter step is left to try.
    pub fn after_failure(&mut self, now: f64, length: f64, excess: f64, order: usize) -> bool {
        self.failures += 1;
        self.next = Some(length * factor_for(excess, order));
        length > 2.0 * self.shortest(now) && self.failures < MOST_FAILURES
    }
}

fn factor_for(excess: f64, order: usize) -> f64 {
    let factor = SAFETY * excess.powf(-((order + 1) as f64).recip());
    if factor.is_nan() { MOST_SHRINKING } else { factor.clamp(MOST_SHRINKING, MOST_GROWTH) }
}
