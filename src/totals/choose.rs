//! Chooses between plain walks and a fit, by the work that a pilot of each foretells.

use glam::Vec3;

use super::case::{Case, obstacle_to_fit};
use super::design::{Columns, Design};
use super::gauges::Gauges;
use super::options::TotalsOptions;
use super::plan::{Plan, Task, glance};
use crate::deadline::Deadline;
use crate::error::{Result, bad};
use crate::fit::choice::Fit;
use crate::fit::growth::Aim;
use crate::fit::purse::Means;
use crate::geometry::search::grid::Detail;
use crate::math::random::{Key, Purpose};
use crate::math::short;
use crate::pde::problem::Problem;
use crate::scene::handle::Scene;
use crate::walk::probe::length::{Stamina, endless_walks};
use crate::walk::probe::variance::Measure;
use crate::walk::setup::engine::{LEAST_EPSILON, usual_epsilon};
use crate::walk::trace::tracer::Tracer;

/// Less work than this, in seconds of one core, repays no fit.
const LEAST_FITTED_WORK: f64 = 1.0;
/// A fit is not tried for more conductors than this.
const MOST_FITTED_COLUMNS: usize = 12;
/// The shell is at most this share of the shortest reach of a pad, and of the relative error.
const REACH_SHARE: f64 = 0.02;
const ERROR_SHARE: f64 = 0.05;
/// Pairs of plain walks that show their variance.
const VARIANCE_PAIRS: usize = 256;

/// Each has random numbers of its own.
enum Draw {
    Stamina,
    Pilot,
    Variance,
}

pub struct Chooser<'a> {
    pub scene: &'a Scene,
    /// The stated entries that get a column each. Without them, the scene's own values have the only one.
    pub conductors: Option<&'a [usize]>,
    pub gauges: &'a Gauges,
    pub task: &'a Task<'a>,
    pub options: &'a TotalsOptions,
    pub deadline: &'a Deadline<'a>,
}

impl Chooser<'_> {
    fn key(&self, draw: Draw) -> Key {
        Key::new(self.options.seed, Purpose::Pilot).child(draw as u64)
    }

    /// In the user's units.
    fn epsilon(&self) -> f64 {
        let problem = &self.scene.problem;
        let by_need = (REACH_SHARE * self.gauges.least_reach()).min(ERROR_SHARE * self.options.expected_error());
        self.options.epsilon.unwrap_or(usual_epsilon(problem).min(by_need).max(LEAST_EPSILON) * problem.diagonal())
    }

    fn columns(&self) -> usize {
        self.conductors.map_or(1, <[usize]>::len)
    }

    /// With a channel for each conductor, up to so many.
    fn case(&self, channels: usize) -> Case {
        let raised = self.conductors.map(|all| self.scene.with_raised(&all[..channels.min(all.len())]));
        Case::plain(raised.unwrap_or_else(|| self.scene.clone()), self.epsilon())
    }

    /// Plain walks serve all columns at once.
    fn plain(&self) -> Design {
        let columns = self.conductors.map_or(Columns::ByChannel(1), |conductors| Columns::ByEnd(conductors.into()));
        Design::new(self.gauges, self.case(3), columns)
    }

    fn plan_of(&self, case: Option<Case>) -> Result<Option<Plan>> {
        let Some(case) = case else { return Ok(None) };
        let mut design = Design::new(self.gauges, case, Columns::ByChannel(self.columns()));
        glance(&mut design);
        Plan::new(self.task, design, self.key(Draw::Pilot))
    }

    /// In place of so many plain walks.
    fn fitted(&self, starts: &[Vec3], walks: f64) -> Result<Option<Plan>> {
        let fitted = |case: Case| {
            let plain = Measure::new(
                &Tracer::new(case.engine()?, self.deadline),
                starts,
                self.key(Draw::Variance),
                VARIANCE_PAIRS,
                None,
            )?;
            let means = Means {
                seconds: self.deadline.seconds_left().max(0.0),
                walks: walks,
                walks_per_variance: walks / plain.variance(),
                ..Means::BOUNDLESS
            };
            let scene = &case.stated.clone();
            let is_forced = self.options.fit == Some(Fit::On);
            case.fitted(&Aim {
                scene,
                detail: Detail::Fine,
                starts,
                seed: self.options.seed,
                means,
                is_forced,
                deadline: self.deadline,
            })
        };
        self.plan_of(fitted(self.case(usize::MAX))?)
    }

    /// The seconds of one core that a plan will run for.
    fn work_of(&self, plan: &Plan) -> f64 {
        let by_time = self.deadline.seconds_left() * rayon::current_num_threads() as f64;
        by_time.min(self.options.own_error().map_or(f64::INFINITY, |error| plan.work / (error * error)))
    }

    fn require_solvable(&self, problem: &Problem, starts: &[Vec3]) -> Result<()> {
        problem.check_unique_at(starts)?;
        problem.check_thickness(starts)?.into_iter().for_each(|text| self.task.monitor.warn(text));
        match obstacle_to_fit(problem).filter(|_| self.options.fit == Some(Fit::On)) {
            Some(why) => Err(bad!("{why}; leave `fit` at `auto`, or turn it `off`")),
            None => Ok(()),
        }
    }

    /// None where walks are surely short.
    fn stamina(&self, plain: &Design, starts: &[Vec3]) -> Result<Option<Stamina>> {
        let may_be_long = self.scene.problem.may_trap() && !starts.is_empty();
        may_be_long
            .then(|| Stamina::of(&Tracer::new(plain.case.engine()?, self.deadline), starts, self.key(Draw::Stamina)))
            .transpose()
    }

    pub fn has_long_walks(&self) -> Result<bool> {
        let mut plain = self.plain();
        let starts = glance(&mut plain);
        Ok(self.stamina(&plain, &starts)?.is_some_and(|stamina| stamina.has_long_walks()))
    }

    /// None if it is stopped.
    pub fn choose(&self) -> Result<Option<Plan>> {
        let mut plain = self.plain();
        let starts = &glance(&mut plain);
        let problem = plain.case.stated.problem.clone();
        self.require_solvable(&problem, starts)?;
        if let Some(stamina) = self.stamina(&plain, starts)?
            && stamina.is_endless(&Tracer::new(plain.case.engine()?, self.deadline))?
            && !self.deadline.is_stopped()
        {
            return Err(endless_walks().at(&problem.spec.place));
        }

        let Some(plain) = Plan::new(self.task, plain, self.key(Draw::Pilot))? else { return Ok(None) };
        let is_fit_forced = self.options.fit == Some(Fit::On);
        let has_few_cases = self.columns() <= MOST_FITTED_COLUMNS;
        let may_fit = has_few_cases && self.options.fit != Some(Fit::Off) && obstacle_to_fit(&problem).is_none();
        let is_fit_due = is_fit_forced || (may_fit && self.work_of(&plain) >= LEAST_FITTED_WORK);
        if starts.is_empty() || !is_fit_due {
            return Ok(Some(plain));
        }
        let walks = self.options.own_error().map_or(f64::INFINITY, |error| plain.walks / (error * error));
        let fitted = self.fitted(starts, walks)?.filter(|plan| is_fit_forced || plan.work < plain.work);
        let Some(fitted) = fitted else { return Ok(Some(plain)) };
        if let Some(fit) = &fitted.design.problem().potential {
            let cut = short(plain.work / fitted.work, 2);
            self.task
                .monitor
                .note(format!("a fit of {} cuts the work about {cut}x, not counting its making", fit.size()));
        }
        Ok(Some(fitted))
    }
}
