//! Training a control variate.

mod amplitudes;
mod cache;
pub mod checkpoint;
pub mod course;
mod factored;
mod first_leaves;
mod keeper;
mod learner;
mod networks;
mod optimiser;
pub mod settings;
mod source;
mod thresholds;

use std::path::{Path, PathBuf};
use std::time::Instant;

use glam::Vec3;

use crate::control::Control;
use crate::deadline::Deadline;
use crate::error::{Result, require};
use crate::fit::choice::Fit;
use crate::fit::fit;
use crate::fit::growth::Aim;
use crate::fit::outcome::Outcome;
use crate::fit::purse::Means;
use crate::geometry::search::grid::Detail;
use crate::math::random::{Key, Purpose};
use crate::math::with_threads;
use crate::scene::handle::Scene;
use crate::walk::probe::length::{Stamina, endless_walks};
use crate::walk::setup::engine::shell_for_fit;
use crate::walk::trace::tracer::Tracer;
use course::Course;
use keeper::Keeper;
use settings::Training;

/// Without a region, walks start from this many points of the domain.
const STARTS: usize = 1 << 17;

/// Trains a control variate for a scene. If training is stopped or diverges, the best one so far is returned.
pub fn train(scene: &Scene, training: &Training) -> Result<Control> {
    train_with(scene, training, None)
}

/// Like [`train`], and saves to `path` on the way and at the end. Also gives the file that was written, which after a
/// stop may be one beside `path`, or none.
pub fn train_to_file(scene: &Scene, training: &Training, path: &Path) -> Result<(Control, Option<PathBuf>)> {
    let mut keeper = Keeper::new(path, training.resume.as_ref(), &training.monitor)?;
    let control = train_with(scene, training, Some(&mut keeper))?;
    keeper.finish(control)
}

fn train_with(scene: &Scene, training: &Training, keeper: Option<&mut Keeper>) -> Result<Control> {
    let began = Instant::now();
    training.check()?;
    with_threads(training.threads, || {
        scene.engine(Detail::Fine, training.epsilon)?;
        let starts: Vec<Vec3> = match &training.region {
            Some(query) => query.inside(scene)?.into_iter().map(|(_, start)| start).collect(),
            None => scene.problem.interior_points(STARTS, training.seed),
        };
        require!(!starts.is_empty(), "there is no point inside the domain to train from");
        let deadline = &Deadline::new(began, training.time, &training.monitor);
        if scene.problem.may_trap() {
            let tracer = Tracer::new(scene.engine(Detail::Fine, None)?, deadline);
            if Stamina::of(&tracer, &starts, Key::new(training.seed, Purpose::Pilot))?.is_endless(&tracer)?
                && !deadline.is_stopped()
            {
                return Err(endless_walks().at(&scene.problem.spec.place));
            }
        }
        let scene = &rest_of(scene, training, &starts, deadline)?;
        let engine = scene.engine(Detail::Fine, training.epsilon.or(shell_for_fit(&scene.problem)))?;
        Course { scene, tracer: Tracer::new(engine, deadline), starts: &starts, training, began, goes_on: &|_, _| true }
            .run(keeper)
    })
}

/// The scene that the network learns: what a fit leaves, or the whole.
fn rest_of(scene: &Scene, training: &Training, starts: &[Vec3], deadline: &Deadline) -> Result<Scene> {
    if let Some(resumed) = &training.resume {
        resumed.require_scene(scene)?;
        let unwanted = if resumed.has_fit() { Fit::Off } else { Fit::On };
        require!(
            training.fit != Some(unwanted),
            "the checkpoint was not trained with `fit` {unwanted}, so it cannot go on so"
        );
        return resumed.potential.clone().map_or(Ok(scene.clone()), |potential| scene.less(potential));
    }
    let choice = training.fit.unwrap_or(if training.model.is_some() { Fit::Off } else { Fit::Auto });
    if choice == Fit::Off {
        return Ok(scene.clone());
    }
    let means = Means {
        seconds: training.seconds().map_or(f64::INFINITY, |seconds| seconds - deadline.elapsed()),
        walks: training.walks.map_or(f64::INFINITY, |walks| walks as f64),
        ..Means::BOUNDLESS
    };
    let monitor = &training.monitor;
    let is_forced = choice == Fit::On;
    let outcome = fit(&Aim { scene, detail: Detail::Fine, starts, seed: training.seed, means, is_forced, deadline })?;
    monitor.note(outcome.to_string());
    match outcome {
        Outcome::Kept(potential) => scene.less(potential),
        Outcome::Declined(_) => Ok(scene.clone()),
    }
}
