//! The functional of `totals` and `capacitance`: figures that are weighted sums of integrals of `u`.

use std::sync::{Arc, OnceLock};

use glam::Vec3;

use super::allocation::{Allocation, Tuned};
use super::case::{Case, obstacle_to_fit};
use super::design::{ColumnRule, Design};
use super::figure_list::FigureList;
use super::form::Figures;
use super::integral_set::IntegralSet;
use super::replicates::{DesignEstimator, Replicates, ZERO_ERRORS, ZERO_WALKS, share_done, warn_of_misses};
use super::tally::Tally;
use super::units;
use crate::error::{Result, require};
use crate::fit::budget::FitBudget;
use crate::fit::choice::Fit;
use crate::galerkin::outputs::evaluation::Outputs;
use crate::galerkin::outputs::{matrix, totals};
use crate::math::{built_once, short};
use crate::pde::problem::Problem;
use crate::run::decide::modelling::Traits;
use crate::run::estimate::estimate;
use crate::run::functional::{Demand, Functional, Sampling};
use crate::run::job::{Job, Trial};
use crate::run::measurements::{Measurements, Pilot};
use crate::run::method::Method;
use crate::run::options::Options;
use crate::run::state::part::{Part, Recipe};
use crate::run::state::question::{EpsilonOrigin, Question};
use crate::scene::handle::Scene;
use crate::walk::probe::variance::Measure;
use crate::walk::setup::engine::{EPSILON, LEAST_EPSILON};
use crate::walk::setup::resolution::Unresolved;

/// Less work than this, in seconds of one core, repays no fit.
const LEAST_FITTED_WORK: f64 = 1.0;
/// A plain walk serves all conductors at once, while each is one more channel for a layer and one more load for the
/// Galerkin model. Beyond this many, short plain walks win.
pub const MANY_CONDUCTORS: usize = 12;
/// The shell is at most this share of the shortest reach of a pad, and of the relative error.
const REACH_SHARE: f64 = 0.02;
const ERROR_SHARE: f64 = 0.05;
/// It keeps the bias at small features to this share of the relative error, if it can.
const FEATURE_SHARE: f64 = 0.3;
/// A run against the clock alone is prepared for this relative error.
const TIMED_ERROR: f64 = 1e-4;
/// Pairs of plain walks that show their variance.
const VARIANCE_PAIRS: usize = 256;
/// A saved run gets a new plan if the job has this many times its work.
const OUTGROWN: f64 = 4.0;

/// What `totals` or `capacitance` asks of a scene.
pub struct Asked<'a> {
    /// The stated entries that get a column each. Without them, the scene's own values have the only one.
    pub conductors: Option<&'a [usize]>,
    pub integral_set: &'a IntegralSet,
    pub list: FigureList,
    pub figures: &'a dyn Figures,
}

struct IntegralValues<'a> {
    asked: Asked<'a>,
    /// Without layers.
    plain: Case,
    /// A sample of the points that walks start from. The Galerkin model has no need of it.
    starts: OnceLock<Vec<Vec3>>,
    /// The pilot of the layers that the job has so far. None if it was cut short.
    tuned: Option<Tuned>,
    /// That which is sampled.
    design: Option<Design>,
}

pub fn answer(scene: &Scene, asked: Asked, options: &Options) -> Result<Tally> {
    let mut job = Job::new(scene, options)?;
    if let Some(conductors) = asked.conductors {
        require!(
            options.control.is_none(),
            "a checkpoint is for the scene's own values, so it cannot serve capacitances"
        );
        let is_layered = options.fit == Some(Fit::On) || matches!(job.request.method, Method::Neural | Method::Flow);
        let has_channels = is_layered || conductors.len() <= MANY_CONDUCTORS;
        job.unfitted = scene.with_raised(if has_channels { conductors } else { &conductors[..1] });
        job.set_fit(None)?;
    }
    let plain = Case::of(&job, epsilon_of(&job, asked.integral_set));
    estimate(&mut job, &mut IntegralValues { asked, plain, starts: OnceLock::new(), tuned: None, design: None })
}

fn expected_error(job: &Job) -> f64 {
    job.request.budget.relative_error.unwrap_or(TIMED_ERROR)
}

