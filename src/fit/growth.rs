//! Grows a fit in rounds while that pays. Each round is tested on walks that the fit has not seen.

use std::sync::Arc;
use std::time::Instant;

use glam::Vec3;

use super::budget::{FitBudget, Spending, Walk};
use super::clusters::{Clusters, layers_of};
use super::minimum_gain::{Rival, least_gain};
use super::outcome::Outcome;
use super::{boundary, collocation, cost, normal, source};
use crate::deadline::Deadline;
use crate::error::Result;
use crate::geometry::search::grid::Detail;
use crate::math::random::{Key, Purpose};
use crate::memory;
use crate::pde::problem::Problem;
use crate::potential::Potential;
use crate::scene::handle::Scene;
use crate::walk::probe::variance::Measure;
use crate::walk::setup::engine::shell_for_fit;
use crate::walk::trace::tracer::Tracer;

/// The normal equations of this many terms take 150 MB.
pub const MOST_TERMS: usize = 4096;
const FIRST_TERMS: usize = 24;
/// A round has this many times the terms of the one before, or if that is too dear, at least this many.
const GROWTH: f64 = 1.8;
const LEAST_GROWTH: f64 = 1.25;
/// Shares of the spare work: for the fit, for the source's part of it, and for its evaluations.
const FIT_SHARE: f64 = 0.3;
const SOURCE_SHARE: f64 = 0.05;
const EVALUATION_SHARE: f64 = 0.55;
/// For charges until they are seen to pay, and for panels, which seldom fail but start with one on each element.
const TRIAL_SHARE: f64 = 0.05;
const PANEL_TRIAL_SHARE: f64 = 0.1;
/// Beyond this variance reduction, error bars would soon be at their floor.
const ENOUGH_REDUCTION: f64 = 1e9;
const HIGHEST_REDUCTION: f64 = 1e30;
/// A fit that pays stops growing after this many rounds that gain nothing.
const MOST_IDLE_ROUNDS: usize = 2;
/// Sites for each term of the largest fit that can be paid for, within a share of the spare work.
const SITES_PER_TERM: f64 = 48.0;
const SITES_SHARE: f64 = 0.015;
const LEAST_SITES: f64 = 2048.0;
/// A test has at least this many pairs of walks, unless reflecting walls make them long.
const LEAST_TEST_PAIRS: usize = 512;

/// What a fit is for.
pub struct Aim<'a> {
    pub scene: &'a Scene,
    pub detail: Detail,
    /// Places that are spread as the starts of the walks will be.
    pub starts: &'a [Vec3],
    pub seed: u64,
    pub budget: FitBudget,
    pub rival: Rival,
    /// Whether a fit is wanted even if it does not pay.
    pub is_forced: bool,
    pub deadline: &'a Deadline<'a>,
}

/// Each has random numbers of its own.
enum RandomUse {
    Test,
    Source,
    Sites,
}

struct Candidate {
    potential: Potential,
    walk: Walk,
    gain: f64,
}

struct Growth<'a> {
    aim: &'a Aim<'a>,
    problem: &'a Problem,
    plain: Walk,
    spending: Spending,
}

pub fn least_terms(problem: &Problem) -> usize {
    if problem.has_outside() { 1 } else { layers_of(problem) * problem.surface.elements.len() }
}

impl Aim<'_> {
    fn key(&self, draw: RandomUse) -> Key {
        Key::new(self.seed, Purpose::Fit).child(draw as u64)
    }

    /// The shell is never the user's, so that shards that are given their solve's shell still make its fit.
    fn tracer<'s>(&'s self, scene: &'s Scene) -> Result<Tracer<'s>> {
        Ok(Tracer::new(scene.engine(self.detail, shell_for_fit(&scene.problem))?, self.deadline))
    }

    fn test(&self, scene: &Scene, terms: usize) -> Result<Walk> {
        let problem = &scene.problem;
        let least = if problem.has_walls() { 1 } else { LEAST_TEST_PAIRS };
        let pairs = (cost::test_walks(problem, terms) / 2).max(least);
        let measure = Measure::new(&self.tracer(scene)?, self.starts, self.key(RandomUse::Test), pairs, None)?;
        Ok(Walk { variance: measure.variance(), cost: cost::of_walk(problem, measure.steps_per_walk) })
    }

    pub fn grow(&self) -> Result<Outcome> {
        let began = Instant::now();
        let plain = self.test(self.scene, 0)?;
        if plain.variance == 0.0 && !self.is_forced {
            return Ok(Outcome::Declined("the walks show no noise to fit"));
        }
        Growth { aim: self, problem: &self.scene.problem, plain, spending: Spending::new(self.budget, plain, began) }
            .run()
    }
}

