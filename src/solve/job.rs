//! The first stage: finds the points to solve, and measures the job. Nothing after it reads the options.

use std::path::Path;
use std::sync::Arc;
use std::time::Instant;

use glam::Vec3;

use super::decide::sharing::{needs_cover, sharing};
use super::decide::{grid_detail, needs_pilot};
use super::measurements::{Measurements, Pilot};
use super::needs::Needs;
use super::options::Options;
use super::plan::SharingPlan;
use super::request::{LEAST_WALKS, Request};
use super::reuse::Reuse;
use super::stakes::Stakes;
use super::state::{Origin, Question, State};
use crate::control::Control;
use crate::deadline::Deadline;
use crate::error::Result;
use crate::geometry::search::grid::Detail;
use crate::math::random::{Key, Purpose};
use crate::pde::survey::Survey;
use crate::pde::worth::Worth;
use crate::potential::Potential;
use crate::progress::Monitor;
use crate::scene::handle::Scene;
use crate::scene::query::Query;
use crate::share::cover::Cover;
use crate::share::guess::GUESS_WALKS;
use crate::train::settings::Training;
use crate::walk::probe::variance::Measure;
use crate::walk::setup::engine::{LEAST_EPSILON, shell_for_fit, usual_epsilon};
use crate::walk::trace::tracer::Tracer;

const ADVICE: &str = "ask for fewer points or more time";
/// Pairs of plain walks in the pilot.
const PILOT_PAIRS: usize = 128;
/// Those of them whose length sizes the calibration. Another number would change a seed's results.
const EARLY_PAIRS: usize = 32;

/// Walks that are not kept. Each kind has its own random numbers, so none of them can bias the solve.
#[derive(Clone, Copy)]
pub enum Aside {
    /// The pilot, and the trial of a control variate.
    Pilot = 0,
    /// For the control variate's coefficients.
    Calibration = 1,
    /// For the variance at each point, under a target error.
    Survey = 2,
    /// For the guess in each shared ball.
    Guess = 3,
    /// For the shell's bias.
    Shell = 4,
    /// For the length of walks.
    Stamina = 5,
}

pub struct Job<'a> {
    /// What the walks solve: the user's scene, or what a fit leaves of it.
    pub scene: Scene,
    pub query: &'a Query,
    pub request: Request,
    pub checkpoint: Option<&'a Control>,
    pub stored_fit: Option<&'a Arc<Potential>>,
    pub training: &'a Training,
    pub state_file: Option<&'a Path>,
    pub monitor: &'a Monitor,
    /// The query's points that lie in the domain, and their places in the unit frame.
    pub inside: Vec<u32>,
    pub starts: Vec<Vec3>,
    pub detail: Detail,
    pub deadline: Deadline<'a>,
    /// That of a saved run which is done again.
    pub saved_epsilon: Option<f64>,
    /// The run's own, once that is settled.
    pub settled_epsilon: Option<f64>,
    /// Of the user's scene.
    survey: Survey,
    worth: Worth,
    obstacle_to_sharing: Option<&'static str>,
    /// While the points may share their walks.
    cover: Option<Cover>,
    /// That of the cover, even if it was not kept.
    sharing_gain: Option<f64>,
}

impl<'a> Job<'a> {
    pub fn new(scene: &'a Scene, query: &'a Query, options: &'a Options) -> Result<Self> {
        let began = options.began.unwrap_or_else(Instant::now);
        let request = options.request()?;
        if let Some(control) = &options.control {
            control.require_scene(scene)?;
        }
        let deadline = Deadline::new(began, request.budget.time, &options.monitor);
        let needs = Needs::of(&request, scene, options.state.is_some());
        if let Some(glance) = query.glance(scene) {
            needs.require_room(query.count(), glance.inside)?;
            deadline.expect(glance.seconds, "finding the points inside", ADVICE);
        }
        let (inside, starts): (Vec<u32>, Vec<Vec3>) = query.inside(scene)?.into_iter().unzip();
        scene.problem.check_unique_at(&starts)?;
        let obstacle_to_sharing = if scene.problem.spec.screening > 0.0 {
            Some("a screened scene cannot share walks")
        } else if request.reuse != Reuse::Off && !needs.has_room_to_share(inside.len()) {
            Some("there is too little memory to share walks")
        } else {
            None
        };
        let survey = Survey::of(&scene.problem);
        let elements = scene.problem.surface.elements.len();
        Ok(Self {
            scene: scene.clone(),
            query,
            request,
            checkpoint: options.control.as_ref(),
            stored_fit: options.stored_fit(),
            training: &options.training,
            state_file: options.state.as_deref(),
            monitor: &options.monitor,
            deadline,
            saved_epsilon: None,
            settled_epsilon: None,
            worth: Worth::of(&scene.problem, &survey),
            survey,
            obstacle_to_sharing,
            cover: None,
            sharing_gain: None,
            detail: options.detail.unwrap_or_else(|| grid_detail(request.budget, inside.len(), elements)),
            inside,
            starts,
        })
    }

    /// The shell's width that was given or saved, or else the usual one.
    pub fn epsilon(&self) -> f64 {
        let problem = &self.scene.problem;
        self.request.epsilon.or(self.saved_epsilon).unwrap_or(usual_epsilon(problem) * problem.diagonal())
    }

    pub fn question(&self) -> Question {
        let problem = &self.scene.problem;
        Question {
            fingerprint: problem.fingerprint.clone(),
            dimension: problem.dimension(),
            channels: problem.channels,
            epsilon: self.epsilon(),
            gradient: self.request.gradient,
            sketch: self.survey.sketch(problem),
            epsilon_origin: if self.request.epsilon.is_some() { Origin::Given } else { Origin::Usual },
            shell_bias: None,
        }
    }

