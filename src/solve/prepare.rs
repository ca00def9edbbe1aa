//! The third stage: carries out a plan's fit, training and tests, and makes the state that the run fills.

use std::sync::Arc;
use std::time::Instant;

use super::decide::fitting::{fitting, means};
use super::decide::{calibration_pairs, is_promising, trial_pairs};
use super::job::{Aside, Job};
use super::measurements::Measurements;
use super::method::Method;
use super::plan::{ControlPlan, FitPlan, Plan, SharingPlan, Test, TrainingPlan};
use super::reuse::Reuse;
use super::schedule::Schedule;
use super::shell::Shell;
use super::state::{Origin, Part, Question, Recipe, State};
use crate::control::Control;
use crate::error::Result;
use crate::fit::choice::Fit;
use crate::fit::growth::Aim;
use crate::fit::outcome::Outcome;
use crate::integrate::Sampler;
use crate::math::short;
use crate::potential::Potential;
use crate::train::course::Course;
use crate::train::settings::Training;

/// No control variate adds less than this to a walk's cost, whatever a noisy clock says.
const LEAST_COST: f64 = 1.05;

/// A plan as it came out.
pub struct Choice {
    pub method: Method,
    pub sampler: Sampler,
    pub control: Option<Control>,
    /// What gives the same sharing again.
    pub reuse: Reuse,
    /// What became of the fit, if one was tried or given.
    fit: Option<Outcome>,
    sharing: SharingPlan,
    schedule: Schedule,
    train_seconds: f64,
}

impl Choice {
    pub fn is_shared(&self) -> bool {
        self.sharing == SharingPlan::Shared
    }

    /// The fit in its stored form, if there is one.
    pub fn fit_bytes(&self) -> Result<Option<Vec<u8>>> {
        let Some(Outcome::Kept(potential)) = &self.fit else { return Ok(None) };
        potential.to_bytes().map(Some)
    }
}

#[derive(Default)]
pub struct Fitting {
    outcome: Option<Outcome>,
    seconds: f64,
}

impl Fitting {
    pub fn potential(&self) -> Option<&Arc<Potential>> {
        let Some(Outcome::Kept(potential)) = &self.outcome else { return None };
        Some(potential)
    }

    pub fn variance_cut(&self) -> f64 {
        self.potential().map_or(1.0, |potential| potential.quality.variance_cut)
    }
}

/// Gets the fit that is called for.
pub fn fit(job: &Job) -> Result<Fitting> {
    // Building the grid is set-up, and must not count against the fit.
    job.tracer()?;
    let began = Instant::now();
    let outcome = match fitting(&job.request, job.inside.len(), job.detail)? {
        FitPlan::None => return Ok(Fitting::default()),
        FitPlan::Stored => {
            if job.request.fit == Some(Fit::Off) {
                job.monitor
                    .note("the checkpoint's fit is used all the same, since its network learned what that leaves");
            }
            job.stored_fit.cloned().map(Outcome::Kept)
        }
        plan => Some(crate::fit::fit(&Aim {
            scene: &job.scene,
            detail: job.detail,
            starts: job.walk_starts(),
            seed: job.request.seed,
            means: means(&job.request, &job.glance(), job.scene.dimension()),
            is_forced: plan == FitPlan::Make,
            deadline: &job.deadline,
        })?),
    };
    Ok(Fitting { outcome, seconds: if job.stored_fit.is_some() { 0.0 } else { began.elapsed().as_secs_f64() } })
}

