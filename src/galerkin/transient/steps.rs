//! Follows any problem by implicit steps, whose length is chosen by their error.
//!
//! The steps stop at each time that is asked for, and begin afresh after each jump of a load. A second solution goes
//! along with the scene's. It takes in the error of each step, and lets that spread and fade as heat does, so it is the
//! error that is left at any time.

use std::collections::VecDeque;
use std::sync::Arc;

use super::changes::outdate;
use super::formulas::{KEPT, StepFormula};
use super::history::with_history;
use super::reading::{Reading, TimeLevel, initial_coefficients};
use super::step_length::StepLength;
use super::time_error::{greatest_in_cells, time_error};
use crate::error::{Error, Result};
use crate::galerkin::coefficients::CellCoefficients;
use crate::galerkin::equations::{Equations, Solved, TimeStep};
use crate::galerkin::load::Load;
use crate::galerkin::model::GalerkinModel;
use crate::galerkin::nonlinear::iteration::{Converged, iterate, start_from};
use crate::galerkin::residual::{Residual, residuals};
use crate::galerkin::solver::vectors::update;
use crate::galerkin::solver::{LOADS, Loads};
use crate::math::short;

/// The lanes of the scene's solution, and of its error.
const OWN: usize = 0;
const ERROR: usize = 1;
/// The share of the high degrees' energy, of what the prediction misses, that a step leaves unsolved.
const SOLVE_TOLERANCE: f64 = 1e-4;
/// One step may make this share of the error that all may.
const STEP_SHARE: f64 = 0.08;
/// An iteration may leave this share of a step's error. At a time that is asked for, it leaves the second.
const ITERATION_SHARES: [f64; 2] = [0.5, 0.2];
/// No iteration is trusted to leave less than this share of its miss. That share grows by this factor in each step that
/// does not measure it.
const LEAST_CONTRACTION: f64 = 0.02;
const CONTRACTION_GROWTH: f64 = 1.3;
/// The adjoints are solved again once the time has grown by this factor.
const ADJOINT_AGE: f64 = 2.0;
/// The time that the rest will take is foreseen after so many stops.
const FORESEEING_STOPS: usize = 8;

/// A time that a step must end at.
#[derive(Clone, Copy)]
struct Stop {
    time: f64,
    is_asked: bool,
    is_break: bool,
}

enum Outcome {
    Stopped,
    /// With its error over what is allowed, if that is known.
    Taken(Option<f64>),
    Rejected(f64),
}

struct Stepper<'a, 'r> {
    reading: &'a mut Reading<'r>,
    /// The last few times, oldest first, each with its solution.
    levels: VecDeque<(f64, Vec<Loads>)>,
    /// Since the start or the last jump.
    steps: usize,
    /// The greatest of `u` so far.
    span: f64,
    contraction: f64,
    /// The time that they were solved for.
    adjoints: Option<(f64, Solved)>,
    /// By cell: the mean since the start.
    mean_residuals: Vec<Residual>,
}

fn lane_of(coefficients: &[Loads], lane: usize) -> Vec<f64> {
    coefficients.iter().map(|own| own[lane]).collect()
}

impl Stepper<'_, '_> {
    fn now(&self) -> f64 {
        self.levels.back().map_or(0.0, |level| level.0)
    }

    /// A sum of the earlier solutions.
    fn combined(&self, size: usize, weights: &[f64]) -> Vec<Loads> {
        let mut sum = vec![Loads::default(); self.levels[0].1.len()];
        let terms = weights.iter().zip(&self.levels).map(|(&weight, level)| ([weight; LOADS], &level.1[..]));
        update(size, &mut sum, Loads::default(), &terms.collect::<Vec<_>>());
        sum
    }

    fn span_with(&self, model: &GalerkinModel, solved: &CellCoefficients) -> f64 {
        let forms = model.forms.iter().enumerate();
        let means = forms.map(|(cell, form)| solved.mean(OWN, cell, form));
        model.setting.bounds.span_with(means).max(self.span)
    }

