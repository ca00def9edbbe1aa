//! The functional of `solve`: `u`, and if it is asked for `∇u`, at each point of a query.

use std::sync::Arc;

use glam::Vec3;
use rayon::prelude::*;

use super::floors::ErrorFloors;
use super::sampling::alone::Alone;
use super::sampling::shared::Shared;
use super::shell::ShellChoice;
use super::subject::PointSet;
use super::targets::{Targets, expect_least_walks};
use crate::error::Result;
use crate::fit::budget::FitBudget;
use crate::galerkin::outputs::evaluation::Outputs;
use crate::galerkin::outputs::points::PointOutputs;
use crate::math::short;
use crate::pde::error_scale::ErrorScale;
use crate::pde::problem::{ON_BOUNDARY, Problem};
use crate::run::decide::fitting::fit_budget;
use crate::run::decide::modelling::Traits;
use crate::run::decide::needs_pilot;
use crate::run::functional::{Demand, Functional, Sampling};
use crate::run::job::Job;
use crate::run::measurements::Measurements;
use crate::run::method::Method;
use crate::run::state::combine::each_block;
use crate::run::state::part::{Part, Recipe};
use crate::run::state::question::{EpsilonOrigin, Question};
use crate::run::state::results::Results;
use crate::run::state::subject::Subject;
use crate::scene::query::Query;
use crate::share::guess::GUESS_WALKS;
use crate::walk::trace::batch::Counts;

pub struct PointValues<'a> {
    targets: Targets<'a>,
    subject: PointSet,
    has_wall_gradient: bool,
}

impl<'a> PointValues<'a> {
    pub fn new(job: &mut Job, query: &'a Query) -> Result<Self> {
        let targets = Targets::new(job, query)?;
        let subject = PointSet {
            query: query.clone(),
            inside: targets.inside.clone(),
            dimension: job.stated.dimension(),
            channels: job.stated.channels(),
            gradient: job.request.gradient,
        };
        // The cells of a lattice meet a wall only by chance.
        let is_on_wall = |place: &Vec3| job.stated.problem.surface.touches(place.as_dvec3(), ON_BOUNDARY);
        let has_wall_points = || query.skin().is_some() || targets.places.par_iter().any(is_on_wall);
        let has_wall_gradient = subject.gradient && query.lattice().is_none() && has_wall_points();
        Ok(Self { targets, subject, has_wall_gradient })
    }

    fn floors(&self, job: &Job) -> Result<ErrorFloors> {
        // Point sources that a fit holds cannot be missed.
        let rare = ErrorScale::of(&job.scene.problem, &job.survey).rare;
        let error_scale = ErrorScale { rare, ..ErrorScale::of(&job.stated.problem, &job.survey) };
        if error_scale.is_unknown {
            job.monitor
                .note("the values look constant; where all walks agree, no error bar shows a patch that they missed");
        }
        Ok(ErrorFloors::new(&job.plain_tracer()?.engine, &self.targets.places, error_scale, job.request.gradient))
    }
}

impl Demand for PointValues<'_> {
    fn is_empty(&self) -> bool {
        self.targets.places.is_empty()
    }

    fn traits(&self, of_scene: Traits) -> Traits {
        Traits { has_wall_gradient: self.has_wall_gradient, ..of_scene }
    }

    fn places(&self) -> &[Vec3] {
        &self.targets.places
    }

    fn starts(&self) -> &[Vec3] {
        self.targets.starts()
    }

    fn prepare(&mut self, job: &Job) -> Result<()> {
        self.targets.lay_cover(job)
    }

    fn fit_budget(&self, job: &Job) -> Result<Option<FitBudget>> {
        Ok(Some(fit_budget(&job.request, &self.targets.without_pilot(job), job.scene.dimension())))
    }

    fn measure(&self, job: &Job) -> Result<Measurements> {
        let targets = &self.targets;
        let points = targets.places.len();
        let pilot = needs_pilot(&job.request, points, job.detail).then(|| targets.pilot(job)).transpose()?;
        if let Some(pilot) = pilot {
            let for_guesses = if targets.cover.is_some() { GUESS_WALKS } else { 0 };
            let walks = (job.request.least_walks() + for_guesses as f64) * points as f64;
            expect_least_walks(job, walks * pilot.seconds_per_walk / rayon::current_num_threads() as f64);
        }
        Ok(Measurements { pilot, ..targets.without_pilot(job) })
    }
}

