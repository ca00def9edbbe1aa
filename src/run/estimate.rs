//! The one path of a run: open the state, choose a method or go on with the saved one, add to the state, and save it.

use std::time::Instant;

use super::decide::modelling::may_model;
use super::functional::Functional;
use super::job::Job;
use super::layers::galerkin::{BeforeFit, check_thickness, traits_of};
use super::layers::layer::{Choice, Layer};
use super::layers::{Chosen, choose};
use super::options::PlanUse;
use super::plan::ModelRole;
use super::saving::{self, StateFile};
use super::state::results::Results;
use super::{modelling, planning, resume};
use crate::error::Result;
use crate::galerkin::suitability::Galerkin;
use crate::progress::Event;

struct Run<'a, 'j, F: Functional> {
    job: &'a mut Job<'j>,
    functional: &'a mut F,
    results: Results<F::Subject>,
    file: Option<StateFile<'j>>,
    /// The seconds of the run that are in the state already.
    booked: f64,
}

/// Estimates a functional until the job's budget is spent.
pub fn estimate<F: Functional>(job: &mut Job, functional: &mut F) -> Result<Results<F::Subject>> {
    let options = job.options;
    let mut file = options.state.as_deref().map(StateFile::open).transpose()?;
    let results = resume::open(job, functional, file.as_mut())?;
    let before = (results.walks(), results.cells());
    let mut run = Run { job, functional, results, file, booked: 0.0 };
    run.start()?;
    let Run { job, functional, mut results, file, .. } = run;
    if let Some(file) = file {
        // A run that ends early may not have made up for the walks that it did again.
        if results.walks() < file.walks_to_beat {
            return resume::adopt(job, functional, Results::load(file.path)?);
        }
        // A run that was stopped before it added anything must not pin a half-trained control variate.
        if (results.walks(), results.cells()) != before || !job.monitor.is_stopped() {
            // The caller hears of a failure from the state, once the results are out.
            let _ = file.save(&mut results);
        }
    }
    if !job.request.is_planning {
        functional.warn_of_misses(job, &results);
    }
    Ok(results)
}

impl<F: Functional> Run<'_, '_, F> {
    fn start(&mut self) -> Result<()> {
        if !resume::continues(self.job, self.functional, &self.results)
            && let Some(plan) = self.shared_plan()?
            && planning::follow(self.job, self.functional, plan, &mut self.results)?
        {
            return self.walk();
        }
        self.choose_and_run()
    }

    /// The plan that the job is given, or that its file holds. If there is none yet, this job makes it.
    fn shared_plan(&mut self) -> Result<Option<Results<F::Subject>>> {
        let options = self.job.options;
        if let PlanUse::Follow(bytes) = &options.plan_use {
            return resume::adopt(self.job, self.functional, Results::from_bytes(bytes)?).map(Some);
        }
        let Some(path) = &options.plan else { return Ok(None) };
        if let Some(_lock) = planning::wait_for(self.job, path)? {
            let asked = self.job.request;
            self.job.request.is_planning = true;
            let results = resume::empty(self.job, self.functional);
            let mut planner =
                Run { job: &mut *self.job, functional: &mut *self.functional, results, file: None, booked: 0.0 };
            planner.choose_and_run()?;
            let Run { results: plan, booked, .. } = planner;
            self.booked = booked;
            self.job.request = asked;
            if !self.job.monitor.is_stopped() {
                plan.save(path)?;
            }
        }
        if self.job.monitor.is_stopped() {
            return Ok(None);
        }
        self.job.monitor.note(format!("following the plan in {}", path.display()));
        resume::adopt(self.job, self.functional, Results::load(path)?).map(Some).map_err(|error| error.in_file(path))
    }

    /// What the Galerkin model does for a saved state, where that is not up to a fresh choice.
    fn saved_role(&mut self, continues: bool) -> Result<Option<ModelRole>> {
        if self.functional.walks_on_boxes() {
            return Ok(None);
        }
        let traits = traits_of(self.job, self.functional);
        if resume::is_modelled(&self.results) && may_model(&self.job.request) && !traits.needs_model {
            return Ok(traits.obstacle.is_none().then_some(ModelRole::First("the saved run is extended with it")));
        }
        let goes_beside = traits.needs_model || self.results.model.is_some();
        if continues && goes_beside {
            return BeforeFit.offer(self.job, self.functional, &mut Choice::default());
        }
        Ok(None)
    }

    fn choose_and_run(&mut self) -> Result<()> {
        let continues = resume::continues(self.job, self.functional, &self.results);
        if let Some(role) = self.saved_role(continues)? {
            return self.model(role);
        }
        if continues {
            if !self.functional.walks_on_boxes() {
                check_thickness(self.job, self.functional)?;
            }
            resume::take_on(self.job, self.functional, &mut self.results)?;
            return self.walk();
        }
        if !may_model(&self.job.request) && self.functional.is_answered(self.job, &self.results) {
            return Ok(());
        }
        let choice = match choose(self.job, self.functional)? {
            Chosen::Model(role) => return self.model(role),
            Chosen::Walks(choice) => *choice,
        };
        self.booked += choice.seconds;
        if planning::add_part(self.job, self.functional, choice, &mut self.results)? {
            return self.walk();
        }
        if !self.job.monitor.is_stopped() && self.results.parts.is_empty() {
            self.job.monitor.warn("the time ran out before the first walks had ended");
        }
        Ok(())
    }

    /// The seconds since the last that were booked.
    fn unbooked(&mut self) -> f64 {
        let now = self.job.deadline.elapsed();
        (now - std::mem::replace(&mut self.booked, now)).max(0.0)
    }

    /// Where `auto` cannot make the model, as on a surface that passes through itself, walks may still answer.
    fn model(&mut self, role: ModelRole) -> Result<()> {
        let monitor = self.job.monitor;
        if let ModelRole::First(reason) = role {
            // Its work cannot be split, so there is nothing to plan.
            if self.job.request.is_planning {
                return Ok(());
            }
            monitor.note(format!("the Galerkin model answers, since {reason}"));
            if self.job.request.is_sharded() {
                monitor.note("the Galerkin model cannot be split, so each shard holds all of it");
            }
        }
        self.results.overview.model_seconds.setup += self.unbooked();
        let refined = modelling::refine(self.job, self.functional, role, &mut self.results, self.file.as_ref());
        self.unbooked();
        if refined.is_ok() && !modelling::needs_walks(self.job, self.functional, role, &self.results)? {
            return Ok(());
        }
        if self.job.request.galerkin.replace(Galerkin::Off) == Some(Galerkin::On) {
            return refined;
        }
        let walked = self.choose_and_run();
        match refined {
            Err(error) if walked.is_ok() => {
                monitor.warn(format!("only walks answer, since the Galerkin model failed: {error}"))
            }
            refined => refined?,
        }
        walked
    }

    fn walk(&mut self) -> Result<()> {
        if self.job.request.is_planning {
            return Ok(());
        }
        self.results.own_mut().label.seconds.setup += self.unbooked();
        let began = Instant::now();
        let Some(mut sampling) = self.functional.sampling(self.job, &mut self.results)? else { return Ok(()) };
        let account: saving::Account<F::Subject> = |results| &mut results.own_mut().label.seconds;
        saving::run(self.job, &mut *sampling, &mut self.results, self.file.as_ref(), account, began)?;
        self.job.monitor.send(Event::Solving { share: 1.0, walks: self.results.walks() });
        Ok(())
    }
}