    /// The model's setting must be that of the new time. `looseness` multiplies the error that is allowed.
    fn step(&mut self, model: &mut GalerkinModel, to: Stop, looseness: f64) -> Result<Outcome> {
        let goes_on = self.reading.clock.goes_on;
        let size = model.setting.basis.size();
        let formula = StepFormula::new(&self.levels.iter().map(|level| level.0).collect::<Vec<_>>(), to.time);
        let earlier = self.combined(size, &formula.weights);
        let predicted = CellCoefficients { size, batches: vec![self.combined(size, &formula.predictor)] };
        start_from(model, &predicted);
        if !model.integrate(goes_on)? {
            return Ok(Outcome::Stopped);
        }
        let tolerance = STEP_SHARE * looseness * self.reading.accuracy.tolerance;
        let iteration_share = if to.is_asked { ITERATION_SHARES[1] } else { ITERATION_SHARES[0] / self.contraction };
        let allowed_change = iteration_share * tolerance * self.span_with(model, &predicted);
        let step = TimeStep { rate: formula.rate, history: Some([&earlier, &predicted.batches[0]]), allowed_change };
        let loads = [Load::of_scene(model, 0), Load::default()];
        let equations = Equations { loads: &loads, first_adjoint: ERROR, tolerance: SOLVE_TOLERANCE, step: Some(step) };
        let Some(Converged { solved, contraction, .. }) = iterate(model, equations, goes_on)? else {
            return Ok(Outcome::Stopped);
        };
        let unmeasured = if contraction.is_none() { self.contraction } else { 0.0 };
        self.contraction = contraction.unwrap_or(CONTRACTION_GROWTH * unmeasured).clamp(LEAST_CONTRACTION, 1.0);

        let span = self.span_with(model, &solved.coefficients);
        let Solved { coefficients: CellCoefficients { mut batches, .. }, mut loads, .. } = solved;
        let mut new = batches.swap_remove(0);
        let is_linear = model.setting.first_guess.is_none();
        let factor = formula.error_factor.map_or(0.0, |own| own + if is_linear { 0.0 } else { unmeasured });
        let error: Vec<f64> = new.iter().zip(&predicted.batches[0]).map(|(a, b)| factor * (a[OWN] - b[OWN])).collect();
        // The first two steps after a jump are short, and their predictions mean little near the walls.
        let excess =
            (self.steps >= 2).then(|| greatest_in_cells(model, &error) / (tolerance * span).max(f64::MIN_POSITIVE));
        if let Some(excess) = excess.filter(|excess| excess.is_nan() || *excess > 1.0) {
            return Ok(Outcome::Rejected(excess));
        }
        // The second step's error stands for that of the first too.
        let repeats = if self.steps == 1 { 2.0 } else { 1.0 };
        new.iter_mut().zip(error).for_each(|(new, error)| new[ERROR] += repeats * error);
        self.span = span;
        loads.truncate(1);
        let share = 1.0 - self.now() / to.time;
        let pairs = self.mean_residuals.iter_mut().zip(residuals(model, &loads, &new));
        pairs.for_each(|(mean, [own, ..])| *mean = mean.blended(&own, share));
        if to.is_asked {
            let rates = new.chunks(size).zip(earlier.chunks(size)).zip(&model.forms).map(|((new, earlier), form)| {
                form.storage().heat(new.iter().zip(earlier).map(|(a, b)| formula.rate * a[OWN] - b[OWN]))
            });
            if !self.read(model, to.time, &new, loads, rates.sum())? {
                return Ok(Outcome::Stopped);
            }
        }
        self.levels.push_back((to.time, new));
        self.steps += 1;
        if self.levels.len() > KEPT || self.steps == 2 {
            self.levels.pop_front();
        }
        Ok(Outcome::Taken(excess))
    }

    /// False if the clock stopped it.
    fn read(
        &mut self,
        model: &GalerkinModel,
        time: f64,
        new: &[Loads],
        own: Vec<Load>,
        storage_rate: f64,
    ) -> Result<bool> {
        if self.adjoints.as_ref().is_none_or(|(solved_at, _)| time > ADJOINT_AGE * solved_at) {
            // One long step from rest stands for the response over all the time so far.
            let step = TimeStep { rate: time.recip(), history: None, allowed_change: 0.0 };
            let equations =
                Equations { loads: &self.reading.adjoints, first_adjoint: 0, tolerance: 1.0, step: Some(step) };
            self.adjoints = equations.solve(model, self.reading.clock.goes_on)?.map(|solved| (time, solved));
        }
        let Some((_, adjoints)) = &self.adjoints else { return Ok(false) };
        let with_own = |(&[first, second, third, _], own): (&Loads, &Loads)| [own[OWN], first, second, third];
        let coefficients: Vec<Loads> = adjoints.coefficients.batches[0].iter().zip(new).map(with_own).collect();
        let loads = [own, adjoints.loads.clone()].concat();
        let mut residuals = residuals(model, &loads, &coefficients);
        for (cell, [own, ..]) in residuals.iter_mut().enumerate() {
            *own = with_history(model, cell, [own, &self.mean_residuals[cell]], time);
        }
        let error = time_error(model, &lane_of(new, ERROR));
        let level = TimeLevel { time, coefficients, loads, residuals: Arc::new(residuals), storage_rate, error };
        let evaluation = self.reading.read(model, level)?;
        self.reading.add(evaluation);
        Ok(true)
    }