/// Gets the plan's control variate, keeps it if it passes its test, and says what was chosen.
pub fn carry_out(job: &Job, plan: &Plan, fitting: Fitting, measured: &Measurements) -> Result<Choice> {
    let reuse = match plan.sharing {
        SharingPlan::Shared => Reuse::On,
        SharingPlan::Alone | SharingPlan::Declined(_) => Reuse::Off,
    };
    let mut choice = Choice {
        reuse,
        method: plan.method,
        sampler: plan.sampler,
        control: None,
        sharing: plan.sharing,
        schedule: plan.schedule,
        fit: fitting.outcome,
        train_seconds: fitting.seconds,
    };
    if let Some(fit) = choice.fit.as_ref().filter(|_| job.request.method != Method::Auto) {
        job.monitor.note(fit.to_string());
    }
    if let SharingPlan::Declined(why) = plan.sharing
        && job.request.method != Method::Auto
    {
        job.monitor.note(format!("auto: {why}"));
    }
    match plan.control {
        ControlPlan::None => {}
        ControlPlan::Declined(reason) => announce(job, &choice, reason),
        ControlPlan::Checkpoint => choice.control = job.checkpoint.cloned(),
        ControlPlan::Train(training) => {
            let began = Instant::now();
            choice.control = Some(train(job, training, began)?);
            choice.train_seconds += began.elapsed().as_secs_f64();
        }
    }
    let Some(control) = choice.control.as_ref().filter(|_| !job.monitor.is_stopped()) else { return Ok(choice) };
    let is_new = plan.control != ControlPlan::Checkpoint;
    let seconds = choice.train_seconds - fitting.seconds;
    let mut cut = control.network_cut();
    let cost = match plan.test {
        Test::None => {
            if is_new {
                job.monitor.note(format!("trained for {seconds:.1} s; it cuts variance {}x", short(cut, 3)));
            }
            return Ok(choice);
        }
        Test::HeldOut(cost) => cost,
        Test::Trial => {
            let pairs =
                trial_pairs(job.request.budget, &Measurements { seconds_left: job.seconds_left(), ..*measured });
            let plain = job.walk_pairs(Aside::Pilot, pairs, None)?;
            let controlled = job.walk_pairs(Aside::Pilot, pairs, Some(control))?;
            // A checkpoint's own figure is for the points that it was trained from.
            if !is_new {
                cut = controlled.variance_cut();
            }
            (controlled.seconds_per_walk / plain.seconds_per_walk).max(LEAST_COST)
        }
    };
    let origin =
        if is_new { format!("{seconds:.1} s of training") } else { format!("the {} checkpoint", control.model()) };
    let more = if job.scene.problem.potential.is_some() { " more" } else { "" };
    let mut reason = format!("{origin} cuts variance {}x{more}", short(cut, 3));
    if cut < cost {
        choice.method = Method::Plain;
        choice.control = None;
        reason += ", less than it costs";
    }
    announce(job, &choice, &reason);
    Ok(choice)
}

fn announce(job: &Job, choice: &Choice, reason: &str) {
    let Choice { method, sampler, .. } = choice;
    let reason = choice.fit.as_ref().map_or(reason.into(), |fit| format!("{fit}; {reason}"));
    job.monitor.note(match choice.sharing {
        SharingPlan::Alone => format!("auto: {method} walks with {sampler} sampling; {reason}"),
        SharingPlan::Declined(why) => format!("auto: {method} walks with {sampler} sampling; {reason}; {why}"),
        SharingPlan::Shared => format!("auto: {method} walks with {sampler} sampling, shared between points; {reason}"),
    });
}

/// Trains where the job's walks will start.
fn train(job: &Job, plan: TrainingPlan, began: Instant) -> Result<Control> {
    let settings = if plan.takes_settings { job.training.clone() } else { Training::default() };
    let training = Training {
        model: Some(plan.model),
        time: plan.time,
        walks: plan.walks,
        seed: job.request.seed,
        monitor: job.monitor.clone(),
        ..settings
    };
    let goes_on = |share: f64, best: &Control| !plan.may_give_up || is_promising(share, best.network_cut());
    let tracer = job.tracer()?;
    let course =
        Course { scene: &job.scene, tracer, starts: job.walk_starts(), training: &training, began, goes_on: &goes_on };
    // Its time is a share of the solve's, which has a deadline of its own.
    course.run(None)
}

pub fn question_with(job: &Job, shell: Shell) -> Question {
    let asked = job.question();
    let epsilon_origin = if shell.is_chosen { Origin::Chosen } else { asked.epsilon_origin };
    Question { epsilon: shell.epsilon, epsilon_origin, shell_bias: shell.bias, ..asked }
}

/// A state with no walks yet.
pub fn new_state(job: &Job, choice: Choice, shell: Shell, measured: &Measurements) -> Result<State> {
    let coefficients = match choice.control.as_ref().filter(|_| !job.monitor.is_stopped()) {
        Some(control) => job.walk_pairs(Aside::Calibration, calibration_pairs(measured), Some(control))?.coefficients(),
        None => Vec::new(),
    };
    let recipe = Recipe {
        seed: job.request.seed,
        shard: job.request.shard,
        method: choice.method,
        sampler: choice.sampler,
        detail: job.detail,
        schedule: choice.schedule,
        coefficients,
        has_fit: job.scene.problem.potential.is_some(),
        has_chain: false,
        is_modelled: false,
    };
    let question = question_with(job, shell);
    let mut part = Part::new(recipe, job.inside.len(), question.outputs());
    part.seconds.train = choice.train_seconds;
    Ok(State {
        question,
        query: job.query.clone(),
        inside: job.inside.clone(),
        stakes: job.stakes(job.detail, shell.epsilon)?,
        parts: vec![part],
        control: choice.control,
        potential: job.scene.problem.potential.clone(),
        unsaved: None,
    })
}
