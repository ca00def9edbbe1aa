//! Adds replicates to a tally until its figures are good enough, or the time is up.

use std::time::Instant;

use super::allocation::Allocation;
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
use crate::walk::trace::batch::Counts;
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

/// Warns of each kind of figure that has missed the job's relative error.
pub fn warn_of_misses(job: &Job, tally: &Tally) {
    let Some(goal) = job.request.own_relative_error().filter(|_| tally.has_replicates()) else { return };
    let [means, errors] = tally.figures();
    let errors = tally.subject.relative_errors(&means, &errors);
    for (name, reached) in ["flows", "means"].into_iter().zip(errors).filter(|&(_, reached)| reached > goal) {
        job.monitor.warn(if reached * ZERO_ERRORS >= 1.0 {
            format!("the {name} cannot be told from 0; with only a time, the run would go on")
        } else {
            format!("the run ended at a relative error of {}, short of {}", short(reached, 2), short(goal, 2))
        });
    }
}

/// One estimate of each figure, which is independent of all others.
pub struct Replicate {
    pub figures: Vec<f64>,
    pub walks: u64,
    pub counts: Counts,
}

/// A way to estimate the figures from some *sites*, the places that walks start from.
pub trait Estimator {
    /// Those of the first replicate, unless there are many terms.
    fn first_sites(&self) -> f64 {
        FIRST_SITES
    }

    /// With so many sites for each term. None if it is stopped or late.
    fn replicate(&self, sites: &[usize], key: Key) -> Result<Option<Replicate>>;
}

/// Takes the integrals of a design by walks on spheres.
pub struct DesignEstimator<'a> {
    design: &'a Design,
    tracer: Tracer<'a>,
    /// By figure.
    forms: Vec<LinearForm>,
}

impl<'a> DesignEstimator<'a> {
    pub fn new(job: &'a Job, design: &'a Design, figures: &dyn Figures, allocation: &Allocation) -> Result<Self> {
        let tracer = design.case.tracer(design.case.epsilon, &job.deadline)?;
        Ok(Self { design, tracer, forms: figures.forms(&allocation.variances) })
    }
}

impl Estimator for DesignEstimator<'_> {
    fn replicate(&self, sites: &[usize], key: Key) -> Result<Option<Replicate>> {
        let Some(replicate) = self.design.replicate(sites, key, &self.tracer)? else { return Ok(None) };
        let mut counts = Counts::default();
        replicate.yields.iter().for_each(|given| counts += given.counts);
        let integrals = self.design.integrals(&replicate);
        let figures = self.forms.iter().map(|form| form.at(&integrals)).collect();
        Ok(Some(Replicate { figures, walks: replicate.yields.iter().map(|given| given.walks).sum(), counts }))
    }
}

/// By term: its share of so many.
pub fn sites_by_term(shares: &[f64], sites: f64) -> Vec<usize> {
    shares.iter().map(|share| ((share * sites) as usize).max(LEAST_SITES)).collect()
}

pub struct Replicates<'a, E> {
    job: &'a Job<'a>,
    estimator: E,
    /// Of the way to the relative error.
    share: f64,
    /// What the last replicate took, or for a saved run will take.
    last_seconds: f64,
    has_foretold: bool,
}

impl<'a, E: Estimator> Replicates<'a, E> {
    pub fn new(job: &'a Job, estimator: E, tally: &Tally) -> Self {
        job.deadline.expect(0.0, "the set-up", "give it more time");
        let own = tally.own();
        let seconds_per_site = own.label.seconds.solve / own.sums[0].count().max(1) as f64;
        Self {
            job,
            share: share_done(job, tally),
            last_seconds: seconds_per_site * next_sites(&estimator, tally),
            estimator,
            has_foretold: job.request.budget.time.is_some(),
        }
    }

    /// False if it was stopped or is late.
    fn add_replicate(&self, tally: &mut Tally) -> Result<bool> {
        let sites = next_sites(&self.estimator, tally);
        let part = tally.own_mut();
        let RunName { seed, shard, generation } = part.recipe().name;
        let stream = Key::new(seed, Purpose::Totals).child(shard.count.into()).child(shard.index.into());
        let key = stream.child(u64::from(generation) << u32::BITS | u64::from(part.chunks[0]));
        let by_term = sites_by_term(&part.setup.shares, sites);
        let Some(replicate) = self.estimator.replicate(&by_term, key)? else { return Ok(false) };
        part.chunks[0] += 1;
        part.label.counts.uncredited += replicate.walks as i64 - sites as i64;
        part.label.counts += replicate.counts;
        for (sums, figure) in part.sums.iter_mut().zip(replicate.figures) {
            *sums += Sums::of_replicate(figure, sites as u64);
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

fn next_sites(estimator: &impl Estimator, tally: &Tally) -> f64 {
    let own = tally.own();
    let first = estimator.first_sites().max((4 * LEAST_SITES * own.setup.shares.len()) as f64);
    (first * GROWTH.powf(own.chunks[0].into())).min(MOST_SITES)
}

impl<E: Estimator> Sampling<FigureList> for Replicates<'_, E> {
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
