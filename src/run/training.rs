//! Runs that ask for layers alone, to be used in later runs: a fit, and a network for what that leaves.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

use glam::Vec3;

use super::functional::Demand;
use super::job::Job;
use super::layers::fit::FitLayer;
use super::layers::galerkin::{probe, require_ending_walks};
use super::layers::layer::{Choice, Layer};
use super::measurements::Measurements;
use super::method::Method;
use super::options::Options;
use crate::control::Control;
use crate::error::{Result, require};
use crate::fit::budget::FitBudget;
use crate::fit::choice::Fit;
use crate::geometry::search::grid::Detail;
use crate::math::with_threads;
use crate::potential::Potential;
use crate::scene::handle::Scene;
use crate::scene::query::Query;
use crate::train::checkpointer::Checkpointer;
use crate::train::settings::Training;
use crate::train::trainer::Trainer;

/// Without a region, walks start from this many points of the domain.
const STARTS: usize = 1 << 17;

/// Walks that will start from some places, and the budget that a fit for them may count on.
struct TrainingRegion {
    starts: Vec<Vec3>,
    /// Its seconds count from the start of the job.
    budget: FitBudget,
}

impl Demand for TrainingRegion {
    fn places(&self) -> &[Vec3] {
        &self.starts
    }

    fn fit_budget(&self, job: &Job) -> Result<Option<FitBudget>> {
        Ok(Some(FitBudget { seconds: self.budget.seconds - job.deadline.elapsed(), ..self.budget }))
    }

    fn measure(&self, job: &Job) -> Result<Measurements> {
        Ok(job.measurements(self.starts.len()))
    }
}

fn starts_of(scene: &Scene, query: &Query) -> Result<Vec<Vec3>> {
    Ok(query.inside(scene)?.into_iter().map(|(_, start)| start).collect())
}

/// A fit for a query, as large as a solve of `seconds` would make it. None if it was stopped.
pub fn fit(scene: &Scene, query: &Query, options: &Options, seconds: f64) -> Result<Option<Arc<Potential>>> {
    let options = Options { control: None, ..options.clone() }.method(Method::Plain).fit(Fit::On);
    let mut job = Job::new(scene, &options)?;
    let starts = starts_of(scene, query)?;
    let budget = FitBudget { seconds, evaluations: starts.len() as f64, ..FitBudget::BOUNDLESS };
    FitLayer.offer(&mut job, &mut TrainingRegion { starts, budget }, &mut Choice::default())?;
    Ok(job.layers().potential)
}

/// Trains a control variate for a scene. If training is stopped or diverges, the best one so far is returned.
pub fn train(scene: &Scene, training: &Training) -> Result<Control> {
    train_with(scene, training, None)
}

/// Like [`train`], and saves to `path` on the way and at the end. Also gives the file that was written, which after a
/// stop may be one beside `path`, or none.
pub fn train_to_file(scene: &Scene, training: &Training, path: &Path) -> Result<(Control, Option<PathBuf>)> {
    let mut checkpointer = Checkpointer::new(path, training.resume.as_ref(), &training.monitor)?;
    let control = train_with(scene, training, Some(&mut checkpointer))?;
    checkpointer.finish(control)
}

/// Training that goes on from a checkpoint keeps its fit, or goes without as that did.
fn choice_of_fit(training: &Training) -> Result<Fit> {
    let usual = if training.model.is_some() { Fit::Off } else { Fit::Auto };
    let Some(resumed) = &training.resume else { return Ok(training.fit.unwrap_or(usual)) };
    let [own, unwanted] = if resumed.has_fit() { [Fit::On, Fit::Off] } else { [Fit::Off, Fit::On] };
    require!(
        training.fit != Some(unwanted),
        "the checkpoint was not trained with `fit` {unwanted}, so it cannot go on so"
    );
    Ok(own)
}

fn train_with(scene: &Scene, training: &Training, checkpointer: Option<&mut Checkpointer>) -> Result<Control> {
    let began = Instant::now();
    training.check()?;
    let options = Options {
        method: Some(Method::Neural),
        fit: Some(choice_of_fit(training)?),
        time: training.time,
        epsilon: training.epsilon,
        seed: training.seed,
        control: training.resume.clone(),
        monitor: training.monitor.clone(),
        detail: Some(Detail::Fine),
        began: Some(began),
        ..Options::default()
    };
    with_threads(training.threads, || {
        let mut job = Job::new(scene, &options)?;
        let starts = match &training.region {
            Some(query) => starts_of(scene, query)?,
            None => scene.problem.interior_points(STARTS, training.seed),
        };
        require!(!starts.is_empty(), "there is no point inside the domain to train from");
        let seconds = training.seconds().unwrap_or(f64::INFINITY);
        let walks = training.walks.map_or(f64::INFINITY, |walks| walks as f64);
        let mut region = TrainingRegion { starts, budget: FitBudget { seconds, walks, ..FitBudget::BOUNDLESS } };
        probe(&job, &region)?.iter().try_for_each(|probe| require_ending_walks(&job, probe))?;
        let mut choice = Choice::default();
        FitLayer.offer(&mut job, &mut region, &mut choice)?;
        choice.fit.iter().for_each(|outcome| job.monitor.note(outcome.to_string()));
        let tracer = job.plain_tracer()?;
        Trainer { scene: &job.scene, tracer, starts: &region.starts, training, began, goes_on: &|_, _| true }
            .run(checkpointer)
    })
}
