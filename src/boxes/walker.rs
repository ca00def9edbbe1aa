//! Follows the walks from a place on a conductor, and credits the charge there to the conductors that they end on.
//!
//! With the conductor at 1 and all else at 0, the charge density is `ε·(1 - u(h)) / h` for a small height `h`. So a
//! walk that comes back counts exactly 0: the conductor's own value is the control variate, and no weight is negative.
//! Most walks do come back. Therefore those that get further are split, so that a few are alive at each distance (fixed
//! effort splitting).

use glam::DVec3;

use super::line::End;
use super::stack::Stacks;
use super::starts::Start;
use super::step::{Landing, Stepper, leave_edge};
use super::wiring::{Clearing, TOUCHING, Wiring};
use crate::math::random::Stream;
use crate::walk::step::far_jump::return_to_sphere;
use crate::walk::trace::batch::Counts;

/// So many walks leave each place, and splitting keeps about as many alive.
const WALKS: usize = 4;
/// They are split each time they have got this many times as far.
const GROWTH: f64 = 4.0;
/// The scene lies within this distance of the origin. From beyond the second, a walk jumps back or is gone for good.
const SCENE_RADIUS: f64 = 0.51;
const FAR: f64 = 0.7;
/// No box reaches further than this.
const REACH: f64 = 2.0;
const MOST_STEPS: usize = 1_000_000;

/// Where the charge goes that a walk carries.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Sink {
    /// Of this stated entry.
    Conductor(u32),
    Infinity,
}

enum Fate {
    Ended(Sink),
    /// It has left its bounds, at this point.
    Left(DVec3),
    Lost,
}

pub struct Walker<'a> {
    wiring: &'a Wiring,
    stepper: Stepper<'a>,
    /// Each with its weight.
    alive: Vec<(DVec3, f64)>,
    survivors: Vec<(DVec3, f64)>,
    pub walks: u64,
    pub counts: Counts,
}

impl<'a> Walker<'a> {
    pub fn new(wiring: &'a Wiring, stacks: Option<&'a Stacks>) -> Self {
        let stepper = Stepper::new(wiring, stacks);
        Self { wiring, stepper, alive: Vec::new(), survivors: Vec::new(), walks: 0, counts: Counts::default() }
    }

    /// A walk circles an edge in ever smaller steps. Once it is very near, this takes it away in one. `watched` is the
    /// edge that was nearest before, and the distance below which that is worth another look.
    fn step_off_edge(
        &self,
        point: DVec3,
        clearing: &Clearing,
        watched: &mut (usize, f64),
        random: &mut Stream,
    ) -> Option<Landing> {
        let number = clearing.nearest?;
        let edge = &self.wiring.edges[number];
        let is_touching = clearing.distance < TOUCHING;
        if let Some(conductor) = edge.conductor() {
            return is_touching.then_some((point, End::Conductor(conductor)));
        }
        if watched.0 != number {
            *watched = (number, edge.nearness.sqrt() * clearing.distance);
        }
        if clearing.distance > watched.1 && !is_touching {
            return None;
        }
        let foot = point.clamp(edge.bounds[0], edge.bounds[1]);
        let radius = self.wiring.clearance(foot);
        watched.1 = edge.nearness * radius;
        (clearing.distance <= watched.1 || is_touching).then(|| (leave_edge(edge, foot, radius, random), End::Open))
    }

    fn walk(&mut self, mut point: DVec3, [min, max]: [DVec3; 2], random: &mut Stream) -> Fate {
        let mut watched = (usize::MAX, 0.0);
        for _ in 0..MOST_STEPS {
            if point.cmple(min).any() || point.cmpge(max).any() {
                return Fate::Left(point);
            }
            self.counts.steps += 1;
            if point.length_squared() > FAR * FAR {
                if !self.wiring.is_open {
                    self.counts.escaped += 1;
                    return Fate::Lost;
                }
                let (back, chance) = return_to_sphere(point, SCENE_RADIUS, [0; 2].map(|_| random.fine_uniform()));
                if random.fine_uniform() >= chance {
                    return Fate::Ended(Sink::Infinity);
                }
                point = back;
                continue;
            }
            let clearing = self.wiring.clearing(point, [min.max(point - REACH), max.min(point + REACH)]);
            let off_edge = self.step_off_edge(point, &clearing, &mut watched, random);
            match off_edge.unwrap_or_else(|| self.stepper.cross(point, clearing.bounds, random)) {
                (_, End::Conductor(entry)) => return Fate::Ended(Sink::Conductor(entry)),
                (next, _) => point = next,
            }
        }
        self.counts.truncated += 1;
        Fate::Lost
    }

    /// Gives `credit` the charges that the walks from a place carry to each sink, their own conductor too. No walk is
    /// split once its weight is below a share of `usual`, which is a guess of what they all carry off.
    pub fn follow(&mut self, start: &Start, usual: f64, random: &mut Stream, mut credit: impl FnMut(Sink, f64)) {
        let Start { face, point: origin, weight } = *start;
        let clearing = self.wiring.clearing(origin, [origin - REACH, origin + REACH]);
        if clearing.distance < TOUCHING {
            return;
        }
        self.stepper.enter(origin, clearing.bounds);
        let mut reach = 0.0;
        for _ in 0..WALKS {
            let ((point, end), height) = self.stepper.rise(face, origin, random);
            let weight = weight / (height * WALKS as f64);
            match end {
                End::Conductor(entry) => credit(Sink::Conductor(entry), weight),
                _ => self.alive.push((point, weight)),
            }
            reach = height;
        }
        self.walks += WALKS as u64;
        self.counts.steps += WALKS as u64;
        let lightest = usual / WALKS as f64;
        while !self.alive.is_empty() {
            let may_split = self.alive.iter().any(|&(_, weight)| weight > 1.5 * lightest);
            reach = if may_split { GROWTH * reach } else { f64::INFINITY };
            while let Some((point, weight)) = self.alive.pop() {
                match self.walk(point, [origin - reach, origin + reach], random) {
                    Fate::Ended(sink) => credit(sink, weight),
                    Fate::Left(point) => self.survivors.push((point, weight)),
                    Fate::Lost => (),
                }
            }
            let each = (self.survivors.iter().map(|walk| walk.1).sum::<f64>() / WALKS as f64).max(lightest);
            for (point, weight) in self.survivors.drain(..) {
                let copies = (weight / each).round().max(1.0);
                self.alive.extend(std::iter::repeat_n((point, weight / copies), copies as usize));
                self.walks += copies as u64 - 1;
            }
        }
    }
}
