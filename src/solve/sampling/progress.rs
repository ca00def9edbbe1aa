//! How far the walks of a run have come.

use std::time::Instant;

use crate::progress::Event;
use crate::run::job::Job;
use crate::run::schedule::Schedule;
use crate::solve::targets::expect_least_walks;

/// The pace is known well enough to foretell from after this many seconds of walks.
const FORETELLING_SECONDS: f64 = 0.05;

/// Whether work ends when the time is up.
#[derive(Clone, Copy, PartialEq)]
pub enum Clock {
    Heeded,
    Ignored,
}

impl Clock {
    pub fn is_up(self, job: &Job) -> bool {
        self == Self::Heeded && job.seconds_left() <= 0.0
    }
}

#[derive(Clone, Copy)]
pub struct Progress {
    began: Instant,
    points: usize,
    /// In the state so far, and when all goals are met.
    pub walks: u64,
    planned: f64,
}

impl Progress {
    pub fn new(points: usize, walks: u64) -> Self {
        Self { began: Instant::now(), points, walks, planned: f64::INFINITY }
    }

    /// Takes note of the chunks that each point should get.
    pub fn plan(&mut self, job: &Job, schedule: Schedule, goals: &[u32]) {
        let walks: f64 = goals.iter().map(|&goal| schedule.start(goal) as f64).sum();
        self.planned = walks / f64::from(job.request.shard.count);
    }

    pub fn age(&self) -> f64 {
        self.began.elapsed().as_secs_f64()
    }

    /// Warns if, at `rate` walks a second, the least walks will be late. `done` of them are done.
    pub fn foretell(&self, job: &Job, rate: f64, done: f64) {
        let left = job.request.least_walks() * self.points as f64 - done;
        if self.age() >= FORETELLING_SECONDS && rate > 0.0 && left >= 0.0 {
            expect_least_walks(job, left / rate);
        }
    }

    pub fn event(&self, job: &Job) -> Event {
        let by_walks = self.walks as f64 / self.planned;
        let by_time = self.age() / (self.age() + job.seconds_left().max(0.0));
        Event::Solving { share: by_walks.max(by_time).min(1.0), walks: self.walks }
    }
}
