//! Spends the budget when points share their walks. Each chunk is then one replicate of the whole field, which is
//! kept whole or not at all, and belongs to one shard.

use std::sync::Mutex;
use std::time::Instant;

use rayon::prelude::*;

use super::ledger::{Clock, Ledger};
use super::target;
use crate::control::Control;
use crate::error::Result;
use crate::math::random::{Key, Purpose};
use crate::math::stats::Sums;
use crate::share::guess::GUESS_WALKS;
use crate::share::replicate::Sharing;
use crate::share::walker::Walker;
use crate::solve::job::{Aside, Job};
use crate::solve::request::LEAST_WALKS;
use crate::solve::state::{Part, State};
use crate::walk::trace::batch::Counts;

/// Progress is reported this many seconds apart.
const REPORT_SECONDS: f64 = 0.1;
/// No point's error bar is trusted to meet a target before it rests on this many replicates.
const LEAST_REPLICATES: u32 = 16;
/// Sums are added in blocks of this many points.
const BLOCK_POINTS: usize = 4096;

/// Hears of each batch, since a replicate may take long.
#[derive(Default)]
struct Pulse {
    walks: u64,
    /// In seconds of the run's age.
    reported: f64,
}

impl Pulse {
    fn beat(&mut self, job: &Job, ledger: &Ledger, walks_before: u64, walks: u64) {
        let age = ledger.age();
        if age >= self.reported + REPORT_SECONDS {
            self.reported = age;
            let done = (walks_before + self.walks) as f64 - (GUESS_WALKS * job.inside.len()) as f64;
            ledger.foretell(self.walks as f64 / age, done);
            ledger.report();
        }
        self.walks += walks;
    }
}

struct Run<'a> {
    job: &'a Job<'a>,
    ledger: &'a Ledger<'a>,
    sharing: Sharing<'a>,
    fitted: &'a [f64],
    /// What the last replicate took, over its size.
    seconds_per_size: f64,
}

pub fn run(job: &Job, fitted: &[f64], ledger: &Ledger, state: &mut State) -> Result<()> {
    let recipe = state.parts[0].recipe.clone();
    let control = state.control.clone();
    let walks_before = ledger.walks();
    let pulse = Mutex::new(Pulse::default());
    let listener = |walks: u64| {
        if let Ok(mut pulse) = pulse.lock() {
            pulse.beat(job, ledger, walks_before, walks);
        }
    };
    let tracer = job.tracer_of(state)?.with_control(control.as_ref().map(Control::variate), &recipe.coefficients);
    let walker = Walker { tracer, sampler: recipe.sampler, listener: &listener };
    let Some(cover) = job.cover() else { return Ok(()) };
    let key = job.key_of(Aside::Guess);
    let Some(sharing) = Sharing::new(&walker, cover, &job.starts, job.request.gradient, key)? else { return Ok(()) };
    state.stakes.share(cover, &sharing.quiet_points());
    let mut run = Run { job, ledger, sharing, fitted, seconds_per_size: 0.0 };
    if run.whole_chunks(state)? { run.tail(state) } else { Ok(()) }
}

impl Run<'_> {
    /// Brings each point up to its goal. False if it was cut short.
    fn whole_chunks(&mut self, state: &mut State) -> Result<bool> {
        let schedule = state.parts[0].recipe.schedule;
        let target_error = self.job.request.budget.target_error;
        let most = schedule.chunks_within(self.job.request.walk_limit());
        let first_goal = if target_error.is_some() { most.min(LEAST_REPLICATES) } else { most };
        let mut goals = vec![first_goal; self.job.inside.len()];
        self.ledger.plan(state, &goals);
        loop {
            let done = &state.parts[0].chunks;
            let unfinished = done.iter().zip(&goals).filter(|(done, goal)| done < goal);
            let Some(chunk) = unfinished.map(|(&done, _)| done).min() else {
                if !target_error.is_some_and(|error| target::raise_goals(state, error, most, &mut goals)) {
                    return Ok(true);
                }
                self.ledger.plan(state, &goals);
                continue;
            };
            let is_wanted: Vec<bool> =
                done.iter().zip(&goals).map(|(&done, &goal)| done == chunk && chunk < goal).collect();
            let part = &mut state.parts[0];
            if !self.add_replicate(chunk, schedule.size(chunk) as u64, &is_wanted, part, false)? {
                return Ok(false);
            }
            part.chunks.iter_mut().zip(&is_wanted).for_each(|(done, &is_wanted)| *done += u32::from(is_wanted));
            self.ledger.save_if_due(state);
        }
    }

    /// The walks beyond the last whole chunk are a smaller replicate. It gives way to that chunk in a longer run.
    fn tail(&mut self, state: &mut State) -> Result<()> {
        let outputs = state.question.outputs();
        let part = &mut state.parts[0];
        let Some((chunk, size)) = part.open_tails(self.job.request.walk_limit()) else { return Ok(()) };
        let is_wanted: Vec<bool> =
            (0..part.chunks.len()).map(|point| part.is_tail_due(point, chunk, outputs)).collect();
        if is_wanted.contains(&true) {
            self.add_replicate(chunk, size.into(), &is_wanted, part, true)?;
        }
        Ok(())
    }

    /// Does a chunk, if it is this shard's. False if there was no time for it.
    fn add_replicate(
        &mut self,
        chunk: u32,
        size: u64,
        is_wanted: &[bool],
        part: &mut Part,
        is_tail: bool,
    ) -> Result<bool> {
        let request = &self.job.request;
        if !request.shard.owns(0, chunk) {
            return Ok(true);
        }
        let clock = if u64::from(chunk) < LEAST_WALKS { Clock::Ignored } else { Clock::Heeded };
        let is_too_long = clock == Clock::Heeded && self.seconds_per_size * size as f64 > self.job.seconds_left();
        if is_too_long || self.ledger.must_end(clock) {
            return Ok(false);
        }
        let began = Instant::now();
        let key = Key::new(request.seed, Purpose::Shared).child(chunk.into());
        let Some(mut replicate) = self.sharing.replicate(key, size, is_wanted)? else { return Ok(false) };
        replicate.outputs.iter_mut().zip(self.fitted).for_each(|(mean, fitted)| *mean += fitted);

        let cut = replicate.cut.iter().filter(|(point, _)| is_wanted[*point]);
        part.add_cut(cut.map(|&(point, share)| (point, share * size as f64)));

        let (totals, counts) = part.books(is_tail);
        let outputs = totals.len() / is_wanted.len();
        let by_point = totals.par_chunks_mut(outputs).zip(replicate.outputs.par_chunks(outputs)).zip(is_wanted);
        by_point.with_min_len(BLOCK_POINTS).filter(|(_, is_wanted)| **is_wanted).for_each(|((totals, means), _)| {
            totals.iter_mut().zip(means).for_each(|(total, &mean)| *total += Sums::of_replicate(mean, size));
        });
        let credited = size * is_wanted.iter().filter(|&&is_wanted| is_wanted).count() as u64;
        *counts += Counts { uncredited: replicate.walks as i64 - credited as i64, ..replicate.counts };
        self.ledger.add_walks(replicate.walks);
        self.seconds_per_size = began.elapsed().as_secs_f64() / size as f64;
        Ok(true)
    }
}