/// In the user's units.
fn epsilon_of(job: &Job, integral_set: &IntegralSet) -> f64 {
    let problem = &job.stated.problem;
    let by_need = (REACH_SHARE * integral_set.least_reach()).min(ERROR_SHARE * expected_error(job));
    let at_features = Unresolved::of(problem, EPSILON).map_or(0.0, |bias| bias.share);
    let by_features = EPSILON * FEATURE_SHARE * expected_error(job) / at_features;
    job.request.epsilon.unwrap_or(EPSILON.min(by_need).min(by_features).max(LEAST_EPSILON) * problem.diagonal())
}

impl IntegralValues<'_> {
    fn design_of(&self, case: Case) -> Design {
        let columns = match self.asked.conductors {
            Some(conductors) if !case.has_layers() => ColumnRule::ByEnd(conductors.into()),
            _ => ColumnRule::ByChannel(case.walked.channels()),
        };
        Design::new(self.asked.integral_set, case, columns)
    }

    fn tune(&self, job: &Job) -> Result<Option<Tuned>> {
        let case = Case::of(job, epsilon_of(job, self.asked.integral_set));
        Tuned::new(job, &self.asked.list, self.asked.figures, self.design_of(case))
    }

    /// Whether the scene that walks solve has a channel for each column, as layers need.
    fn has_channels(&self) -> bool {
        self.asked.conductors.is_none_or(|conductors| conductors.len() == self.plain.walked.channels())
    }

    /// What the relative error takes, given what an error of 1 does.
    fn needed(job: &Job, for_unit_error: f64) -> Option<f64> {
        let request = &job.request;
        let error = if request.is_planning { request.budget.relative_error } else { request.own_relative_error() };
        error.map(|error| for_unit_error / (error * error))
    }

    fn measure_walks(&self, job: &Job) -> Result<Measure> {
        Measure::new(&job.plain_tracer()?, self.places(), job.key_of(Trial::Pilot), VARIANCE_PAIRS, None)
    }
}

impl Demand for IntegralValues<'_> {
    fn traits(&self, of_scene: Traits) -> Traits {
        let has_many_conductors = self.asked.conductors.is_some_and(|all| all.len() > MANY_CONDUCTORS);
        Traits {
            is_integral: true,
            needs_model: self.asked.conductors.is_none(),
            is_intricate: of_scene.is_intricate || has_many_conductors,
            ..of_scene
        }
    }

    fn places(&self) -> &[Vec3] {
        built_once(&self.starts, || self.design_of(self.plain.clone()).starts).as_slice()
    }

    fn prepare(&mut self, job: &Job) -> Result<()> {
        job.stated.problem.check_unique_at(self.places())?;
        self.tuned = self.tune(job)?;
        Ok(())
    }

    fn obstacle_to_fit(&self, job: &Job) -> Option<&'static str> {
        obstacle_to_fit(&job.unfitted.problem).or((!self.has_channels()).then_some("there are many conductors"))
    }

    fn fit_budget(&self, job: &Job) -> Result<Option<FitBudget>> {
        let Some(plain) = &self.tuned else { return Ok(None) };
        let seconds = job.seconds_left().max(0.0);
        let by_time = seconds * rayon::current_num_threads() as f64;
        let work = Self::needed(job, plain.work).map_or(by_time, |work| work.min(by_time));
        if work < LEAST_FITTED_WORK && job.request.fit != Some(Fit::On) {
            return Ok(None);
        }
        let walks = Self::needed(job, plain.walks).unwrap_or(f64::INFINITY);
        let walks_per_variance = walks / self.measure_walks(job)?.variance();
        Ok(Some(FitBudget { seconds, walks, walks_per_variance, ..FitBudget::BOUNDLESS }))
    }

    fn judges_layers(&self) -> bool {
        true
    }

    fn accepts(&mut self, job: &Job, cost: f64, is_forced: bool) -> Result<bool> {
        let Some((before, mut after)) = self.tuned.as_ref().map(|own| own.work).zip(self.tune(job)?) else {
            return Ok(false);
        };
        after.work *= cost;
        let is_accepted = is_forced || after.work < before;
        if is_accepted {
            let layer = if job.control.is_some() { "network" } else { "fit" };
            let reduction = short(before / after.work, 2);
            job.monitor.note(format!("the {layer} reduces the work about {reduction}x, not counting its making"));
            self.tuned = Some(after);
        }
        Ok(is_accepted)
    }

    fn measure(&self, job: &Job) -> Result<Measurements> {
        let Some(tuned) = self.tuned.as_ref().filter(|_| self.has_channels() && !self.places().is_empty()) else {
            return Ok(job.measurements(0));
        };
        let plain = self.measure_walks(job)?;
        let Measure { steps_per_walk, seconds_per_walk, .. } = plain;
        let pilot = Pilot {
            variance: plain.variance(),
            steps_per_walk,
            early_steps_per_walk: steps_per_walk,
            seconds_per_walk,
        };
        // A run ends early if its figures cannot be told from 0.
        let walks = if tuned.pilot_error * ZERO_ERRORS >= 1.0 { tuned.walks.min(ZERO_WALKS) } else { tuned.walks };
        Ok(Measurements { pilot: Some(pilot), walks_needed: Self::needed(job, walks), ..job.measurements(1) })
    }
}

