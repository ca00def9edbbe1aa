//! Solves, cuts the cells that spoil the outputs most, and solves again, until the budget is spent.

use std::sync::Mutex;
use std::time::Instant;

use glam::DVec3;

use super::budget::{Exchange, Goal, LEAST_GROWTH, ModelBudget, growth};
use super::error_bars::{COMPARED, error_bars, is_rounding};
use super::mesh::partition::Partition;
use super::model::GalerkinModel;
use super::outputs::evaluation::{Evaluation, Outputs};
use super::record::{Record, Round};
use super::setting::Setting;
use super::transient::accuracy::next_accuracy;
use super::transient::reading::Clock;
use super::{steady, transient};
use crate::deadline::Deadline;
use crate::error::{ErrorKind, Result, require};
use crate::math::short;
use crate::memory;
use crate::pde::problem::Problem;
use crate::progress::Event;

/// The cuts that the shape calls for get at most this share of the time, or this many seconds, and make at most so many
/// cells.
const PREPARING_SHARE: f64 = 0.5;
const LEAST_PREPARING_SECONDS: f64 = 0.1;
const MOST_FIRST_CELLS: usize = 25_000;
/// A round that runs over the time by this share is dropped.
const GRACE_SHARE: f64 = 0.1;
/// A round adds at least this many cells.
const LEAST_ADDED: f64 = 24.0;
/// A round stays on record only if it has this many times the cells of the one before.
const LEAST_STEP: f64 = 1.2;
/// No goal counts as met on fewer cells than this, unless the outputs are exact.
const LEAST_TRUSTED_CELLS: usize = 150;
/// The model grows no larger than this.
const MOST_BYTES: f64 = 3e9;
/// From this share of that on, it gives up a goal that is out of reach even if errors fall as this power of the cells.
const FORETELLING_SHARE: f64 = 0.2;
const HOPEFUL_RATE: f64 = 3.0;
/// The share of the energy that is left unsolved is this many times the square of the last round's estimate, within
/// these bounds.
const TOLERANCE_FACTOR: f64 = 30.0;
const TOLERANCES: [f64; 2] = [1e-20, 1e-5];
const REPORT_SECONDS: f64 = 0.1;
const UNPREPARED: &str =
    "the Galerkin model could not part all that nearly touches, for lack of time or memory, so its values are a guess";

pub struct Task<'a> {
    pub problem: &'a Problem,
    pub outputs: &'a dyn Outputs,
    pub budget: ModelBudget,
    pub seed: u64,
    /// That of the whole command.
    pub deadline: &'a Deadline<'a>,
}

/// What was last shown.
struct ShownProgress {
    share: f64,
    cells: usize,
    reported: Instant,
}

struct RoundSolver<'a> {
    task: &'a Task<'a>,
    began: Instant,
    progress: Mutex<ShownProgress>,
}

/// The worst of the errors that `measure` gives for an error, its output and that one's scale. Rounding counts as 0.
fn worst_error(task: &Task, evaluation: &Evaluation, record: &Record, measure: impl Fn(f64, usize, f64) -> f64) -> f64 {
    let of_output = |(output, (&value, &error)): (usize, (&f64, &f64))| {
        let kind = task.outputs.kind_of(output);
        if is_rounding(value, error, evaluation.scales[kind]) {
            0.0
        } else {
            measure(error, output, evaluation.scales[kind])
        }
    };
    record.values().iter().zip(&record.errors).enumerate().map(of_output).fold(0.0, f64::max)
}

/// The worst error over what the goal allows.
fn shortfall(task: &Task, evaluation: &Evaluation, record: &Record) -> Option<f64> {
    Some(match task.budget.goal? {
        Goal::Absolute(allowed) => {
            let bounded = |error: f64, output: usize, _| if task.outputs.has_target(output) { error } else { 0.0 };
            worst_error(task, evaluation, record, bounded) / allowed
        }
        Goal::Relative(share) => record.relative_error / share,
    })
}

