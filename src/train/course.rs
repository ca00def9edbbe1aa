//! The training loop. It *looks* at held-out walks now and then, and keeps the model that did best on them.

use std::time::Instant;

use glam::Vec3;

use super::factored::FactoredLearner;
use super::keeper::Keeper;
use super::learner::Learner;
use super::networks::NetworkLearner;
use super::settings::Training;
use super::source::Source;
use crate::control::architecture::Model;
use crate::control::{Control, Header, Reading};
use crate::error::Result;
use crate::math::random::{Key, Purpose};
use crate::progress::Event;
use crate::scene::handle::Scene;
use crate::walk::probe::variance::Measure;
use crate::walk::trace::tracer::Tracer;

/// The shares of the budget at which the held-out walks are scored.
const LOOKS: [f64; 8] = [0.04, 0.1, 0.2, 0.3, 0.45, 0.6, 0.8, 1.0];
const PILOT_PAIRS: usize = 256;

/// A look has one pair of walks for this many walks of training, which does about this many steps a second...
const WALKS_PER_PAIR: f64 = 200.0;
const STEPS_PER_SECOND: f64 = 3e6;
/// ...within these numbers of pairs.
const LEAST_PAIRS: f64 = 512.0;
const MOST_NETWORK_PAIRS: f64 = 4096.0;
const MOST_FACTORED_PAIRS: f64 = 32_768.0;
/// Against the clock it takes no more than this share of the time, but has this many pairs.
const LOOK_SHARE: f64 = 0.04;
const LEAST_HURRIED_PAIRS: usize = 32;

/// The score is noisy, so a later model is preferred unless it scores below this share of the highest.
const TOLERANCE: f64 = 0.9;
/// A network that multiplies the variance by more than the inverse of this has diverged.
const DIVERGED_CUT: f64 = 1e-3;
const HIGHEST_CUT: f64 = 1e12;

/// Checkpoints are saved this share of the training's age apart, within these numbers of seconds...
const SAVE_GAP_SHARE: f64 = 0.25;
const LEAST_SAVE_GAP: f64 = 2.0;
const MOST_SAVE_GAP: f64 = 60.0;
/// ...or further, so that they take no more than this share of the time.
const SAVING_SHARE: f64 = 0.03;

/// Where the walks start, and who hears of the models on the way.
pub struct Course<'a> {
    pub scene: &'a Scene,
    pub tracer: Tracer<'a>,
    pub starts: &'a [Vec3],
    pub training: &'a Training,
    pub began: Instant,
    /// After each look it gets the share of the budget that is spent, and the best model so far.
    pub goes_on: &'a dyn Fn(f64, &Control) -> bool,
}

/// Scores models, on the same walks each time.
struct Judge<'a> {
    course: &'a Course<'a>,
    pairs: usize,
    /// About what a score takes.
    seconds: f64,
}

impl<'a> Judge<'a> {
    /// Looks must stay cheap beside training.
    fn new(course: &'a Course, plain: &Measure, first: &Control, seconds: Option<f64>) -> Result<Self> {
        let by_count = course.training.walks.map_or(f64::INFINITY, |walks| walks as f64 * plain.steps_per_walk);
        let steps = by_count.min(seconds.map_or(f64::INFINITY, |seconds| seconds * STEPS_PER_SECOND));
        let most = if first.model() == Model::FactoredSiren { MOST_FACTORED_PAIRS } else { MOST_NETWORK_PAIRS };
        let pairs = (steps / plain.steps_per_walk / WALKS_PER_PAIR).clamp(LEAST_PAIRS, most) as usize;
        let Some(seconds) = seconds else { return Ok(Self { course, pairs, seconds: 0.0 }) };
        let trial = course.held_out(LEAST_HURRIED_PAIRS, Some(first))?;
        let per_pair = 2.0 * trial.seconds_per_walk / rayon::current_num_threads().min(2) as f64;
        let pairs = pairs.min((LOOK_SHARE * seconds / per_pair) as usize).max(LEAST_HURRIED_PAIRS);
        Ok(Self { course, pairs, seconds: per_pair * pairs as f64 })
    }

    fn score(&self, control: &Control) -> Result<f64> {
        Ok(self.course.held_out(self.pairs, Some(control))?.variance_cut())
    }
}

