//! The way of a job that the Galerkin model answers. It takes the place of the stages `prepare` and `run`.

use std::sync::Arc;
use std::time::Instant;

use rayon::prelude::*;

use super::decide::modelling::{Traits, Walks, after_fit, for_scene, for_walks, may_model};
use super::job::{Aside, Job};
use super::method::Method;
use super::run::pace::save_gap;
use super::schedule::Schedule;
use super::stakes::Stakes;
use super::state::{Part, Recipe, State};
use crate::error::Result;
use crate::galerkin::budget::{Budget, Goal};
use crate::galerkin::outputs::points::Points;
use crate::galerkin::record::Record;
use crate::galerkin::rounds::{self, Task};
use crate::galerkin::suitability::{has_small_heater, is_intricate, obstacle};
use crate::math::short;
use crate::pde::problem::Problem;
use crate::walk::probe::length::{Stamina, endless_walks};
use crate::walk::trace::tracer::Tracer;

fn traits_of(problem: &Problem) -> Traits {
    Traits {
        obstacle: obstacle(problem),
        has_walls: problem.has_walls(),
        has_materials: problem.media.is_some(),
        has_small_heater: has_small_heater(problem),
        is_intricate: is_intricate(problem),
    }
}

/// Why the model answers, whatever a fit could do. It is an error if neither it nor walks can.
pub fn reason_before_fit(job: &Job) -> Result<Option<&'static str>> {
    let problem = &job.scene.problem;
    if job.starts.is_empty() {
        return Ok(None);
    }
    let traits = traits_of(problem);
    if let Some(reason) = for_scene(&job.request, traits)? {
        return Ok(Some(reason));
    }
    if let Err(error) = job.check_thickness() {
        let may_answer = may_model(&job.request) && traits.obstacle.is_none();
        return if may_answer { Ok(Some("the domain is too thin for walks")) } else { Err(error) };
    }
    if !problem.may_trap() {
        return Ok(None);
    }
    // Shards are given the shell that was chosen, and must see the walks that their whole solve saw.
    let tracer = Tracer::new(job.scene.engine(job.detail, None)?, &job.deadline);
    let stamina = Stamina::of(&tracer, &job.starts, job.key_of(Aside::Stamina))?;
    let reason =
        for_walks(&job.request, traits, Walks { steps: stamina.steps_per_walk, are_long: stamina.has_long_walks() });
    if reason.is_none() && stamina.is_endless(&tracer)? && !job.monitor.is_stopped() {
        return Err(endless_walks().at(&problem.spec.place));
    }
    Ok(reason)
}

/// Why the model answers in place of a fit that cuts variance by so much.
pub fn reason_after_fit(job: &Job, fit_cut: f64) -> Option<&'static str> {
    after_fit(&job.request, traits_of(&job.scene.problem), job.detail, fit_cut).filter(|_| !job.starts.is_empty())
}

pub fn new_state(job: &Job) -> State {
    let recipe = Recipe {
        seed: job.request.seed,
        shard: job.request.shard,
        method: Method::Plain,
        sampler: job.request.sampler_or_usual(),
        detail: job.detail,
        schedule: Schedule::SHARED,
        coefficients: Vec::new(),
        has_fit: false,
        has_chain: false,
        is_modelled: true,
    };
    State {
        question: job.question(),
        query: job.query.clone(),
        inside: job.inside.clone(),
        stakes: Stakes::none(job.inside.len(), job.request.gradient),
        parts: vec![Part::new(recipe, 0, 0)],
        control: None,
        potential: None,
        unsaved: None,
    }
}

/// The points that lie inside, in double precision.
fn points_of(job: &Job) -> Result<Points> {
    let problem = &job.scene.problem;
    let place = |(&index, &start): (&u32, &glam::Vec3)| {
        let exact = problem.to_unit(job.query.probe(index as usize));
        // The others were moved onto the boundary.
        if exact.as_vec3() == start { exact } else { start.into() }
    };
    let places = job.inside.par_iter().zip(&job.starts).map(place).collect();
    Points::new(problem, places, job.request.gradient)
}

fn warn_of_misses(job: &Job, model: &Record, outputs: usize, target: f64) {
    let misses = |errors: &&[f64]| errors[..job.scene.channels()].iter().any(|&error| error > target);
    let missing = model.errors.chunks(outputs).filter(misses).count();
    if missing > 0 {
        let points = job.inside.len();
        let target = short(target, 3);
        job.monitor
            .warn(format!("{missing} of {points} points miss the target error of {target}, since the run ended first"));
    }
}

/// Refines the state's model until the budget is spent.
pub fn run(job: &Job, state: &mut State) -> Result<()> {
    let request = &job.request;
    if request.is_sharded() {
        job.monitor.note("the Galerkin model cannot be split, so each shard holds all of it");
    }
    let points = points_of(job)?;
    let began = Instant::now();
    state.parts[0].seconds.setup += job.deadline.elapsed();
    let seconds_before = state.parts[0].seconds.solve;
    let goal = request.budget.target_error.map(Goal::Absolute);
    let budget = Budget { walks: request.budget.walks, goal, seconds: job.seconds_left() };
    let problem = &job.scene.problem;
    let task =
        Task { problem, outputs: &points, budget, seed: request.seed, monitor: job.monitor, deadline: &job.deadline };
    let keep = |state: &mut State, model: Record| {
        state.parts[0].take_model(&Arc::new(model));
        state.parts[0].seconds.solve = seconds_before + began.elapsed().as_secs_f64();
        // A failure to save does not end the run: the last saved state stays, and the results may still be written.
        state.unsaved = job.state_file.and_then(|path| state.save(path).err());
    };
    let earlier = state.parts[0].model.clone();
    let mut next_save = 0.0;
    let model = rounds::run(&task, earlier.as_deref(), &mut |model| {
        let before = began.elapsed().as_secs_f64();
        if job.state_file.is_some() && before >= next_save {
            keep(state, model.clone());
            let after = began.elapsed().as_secs_f64();
            next_save = after + save_gap(after, after - before);
        }
    })?;
    let Some(model) = model else { return Ok(()) };
    if let Some(target) = request.budget.target_error {
        warn_of_misses(job, &model, state.question.outputs(), target);
    }
    keep(state, model);
    Ok(())
}
