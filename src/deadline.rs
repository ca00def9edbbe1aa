//! A time limit, which says so once, and as early as that is known, if it cannot be kept.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use crate::math::short;
use crate::progress::Monitor;

/// Work is late once it is over its time by this share, and by this many seconds.
const LATE_SHARE: f64 = 0.2;
const LATE_SECONDS: f64 = 0.5;
/// Work that is under way may run over by this share.
const GRACE_SHARE: f64 = 0.05;

pub struct Deadline<'a> {
    began: Instant,
    /// Infinite without a limit.
    seconds: f64,
    pub monitor: &'a Monitor,
    has_warned: AtomicBool,
}

impl<'a> Deadline<'a> {
    pub fn new(began: Instant, seconds: Option<f64>, monitor: &'a Monitor) -> Self {
        Self { began, seconds: seconds.unwrap_or(f64::INFINITY), monitor, has_warned: AtomicBool::new(false) }
    }

    /// One that never comes.
    #[cfg(test)]
    pub fn none() -> &'static Deadline<'static> {
        Box::leak(Box::new(Deadline::new(Instant::now(), None, Box::leak(Box::default()))))
    }

    pub fn elapsed(&self) -> f64 {
        self.began.elapsed().as_secs_f64()
    }

    pub fn seconds_left(&self) -> f64 {
        self.seconds - self.elapsed()
    }

    pub fn is_stopped(&self) -> bool {
        self.monitor.is_stopped()
    }

    /// Whether work must end at once, since it is stopped or late.
    pub fn is_over(&self) -> bool {
        self.monitor.is_stopped() || self.seconds_left() < -GRACE_SHARE * self.seconds
    }

    /// Warns if `work`, which cannot be left out and needs `more` seconds from now, will end late.
    pub fn expect(&self, more: f64, work: &str, advice: &str) {
        let needed = self.elapsed() + more;
        let is_late = needed > self.seconds + (LATE_SHARE * self.seconds).max(LATE_SECONDS);
        if is_late && !self.has_warned.swap(true, Ordering::Relaxed) {
            let needed = short(needed, 2);
            let given = short(self.seconds, 3);
            self.monitor
                .warn(format!("the time of {given} s cannot be kept: {work} will take about {needed} s; {advice}"));
        }
    }
}
