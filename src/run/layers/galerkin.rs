//! Offers the Galerkin model: first by the scene and by how long its walks are, and again where no fit has quieted
//! them.

use super::layer::{Choice, Layer};
use crate::control::Control;
use crate::error::Result;
use crate::galerkin::suitability::{has_small_heater, is_intricate, obstacle};
use crate::run::decide::modelling::{Traits, Walks, after_fit, for_scene, for_walks, is_wanted_beside, may_model};
use crate::run::functional::Demand;
use crate::run::job::{Job, Trial};
use crate::run::plan::ModelRole;
use crate::walk::probe::length::{LengthProbe, endless_walks};
use crate::walk::trace::tracer::Tracer;

pub struct BeforeFit;
pub struct AfterFit;

pub fn traits_of(job: &Job, demand: &dyn Demand) -> Traits {
    let problem = &job.stated.problem;
    demand.traits(Traits {
        obstacle: obstacle(problem),
        is_beyond_walks: problem.spec.beyond_walks().is_some() || job.timeline.is_some(),
        has_walls: problem.has_walls(),
        has_materials: problem.media.is_some(),
        has_small_heater: has_small_heater(problem),
        has_unresolved_feature: job.question().unresolved.is_some(),
        is_intricate: is_intricate(problem),
        is_page: job.options.is_page,
        ..Traits::default()
    })
}

/// Walks run in single precision, which loses the thinnest places.
pub fn check_thickness(job: &Job, demand: &dyn Demand) -> Result<()> {
    job.stated.problem.require_walkable_layers()?;
    job.stated.problem.check_thickness(demand.places())?.into_iter().for_each(|text| job.monitor.warn(text));
    Ok(())
}

/// A probe of the length of plain walks. None where they are surely short.
pub fn probe<'a>(job: &'a Job, demand: &dyn Demand) -> Result<Option<(LengthProbe, Tracer<'a>)>> {
    if !job.stated.problem.may_trap() || demand.places().is_empty() {
        return Ok(None);
    }
    // The shell is never the user's, so that all runs on a scene see the same walks.
    let tracer = Tracer::new(job.unfitted.engine(job.detail, None)?, &job.deadline);
    Ok(Some((LengthProbe::of(&tracer, demand.places(), job.key_of(Trial::Length))?, tracer)))
}

pub fn require_ending_walks(job: &Job, (lengths, tracer): &(LengthProbe, Tracer)) -> Result<()> {
    // Walks that the clock cuts short only look endless.
    if lengths.is_endless(tracer)? && !job.deadline.is_over() {
        return Err(endless_walks().at(&job.stated.problem.spec.place));
    }
    Ok(())
}

/// Why the model answers, whatever a fit could do. It is an error if neither it nor walks can.
fn reason_before_fit(job: &Job, demand: &dyn Demand, traits: Traits) -> Result<Option<&'static str>> {
    if let Some(reason) = for_scene(&job.request, traits)? {
        return Ok(Some(reason));
    }
    if let Err(error) = check_thickness(job, demand) {
        let may_answer = may_model(&job.request) && traits.obstacle.is_none();
        return if may_answer { Ok(Some("the domain is too thin for walks")) } else { Err(error) };
    }
    let Some(probe) = probe(job, demand)? else { return Ok(None) };
    let walks = Walks { steps: probe.0.steps_per_walk, are_long: probe.0.has_long_walks() };
    let reason = for_walks(&job.request, traits, walks);
    if reason.is_none() {
        require_ending_walks(job, &probe)?;
    }
    Ok(reason)
}

impl Layer for BeforeFit {
    fn offer(&self, job: &mut Job, demand: &mut dyn Demand, _: &mut Choice) -> Result<Option<ModelRole>> {
        if demand.is_empty() {
            return Ok(None);
        }
        let traits = traits_of(job, demand);
        let beside = is_wanted_beside(&job.request, traits).then_some(ModelRole::Beside);
        Ok(reason_before_fit(job, demand, traits)?.map(ModelRole::First).or(beside))
    }
}

impl Layer for AfterFit {
    fn offer(&self, job: &mut Job, demand: &mut dyn Demand, _: &mut Choice) -> Result<Option<ModelRole>> {
        let of_fit = job.scene.problem.potential.as_ref().map_or(1.0, |potential| potential.quality.variance_reduction);
        let reduction = job.checkpoint().map_or(of_fit, Control::variance_cut);
        let reason = after_fit(&job.request, traits_of(job, demand), job.detail, reduction);
        Ok(reason.filter(|_| !demand.is_empty()).map(ModelRole::First))
    }
}
