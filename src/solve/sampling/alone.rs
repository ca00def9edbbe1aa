//! Spends the budget when each point walks alone. *Passes* bring all points up to rising numbers of walks, so that a
//! run may end at any time. A pass is done in *waves* of batches, between which the clock is read.

use std::iter::Peekable;
use std::time::Instant;

use super::pace::Pace;
use super::progress::{Clock, Progress};
use super::tails::Tails;
use super::target;
use super::wave::Wave;
use crate::error::Result;
use crate::math::random::{Key, Purpose};
use crate::math::scattered;
use crate::math::stats::Sums;
use crate::progress::Event;
use crate::run::functional::Sampling;
use crate::run::job::{Job, Trial};
use crate::run::request::LEAST_WALKS;
use crate::run::schedule::Schedule;
use crate::run::state::results::Results;
use crate::run::state::subject::Subject;
use crate::solve::estimator::{ChunkPart, Estimator};
use crate::solve::fitted;
use crate::solve::subject::PointSet;
use crate::solve::targets::Targets;
use crate::walk::trace::batch::Counts;

/// Against the clock, a pass takes at most this share of the time that is left, so that passes shrink towards the
/// end and all points finish with nearly the same walks.
const PASS_SHARE: f64 = 0.6;
/// A pass adds at most this many times the walks before it.
const MOST_GROWTH: f64 = 3.0;

struct Pass {
    /// The points and chunks that are still to do.
    work: Peekable<Box<dyn Iterator<Item = (usize, u32)>>>,
    /// The walks of each, if they are tails.
    tail: Option<u32>,
    clock: Clock,
}

impl Pass {
    /// Brings each point, in this order, up to its goal or to the level.
    fn up_to(
        level: u32,
        goals: &[u32],
        done: &[u32],
        order: impl Iterator<Item = usize> + 'static,
        clock: Clock,
    ) -> Self {
        let ranges: Vec<[u32; 2]> = done.iter().zip(goals).map(|(&done, &goal)| [done, goal.min(level)]).collect();
        let work = order.flat_map(move |point| (ranges[point][0]..ranges[point][1]).map(move |chunk| (point, chunk)));
        Self::new(Box::new(work), None, clock)
    }

    fn of_tails(Tails { chunk, walks, is_due }: Tails) -> Self {
        let work = scattered(is_due.len()).filter(move |&point| is_due[point]).map(move |point| (point, chunk));
        Self::new(Box::new(work), Some(walks), if chunk > 1 { Clock::Heeded } else { Clock::Ignored })
    }

    fn new(work: Box<dyn Iterator<Item = (usize, u32)>>, tail: Option<u32>, clock: Clock) -> Self {
        Self { work: work.peekable(), tail, clock }
    }
}

pub struct Alone<'a> {
    job: &'a Job<'a>,
    estimator: Estimator<'a>,
    schedule: Schedule,
    pace: Pace,
    progress: Progress,
    /// In chunks: each point's goal, the most that the budget allows, and what this pass brings all points up to.
    goals: Vec<u32>,
    most: u32,
    level: u32,
    pass: Pass,
}

impl<'a> Alone<'a> {
    pub fn new(job: &'a Job, targets: &'a Targets, results: &Results<PointSet>) -> Result<Self> {
        let recipe = results.own().recipe();
        let points = targets.places.len();
        let tracer = job.tracer()?;
        let estimator = Estimator {
            fitted: fitted::outputs(job, targets, &tracer.engine, results.subject.outputs()),
            tracer,
            method: recipe.method,
            sampler: recipe.sampler,
            inside: &targets.inside,
            starts: &targets.places,
            gradient: job.request.gradient,
            key: Key::new(job.request.seed, Purpose::Solve),
        };
        let schedule = recipe.schedule;
        let most = schedule.chunks_within(job.request.walk_limit());
        let mut alone = Self {
            job,
            estimator,
            schedule,
            pace: Pace::new(),
            progress: Progress::new(points, results.walks()),
            goals: vec![most; points],
            most,
            level: schedule.chunks_for(LEAST_WALKS),
            pass: Pass::new(Box::new(std::iter::empty()), None, Clock::Ignored),
        };
        if let Some(error) = job.request.budget.target_error {
            let survey = alone.survey(schedule.chunks_for(target::survey_walks(job, points)))?;
            alone.goals = target::first_goals(results, &survey, error, most);
        }
        alone.progress.plan(job, schedule, &alone.goals);
        // The first pass fills the whole picture early. Later ones go faster from neighbour to neighbour.
        alone.pass = Pass::up_to(alone.level, &alone.goals, &results.own().chunks, scattered(points), Clock::Ignored);
        Ok(alone)
    }