    /// Does a step with the loads of its time. `applied` is the time of those that the model's forms hold.
    fn step_with_loads(
        &mut self,
        model: &mut GalerkinModel,
        applied: &mut Option<f64>,
        to: Stop,
        looseness: f64,
    ) -> Result<Outcome> {
        let setting = model.setting;
        let time = self.reading.timeline.just_before(to.time);
        if setting.problem.spec.timed_loads.is_empty() {
            return self.step(model, to, looseness);
        }
        let problem = setting.problem.at_time(time)?;
        outdate(model, applied.replace(time), time);
        let at_time = setting.with_problem(&problem);
        let mut moved = model.move_to(&at_time);
        let outcome = self.step(&mut moved, to, looseness);
        *model = moved.move_to(setting);
        outcome
    }
}

fn stops_of(reading: &Reading) -> Vec<Stop> {
    let timeline = reading.timeline;
    let asked = timeline.times.iter().filter(|&&time| time > 0.0);
    let mut stops: Vec<Stop> = asked.map(|&time| Stop { time, is_asked: true, is_break: false }).collect();
    let count = stops.len();
    for &time in &timeline.breaks {
        let next = stops[..count].partition_point(|stop| !timeline.is_near(stop.time, time) && stop.time < time);
        match stops[..count].get_mut(next) {
            Some(stop) if timeline.is_near(stop.time, time) => stop.is_break = true,
            Some(_) => stops.push(Stop { time, is_asked: false, is_break: true }),
            None => {}
        }
    }
    stops.sort_by(|a, b| a.time.total_cmp(&b.time));
    stops
}

fn too_short(model: &GalerkinModel, time: f64, cause: Option<Error>) -> Error {
    let at = format!("at t = {}", short(time, 6));
    let usual =
        || Error::system("the steps became too short to go on. `u` may run away").at(&model.setting.problem.spec.place);
    cause.unwrap_or_else(usual).at(at)
}

/// False if the clock stopped it.
pub fn follow(model: &mut GalerkinModel, reading: &mut Reading) -> Result<bool> {
    let Reading { timeline, clock, .. } = *reading;
    let mut applied = Some(0.0);
    outdate(model, None, 0.0);
    if !model.outdated.is_empty() && !model.integrate(clock.goes_on)? {
        return Ok(false);
    }
    reading.add_start(model)?;
    let stops = stops_of(reading);
    let mut length = StepLength::new(timeline, reading.accuracy.tolerance);
    let mut stepper = Stepper {
        span: reading.accuracy.span,
        reading,
        levels: [(0.0, initial_coefficients(model))].into(),
        steps: 0,
        contraction: 1.0,
        adjoints: None,
        mean_residuals: vec![Residual::default(); model.forms.len()],
    };
    for (number, &stop) in stops.iter().enumerate() {
        while stepper.now() < stop.time {
            let now = stepper.now();
            let time = length.end_of_next(now, stop.time, stepper.steps);
            let to = if time == stop.time { stop } else { Stop { time, is_asked: false, is_break: false } };
            let order = stepper.levels.len().max(2) - 1;
            let (excess, cause) = match stepper.step_with_loads(model, &mut applied, to, length.looseness(time)) {
                Ok(Outcome::Stopped) => return Ok(false),
                Ok(Outcome::Taken(excess)) => {
                    length.after_step(time - now, excess, order);
                    continue;
                }
                Ok(Outcome::Rejected(excess)) => (excess, None),
                // A shorter step may keep the iteration within bounds.
                Err(error) if model.setting.first_guess.is_some() => (f64::INFINITY, Some(error)),
                Err(error) => return Err(error),
            };
            if !length.after_failure(now, time - now, excess, order) {
                return Err(too_short(model, now, cause));
            }
        }
        if stop.is_break {
            stepper.levels.drain(..stepper.levels.len() - 1);
            stepper.steps = 0;
            length.restart(stop.time);
        }
        if number >= FORESEEING_STOPS {
            (clock.foresee)((number + 1) as f64 / stops.len() as f64);
        }
    }
    Ok(true)
}