impl Functional for IntegralValues<'_> {
    type Subject = FigureList;

    const ADDS_RUNS: bool = true;

    fn subject(&self) -> FigureList {
        self.asked.list.clone()
    }

    fn model_outputs(&self, job: &Job) -> Result<(Arc<Problem>, Box<dyn Outputs + '_>)> {
        let problem = &job.stated.problem;
        if let (FigureList::Flows { entries, .. }, Some(layout)) = (&self.asked.list, self.asked.list.layout()) {
            if job.timeline.is_none() {
                problem.check_unique_everywhere()?;
            }
            let has_flow = entries.iter().map(|entry| entry.fault.is_none()).collect();
            return Ok((problem.clone(), Box::new(totals::TotalsOutputs::new(problem, layout, has_flow))));
        }
        let conductors = self.asked.conductors.unwrap_or_default();
        let matrix = matrix::CapacitanceOutputs {
            conductors,
            rows: self.asked.list.rows(),
            unit: units::of_capacitance(problem),
        };
        Ok((job.stated.with_raised(&[]).problem, Box::new(matrix)))
    }

    fn choose_shell(&mut self, job: &mut Job, _: &mut Measurements) -> Result<Question> {
        let epsilon_origin = if job.request.epsilon.is_some() { EpsilonOrigin::Given } else { EpsilonOrigin::Chosen };
        Ok(Question { epsilon: epsilon_of(job, self.asked.integral_set), epsilon_origin, ..job.question() })
    }

    fn set_up(&mut self, job: &Job, recipe: &mut Recipe) -> Result<Option<Allocation>> {
        let Some(mut tuned) = self.tuned.take() else { return Ok(None) };
        tuned.design.case.coefficients.clone_from(&job.coefficients);
        if !tuned.measure_bias(job, self.asked.figures, expected_error(job))? {
            return Ok(None);
        }
        recipe.efficiency = tuned.sites.recip().min(f64::MAX);
        recipe.epsilon = tuned.design.case.epsilon;
        self.design = Some(tuned.design);
        Ok(Some(tuned.allocation))
    }

    fn resume(&mut self, job: &Job, _: &mut Question, part: &mut Part<FigureList>) -> Result<()> {
        let mut design = self.design_of(Case::of(job, part.recipe().epsilon));
        let Allocation { levels, shares, variances, .. } = &part.setup;
        let columns = self.asked.conductors.map_or(1, <[usize]>::len);
        let lengths = [levels.len(), shares.len(), variances.len(), design.columns.count()];
        let is_sound = lengths == [design.levels.len(), design.terms.len(), design.size(), columns];
        require!(is_sound, "the saved plan does not fit this run; repeat its `fit` and `method`, or name a new file");
        design.levels.clone_from(levels);
        self.design = Some(design);
        Ok(())
    }

    fn is_answered(&self, job: &Job, tally: &Tally) -> bool {
        share_done(job, tally) >= 1.0
    }

    fn has_outgrown(&self, job: &Job, tally: &Tally) -> bool {
        let budget = job.request.budget;
        let by_time = budget.time.is_none_or(|time| time > OUTGROWN * tally.own().label.seconds.total());
        by_time && (budget.relative_error.is_none() || share_done(job, tally) * OUTGROWN < 1.0)
    }

    fn sampling<'a>(&'a self, job: &'a Job, tally: &mut Tally) -> Result<Option<Box<dyn Sampling<FigureList> + 'a>>> {
        let Some(design) = &self.design else { return Ok(None) };
        let estimator = DesignEstimator::new(job, design, self.asked.figures, &tally.own().setup)?;
        Ok(Some(Box::new(Replicates::new(job, estimator, tally))))
    }

    fn warn_of_misses(&self, job: &Job, tally: &Tally) {
        warn_of_misses(job, tally);
    }
}