    /// The sums of some chunks from each point, with random numbers of their own. They are not added to the state.
    fn survey(&mut self, chunks: u32) -> Result<Vec<Sums>> {
        let job = self.job;
        let schedule = self.schedule;
        let points = self.goals.len();
        let key = std::mem::replace(&mut self.estimator.key, job.key_of(Trial::Survey));
        let mut sums = vec![Sums::default(); points * self.estimator.outputs()];
        let piece = move |point: u32, chunk: u32| {
            let size = schedule.size(chunk) as u32;
            ChunkPart { point, chunk, size, count: size }
        };
        let mut pieces =
            (0..points as u32).flat_map(|point| (0..chunks).map(move |chunk| piece(point, chunk))).peekable();
        while pieces.peek().is_some() && !job.monitor.is_stopped() && !Clock::Heeded.is_up(job) {
            let began = Instant::now();
            let mut wave = Wave::new(self.pace.wave);
            wave.fill(&mut pieces);
            wave.run(&self.estimator, &mut sums, &mut Counts::default())?;
            self.pace.observe(wave.walks, began.elapsed().as_secs_f64(), job.seconds_left());
            job.monitor.send(self.progress.event(job));
        }
        self.estimator.key = key;
        Ok(sums)
    }

    /// None once all goals are met.
    fn next_pass(&mut self, results: &mut Results<PointSet>) -> Option<Pass> {
        let Self { job, schedule, .. } = *self;
        let request = &job.request;
        if self.pass.tail.is_some() {
            return None;
        }
        if self.goals.iter().all(|&goal| goal <= self.level) {
            let raise = |error: f64| target::raise_goals(results, error, self.most, &mut self.goals);
            if !request.budget.target_error.is_some_and(raise) {
                return Tails::open(results.own_mut(), request.walk_limit()).map(Pass::of_tails);
            }
            self.progress.plan(job, schedule, &self.goals);
        }
        let points = self.goals.len();
        let reached = schedule.start(self.level) as f64;
        let affordable =
            PASS_SHARE * self.pace.rate * job.seconds_left() * f64::from(request.shard.count) / points as f64;
        let next = reached + affordable.min(MOST_GROWTH * reached);
        self.level = schedule.chunks_within(next as u64).max(self.level + 1);
        Some(Pass::up_to(self.level, &self.goals, &results.own().chunks, 0..points, Clock::Heeded))
    }
}

impl Sampling<PointSet> for Alone<'_> {
    /// Runs one wave.
    fn advance(&mut self, results: &mut Results<PointSet>) -> Result<bool> {
        while self.pass.work.peek().is_none() {
            let Some(pass) = self.next_pass(results) else { return Ok(false) };
            self.pass = pass;
        }
        let Pass { tail, clock, .. } = self.pass;
        if clock.is_up(self.job) {
            return Ok(false);
        }
        let began = Instant::now();
        let part = results.own_mut();
        let mut wave = Wave::new(self.pace.wave);
        while !wave.is_full()
            && let Some((point, chunk)) = self.pass.work.next()
        {
            if tail.is_none() {
                part.chunks[point] = chunk + 1;
            }
            if self.job.request.shard.owns(point, chunk) {
                let size = self.schedule.size(chunk) as u32;
                wave.add(ChunkPart { point: point as u32, chunk, size, count: tail.unwrap_or(size) });
            }
        }
        let (totals, counts) = part.totals_mut(tail.is_some());
        let cut = wave.run(&self.estimator, totals, counts)?;
        part.add_cut(cut);
        self.progress.walks += wave.walks;
        self.pace.observe(wave.walks, began.elapsed().as_secs_f64(), self.job.seconds_left());
        if clock == Clock::Ignored {
            self.progress.foretell(self.job, self.pace.rate, self.progress.walks as f64);
        }
        Ok(true)
    }

    fn progress(&self, _: &Results<PointSet>) -> Event {
        self.progress.event(self.job)
    }
}