impl RoundSolver<'_> {
    fn elapsed(&self) -> f64 {
        self.began.elapsed().as_secs_f64()
    }

    /// Warns if the first answer takes so many more seconds, and those do not fit in the time.
    fn expect_answer(&self, is_needed: bool, seconds: f64) {
        if is_needed {
            self.task.deadline.expect(seconds, "the Galerkin model's first answer", "give it more time");
        }
    }

    /// Also shows progress. Work that is `needed` for a first answer ignores the clock.
    fn goes_on(&self, is_needed: bool) -> bool {
        let by_time = self.elapsed() / self.task.budget.seconds.max(0.0);
        if let Ok(mut progress) = self.progress.try_lock()
            && progress.reported.elapsed().as_secs_f64() > REPORT_SECONDS
        {
            progress.reported = Instant::now();
            let share = progress.share.max(by_time).min(1.0);
            self.task.deadline.monitor.send(Event::Refining { share, cells: progress.cells });
        }
        self.expect_answer(is_needed, 0.0);
        !self.task.deadline.monitor.is_stopped() && (is_needed || by_time < 1.0 + GRACE_SHARE)
    }

    fn note_progress(&self, share: f64, cells: usize) {
        if let Ok(mut progress) = self.progress.lock() {
            progress.share = progress.share.max(share);
            progress.cells = cells;
        }
    }

    /// The cells to begin with, and a record of no rounds on them.
    fn start<'a>(&self, setting: &'a Setting) -> Result<(Partition<'a>, Record)> {
        let mut partition = Partition::new(setting, self.places());
        require!(
            !partition.cells.is_empty(),
            "{}: no body loses heat, so nothing fixes `u`",
            setting.problem.spec.place
        );
        let seconds = (PREPARING_SHARE * self.task.budget.seconds).max(LEAST_PREPARING_SECONDS);
        let is_prepared = partition.prepare(&|cells| {
            self.note_progress(0.0, cells);
            self.goes_on(true) && self.elapsed() < seconds && cells < MOST_FIRST_CELLS
        });
        let record = Record {
            seed: self.task.seed,
            first_cells: partition.cells.len(),
            is_prepared,
            rounds: Vec::new(),
            walks_met: 0,
            relative_error: 0.0,
            warnings: Vec::new(),
            time_accuracy: None,
            errors: Vec::new(),
            facts: Vec::new(),
            cuts: Vec::new(),
        };
        Ok((partition, record))
    }

    fn places(&self) -> Vec<DVec3> {
        let of_sources = self.task.problem.point_sources.iter().map(|source| source.0);
        self.task.outputs.places().iter().copied().chain(of_sources).collect()
    }

    /// Adds a round on the model's cells to the record. None if it was stopped, which leaves the record as it was.
    fn solve(
        &self,
        model: &mut GalerkinModel,
        record: &mut Record,
        tolerance: f64,
        is_needed: bool,
    ) -> Result<Option<Evaluation>> {
        let goes_on = || self.goes_on(is_needed);
        if !model.integrate(&goes_on)? {
            return Ok(None);
        }
        let outputs = self.task.outputs;
        let began = self.elapsed();
        let foresee = |share: f64| self.expect_answer(is_needed, (self.elapsed() - began) * (1.0 - share) / share);
        let outcome = match model.setting.timeline {
            None => steady::evaluate(model, outputs, record, tolerance, &goes_on)?,
            Some(timeline) => {
                let clock = Clock { goes_on: &goes_on, foresee: &foresee };
                transient::evaluate(model, timeline, outputs, record, clock)?.map(|own| (own, Vec::new()))
            }
        };
        let Some((mut evaluation, warnings)) = outcome else { return Ok(None) };
        let cells = model.cells().len();
        if let [.., before, last] = &record.rounds[..]
            && (last.cells as f64) < LEAST_STEP * before.cells as f64
        {
            record.rounds.pop();
        }
        record.rounds.pop_if(|round| round.cells == cells);
        let values = std::mem::take(&mut evaluation.values);
        record.rounds.push(Round { cells, estimate: evaluation.indicators.sum().min(f64::MAX), tolerance, values });
        record.rounds.drain(..record.rounds.len().saturating_sub(COMPARED + 1));
        record.errors =
            error_bars(outputs, &evaluation, &record.rounds, self.task.problem.dimension(), record.is_prepared);
        record.relative_error =
            worst_error(self.task, &evaluation, record, |error, _, scale| error / scale).min(f64::MAX);
        record.time_accuracy =
            model.setting.timeline.map(|_| next_accuracy(model, &self.task.budget, &evaluation, record));
        record.facts = std::mem::take(&mut evaluation.facts);
        record.cuts.extend_from_slice(&model.partition.cuts[record.cuts.len()..]);
        record.walks_met = 0;
        record.warnings = (!record.is_prepared).then(|| UNPREPARED.into()).into_iter().chain(warnings).collect();
        Ok(Some(evaluation))
    }

    /// Whether the budget in walks or the goal is met.
    fn is_done(&self, evaluation: &Evaluation, record: &mut Record) -> bool {
        let cells = record.cells();
        let walks = self.task.budget.walks;
        let by_walks = walks.map_or(0.0, |walks| cells as f64 / Exchange::new(record.first_cells).cells(walks));
        let by_goal = shortfall(self.task, evaluation, record).map_or(0.0, f64::recip);
        let is_trusted = cells >= LEAST_TRUSTED_CELLS;
        self.note_progress(by_walks.max(if is_trusted { by_goal } else { 0.0 }), cells);
        if record.rounds.len() <= COMPARED && evaluation.indicators.sum() > 0.0 {
            return false;
        }
        let is_exact = record.relative_error == 0.0;
        if by_walks >= 1.0 || is_exact {
            record.walks_met = walks.unwrap_or(0);
        }
        by_walks >= 1.0 || is_exact || (by_goal >= 1.0 && is_trusted)
    }

    /// The factor by which the cells can still grow, unless that is of no use.
    fn growth_limit(&self, model: &GalerkinModel, evaluation: &Evaluation, record: &Record) -> Option<f64> {
        let bytes = model.bytes();
        let free = memory::shortage(bytes).map_or(f64::INFINITY, |free| 1.0 + 0.5 * free / bytes);
        let growth_limit = (MOST_BYTES / bytes).min(free);
        let is_hopeless =
            |shortfall: f64| growth_limit < FORETELLING_SHARE.recip() && shortfall > growth_limit.powf(HOPEFUL_RATE);
        let has_other_end = self.task.budget.walks.is_some() || self.task.budget.seconds.is_finite();
        let gives_up = !has_other_end && shortfall(self.task, evaluation, record).is_some_and(is_hopeless);
        (growth_limit > LEAST_GROWTH && !gives_up).then_some(growth_limit)
    }
}