    pub fn stakes(&self, detail: Detail, epsilon: f64) -> Result<Stakes> {
        // Point sources that a fit holds cannot be missed.
        let worth = Worth { rare: Worth::of(&self.scene.problem, &self.survey).rare, ..self.worth };
        if worth.is_unknown {
            self.monitor
                .note("the values look constant; where all walks agree, no error bar shows a patch that they missed");
        }
        Ok(Stakes::new(&self.scene.engine(detail, Some(epsilon))?, &self.starts, worth, self.request.gradient))
    }

    /// Warns if the walks that every point must get will not fit in the time.
    pub fn expect_least_walks(&self, seconds: f64) {
        self.deadline.expect(seconds, &format!("set-up and {LEAST_WALKS} walks from each point"), ADVICE);
    }

    pub fn tracer(&self) -> Result<Tracer<'_>> {
        let epsilon = self.request.epsilon.or(self.settled_epsilon).or(shell_for_fit(&self.scene.problem));
        Ok(Tracer::new(self.scene.engine(self.detail, epsilon)?, &self.deadline))
    }

    /// With the grid and the shell that a state's run has.
    pub fn tracer_of(&self, state: &State) -> Result<Tracer<'_>> {
        let engine = self.scene.engine(state.parts[0].recipe.detail, Some(state.question.epsilon))?;
        Ok(Tracer::new(engine, &self.deadline))
    }

    pub fn cover(&self) -> Option<&Cover> {
        self.cover.as_ref()
    }

    /// Covers the points with balls, or keeps the cover that suits this shell.
    pub fn share_walks(&mut self, epsilon: f64) -> Result<()> {
        let mut engine = self.scene.engine(self.detail, Some(epsilon))?;
        // Only a gradient needs its ball to be clear of the shell.
        if !self.request.gradient {
            engine.epsilon = LEAST_EPSILON as f32;
        }
        if self.cover.as_ref().is_none_or(|cover| cover.epsilon != engine.epsilon) {
            self.cover = None;
            self.cover = Some(Cover::new(&engine, &self.starts, self.request.gradient));
        }
        Ok(())
    }

    /// Walks run in single precision, which loses the thinnest places.
    pub fn check_thickness(&self) -> Result<()> {
        self.scene.problem.check_thickness(&self.starts)?.into_iter().for_each(|text| self.monitor.warn(text));
        Ok(())
    }

    /// Covers the points with balls, if sharing walks on those is called for.
    pub fn lay_cover(&mut self) -> Result<()> {
        if needs_cover(&self.request, &self.glance()) {
            self.share_walks(self.epsilon())?;
            self.sharing_gain = self.cover.as_ref().map(Cover::gain);
        }
        if sharing(&self.request, &self.glance())? != SharingPlan::Shared {
            self.cover = None;
        }
        Ok(())
    }

    /// From here on, walks solve for what this fit leaves.
    pub fn take_off(&mut self, potential: Arc<Potential>) -> Result<()> {
        self.scene = self.scene.less(potential)?;
        Ok(())
    }

    /// Places that are spread as the starts of the solve's walks are.
    pub fn walk_starts(&self) -> &[Vec3] {
        self.cover.as_ref().map_or(&self.starts, |cover| &cover.starts)
    }

    pub fn seconds_left(&self) -> f64 {
        self.deadline.seconds_left()
    }

    pub fn key_of(&self, aside: Aside) -> Key {
        Key::new(self.request.seed, Purpose::Pilot).child(aside as u64)
    }

    /// Runs pairs of walks from where those of the solve will start.
    pub fn walk_pairs(&self, aside: Aside, pairs: usize, control: Option<&Control>) -> Result<Measure> {
        Measure::new(&self.tracer()?, self.walk_starts(), self.key_of(aside), pairs, control.map(Control::variate))
    }

    /// What is known without a pilot.
    pub fn glance(&self) -> Measurements {
        Measurements {
            points: self.inside.len(),
            threads: rayon::current_num_threads(),
            seconds_left: self.seconds_left(),
            pilot: None,
            obstacle_to_sharing: self.obstacle_to_sharing,
            sharing_gain: self.sharing_gain,
            fit_terms: self.scene.problem.potential.as_ref().map_or(0, |potential| potential.boundary.terms.len()),
        }
    }

    /// Runs the pilot, if the decision depends on it.
    pub fn measure(&self) -> Result<Measurements> {
        let points = self.inside.len();
        let pilot = if needs_pilot(&self.request, points, self.detail) { Some(self.pilot()?) } else { None };
        if let Some(pilot) = pilot {
            let for_guesses = if self.cover.is_some() { GUESS_WALKS } else { 0 };
            let walks = (self.request.least_walks() + for_guesses as f64) * points as f64;
            self.expect_least_walks(walks * pilot.seconds_per_walk / rayon::current_num_threads() as f64);
        }
        Ok(Measurements { pilot, ..self.glance() })
    }

    /// Plain walks from the points themselves.
    pub fn pilot(&self) -> Result<Pilot> {
        let plain = Measure::new(&self.tracer()?, &self.starts, self.key_of(Aside::Pilot), PILOT_PAIRS, None)?;
        Ok(Pilot {
            variance: plain.variance(),
            steps_per_walk: plain.steps_per_walk,
            early_steps_per_walk: plain.early_steps_per_walk(EARLY_PAIRS),
            seconds_per_walk: plain.seconds_per_walk,
        })
    }
}