impl Functional for PointValues<'_> {
    type Subject = PointSet;

    const ADDS_RUNS: bool = false;

    fn subject(&self) -> PointSet {
        self.subject.clone()
    }

    fn model_outputs(&self, job: &Job) -> Result<(Arc<Problem>, Box<dyn Outputs + '_>)> {
        let problem = &job.stated.problem;
        let Targets { query, inside, places, .. } = &self.targets;
        let in_double_precision = |(&index, &place): (&u32, &Vec3)| {
            let exact = problem.to_unit(query.probe(index as usize));
            // The others were moved onto the boundary.
            if exact.as_vec3() == place { exact } else { place.into() }
        };
        let places = inside.par_iter().zip(places).map(in_double_precision).collect();
        Ok((problem.clone(), Box::new(PointOutputs::new(problem, places, job.request.gradient)?)))
    }

    fn choose_shell(&mut self, job: &mut Job, measured: &mut Measurements) -> Result<Question> {
        let shell = ShellChoice::choose(job, &self.targets, measured)?;
        job.settled_epsilon = Some(shell.epsilon);
        // A run that is given this shell must calibrate its control variate as this one does.
        if shell.is_chosen && job.control.is_some() && measured.pilot.is_some() {
            measured.pilot = Some(self.targets.pilot(job)?);
        }
        let asked = job.question();
        let epsilon_origin = if shell.is_chosen { EpsilonOrigin::Chosen } else { asked.epsilon_origin };
        Ok(Question { epsilon: shell.epsilon, epsilon_origin, shell_bias: shell.bias, ..asked })
    }

    fn set_up(&mut self, job: &Job, recipe: &mut Recipe) -> Result<Option<ErrorFloors>> {
        if recipe.is_shared() {
            self.targets.share_walks(job, recipe.epsilon)?;
        }
        self.floors(job).map(Some)
    }

    fn resume(&mut self, job: &Job, question: &mut Question, part: &mut Part<PointSet>) -> Result<()> {
        if part.recipe().is_shared() {
            self.targets.share_walks(job, question.epsilon)?;
        }
        part.setup = self.floors(job)?;
        let is_ours = question.epsilon_origin == EpsilonOrigin::Chosen || job.request.method == Method::Auto;
        // The bias may begin to matter as a run goes on.
        if is_ours && job.request.epsilon.is_none() && question.shell_bias.is_none() && part.counts().steps > 0 {
            question.shell_bias = ShellChoice::bias_of(job, &self.targets, question.epsilon)?;
        }
        Ok(())
    }

    fn sampling<'a>(
        &'a self,
        job: &'a Job,
        results: &mut Results<PointSet>,
    ) -> Result<Option<Box<dyn Sampling<PointSet> + 'a>>> {
        let part = results.own_mut();
        let limit = job.request.budget.walks;
        // The partial chunks of a shorter run give way to whole ones.
        if limit.is_none_or(|limit| limit > part.label.tail_walks) {
            part.label.tail_walks = limit.unwrap_or(0);
            part.label.tail_counts = Counts::default();
            part.tails = Vec::new();
        }
        note_sparse_shard(job, part.recipe());
        Ok(match &self.targets.cover {
            Some(cover) if part.recipe().is_shared() => {
                Shared::new(job, &self.targets, cover, results)?.map(|shared| Box::new(shared) as _)
            }
            _ => Some(Box::new(Alone::new(job, &self.targets, results)?)),
        })
    }

    fn warn_of_misses(&self, job: &Job, results: &Results<PointSet>) {
        if self.has_wall_gradient && results.model.is_none() {
            job.monitor.note("walks give no gradient on a wall, so it is NaN there; the Galerkin model gives one");
        }
        let Some(target) = job.request.budget.target_error else { return };
        let subject = &results.subject;
        let meets = |errors: &[f64]| errors[..subject.channels].iter().all(|&error| error <= target);
        let mut meeting = 0;
        each_block(subject, &results.parts, |_, block| meeting += usize::from(meets(&block.errors)));
        let outputs =
            results.model.as_ref().filter(|_| self.has_wall_gradient).and_then(|_| self.model_outputs(job).ok());
        let model_meets = |&(point, errors): &(usize, &[f64])| {
            let has_target = |output: usize| outputs.as_ref().is_some_and(|own| own.1.has_target(output));
            let mut slopes = (point * errors.len()..).zip(errors).skip(subject.channels);
            meets(errors) && !slopes.any(|(output, &error)| error > target && has_target(output))
        };
        let of_model = results.model.iter().flat_map(|model| model.errors.chunks(subject.outputs())).enumerate();
        let points = subject.blocks() * results.question.results();
        let missing = points - meeting.max(of_model.filter(model_meets).count());
        if missing > 0 {
            let target = short(target, 3);
            job.monitor.warn(format!(
                "{missing} of {points} points miss the target error of {target}, since the run ended first"
            ));
        }
    }
}

fn note_sparse_shard(job: &Job, recipe: &Recipe) {
    let Some(walks) = job.request.budget.walks else { return };
    let chunks = recipe.schedule.chunks_for(walks);
    let shards = job.request.shard.count;
    if shards > chunks {
        let fate = if recipe.is_shared() { "only that many have work" } else { "each leaves out some points" };
        job.monitor.note(format!("each point has {chunks} chunks of walks, so of {shards} shards {fate}"));
    }
}