/// The rounds of one run.
pub struct Refinement<'a> {
    run: RoundSolver<'a>,
    model: GalerkinModel<'a>,
    record: Record,
    /// Whether a run has an answer already, so that no round is needed at any cost.
    has_answer: bool,
    tolerance: f64,
    /// What the last round read, and about how many cells the next is to add.
    next: Option<(Evaluation, f64)>,
}

impl<'a> Refinement<'a> {
    /// Goes on from a saved record if there is one. None if there is no time to better that.
    pub fn new(task: &'a Task<'a>, setting: &'a Setting<'a>, saved: Option<&Record>) -> Result<Option<Self>> {
        let began = Instant::now();
        let run =
            RoundSolver { task, began, progress: Mutex::new(ShownProgress { share: 0.0, cells: 0, reported: began }) };
        // Without a clock, the rounds are done again, and give the numbers of an unbroken run.
        let is_timed = task.budget.seconds.is_finite();
        let resumed =
            saved.filter(|saved| saved.is_prepared && saved.seed == task.seed && is_timed).and_then(|saved| {
                let mut partition = Partition::new(setting, run.places());
                partition.repeat(&saved.cuts, &|_| run.goes_on(false)).then(|| (partition, saved.clone()))
            });
        let has_answer = saved.is_some();
        if has_answer && !run.goes_on(false) {
            return Ok(None);
        }
        let (partition, record) = resumed.map_or_else(|| run.start(setting), Ok)?;
        let tolerance = record.rounds.last().map_or(TOLERANCES[1], |round| round.tolerance);
        Ok(Some(Self { run, model: GalerkinModel::new(setting, partition), record, has_answer, tolerance, next: None }))
    }

    /// None before the first answer.
    pub fn record(&self) -> Option<&Record> {
        Some(&self.record).filter(|record| !record.rounds.is_empty())
    }

    pub fn event(&self) -> Event {
        let by_work = self.run.progress.lock().map_or(0.0, |progress| progress.share);
        let by_time = self.run.elapsed() / self.run.task.budget.seconds.max(0.0);
        Event::Refining { share: by_work.max(by_time).min(1.0), cells: self.model.cells().len() }
    }

    /// Cuts the cells that the last round marked, solves, and says whether another round is due.
    pub fn round(&mut self) -> Result<bool> {
        match self.try_round() {
            // A round that fails leaves the record as it was.
            Err(error) if error.kind() == ErrorKind::System && self.record.rounds.len() > COMPARED => {
                let cells = self.record.cells();
                self.run.task.deadline.monitor.warn(format!("the Galerkin model ends at {cells} cells: {error}"));
                Ok(false)
            }
            outcome => outcome,
        }
    }

    fn try_round(&mut self) -> Result<bool> {
        let Self { run, model, record, .. } = self;
        let began = run.elapsed();
        if let Some((evaluation, added)) = self.next.take() {
            let marks = evaluation.indicators.marks(model.cells(), added);
            if !model.partition.refine(marks, &|_| run.goes_on(false)) || model.cells().len() == record.cells() {
                return Ok(false);
            }
            self.tolerance = (TOLERANCE_FACTOR * record.last().estimate.powi(2)).clamp(TOLERANCES[0], TOLERANCES[1]);
        }
        let Some(evaluation) = run.solve(model, record, self.tolerance, !self.has_answer)? else { return Ok(false) };
        self.has_answer = true;
        let is_done = run.is_done(&evaluation, record);
        let growth = growth(run.elapsed() - began, run.task.budget.seconds - run.elapsed());
        let Some(growth) = growth.filter(|_| !is_done) else { return Ok(false) };
        let cells = record.cells();
        let Some(growth_limit) = run.growth_limit(model, &evaluation, record) else {
            let gigabytes = short(model.bytes() / 1e9, 2);
            let monitor = run.task.deadline.monitor;
            monitor.note(format!("the Galerkin model ends at {cells} cells, which take about {gigabytes} GB"));
            return Ok(false);
        };
        self.next = Some((evaluation, (cells as f64 * (growth.min(growth_limit) - 1.0)).max(LEAST_ADDED)));
        Ok(true)
    }
}
