//! Adds replicates to a tally until its figures are good enough, or the time is up.

use std::time::Instant;

use super::choose::Chooser;
use super::form::Figures;
use super::gauges::Gauges;
use super::modelled::{self, Role};
use super::options::TotalsOptions;
use super::plan::{Plan, Task};
use super::subject::Subject;
use super::tally::{Run, Tally};
use crate::deadline::Deadline;
use crate::error::Result;
use crate::fit::choice::Fit;
use crate::math::random::{Key, Purpose};
use crate::math::short;
use crate::math::stats::Sums;
use crate::pde::survey::Survey;
use crate::progress::Event;
use crate::scene::handle::Scene;
use crate::walk::trace::batch::Counts;

/// The first replicate has this many sites, and every replicate at least so many for each term.
const FIRST_SITES: f64 = 2048.0;
const LEAST_SITES: usize = 4;
/// Each replicate is this much larger than the last, so an error bar rests on about 60 of them, up to this many sites.
const GROWTH: f64 = 1.0 + 1.0 / 32.0;
const MOST_SITES: f64 = 4e6;
/// No error bar is trusted to meet a goal before it rests on this many replicates. The clock ends no run before so many.
const TRUSTED_REPLICATES: u32 = 32;
const LEAST_REPLICATES: u32 = 8;
/// Figures count as 0 if they are within so many errors of it, after this many walks over the squared relative error.
const ZERO_ERRORS: f64 = 4.0;
const ZERO_WALKS: f64 = 10.0;
/// A run with no time limit says so if it will take longer than this.
const LONG_SECONDS: f64 = 300.0;
const SAVE_SECONDS: f64 = 10.0;

/// What `totals` or `capacitance` asks of a scene.
pub struct Question<'a> {
    pub scene: &'a Scene,
    pub conductors: Option<&'a [usize]>,
    pub gauges: &'a Gauges,
    pub subject: Subject,
    pub figures: &'a dyn Figures,
}

/// For each kind of figure, the greatest error over the largest figure. Errors of up to `floors` count as 0.
fn relative_errors(tally: &Tally, floors: &[f64]) -> [f64; 2] {
    let above_floor = |(own, &floor): (f64, &f64)| if own > floor { own } else { 0.0 };
    let errors: Vec<f64> = tally.errors().into_iter().zip(floors).map(above_floor).collect();
    tally.subject.relative_errors(&tally.means(), &errors)
}

struct Runner<'a> {
    options: &'a TotalsOptions,
    deadline: &'a Deadline<'a>,
    tally: Tally,
    /// The number of this run in the tally, and its seconds before it was resumed.
    run: usize,
    earlier_seconds: f64,
}

impl<'a> Runner<'a> {
    fn new(question: &Question, options: &'a TotalsOptions, deadline: &'a Deadline<'a>) -> Result<Self> {
        let problem = &question.scene.problem;
        let sketch = Survey::of(problem).sketch(problem);
        let mut tally = Tally::new(question.subject.clone(), problem.fingerprint.clone(), sketch);
        if let Some(path) = options.state.as_deref().filter(|path| path.exists()) {
            tally.absorb(&Tally::load(path)?).map_err(|error| error.in_file(path))?;
            options.monitor.note(format!(
                "resuming {}, which has {} walks and {} cells",
                path.display(),
                tally.walks(),
                tally.cells()
            ));
        }
        let seed = options.seed;
        let shard = options.own_shard();
        let run = tally.runs.iter().position(|run| run.seed == seed && run.shard == shard).unwrap_or(tally.runs.len());
        if run == tally.runs.len() {
            tally.runs.push(Run { seed, shard, replicates: 0, walks: 0, seconds: 0.0, counts: Counts::default() });
        }
        Ok(Self { options, deadline, earlier_seconds: tally.runs[run].seconds, tally, run })
    }

    fn replicates(&self) -> u32 {
        self.tally.runs.iter().map(|run| run.replicates).fold(0, u32::saturating_add)
    }

    /// The share of the way to the relative error. It is 1 or more once that is reached.
    fn progress(&self) -> f64 {
        let Some(goal) = self.options.own_error() else { return 0.0 };
        let has_tried = self.tally.walks() as f64 * goal * goal >= ZERO_WALKS;
        let is_open = |error: &f64| !has_tried || error * ZERO_ERRORS < 1.0;
        let worst = relative_errors(&self.tally, &self.tally.floors).into_iter().filter(is_open).fold(0.0, f64::max);
        let by_error = (goal / worst).powi(2);
        by_error.min(f64::from(self.replicates()) / f64::from(TRUSTED_REPLICATES))
    }

    fn save(&mut self) -> Result<()> {
        self.tally.runs[self.run].seconds = self.earlier_seconds + self.deadline.elapsed();
        let path = self.options.state.as_deref().filter(|_| self.tally.has_replicates() || self.tally.model.is_some());
        path.map_or(Ok(()), |path| self.tally.save(path))
    }

    /// False if the monitor stopped it.
    fn add_replicate(&mut self, plan: &Plan) -> Result<bool> {
        let run = &mut self.tally.runs[self.run];
        let first_sites = FIRST_SITES.max((4 * LEAST_SITES * plan.shares.len()) as f64);
        let sites = (first_sites * GROWTH.powf(run.replicates.into())).min(MOST_SITES);
        let counts: Vec<usize> = plan.shares.iter().map(|share| ((share * sites) as usize).max(LEAST_SITES)).collect();
        let stream = Key::new(run.seed, Purpose::Totals).child(run.shard.count.into()).child(run.shard.index.into());
        let replicate = plan.design.replicate(&counts, stream.child(run.replicates.into()), self.deadline)?;
        let Some(replicate) = replicate else { return Ok(false) };
        run.replicates += 1;
        run.walks += replicate.yields.iter().map(|given| given.walks).sum::<u64>();
        replicate.yields.iter().for_each(|given| run.counts += given.counts);
        let readings = plan.design.readings(&replicate);
        for (sums, form) in self.tally.sums.iter_mut().zip(&plan.forms) {
            *sums += Sums::of_replicate(form.at(&readings), sites as u64);
        }
        Ok(true)
    }

