//! The points of a query that lie in the domain, and the balls on which they may share their walks.

use std::sync::Arc;

use glam::Vec3;

use super::needs::Needs;
use crate::error::Result;
use crate::run::decide::grid_detail;
use crate::run::decide::sharing::{needs_cover, sharing};
use crate::run::job::{Job, Trial};
use crate::run::measurements::{Measurements, Pilot};
use crate::run::plan::SharingPlan;
use crate::run::request::LEAST_WALKS;
use crate::run::reuse::Reuse;
use crate::scene::query::Query;
use crate::share::cover::Cover;
use crate::walk::probe::variance::Measure;
use crate::walk::setup::engine::LEAST_EPSILON;

const ADVICE: &str = "ask for fewer points or more time";
/// Pairs of plain walks in the pilot.
const PILOT_PAIRS: usize = 128;
/// Those of them whose length sizes the calibration. Another number would change a seed's results.
const EARLY_PAIRS: usize = 32;

pub struct Targets<'a> {
    pub query: &'a Query,
    /// The numbers of the points in the query, and their places in the unit frame.
    pub inside: Arc<Vec<u32>>,
    pub places: Vec<Vec3>,
    /// While the points may share their walks.
    pub cover: Option<Cover>,
    obstacle_to_sharing: Option<&'static str>,
    /// That of the cover, even if it was not kept.
    sharing_gain: Option<f64>,
}

/// Warns if the walks that every point must get will not fit in the time.
pub fn expect_least_walks(job: &Job, seconds: f64) {
    job.deadline.expect(seconds, &format!("set-up and {LEAST_WALKS} walks from each point"), ADVICE);
}

impl<'a> Targets<'a> {
    /// Also gives the job the distance grid that suits so many points.
    pub fn new(job: &mut Job, query: &'a Query) -> Result<Self> {
        let scene = &job.stated;
        let needs = Needs::of(&job.request, scene, job.options.state.is_some(), job.options.times.len());
        if let Some(estimate) = query.estimate_inside(scene) {
            needs.require_memory(query.count(), estimate.inside)?;
            job.deadline.expect(estimate.seconds, "finding the points inside", ADVICE);
        }
        let (inside, places): (Vec<u32>, Vec<Vec3>) = query.inside(scene)?.into_iter().unzip();
        match job.timeline {
            Some(_) => needs.require_memory(query.count(), inside.len())?,
            None => scene.problem.check_unique_at(&places)?,
        }
        let obstacle_to_sharing = if scene.problem.spec.screening > 0.0 {
            Some("a screened scene cannot share walks")
        } else if job.request.reuse != Reuse::Off && !needs.has_memory_to_share(inside.len()) {
            Some("there is too little memory to share walks")
        } else {
            None
        };
        let elements = scene.problem.surface.elements.len();
        job.detail = job.options.detail.unwrap_or_else(|| grid_detail(job.request.budget, inside.len(), elements));
        Ok(Self { query, inside: Arc::new(inside), places, cover: None, obstacle_to_sharing, sharing_gain: None })
    }

    /// Places that are spread as the starts of the walks are.
    pub fn starts(&self) -> &[Vec3] {
        self.cover.as_ref().map_or(&self.places, |cover| &cover.starts)
    }

    /// Covers the points with balls, or keeps the cover that suits this shell.
    pub fn share_walks(&mut self, job: &Job, epsilon: f64) -> Result<()> {
        let mut engine = job.scene.engine(job.detail, Some(epsilon))?;
        // Only a gradient needs its ball to be clear of the shell.
        if !job.request.gradient {
            engine.epsilon = LEAST_EPSILON as f32;
        }
        if self.cover.as_ref().is_none_or(|cover| cover.epsilon != engine.epsilon) {
            self.cover = None;
            self.cover = Some(Cover::new(&engine, &self.places, job.request.gradient));
        }
        Ok(())
    }

    /// Covers the points with balls, if sharing walks on those is called for.
    pub fn lay_cover(&mut self, job: &Job) -> Result<()> {
        if needs_cover(&job.request, &self.without_pilot(job)) {
            self.share_walks(job, job.epsilon())?;
            self.sharing_gain = self.cover.as_ref().map(Cover::gain);
        }
        if sharing(&job.request, &self.without_pilot(job))? != SharingPlan::Shared {
            self.cover = None;
        }
        Ok(())
    }

    /// What is known without a pilot.
    pub fn without_pilot(&self, job: &Job) -> Measurements {
        Measurements {
            obstacle_to_sharing: self.obstacle_to_sharing,
            sharing_gain: self.sharing_gain,
            ..job.measurements(self.inside.len())
        }
    }

    /// Plain walks from the points themselves.
    pub fn pilot(&self, job: &Job) -> Result<Pilot> {
        let plain = Measure::new(&job.plain_tracer()?, &self.places, job.key_of(Trial::Pilot), PILOT_PAIRS, None)?;
        Ok(Pilot {
            variance: plain.variance(),
            steps_per_walk: plain.steps_per_walk,
            early_steps_per_walk: plain.early_steps_per_walk(EARLY_PAIRS),
            seconds_per_walk: plain.seconds_per_walk,
        })
    }
}
