//! Adds replicates to a tally until its figures are good enough, or the time is up.

use std::time::Instant;

use super::design::Design;
use super::figure_list::FigureList;
use super::form::{Figures, LinearForm};
use super::tally::Tally;
use crate::error::Result;
use crate::math::random::{Key, Purpose};
use crate::math::short;
use crate::math::stats::Sums;
use crate::progress::Event;
use crate::run::functional::Sampling;
use crate::run::job::Job;
use crate::run::state::part::RunName;
use crate::run::state::subject::ErrorBar;
use crate::walk::trace::tracer::Tracer;

/// The first replicate has this many sites, and every replicate at least so many for each term.
const FIRST_SITES: f64 = 2048.0;
const LEAST_SITES: usize = 4;
/// Each replicate is this much larger than the last, so an error bar rests on about 60 of them, up to this many sites.
const GROWTH: f64 = 1.0 + 1.0 / 32.0;
const MOST_SITES: f64 = 4e6;
/// No error bar is trusted to meet a goal before it rests on this many replicates. The clock ends no run before so
/// many.
const TRUSTED_REPLICATES: u32 = 32;
const LEAST_REPLICATES: u32 = 8;
/// Figures count as 0 if they are within so many errors of it, after this many walks over the squared relative error.
pub const ZERO_ERRORS: f64 = 4.0;
pub const ZERO_WALKS: f64 = 10.0;
/// A run with no time limit says so if it will take longer than this. It looks after so many seconds.
const LONG_SECONDS: f64 = 300.0;
const FORETELLING_SECONDS: f64 = 10.0;

fn replicates(tally: &Tally) -> u32 {
    tally.parts.iter().map(|part| part.chunks[0]).fold(0, u32::saturating_add)
}

/// The share of the way to the job's relative error, in walks. It is 1 or more once that is reached.
pub fn share_done(job: &Job, tally: &Tally) -> f64 {
    let Some(goal) = job.request.own_relative_error() else { return 0.0 };
    let has_tried = tally.walks() as f64 * goal * goal >= ZERO_WALKS;
    let is_open = |error: &f64| !has_tried || error * ZERO_ERRORS < 1.0;
    let (means, bars) = tally.of_walks();
    // More walks would do nothing against a bias.
    let noises: Vec<f64> =
        bars.into_iter().map(|ErrorBar { noise, bias }| if noise > bias { noise } else { 0.0 }).collect();
    let worst = tally.subject.relative_errors(&means, &noises).into_iter().filter(is_open).fold(0.0, f64::max);
    (goal / worst).powi(2).min(f64::from(replicates(tally)) / f64::from(TRUSTED_REPLICATES))
}

pub struct Replicates<'a> {
    job: &'a Job<'a>,
    design: &'a Design,
    tracer: Tracer<'a>,
    /// By figure.
    forms: Vec<LinearForm>,
    /// Of the way to the relative error.
    share: f64,
    /// What the last replicate took, or for a saved run will take.
    last_seconds: f64,
    has_foretold: bool,
}

impl<'a> Replicates<'a> {
    pub fn new(job: &'a Job, design: &'a Design, figures: &dyn Figures, tally: &Tally) -> Result<Self> {
        job.deadline.expect(0.0, "the set-up", "give it more time");
        let own = tally.own();
        let seconds_per_site = own.label.seconds.solve / own.sums[0].count().max(1) as f64;
        Ok(Self {
            job,
            design,
            tracer: design.case.tracer(design.case.epsilon, &job.deadline)?,
            forms: figures.forms(&own.setup.variances),
            share: share_done(job, tally),
            last_seconds: seconds_per_site * next_sites(tally),
            has_foretold: job.request.budget.time.is_some(),
        })
    }

    /// False if it was stopped or is late.
    fn add_replicate(&self, tally: &mut Tally) -> Result<bool> {
        let sites = next_sites(tally);
        let part = tally.own_mut();
        let counts: Vec<usize> =
            part.setup.shares.iter().map(|share| ((share * sites) as usize).max(LEAST_SITES)).collect();
        let RunName { seed, shard, generation } = part.recipe().name;
        let stream = Key::new(seed, Purpose::Totals).child(shard.count.into()).child(shard.index.into());
        let key = stream.child(u64::from(generation) << u32::BITS | u64::from(part.chunks[0]));
        let Some(replicate) = self.design.replicate(&counts, key, &self.tracer)? else { return Ok(false) };
        part.chunks[0] += 1;
        let walks: u64 = replicate.yields.iter().map(|given| given.walks).sum();
        part.label.counts.uncredited += walks as i64 - sites as i64;
        replicate.yields.iter().for_each(|given| part.label.counts += given.counts);
        let integrals = self.design.integrals(&replicate);
        for (sums, form) in part.sums.iter_mut().zip(&self.forms) {
            *sums += Sums::of_replicate(form.at(&integrals), sites as u64);
        }
        Ok(true)
    }

    /// Flows that nearly cancel make a goal that is hard to reach.
    fn warn_if_long(&mut self, tally: &Tally) {
        let elapsed = self.job.deadline.elapsed();
        let seconds = elapsed / self.share;
        let is_known = elapsed > FORETELLING_SECONDS && replicates(tally) >= TRUSTED_REPLICATES;
        if is_known && seconds > LONG_SECONDS && !std::mem::replace(&mut self.has_foretold, true) {
            let minutes = short(seconds / 60.0, 2);
            self.job.monitor.warn(format!(
                "this relative error may take {minutes} minutes. Give a larger one or a time, or interrupt for the figures so far"
            ));
        }
    }
}

fn next_sites(tally: &Tally) -> f64 {
    let own = tally.own();
    let first = FIRST_SITES.max((4 * LEAST_SITES * own.setup.shares.len()) as f64);
    (first * GROWTH.powf(own.chunks[0].into())).min(MOST_SITES)
}

impl Sampling<FigureList> for Replicates<'_> {
    fn advance(&mut self, tally: &mut Tally) -> Result<bool> {
        let is_late = GROWTH * self.last_seconds > self.job.seconds_left() && replicates(tally) >= LEAST_REPLICATES;
        let began = Instant::now();
        if self.share >= 1.0 || is_late || !self.add_replicate(tally)? {
            return Ok(false);
        }
        self.last_seconds = began.elapsed().as_secs_f64();
        // A new part's first few replicates may be quiet by chance.
        self.share = share_done(self.job, tally).min(f64::from(tally.own().chunks[0]) / f64::from(TRUSTED_REPLICATES));
        self.warn_if_long(tally);
        Ok(true)
    }

    fn progress(&self, tally: &Tally) -> Event {
        let by_time = self.job.request.budget.time.map_or(0.0, |time| self.job.deadline.elapsed() / time);
        Event::Solving { share: self.share.max(by_time).min(1.0), walks: tally.walks() }
    }
}
