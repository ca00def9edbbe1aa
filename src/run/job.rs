//! One run's request, clock and scene, and the layers that it has chosen so far.

use std::sync::Arc;
use std::time::Instant;

use super::decide::modelling::may_model;
use super::measurements::Measurements;
use super::options::Options;
use super::request::Request;
use super::state::part::Layers;
use super::state::question::{EpsilonOrigin, InTime, Question, StoredBounds};
use crate::control::Control;
use crate::deadline::Deadline;
use crate::error::{Result, bad};
use crate::galerkin::suitability::{Galerkin, obstacle};
use crate::geometry::search::grid::Detail;
use crate::math::random::{Key, Purpose};
use crate::pde::bounds::Bounds;
use crate::pde::model_only::not_for_walks;
use crate::pde::problem::Problem;
use crate::pde::survey::Survey;
use crate::pde::time::timeline::Timeline;
use crate::pde::units::Units;
use crate::potential::Potential;
use crate::progress::Monitor;
use crate::scene::handle::Scene;
use crate::walk::setup::engine::{EPSILON, LEAST_EPSILON, shell_for_fit};
use crate::walk::setup::resolution::{NEGLIGIBLE_SHARE, Unresolved};
use crate::walk::trace::tracer::Tracer;

/// Walks that are not kept. Each kind has its own random numbers, so none of them can bias the run.
#[derive(Clone, Copy)]
pub enum Trial {
    /// The pilot, and the test of a control variate.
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
    Length = 5,
    /// For the share of each term of some integrals.
    Allocation = 6,
}

pub struct Job<'a> {
    /// The user's scene.
    pub stated: Scene,
    /// What the walks solve before any fit is taken off. For capacitances, that has other values than the user's scene.
    pub unfitted: Scene,
    /// What the walks solve: the same, or what a fit leaves of it.
    pub scene: Scene,
    pub control: Option<Control>,
    /// The control variate's, by channel.
    pub coefficients: Vec<f64>,
    pub request: Request,
    /// Both are None for the steady state.
    pub timeline: Option<Timeline>,
    in_time: Option<InTime>,
    pub options: &'a Options,
    pub monitor: &'a Monitor,
    pub deadline: Deadline<'a>,
    pub detail: Detail,
    /// Of the user's scene.
    pub survey: Survey,
    /// That of a saved run which is done again.
    pub saved_epsilon: Option<f64>,
    /// The run's own, once that is settled.
    pub settled_epsilon: Option<f64>,
}

/// Leaves a scene that walks cannot solve to the Galerkin model. It is an error if the request rules that out.
fn settled(request: Request, problem: &Problem, is_in_time: bool) -> Result<Request> {
    let in_time = is_in_time.then_some(("results in time", &*problem.spec.place));
    let Some((what, place)) = in_time.or(problem.spec.beyond_walks()) else { return Ok(request) };
    if !may_model(&request) {
        return Err(not_for_walks(what).at(place));
    }
    if let Some(why) = obstacle(problem) {
        return Err(bad!("walks cannot solve a scene with {what}, and {why}").at(place));
    }
    Ok(Request { galerkin: Some(Galerkin::On), ..request })
}

impl<'a> Job<'a> {
    pub fn new(scene: &Scene, options: &'a Options) -> Result<Self> {
        let began = options.began.unwrap_or_else(Instant::now);
        let problem = &scene.problem;
        let times = Some(&options.times).filter(|times| !times.is_empty());
        let request = settled(options.request()?, problem, times.is_some())?;
        let timeline = times.map(|times| Timeline::new(problem, times)).transpose()?;
        let in_time = |times: &Vec<f64>| {
            problem.fingerprint_in_time().map(|fingerprint| InTime { times: times.clone(), fingerprint })
        };
        if times.is_none() && problem.spec.transient.is_some() {
            problem.check_unique()?;
        }
        if let Some(control) = &options.control {
            control.require_scene(scene)?;
        }
        Ok(Self {
            stated: scene.clone(),
            unfitted: scene.clone(),
            scene: scene.clone(),
            control: None,
            coefficients: Vec::new(),
            request,
            timeline,
            in_time: times.map(in_time).transpose()?,
            options,
            monitor: &options.monitor,
            deadline: Deadline::new(began, request.budget.time, &options.monitor),
            detail: options.detail.unwrap_or(Detail::Fine),
            survey: Survey::of(&scene.problem),
            saved_epsilon: None,
            settled_epsilon: None,
        })
    }

    /// The shell's width that was given or saved, or else the usual one.
    pub fn epsilon(&self) -> f64 {
        let problem = &self.scene.problem;
        self.request.epsilon.or(self.saved_epsilon).unwrap_or(EPSILON * problem.diagonal())
    }

    /// Its shell is that of [`epsilon`](Self::epsilon).
    pub fn question(&self) -> Question {
        let problem = &self.stated.problem;
        Question {
            fingerprint: problem.fingerprint.clone(),
            sketch: self.survey.sketch(problem),
            epsilon: self.epsilon(),
            epsilon_origin: if self.request.epsilon.is_some() { EpsilonOrigin::Given } else { EpsilonOrigin::Usual },
            shell_bias: None,
            bounds: StoredBounds::of(self.timeline.as_ref().map_or_else(|| Bounds::of(problem), |own| own.bounds)),
            unresolved: Unresolved::of(problem, LEAST_EPSILON).filter(|own| own.share > NEGLIGIBLE_SHARE),
            units: Units::of(problem),
            in_time: self.in_time.clone(),
        }
    }

    /// The checkpoint that was given, unless it was set aside.
    pub fn checkpoint(&self) -> Option<&'a Control> {
        self.options.control.as_ref().filter(|_| self.request.checkpoint.is_some())
    }

    pub fn set_checkpoint_aside(&mut self, why: &str) {
        self.monitor.note(format!("the checkpoint is not used: {why}"));
        self.request.checkpoint = None;
        self.request.has_stored_fit = false;
    }

    /// From here on, walks solve for what this fit leaves, or without one for all of `u`.
    pub fn set_fit(&mut self, potential: Option<Arc<Potential>>) -> Result<()> {
        self.scene = potential.map_or(Ok(self.unfitted.clone()), |potential| self.unfitted.less(potential))?;
        Ok(())
    }

    pub fn layers(&self) -> Layers {
        Layers { potential: self.scene.problem.potential.clone(), control: self.control.clone() }
    }

    /// For walks without the control variate.
    pub fn plain_tracer(&self) -> Result<Tracer<'_>> {
        let epsilon = self.request.epsilon.or(self.settled_epsilon).or(shell_for_fit(&self.scene.problem));
        Ok(Tracer::new(self.scene.engine(self.detail, epsilon)?, &self.deadline))
    }

    /// For walks with all its layers.
    pub fn tracer(&self) -> Result<Tracer<'_>> {
        Ok(self.plain_tracer()?.with_control(self.control.as_ref().map(Control::variate), &self.coefficients))
    }

    /// What is known of any job of so many points.
    pub fn measurements(&self, points: usize) -> Measurements {
        Measurements {
            points,
            threads: rayon::current_num_threads(),
            seconds_left: self.seconds_left(),
            fit_terms: self.scene.problem.potential.as_ref().map_or(0, |potential| potential.boundary.terms.len()),
            ..Measurements::default()
        }
    }

    pub fn seconds_left(&self) -> f64 {
        self.deadline.seconds_left()
    }

    pub fn key_of(&self, trial: Trial) -> Key {
        Key::new(self.request.seed, Purpose::Pilot).child(trial as u64)
    }
}
