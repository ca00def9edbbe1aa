//! Does passes, wave by wave, and between waves reports progress and saves the state.

use std::ops::Range;
use std::time::Instant;

use super::ledger::{Clock, Ledger};
use super::pace::Pace;
use super::wave::Wave;
use crate::control::Control;
use crate::error::Result;
use crate::math::random::{Key, Purpose};
use crate::math::stats::Sums;
use crate::solve::estimator::{Estimator, Piece};
use crate::solve::job::{Aside, Job};
use crate::solve::state::{Recipe, State};
use crate::walk::trace::batch::Counts;

pub struct Runner<'a> {
    job: &'a Job<'a>,
    estimator: Estimator<'a>,
    pub pace: Pace,
    pub ledger: &'a Ledger<'a>,
}

impl<'a> Runner<'a> {
    pub fn new(
        job: &'a Job,
        recipe: &'a Recipe,
        control: Option<&'a Control>,
        fitted: &'a [f64],
        state: &State,
        ledger: &'a Ledger<'a>,
    ) -> Result<Self> {
        let estimator = Estimator {
            tracer: job.tracer_of(state)?.with_control(control.map(Control::variate), &recipe.coefficients),
            recipe,
            inside: &job.inside,
            starts: &job.starts,
            fitted,
            gradient: job.request.gradient,
            key: Key::new(job.request.seed, Purpose::Solve),
        };
        Ok(Self { job, estimator, pace: Pace::new(), ledger })
    }

    /// Does the given chunks of the given points, or with `tail` that many walks of each. False if it was cut short.
    pub fn pass(
        &mut self,
        state: &mut State,
        work: impl Iterator<Item = (usize, Range<u32>)>,
        tail: Option<u32>,
        clock: Clock,
    ) -> Result<bool> {
        let recipe = self.estimator.recipe;
        let mut work = work.flat_map(|(point, chunks)| chunks.map(move |chunk| (point, chunk))).peekable();
        while work.peek().is_some() {
            if self.ledger.must_end(clock) {
                return Ok(false);
            }
            let began = Instant::now();
            let part = &mut state.parts[0];
            let mut wave = Wave::new(self.pace.wave);
            while !wave.is_full()
                && let Some((point, chunk)) = work.next()
            {
                if tail.is_none() {
                    part.chunks[point] = chunk + 1;
                }
                if recipe.shard.owns(point, chunk) {
                    let size = recipe.schedule.size(chunk) as u32;
                    wave.add(Piece { point: point as u32, chunk, size, count: tail.unwrap_or(size) });
                }
            }
            let (totals, counts) = part.books(tail.is_some());
            let cut = wave.run(&self.estimator, totals, counts)?;
            part.add_cut(cut);
            self.ledger.add_walks(wave.walks);
            self.pace.observe(wave.walks, began.elapsed().as_secs_f64(), self.job.seconds_left());
            if clock == Clock::Ignored {
                self.ledger.foretell(self.pace.rate, self.ledger.walks() as f64);
            }
            self.ledger.report();
            self.ledger.save_if_due(state);
        }
        Ok(true)
    }

    /// The sums of some chunks from each point, with random numbers of their own. They are not added to the state.
    pub fn survey(&mut self, chunks: u32) -> Result<Vec<Sums>> {
        let estimator = Estimator { key: self.job.key_of(Aside::Survey), ..self.estimator.clone() };
        let schedule = estimator.recipe.schedule;
        let points = self.job.inside.len();
        let mut sums = vec![Sums::default(); points * estimator.outputs()];
        let piece = move |point: u32, chunk: u32| {
            let size = schedule.size(chunk) as u32;
            Piece { point, chunk, size, count: size }
        };
        let mut pieces =
            (0..points as u32).flat_map(|point| (0..chunks).map(move |chunk| piece(point, chunk))).peekable();
        while pieces.peek().is_some() && !self.ledger.must_end(Clock::Heeded) {
            let began = Instant::now();
            let mut wave = Wave::new(self.pace.wave);
            wave.fill(&mut pieces);
            wave.run(&estimator, &mut sums, &mut Counts::default())?;
            self.pace.observe(wave.walks, began.elapsed().as_secs_f64(), self.job.seconds_left());
            self.ledger.report();
        }
        Ok(sums)
    }
}
