//! Offers the Galerkin model as a control variate, in the place of a trained network. Walks then correct its bias.

use std::time::Instant;

use glam::{DVec3, Vec3};

use super::layer::{Choice, Layer};
use crate::error::{Result, bad};
use crate::galerkin::budget::ModelBudget;
use crate::galerkin::outputs::points::PointOutputs;
use crate::galerkin::rounds::{Refinement, Task};
use crate::galerkin::setting::Setting;
use crate::galerkin::suitability::obstacle;
use crate::progress::Event;
use crate::run::functional::Demand;
use crate::run::job::Job;
use crate::run::plan::ModelRole;
use crate::run_loop::{self, Work};
use crate::train::from_gradients;

/// The model is as fine as this budget in walks makes it, since the leaves that hold its gradient are no finer. It
/// takes no more than this share of the time.
const MODEL_WALKS: u64 = 16;
const TIME_SHARE: f64 = 0.2;

pub struct GalerkinControl;

/// Rounds that no state keeps.
struct Rounds<'a>(Refinement<'a>);

impl Work for Rounds<'_> {
    fn advance(&mut self) -> Result<bool> {
        self.0.round()
    }

    fn progress(&self) -> Event {
        self.0.event()
    }

    fn save(&mut self) -> Result<()> {
        Ok(())
    }
}

/// By place and channel: the gradient of what the job's walks solve for, in the unit frame. None if it was stopped.
fn gradients_at(job: &Job, places: &[Vec3]) -> Result<Option<Vec<Vec3>>> {
    let problem = &job.unfitted.problem;
    let places: Vec<DVec3> = places.iter().map(|place| place.as_dvec3()).collect();
    let outputs = PointOutputs::new(problem, places.clone(), true)?;
    let budget = ModelBudget { walks: Some(MODEL_WALKS), goal: None, seconds: TIME_SHARE * job.seconds_left() };
    let task = Task { problem, outputs: &outputs, budget, seed: job.request.seed, deadline: &job.deadline };
    let setting = Setting::new(problem, job.request.seed);
    let Some(mut rounds) = Refinement::new(&task, &setting, None)?.map(Rounds) else { return Ok(None) };
    run_loop::run(&mut rounds, job.monitor, None)?;
    let Some(record) = rounds.0.record() else { return Ok(None) };

    let channels = problem.channels;
    let dimension = problem.dimension();
    let slopes = record.values().chunks(channels * (1 + dimension)).flat_map(|own| own[channels..].chunks(dimension));
    let to_vector = |slope: &[f64]| DVec3::new(slope[0], slope[1], slope.get(2).copied().unwrap_or(0.0));
    let mut gradients: Vec<DVec3> = slopes.map(|slope| to_vector(slope) * problem.diagonal_in_metres()).collect();
    for (potential, axis) in
        job.scene.problem.potential.iter().flat_map(|fit| (0..dimension).map(move |axis| (fit, axis)))
    {
        for (channel, of_fit) in potential.at(&places, Some(&vec![DVec3::AXES[axis]; places.len()])).iter().enumerate()
        {
            gradients.chunks_mut(channels).zip(of_fit).for_each(|(own, slope)| own[channel][axis] -= slope);
        }
    }
    Ok(Some(gradients.into_iter().map(DVec3::as_vec3).collect()))
}

impl Layer for GalerkinControl {
    fn offer(&self, job: &mut Job, demand: &mut dyn Demand, choice: &mut Choice) -> Result<Option<ModelRole>> {
        if !job.request.has_galerkin_control || demand.starts().is_empty() {
            return Ok(None);
        }
        if let Some(why) = obstacle(&job.unfitted.problem) {
            return Err(bad!("{why}; leave `galerkin` at `auto`, or turn it `off`"));
        }
        let began = Instant::now();
        let gradients = |places: &[Vec3]| gradients_at(job, places);
        choice.control =
            from_gradients::control(&job.scene, &job.plain_tracer()?, demand.starts(), job.request.seed, gradients)?;
        choice.seconds += began.elapsed().as_secs_f64();
        Ok(None)
    }
}
