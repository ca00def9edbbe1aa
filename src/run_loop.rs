//! The loop that all long work runs in: walks, the rounds of the Galerkin model, and training. It shows progress, stops
//! at Ctrl-C, and saves on the way.

use std::time::Instant;

use crate::error::Result;
use crate::progress::{Event, Monitor};

/// Saves are this share of the run's age apart, within these numbers of seconds...
const SAVE_GAP_SHARE: f64 = 0.05;
const LEAST_SAVE_GAP: f64 = 1.0;
const MOST_SAVE_GAP: f64 = 60.0;
/// ...or further, so that they take no more than this share of the time.
const SAVING_SHARE: f64 = 0.03;

/// Work that is valid whenever it is left.
pub trait Work {
    /// Does a little more, and says whether to go on. The work keeps to its own budget.
    fn advance(&mut self) -> Result<bool>;

    fn progress(&self) -> Event;

    fn save(&mut self) -> Result<()>;
}

/// `first_save` is in seconds, or None if nothing is saved. The last save is the caller's, who has the final result.
pub fn run(work: &mut dyn Work, monitor: &Monitor, first_save: Option<f64>) -> Result<()> {
    let began = Instant::now();
    let age = || began.elapsed().as_secs_f64();
    let mut next_save = first_save.unwrap_or(f64::INFINITY);
    let mut has_warned = false;
    while !monitor.is_stopped() && work.advance()? {
        monitor.send(work.progress());
        let before = age();
        if before < next_save {
            continue;
        }
        // A failure to save does not end the run: the last saved file stays, and the results may still be written.
        if let Err(error) = work.save()
            && !std::mem::replace(&mut has_warned, true)
        {
            monitor.warn(format!("{error}; the run goes on"));
        }
        let after = age();
        let gap = (SAVE_GAP_SHARE * after).clamp(LEAST_SAVE_GAP, MOST_SAVE_GAP);
        next_save = after + gap.max((after - before) / SAVING_SHARE);
    }
    Ok(())
}
