//! Spends the budget. *Passes* bring all points up to rising numbers of walks, so that a run may end at any
//! time. A pass is done in *waves* of batches, between which the clock is read and the state is saved.

use std::ops::Range;
use std::sync::Mutex;
use std::time::Instant;

use rayon::prelude::*;

use super::estimator::{Estimator, Piece};
use super::plan::Job;
use super::state::{Part, State};
use crate::error::Result;
use crate::limits;
use crate::math::random::{Key, Purpose};
use crate::math::stats::{Sums, mean_of};
use crate::progress::Event;
use crate::walk::batch::{Batch, Counts};

const BATCH_WALKS: usize = 1024;
const WAVE_SECONDS: f64 = 0.1;
/// Every point gets this many walks, whatever the clock says.
const LEAST_WALKS: u64 = 4;
/// Under a target error, this many walks from each point plan the rest, and are then thrown away.
const PILOT_WALKS: u64 = 32;
/// The state is saved at these intervals, and spends no more than this share of the time on that.
const SAVING: (f64, f64) = (1.0, 0.03);

struct Runner<'a> {
    job: &'a Job<'a>,
    estimator: Estimator<'a>,
    batches: Vec<Mutex<Batch>>,
    /// Walks in the next wave, and walks a second in the last.
    wave: f64,
    rate: f64,
    began: Instant,
    walks: u64,
    planned: f64,
    next_save: f64,
}

pub fn run(job: &Job, state: &mut State) -> Result<()> {
    let (options, recipe, control) = (job.options, state.parts[0].recipe, state.control.clone());
    let estimator = Estimator {
        engine: job.engine(recipe.detail)?,
        recipe: &recipe,
        inside: &job.inside,
        control: control.as_ref().map(|control| (control.variate(), recipe.coefficients)),
        gradient: options.gradient,
        key: Key::new(options.seed, Purpose::Solve),
    };
    let (batches, walks) = ((0..rayon::current_num_threads()).map(|_| Mutex::default()).collect(), state.walks());
    let part = &mut state.parts[0];
    let trained_now = if walks == 0 { part.seconds.train } else { 0.0 };
    part.seconds.setup += (job.began.elapsed().as_secs_f64() - trained_now).max(0.0);
    let limit = options.walk_limit();
    if limit.is_none_or(|limit| limit > part.tail_walks) {
        (part.tail_walks, part.tails, part.tail_counts) = (limit.unwrap_or(0), Vec::new(), Counts::default());
    }
    let mut runner = Runner {
        job,
        estimator,
        batches,
        wave: 256.0,
        rate: 0.0,
        began: Instant::now(),
        walks,
        planned: f64::INFINITY,
        next_save: 0.0,
    };
    let solved_before = part.seconds.solve;
    let outcome = runner.spend(state);
    state.parts[0].seconds.solve = solved_before + runner.began.elapsed().as_secs_f64();
    outcome?;
    if let Some(seconds) = options.time.filter(|seconds| job.seconds_left() < -(0.2 * seconds).max(0.5)) {
        options.monitor.warn(format!("set-up and {LEAST_WALKS} walks from each point took more than {seconds} s; ask for fewer points or more time"));
    }
    // A run that was stopped while it trained must not pin its half-trained control variate.
    if runner.walks > 0 || !options.monitor.is_stopped() {
        runner.save(state);
    }
    options.monitor.send(Event::Solving { share: 1.0, walks: runner.walks });
    Ok(())
}

