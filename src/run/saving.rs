//! Runs work on a state, and saves that on the way.

use std::path::Path;
use std::time::Instant;

use super::functional::Sampling;
use super::job::Job;
use super::seconds::Seconds;
use super::state::results::Results;
use super::state::subject::Subject;
use crate::error::Result;
use crate::files;
use crate::lock::Lock;
use crate::progress::Event;
use crate::run_loop::{self, Work};

/// The file that a run saves to. No other run can have it meanwhile.
pub struct StateFile<'a> {
    pub path: &'a Path,
    /// The file keeps what it has until the run has this many walks.
    pub walks_to_beat: u64,
    _lock: Lock,
}

impl<'a> StateFile<'a> {
    /// Finds out before any work whether it can be saved.
    pub fn open(path: &'a Path) -> Result<Self> {
        let lock = Lock::take(path)?;
        files::check_space(path)?;
        Ok(Self { path, walks_to_beat: 0, _lock: lock })
    }

    /// A failure is also kept in the state.
    pub fn save<S: Subject>(&self, results: &mut Results<S>) -> Result<()> {
        if results.walks() >= self.walks_to_beat {
            results.unsaved = results.save(self.path).err();
        }
        results.unsaved.clone().map_or(Ok(()), Err)
    }
}

/// Where in a state some work books its time.
pub type Account<S> = fn(&mut Results<S>) -> &mut Seconds;

struct SavedWork<'a, S: Subject> {
    sampling: &'a mut dyn Sampling<S>,
    results: &'a mut Results<S>,
    file: Option<&'a StateFile<'a>>,
    account: Account<S>,
    booked: Instant,
}

impl<S: Subject> SavedWork<'_, S> {
    fn flush(&mut self) {
        self.sampling.flush(self.results);
        let since = std::mem::replace(&mut self.booked, Instant::now());
        (self.account)(self.results).solve += (self.booked - since).as_secs_f64();
    }
}

impl<S: Subject> Work for SavedWork<'_, S> {
    fn advance(&mut self) -> Result<bool> {
        self.sampling.advance(self.results)
    }

    fn progress(&self) -> Event {
        self.sampling.progress(self.results)
    }

    fn save(&mut self) -> Result<()> {
        self.flush();
        self.file.map_or(Ok(()), |file| file.save(self.results))
    }
}

/// The time from `began` on counts as that of solving.
pub fn run<S: Subject>(
    job: &Job,
    sampling: &mut dyn Sampling<S>,
    results: &mut Results<S>,
    file: Option<&StateFile>,
    account: Account<S>,
    began: Instant,
) -> Result<()> {
    let mut work = SavedWork { sampling, results, file, account, booked: began };
    let outcome = run_loop::run(&mut work, job.monitor, file.map(|_| 0.0));
    work.flush();
    outcome
}