    fn run(&mut self, plan: &Plan) -> Result<()> {
        self.tally.raise_floors(&plan.stakes, &plan.floors);
        self.deadline.expect(0.0, "the set-up", "give it more time");
        let mut saved = Instant::now();
        let mut last_seconds = 0.0;
        let mut has_foretold = self.options.time.is_some();
        while self.progress() < 1.0 {
            let is_late = GROWTH * last_seconds > self.deadline.seconds_left();
            let began = Instant::now();
            if (is_late && self.replicates() >= LEAST_REPLICATES) || !self.add_replicate(plan)? {
                break;
            }
            last_seconds = began.elapsed().as_secs_f64();
            let by_time = self.options.time.map_or(0.0, |time| self.deadline.elapsed() / time);
            let share = self.progress().max(by_time).min(1.0);
            self.options.monitor.send(Event::Solving { share, walks: self.tally.walks() });
            if saved.elapsed().as_secs_f64() > SAVE_SECONDS {
                has_foretold = has_foretold || self.warn_if_long();
                // A failure shows at the end.
                let _ = self.save();
                saved = Instant::now();
            }
        }
        Ok(())
    }

    /// Flows that nearly cancel make a goal that is hard to reach.
    fn warn_if_long(&self) -> bool {
        let seconds = (self.earlier_seconds + self.deadline.elapsed()) / self.progress();
        let is_long = seconds > LONG_SECONDS && self.replicates() >= TRUSTED_REPLICATES;
        if is_long {
            let minutes = short(seconds / 60.0, 2);
            self.options.monitor.warn(format!(
                "this relative error may take {minutes} minutes. Give a larger one or a time, or interrupt for the figures so far"
            ));
        }
        is_long
    }

    /// Refines the Galerkin model. Gives whether walks must go on after it.
    fn refine(&mut self, question: &Question, chooser: &Chooser) -> Result<bool> {
        let role = modelled::role(question.scene, self.options, chooser)?;
        if role == Role::None {
            return Ok(true);
        }
        let wanted =
            modelled::Wanted { scene: question.scene, conductors: question.conductors, subject: &question.subject };
        let earlier = self.tally.model.clone();
        let mut saved = Instant::now();
        let outcome = wanted.run(role, self.options, self.deadline, earlier.as_ref(), &mut |model| {
            if saved.elapsed().as_secs_f64() > SAVE_SECONDS {
                self.tally.model = Some(model.clone());
                // A failure shows at the end.
                let _ = self.save();
                saved = Instant::now();
            }
        });
        let may_walk =
            || -> Result<bool> { Ok(role == Role::Beside || (role == Role::First && !chooser.has_long_walks()?)) };
        match outcome {
            Ok(model) => self.tally.model = model,
            Err(error) if may_walk()? => {
                self.options.monitor.warn(format!("only walks answer, so materials get no figures: {error}"));
                return Ok(true);
            }
            Err(error) => return Err(error),
        }
        let Some(model) = &self.tally.model else { return Ok(false) };
        let goal = self.options.goal();
        let is_met = model.relative_error <= goal.unwrap_or(0.0);
        let has_time = role == Role::Beside || self.options.time.is_none();
        let walks_on =
            self.options.fit == Some(Fit::On) || (!is_met && has_time && !self.deadline.is_stopped() && may_walk()?);
        if let Some(goal) = goal.filter(|_| !is_met) {
            let [reached, goal] = [model.relative_error, goal].map(|error| short(error, 2));
            let what = if walks_on { "the figures of the materials" } else { "the run" };
            self.options.monitor.warn(format!("{what} ended at a relative error of {reached}, short of {goal}"));
        }
        Ok(walks_on)
    }

    fn warn_of_a_miss(&self) {
        let Some(goal) = self.options.own_error().filter(|_| self.tally.has_replicates()) else { return };
        let [means, errors] = self.tally.figures();
        let errors = self.tally.subject.relative_errors(&means, &errors);
        for (name, reached) in ["flows", "means"].into_iter().zip(errors).filter(|&(_, reached)| reached > goal) {
            self.options.monitor.warn(if reached * ZERO_ERRORS >= 1.0 {
                format!("the {name} cannot be told from 0; with only a time, the run would go on")
            } else {
                format!("the run ended at a relative error of {}, short of {}", short(reached, 2), short(goal, 2))
            });
        }
    }
}

pub fn answer(question: &Question, options: &TotalsOptions, began: Instant) -> Result<Tally> {
    let monitor = &options.monitor;
    let deadline = &Deadline::new(began, options.time, monitor);
    let mut runner = Runner::new(question, options, deadline)?;
    let Question { scene, conductors, gauges, figures, .. } = *question;
    let task = &Task { subject: &question.subject, figures, monitor, deadline };
    let chooser = &Chooser { scene, conductors, gauges, task, options, deadline };
    if runner.refine(question, chooser)? && runner.progress() < 1.0 {
        match chooser.choose()? {
            Some(plan) => runner.run(&plan)?,
            None if !monitor.is_stopped() => monitor.warn("the time ran out before the first walks had ended"),
            None => {}
        }
    }
    runner.save().err().into_iter().for_each(|error| monitor.warn(format!("the state is not saved: {error}")));
    runner.warn_of_a_miss();
    Ok(runner.tally)
}