impl Growth<'_> {
    fn pays(&self, candidate: &Candidate) -> bool {
        candidate.gain >= least_gain(self.aim.rival, self.problem, &candidate.potential) || self.aim.is_forced
    }

    fn trial_seconds(&self) -> f64 {
        self.spending.spare() * if self.problem.has_outside() { TRIAL_SHARE } else { PANEL_TRIAL_SHARE }
    }

    /// The most terms, up to `wanted`, whose round costs no more than `seconds`, and whose evaluations leave time to
    /// walk.
    fn affordable(&self, wanted: usize, seconds: f64) -> usize {
        let is_too_dear = |&terms: &usize| {
            let evaluations = self.spending.evaluations() * cost::of_evaluation(self.problem, terms);
            self.spending.price(cost::of_round(self.problem, terms, self.plain.cost)) > seconds
                || evaluations > EVALUATION_SHARE * self.spending.spare()
        };
        let wanted = wanted.min(MOST_TERMS);
        let terms = (1..=wanted).find(is_too_dear).map_or(wanted, |terms| terms - 1);
        if memory::shortage(normal::bytes_for(terms)).is_some() { 0 } else { terms }
    }

    /// The terms of the round after one of `terms`, if there is to be one.
    fn next_terms(&self, terms: usize, best: &Candidate) -> Option<usize> {
        let spare = self.spending.spare().min(self.spending.work(best.walk));
        let limit = if self.pays(best) { FIT_SHARE * spare } else { self.trial_seconds() };
        let next = self.affordable((GROWTH * terms as f64) as usize, limit - self.spending.spent());
        let is_enough = best.potential.quality.variance_reduction >= ENOUGH_REDUCTION;
        (next as f64 >= LEAST_GROWTH * terms as f64 && !is_enough).then_some(next)
    }

    /// The point sources, and a solution for the source.
    fn base(&mut self) -> Result<Potential> {
        let mut base = Potential::zero(self.problem.equation(), self.problem.channels);
        base.point_sources = self.problem.point_sources_as_charges();
        base.quality.plain_noise = (self.plain.variance / self.problem.channels as f64).sqrt();
        let seconds = SOURCE_SHARE * self.spending.spare();
        self.spending.pay(source::fit(self.problem, &mut base, seconds, self.aim.key(RandomUse::Source).0)?);
        Ok(base)
    }

    fn first_cells(&mut self, tracer: &Tracer) -> Result<Clusters> {
        let spare = self.spending.spare();
        let each = cost::of_site(self.problem, self.plain.cost);
        let most_terms = self.affordable(MOST_TERMS, FIT_SHARE * spare);
        let count = (SITES_PER_TERM * most_terms as f64).min(SITES_SHARE * spare / each).max(LEAST_SITES);
        let sites = collocation::draw(tracer, self.aim.starts, count as usize, self.aim.key(RandomUse::Sites))?;
        self.spending.pay(count * each);
        Ok(Clusters::new(self.problem, sites))
    }

    /// Also gives the scene that it leaves.
    fn judge(&self, mut potential: Potential) -> Result<(Candidate, Scene)> {
        let terms = potential.boundary.terms.len();
        let left = self.aim.scene.less(Arc::new(potential.clone()))?;
        let walk = self.aim.test(&left, terms)?;
        let reduction = if self.plain.variance > 0.0 { self.plain.variance / walk.variance } else { 1.0 };
        potential.quality.variance_reduction = reduction.min(HIGHEST_REDUCTION);
        let gain = self.spending.gain(walk, cost::of_evaluation(self.problem, terms));
        Ok((Candidate { potential, walk, gain }, left))
    }

    fn run(mut self) -> Result<Outcome> {
        let mut terms = FIRST_TERMS.max(least_terms(self.problem));
        if self.affordable(terms, self.trial_seconds()) < terms && !self.aim.is_forced {
            return Ok(Outcome::Declined("the job is too small to repay a fit"));
        }
        let base = self.base()?;
        let rest = self.aim.scene.less(Arc::new(base.clone()))?;
        let aim = self.aim;
        let tracer = aim.tracer(&rest)?;
        let mut cells = self.first_cells(&tracer)?;

        let mut best: Option<Candidate> = None;
        let mut idle_rounds = 0;
        while idle_rounds < MOST_IDLE_ROUNDS {
            cells.refine(&tracer.engine, terms);
            let goes_on = || !self.aim.deadline.is_stopped();
            let Some(potential) = boundary::fit(&rest.problem, &base, &cells, &goes_on)? else { break };
            let (latest, left) = self.judge(potential)?;
            self.spending.pay(cost::of_round(self.problem, terms, self.plain.cost));
            let does_pay = self.pays(&latest);
            let (leader, is_idle) = match best.take() {
                // Until there are terms enough to follow the data at all, no round gains much.
                Some(earlier) if earlier.gain >= latest.gain => (best.insert(earlier), does_pay && latest.gain > 1.0),
                _ => (best.insert(latest), false),
            };
            idle_rounds = if is_idle { idle_rounds + 1 } else { 0 };
            let Some(next) = self.next_terms(terms, leader) else { break };
            boundary::score(&left.problem, &mut cells)?;
            terms = next;
        }
        Ok(match best {
            Some(best) if self.pays(&best) => Outcome::Accepted(Arc::new(best.potential)),
            Some(_) => Outcome::Declined("a fit gains too little"),
            None => Outcome::Declined("no fit could be solved for"),
        })
    }
}
