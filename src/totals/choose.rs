//! Chooses among plain walks, a fit and a chain, by the work that a pilot of each foretells.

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
use crate::walk::engine::{LEAST_EPSILON, usual_epsilon};
use crate::walk::measure::Measure;
use crate::walk::stamina::{Stamina, no_chain};

/// Less work than this, in seconds of one core, repays no fit, and no chain.
const LEAST_FITTED_WORK: f64 = 1.0;
const LEAST_CHAINED_WORK: f64 = 4.0;
/// A fit or a chain serves three conductors. They are not tried if it would take more of them than this.
const MOST_CASES: usize = 4;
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
    Chain,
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

    /// Those whose channels fill the columns.
    fn cases(&self) -> impl Iterator<Item = Case> {
        let raised =
            self.conductors.into_iter().flat_map(|all| all.chunks(3)).map(|three| self.scene.with_raised(three));
        let own = self.conductors.is_none().then(|| self.scene.clone());
        raised.chain(own).map(|scene| Case::plain(scene, self.epsilon()))
    }

    /// Plain walks serve all columns at once.
    fn plain(&self) -> Design {
        let columns = self.conductors.map_or(Columns::ByChannel(1), |conductors| Columns::ByEnd(conductors.into()));
        Design::new(self.gauges, self.cases().take(1).collect(), columns)
    }

    fn plan_of(&self, cases: Option<Vec<Case>>) -> Result<Option<Plan>> {
        let Some(cases) = cases else { return Ok(None) };
        let mut design = Design::new(self.gauges, cases, Columns::ByChannel(self.columns()));
        glance(&mut design);
        Plan::new(self.task, design, self.key(Draw::Pilot))
    }

    fn chained(&self, starts: &[Vec3], stamina: &Stamina) -> Result<Option<Plan>> {
        let chained = |case: Case| case.chained(starts, &stamina.has_points, self.key(Draw::Chain), self.task.monitor);
        self.plan_of(self.cases().map(chained).collect::<Result<_>>()?)
    }

    /// In place of so many plain walks.
    fn fitted(&self, starts: &[Vec3], walks: f64) -> Result<Option<Plan>> {
        let count = self.columns().div_ceil(3) as f64;
        let fitted = |case: Case| {
            let plain = Measure::new(&case.engine()?, starts, self.key(Draw::Variance), VARIANCE_PAIRS, None)?;
            let means = Means {
                seconds: self.deadline.seconds_left().max(0.0) / count,
                walks: walks / count,
                walks_per_variance: walks / plain.variance(),
                ..Means::BOUNDLESS
            };
            let scene = &case.stated.clone();
            let is_forced = self.options.fit == Some(Fit::On);
            let monitor = self.task.monitor;
            case.fitted(&Aim {
                scene,
                detail: Detail::Fine,
                starts,
                seed: self.options.seed,
                means,
                is_forced,
                monitor,
            })
        };
        self.plan_of(self.cases().map(fitted).collect::<Result<_>>()?)
    }

    /// The seconds of one core that a plan will run for.
    fn work_of(&self, plan: &Plan) -> f64 {
        let by_time = self.deadline.seconds_left() * self.task.workers.threads() as f64;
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

    /// None if the monitor stops it.
    pub fn choose(&self) -> Result<Option<Plan>> {
        let monitor = self.task.monitor;
        let mut plain = self.plain();
        let starts = &glance(&mut plain);
        let problem = plain.cases[0].stated.problem.clone();
        self.require_solvable(&problem, starts)?;
        let is_fit_forced = self.options.fit == Some(Fit::On);
        let may_chain = problem.may_trap() && !starts.is_empty() && !is_fit_forced;
        let engine = plain.cases[0].engine()?;
        let stamina = may_chain.then(|| Stamina::of(&engine, starts, self.key(Draw::Stamina))).transpose()?;
        if let Some(stamina) = stamina.as_ref().filter(|stamina| stamina.has_long_walks()) {
            if let Some(plan) = self.chained(starts, stamina)? {
                monitor.note("walks are long, so they end early, at a chain of relays");
                return Ok(Some(plan));
            }
            if !monitor.is_stopped() && stamina.is_endless(&engine)? {
                return Err(no_chain().at(&problem.spec.place));
            }
        }

        let Some(mut best) = Plan::new(self.task, plain, self.key(Draw::Pilot))? else { return Ok(None) };
        let plain_work = best.work;
        let mut name = None;
        let has_few_cases = self.columns().div_ceil(3) <= MOST_CASES;
        let may_fit = has_few_cases && self.options.fit != Some(Fit::Off) && obstacle_to_fit(&problem).is_none();
        if !starts.is_empty() && (is_fit_forced || (may_fit && self.work_of(&best) >= LEAST_FITTED_WORK)) {
            let walks = self.options.own_error().map_or(f64::INFINITY, |error| best.walks / (error * error));
            if let Some(plan) = self.fitted(starts, walks)?.filter(|plan| is_fit_forced || plan.work < best.work) {
                name = plan.design.problem().potential.as_ref().map(|fit| format!("a fit of {}", fit.size()));
                best = plan;
            }
        }
        let is_chain_due = has_few_cases && self.work_of(&best) >= LEAST_CHAINED_WORK;
        if let Some(stamina) = stamina.filter(|stamina| is_chain_due && !stamina.has_long_walks())
            && let Some(plan) = self.chained(starts, &stamina)?.filter(|plan| plan.work < best.work)
        {
            name = Some("a chain of relays".into());
            best = plan;
        }
        if let Some(name) = name {
            monitor.note(format!(
                "{name} cuts the work about {}x, not counting its making",
                short(plain_work / best.work, 2)
            ));
        }
        Ok(Some(best))
    }
}
