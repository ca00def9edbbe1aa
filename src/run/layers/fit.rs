//! Offers a fit: a new one, or that of a checkpoint.

use std::time::Instant;

use super::layer::{Choice, Layer};
use crate::control::Control;
use crate::error::{Result, bad, require};
use crate::fit::choice::Fit;
use crate::fit::growth::Aim;
use crate::fit::minimum_gain::Rival;
use crate::fit::outcome::Outcome;
use crate::math::short;
use crate::run::decide::fitting::fitting;
use crate::run::functional::Demand;
use crate::run::job::Job;
use crate::run::method::Method;
use crate::run::plan::{FitPlan, ModelRole};

pub struct FitLayer;

fn make(job: &Job, demand: &dyn Demand, is_forced: bool) -> Result<Option<Outcome>> {
    let Some(budget) = demand.fit_budget(job)? else { return Ok(None) };
    let rival = match job.request.method {
        _ if demand.judges_layers() => Rival::None,
        Method::Plain | Method::Poly => Rival::Samplers,
        _ => Rival::Network,
    };
    let Job { unfitted: scene, detail, deadline, .. } = job;
    let aim = Aim {
        scene,
        detail: *detail,
        starts: demand.starts(),
        seed: job.request.seed,
        budget,
        rival,
        is_forced,
        deadline,
    };
    crate::fit::fit(&aim).map(Some)
}

/// Puts a new fit on the job, if that beats the checkpoint and the demand's own trial.
fn weigh(job: &mut Job, demand: &mut dyn Demand, outcome: Outcome, is_forced: bool) -> Result<Outcome> {
    let Outcome::Accepted(potential) = &outcome else { return Ok(outcome) };
    let rival = job.checkpoint().filter(|_| job.request.method == Method::Auto).map(Control::variance_cut);
    if rival.is_some_and(|rival| rival >= potential.quality.variance_reduction) {
        return Ok(Outcome::Declined("a new fit gains less than the checkpoint"));
    }
    job.set_fit(Some(potential.clone()))?;
    if !demand.accepts(job, 1.0, is_forced)? {
        job.set_fit(None)?;
        return Ok(Outcome::Declined("a fit gains too little"));
    }
    if let Some(rival) = rival {
        job.set_checkpoint_aside(&format!("it reduces variance {}x, and a new fit does better", short(rival, 3)));
    }
    Ok(outcome)
}

/// A checkpoint with a fit is of no use where there can be none.
fn go_without(job: &mut Job, why: &str) -> Result<()> {
    require!(job.request.fit != Some(Fit::On), "{why}; leave `fit` at `auto`, or turn it `off`");
    match job.request.method {
        _ if !job.request.has_stored_fit => {}
        Method::Neural | Method::Flow => {
            return Err(bad!("{why}, and the checkpoint holds a fit; train one with `fit` off"));
        }
        _ => job.set_checkpoint_aside(why),
    }
    Ok(())
}

impl Layer for FitLayer {
    fn offer(&self, job: &mut Job, demand: &mut dyn Demand, choice: &mut Choice) -> Result<Option<ModelRole>> {
        demand.prepare(job)?;
        // Building the grid is set-up, and must not count against the fit.
        job.plain_tracer()?;
        if let Some(why) = demand.obstacle_to_fit(job) {
            return go_without(job, why).map(|()| None);
        }
        let plan = fitting(&job.request, demand.places().len(), job.detail)?;
        if matches!(plan, FitPlan::Try | FitPlan::Make) {
            let began = Instant::now();
            let is_forced = plan == FitPlan::Make;
            choice.fit = make(job, demand, is_forced)?.map(|made| weigh(job, demand, made, is_forced)).transpose()?;
            choice.seconds += began.elapsed().as_secs_f64();
        }
        let is_stored_due =
            plan != FitPlan::None && job.request.has_stored_fit && job.scene.problem.potential.is_none();
        if let Some(stored) = job.options.stored_fit().filter(|_| is_stored_due) {
            if job.request.fit == Some(Fit::Off) {
                job.monitor
                    .note("the checkpoint's fit is used all the same, since its network learned what that leaves");
            }
            job.set_fit(Some(stored.clone()))?;
            demand.accepts(job, 1.0, true)?;
            choice.fit = Some(Outcome::Accepted(stored.clone()));
        }
        Ok(None)
    }
}