impl Runner<'_> {
    fn spend(&mut self, state: &mut State) -> Result<()> {
        let (options, schedule) = (self.job.options, self.estimator.recipe.schedule);
        let (limit, points) = (options.walk_limit().unwrap_or(limits::WALKS), self.job.inside.len());
        let most = schedule.chunks_within(limit);
        let mut goals = match options.target_error {
            Some(error) => self.plan_for(error, state)?.into_iter().map(|goal| goal.min(most)).collect(),
            None => vec![most; points],
        };
        let mut level = schedule.chunks_for(LEAST_WALKS);
        loop {
            self.planned = goals.iter().map(|&goal| schedule.start(goal) as f64).sum::<f64>()
                / f64::from(options.own_shard().count);
            let chunks = state.parts[0].chunks.clone();
            let work = (0..points).map(|point| (point, chunks[point]..goals[point].min(level)));
            if !self.pass(state, work, None, schedule.start(level) > LEAST_WALKS.max(schedule.start(1)))? {
                return Ok(());
            }
            if goals.iter().all(|&goal| goal <= level) && !self.top_up(&state.parts[0], &mut goals, most) {
                break;
            }
            // Against the clock, passes shrink towards the end, so that all points end with nearly the same walks.
            let affordable =
                0.6 * self.rate * self.job.seconds_left() * f64::from(options.own_shard().count) / points as f64;
            let reached = schedule.start(level) as f64;
            level = schedule.chunks_within((reached + affordable.min(3.0 * reached)) as u64).max(level + 1);
        }
        // The walks beyond the last whole chunk are kept apart, and give way to that chunk if the run is extended.
        let (rest, part) = ((limit - schedule.start(most)) as u32, &mut state.parts[0]);
        if rest > 0 && part.tail_walks == limit {
            part.tails.resize(part.sums.len(), Sums::default());
            let is_due = |&point: &usize| {
                part.chunks[point] == most && part.tails[point * self.estimator.outputs()].count() == 0
            };
            let due: Vec<usize> = (0..points).filter(is_due).collect();
            self.pass(state, due.into_iter().map(|point| (point, most..most + 1)), Some(rest), most > 1)?;
        }
        Ok(())
    }

    /// The chunks that each point needs for a standard error, judged from walks that are not kept.
    /// Stopping on a point's own error would favour runs that met few rare, large values.
    fn plan_for(&mut self, error: f64, state: &State) -> Result<Vec<u32>> {
        let (estimator, points, channels) = (self.estimator, self.job.inside.len(), state.question.channels);
        let (schedule, mut pilot) = (estimator.recipe.schedule, state.without_walks());
        let (walks, next_save) =
            (std::mem::take(&mut self.walks), std::mem::replace(&mut self.next_save, f64::INFINITY));
        self.estimator.key = Key::new(self.job.options.seed, Purpose::Pilot).child(2);
        let affordable = self.job.options.time.is_none() || points < 1000;
        let chunks =
            schedule.chunks_for(if affordable { PILOT_WALKS.max(16_384 / points.max(1) as u64) } else { LEAST_WALKS });
        self.pass(&mut pilot, (0..points).map(|point| (point, 0..chunks)), None, true)?;
        (self.estimator, self.walks, self.next_save) = (estimator, walks, next_save);
        let of_point = |sums: &[Sums]| {
            sums[..channels].iter().map(|sum| sum.squared_error() * sum.count() as f64).fold(0.0, f64::max)
        };
        let variances: Vec<f64> = pilot.parts[0].sums.chunks(estimator.outputs()).map(of_point).collect();
        let floor = 0.1 * mean_of(variances.iter().copied());
        Ok(variances
            .iter()
            .map(|variance| schedule.chunks_for((variance.max(floor) / (error * error)).max(16.0) as u64))
            .collect())
    }

    /// Raises the goals of points that still miss the target error, and says whether there are any.
    fn top_up(&self, part: &Part, goals: &mut [u32], most: u32) -> bool {
        let Some(error) = self.job.options.target_error else { return false };
        let (channels, mut is_raised) = (self.estimator.engine.problem.channels, false);
        for ((goal, sums), &done) in goals.iter_mut().zip(part.sums.chunks(self.estimator.outputs())).zip(&part.chunks)
        {
            let excess = sums[..channels].iter().map(Sums::squared_error).fold(0.0, f64::max) / (error * error);
            if excess > 1.0 && done < most {
                *goal =
                    part.recipe.schedule.chunks_for((sums[0].count() as f64 * excess.min(4.0)) as u64 + 1).min(most);
                is_raised = true;
            }
        }
        is_raised
    }

    /// Does the given chunks of the given points, or with `tail` that many walks of each. False if it was cut short.
    fn pass(
        &mut self,
        state: &mut State,
        work: impl Iterator<Item = (usize, Range<u32>)>,
        tail: Option<u32>,
        heeds_clock: bool,
    ) -> Result<bool> {
        let (recipe, outputs) = (self.estimator.recipe, self.estimator.outputs());
        let mut work = work.flat_map(|(point, chunks)| chunks.map(move |chunk| (point, chunk))).peekable();
        while work.peek().is_some() {
            if self.job.options.monitor.is_stopped() || (heeds_clock && self.job.seconds_left() <= 0.0) {
                return Ok(false);
            }
            let (began, threads, part) = (Instant::now(), self.batches.len(), &mut state.parts[0]);
            let batch_walks = (self.wave as usize / (2 * threads)).clamp(64, BATCH_WALKS);
            let (mut batches, mut walks, mut in_batch): (Vec<Vec<Piece>>, _, _) = (Vec::new(), 0, usize::MAX);
            while (walks as f64) < self.wave || batches.len() < threads {
                let Some((point, chunk)) = work.next() else { break };
                if tail.is_none() {
                    part.chunks[point] = chunk + 1;
                }
                if (point as u64 + u64::from(chunk)) % u64::from(recipe.shard.count) == u64::from(recipe.shard.index) {
                    if in_batch >= batch_walks {
                        batches.push(Vec::new());
                        in_batch = 0;
                    }
                    let count = tail.unwrap_or(recipe.schedule.size(chunk) as u32);
                    batches
                        .last_mut()
                        .into_iter()
                        .for_each(|batch| batch.push(Piece { point: point as u32, chunk, count }));
                    (walks, in_batch) = (walks + u64::from(count), in_batch + count as usize);
                }
            }
            let results =
                batches.par_iter().with_max_len(1).map(|pieces| self.evaluate(pieces)).collect::<Result<Vec<_>>>()?;
            let (totals, counts) = if tail.is_some() {
                (&mut part.tails, &mut part.tail_counts)
            } else {
                (&mut part.sums, &mut part.counts)
            };
            for (pieces, (sums, counted)) in batches.iter().zip(results) {
                *counts += counted;
                for (same_point, sums) in pieces.chunk_by(|a, b| a.point == b.point).zip(sums.chunks(outputs)) {
                    totals[same_point[0].point as usize * outputs..]
                        .iter_mut()
                        .zip(sums)
                        .for_each(|(total, sum)| *total += *sum);
                }
            }
            self.after_wave(state, walks, began.elapsed().as_secs_f64());
        }
        Ok(true)
    }

    fn evaluate(&self, pieces: &[Piece]) -> Result<(Vec<Sums>, Counts)> {
        // A thread may come here again while it waits inside a user's function, and then takes a new batch.
        let mut own = self.batches[rayon::current_thread_index().unwrap_or(0) % self.batches.len()].try_lock();
        let batch = match &mut own {
            Ok(batch) => &mut **batch,
            Err(_) => &mut Batch::default(),
        };
        Ok((self.estimator.evaluate(batch, pieces)?, batch.counts))
    }

    fn after_wave(&mut self, state: &mut State, walks: u64, seconds: f64) {
        if walks as f64 >= 0.5 * self.wave || self.rate == 0.0 {
            self.rate = walks as f64 / seconds.max(1e-6);
            self.wave = (self.rate * WAVE_SECONDS.min(self.job.seconds_left().max(0.005)))
                .min(8.0 * self.wave)
                .clamp(256.0, 1e7);
        }
        self.walks += walks;
        let spent = self.began.elapsed().as_secs_f64();
        let share = (self.walks as f64 / self.planned).max(spent / (spent + self.job.seconds_left().max(0.0))).min(1.0);
        self.job.options.monitor.send(Event::Solving { share, walks: self.walks });
        if spent >= self.next_save && self.job.options.state.is_some() {
            let before = state.parts[0].seconds.solve;
            state.parts[0].seconds.solve += spent;
            self.save(state);
            state.parts[0].seconds.solve = before;
            let now = self.began.elapsed().as_secs_f64();
            self.next_save = now + SAVING.0.max((now - spent) / SAVING.1).max((0.05 * now).min(60.0));
        }
    }

    /// A failure to save does not end the run: the last saved state stays, and the results may still be written.
    fn save(&self, state: &mut State) {
        let failure = self.job.options.state.as_ref().and_then(|path| state.save(path).err());
        if let (Some(error), None) = (&failure, &state.unsaved) {
            self.job.options.monitor.warn(format!("{error}; the solve goes on"));
        }
        state.unsaved = failure;
    }
}
