//! What one ray of a step through contacts collects, and where it ends.

use glam::DVec3;

use crate::math::random::Stream;
use crate::pde::media::Media;
use crate::walk::ball::Ball;
use crate::walk::engine::Engine;
use crate::walk::sources::green_distance;
use crate::walk::special::{Deposit, Flux, Fork, Region, Rise, SpecialStep, Taken};

/// Where walks may fork, a rare turn is taken more often than is its due, by a fork of less weight. The chance is this much of
/// the turn's share in all rare turns so far, so even a long walk has about one fork.
const FORK_CHANCE: f64 = 0.1;

/// What a walk decides its turns by.
pub struct Luck<'a> {
    pub random: Stream,
    /// The sum of the chances of the rare turns that it has come to.
    pub exposure: &'a mut f64,
}

#[derive(Clone, Copy)]
pub struct Ending {
    pub point: DVec3,
    pub medium: u32,
    pub weight: f64,
}

impl Ending {
    pub fn times(self, share: f64) -> Self {
        Self { weight: share * self.weight, ..self }
    }
}

#[derive(Clone, Copy)]
pub enum Turn {
    Missed,
    Taken,
    /// A fork takes it with this share of the weight.
    Forked(f64),
}

impl Turn {
    /// Of the weight that takes it.
    pub fn share(self) -> f64 {
        match self {
            Self::Missed => 0.0,
            Self::Taken => 1.0,
            Self::Forked(share) => share,
        }
    }
}

pub struct Ray<'a> {
    pub engine: &'a Engine<'a>,
    pub media: &'a Media,
    random: &'a mut Stream,
    exposure: &'a mut f64,
    pub taken: &'a mut Taken,
    pub lane: u32,
    pub ball: Ball,
    /// How far along it the source is sampled.
    pub source_distance: f64,
    /// What screening takes, to first order.
    loss: f64,
    /// Where its entries begin in `taken`.
    first: [usize; 4],
}

impl<'a> Ray<'a> {
    pub fn new(
        engine: &'a Engine,
        media: &'a Media,
        Luck { random, exposure }: &'a mut Luck,
        taken: &'a mut Taken,
        lane: u32,
        radius: f32,
    ) -> Self {
        let ball = Ball { dimension: engine.dimension, radius: radius.into(), decay: 0.0 };
        let source_distance =
            ball.radius * f64::from(green_distance(engine.dimension, [0; 3].map(|_| random.uniform())));
        let first = [taken.fluxes.len(), taken.deposits.len(), taken.forks.len(), taken.charges.len()];
        Self { engine, media, random, exposure, taken, lane, ball, source_distance, loss: 0.0, first }
    }

    /// With more digits than one number has, since a chance may be tiny.
    pub fn uniform(&mut self) -> f64 {
        f64::from(self.random.uniform()) + f64::from(self.random.uniform() - 0.5) * f64::from(f32::EPSILON)
    }

    /// Whether the ray takes a turn that has this chance.
    pub fn turn(&mut self, chance: f64, may_fork: bool) -> Turn {
        let mut raised = 0.0;
        if may_fork && self.engine.may_fork && chance < FORK_CHANCE {
            *self.exposure += chance;
            raised = FORK_CHANCE * chance / *self.exposure;
        }
        match self.uniform() {
            coin if raised > chance && coin < raised => Turn::Forked(chance / raised),
            coin if coin < chance => Turn::Taken,
            _ => Turn::Missed,
        }
    }

    pub fn fork(&mut self, Ending { point, weight, .. }: Ending) {
        self.taken.forks.push((self.lane, Fork { point: point.as_vec3(), weight }));
    }

    /// Notes that so much weight passes this point at the source's distance.
    pub fn deposit(&mut self, Ending { point, medium, weight }: Ending) {
        let factor = weight * self.ball.mass();
        self.loss += factor * self.engine.decay_in(medium).powi(2);
        if self.engine.problem.has_source() {
            self.taken.deposits.push((self.lane, Deposit { point: point.as_vec3(), medium, factor }));
        }
    }

    pub fn add_flux(&mut self, wall: u32, point: DVec3, factor: f64) {
        self.taken.fluxes.push((self.lane, Flux { wall, point: point.as_vec3(), factor }));
    }

    /// Notes how a turn into another medium differs from its mean, for a control variate. `way` is how deep it leads.
    pub fn note_turn(&mut self, turn: Turn, chance: f64, beyond: Ending, way: DVec3) {
        self.note_rise(beyond.medium, (turn.share() - chance) * beyond.weight * way);
    }

    /// The swing must have a mean of 0.
    pub fn note_rise(&mut self, medium: u32, swing: DVec3) {
        if self.engine.links.is_some() {
            self.taken.rises.push((self.lane, Rise { medium, swing: swing.as_vec3() }));
        }
    }

    /// The share of its weight that screening leaves.
    pub fn left(&self) -> f64 {
        1.0 / (1.0 + self.loss)
    }

    /// Hands the step over. `swing` must have a mean of 0.
    pub fn finish(self, centre: DVec3, ending: Ending, swing: DVec3) {
        let left = self.left();
        let taken = self.taken;
        taken.fluxes[self.first[0]..].iter_mut().for_each(|(_, flux)| flux.factor *= left);
        taken.deposits[self.first[1]..].iter_mut().for_each(|(_, deposit)| deposit.factor *= left);
        taken.forks[self.first[2]..].iter_mut().for_each(|(_, fork)| fork.weight *= left);
        taken.charges[self.first[3]..].iter_mut().for_each(|(_, gain)| *gain *= left);
        let step = SpecialStep {
            centre: centre.as_vec3(),
            region: Region::None,
            radius: 0.0,
            screening: 0.0,
            kept: left * ending.weight,
            next: ending.point.as_vec3(),
            stride: 0.0,
            swing: swing.as_vec3(),
            surge: 0.0,
        };
        taken.add(self.lane, step);
    }
}