impl Course<'_> {
    fn held_out(&self, pairs: usize, control: Option<&Control>) -> Result<Measure> {
        let key = Key::new(self.training.seed, Purpose::HeldOut);
        Measure::new(&self.tracer, self.starts, key, pairs, control.map(Control::variate))
    }

    fn header(&self, plain: &Measure) -> Result<Header> {
        if let Some(resumed) = &self.training.resume {
            resumed.require_scene(self.scene)?;
            return Ok(resumed.header.clone());
        }
        Ok(Header {
            architecture: self.training.architecture(&self.tracer.engine, plain)?,
            fingerprint: self.scene.fingerprint().into(),
            scene: self.scene.file.as_ref().map_or(String::new(), |file| file.path.clone()),
            curve: Vec::new(),
            best: Reading::default(),
            has_fit: self.scene.problem.potential.is_some(),
        })
    }

    fn control(&self, header: &Header, learner: &dyn Learner) -> Result<Control> {
        let mut control = Control::new(header.clone(), learner.weights())?;
        control.potential = self.scene.problem.potential.clone();
        Ok(control)
    }

    fn learner(&self, header: &Header, walks: u64) -> Result<Box<dyn Learner>> {
        let weights = self.training.resume.as_ref().map(|control| &*control.weights);
        let potential = self.scene.problem.potential.as_deref();
        Ok(match header.architecture.model {
            Model::FactoredSiren => {
                Box::new(FactoredLearner::new(header.architecture, self.training, weights, potential, walks)?)
            }
            _ => Box::new(NetworkLearner::new(header.architecture, self.training, weights)?),
        })
    }

    pub fn run(&self, mut keeper: Option<&mut Keeper>) -> Result<Control> {
        let training = self.training;
        let monitor = &training.monitor;
        let plain = self.held_out(PILOT_PAIRS, None)?;
        let mut header = self.header(&plain)?;
        let before = header.curve.last().copied().unwrap_or_default();
        let is_factored = header.architecture.model == Model::FactoredSiren;
        let key = Key::new(training.seed, Purpose::Training).child(before.walks);
        let mut source = Source::new(self.tracer.clone(), self.starts, key, &plain);
        let mut learner = self.learner(&header, before.walks)?;
        let seconds = training.seconds();
        let age = || self.began.elapsed().as_secs_f64();
        let mut best = self.control(&header, &*learner)?;
        let judge = Judge::new(self, &plain, &best, seconds)?;
        let least_round =
            learner.least_walks(&source) as f64 * plain.seconds_per_walk / rayon::current_num_threads() as f64;
        let expect = |more: f64| {
            self.tracer.deadline.expect(more + judge.seconds, "set-up and one round of training", "give more time")
        };
        expect(least_round);

        let first_cut = if training.resume.is_some() { judge.score(&best)? } else { 1.0 };
        header.best = Reading { variance_cut: first_cut, ..before };
        header.curve.extend(training.resume.is_none().then_some(header.best));
        let mut highest = first_cut;
        let mut walks = 0;
        let mut share = 0.0;
        let mut looks = LOOKS.into_iter().peekable();
        let mut next_save = age() + LEAST_SAVE_GAP;
        let mut saved_cut = first_cut;
        while let Some(&look) = looks.peek() {
            if !monitor.is_stopped() {
                let by_time = seconds.map(|seconds| (walks as f64 * (seconds / age() - 1.0)) as u64);
                let left = by_time.into_iter().chain(training.walks.map(|all| all - walks)).min();
                walks += learner.round(&mut source, share, left.unwrap_or(u64::MAX))?;
                // The last look belongs to the time too.
                let by_time = seconds.map_or(0.0, |seconds| (age() + judge.seconds) / seconds);
                share = training.walks.map_or(0.0, |all| walks as f64 / all as f64).max(by_time).min(1.0);
                expect(0.0);
                monitor.send(Event::Training { share, variance_cut: header.best.variance_cut });
            }
            let is_look = share >= look || monitor.is_stopped();
            let is_save = keeper.is_some() && age() >= next_save;
            if !is_look && !is_save {
                continue;
            }

            let began = age();
            let latest = self.control(&header, &*learner).ok();
            let cut = latest.as_ref().map_or(Ok(f64::NAN), |latest| judge.score(latest))?;
            let has_diverged = cut.is_nan() || (cut < DIVERGED_CUT && !is_factored);
            let cut = if has_diverged { 0.0 } else { cut.min(HIGHEST_CUT) };
            let reading = Reading { seconds: before.seconds + age(), walks: before.walks + walks, variance_cut: cut };
            let latest = latest.map(|mut latest| {
                latest.header.curve.push(reading);
                latest.header.best = reading;
                latest
            });
            // A save changes nothing else, so that the result does not depend on the clock.
            if let Some(keeper) = keeper.as_mut().filter(|_| is_save) {
                if let Some(latest) = latest.as_ref().filter(|_| cut >= saved_cut) {
                    keeper.keep(latest);
                    saved_cut = cut;
                }
                let now = age();
                let gap = (SAVE_GAP_SHARE * now).clamp(LEAST_SAVE_GAP, MOST_SAVE_GAP);
                next_save = now + gap.max((now - began) / SAVING_SHARE);
            }
            if !is_look {
                continue;
            }

            while looks.next_if(|&look| look <= share).is_some() {}
            header.curve.push(reading);
            if let Some(latest) = latest.filter(|_| cut >= (TOLERANCE * highest).max(first_cut).max(1.0)) {
                best = latest;
                header.best = reading;
                highest = highest.max(cut);
            }
            best.header = header.clone();
            if has_diverged {
                monitor.warn("training diverged; the best model so far is kept. Try a lower learning_rate");
            }
            if has_diverged || monitor.is_stopped() || !(self.goes_on)(share, &best) {
                break;
            }
        }
        monitor.send(Event::Training { share: 1.0, variance_cut: header.best.variance_cut });
        Ok(best)
    }
}
