//! Makes a chain: runs ever more legs until the inverse that they give holds for fresh ones.

use std::collections::BTreeMap;

use glam::{DVec3, Vec3};

use super::legs::{Runner, Tally};
use super::network::{Network, Round};
use super::shapes;
use super::system::{Inverse, Transfers};
use crate::error::Result;
use crate::math::random::Key;
use crate::math::scattered;
use crate::walk::engine::Engine;
use crate::walk::relays::{Links, Shape};

/// A chain has a relay for every so many points, within these numbers.
const POINTS_PER_RELAY: usize = 4;
const LEAST_RELAYS: usize = 512;
const MOST_RELAYS: usize = 1024;
/// In a foil, relays are tiny, and legs take more steps than this to find them however many there are. So each body gets few.
/// Among several materials, more relays do make legs shorter.
const FOIL_STEPS: f64 = 80.0;
const FOIL_RELAYS: usize = 96;
/// From each relay, in a round.
const ROUND_LEGS: usize = 64;
/// The pilot's second stage has this many rounds. Each later one doubles its legs, until there are too many.
const SECOND_ROUNDS: usize = 3;
const MOST_LEGS: u64 = 1 << 22;
/// The inverse that is kept may be off by about this much.
const MOST_MISMATCH: f64 = 0.35;
/// Without a balance, a body's losses must be spread over this many legs to be known.
const LEAST_LOSING_LEGS: f64 = 100.0;
/// No chain is made if more than this share of a first few legs take more steps than this.
const LONGEST_LEG: u32 = 1 << 14;
const MOST_LONG_SHARE: f64 = 0.02;
/// A replicate has at least this many legs from each relay, in each half.
const LEAST_HALF_LEGS: usize = 4;
/// The relays that serve a sample of this many points count for 1 in all, and all relays for this much besides.
const ASKED_POINTS: usize = 4096;
const OTHERS_DEMAND: f64 = 0.1;
/// Every relay gets at least this share of an even one's legs.
const LEAST_EFFORT: f64 = 0.3;
/// The second correction counts in full once a round has this share of the pilot's legs. Before, it would add more noise
/// than it takes bias away.
const FULL_CORRECTION: f64 = 0.25;
/// No error bar is below these shares of the spread of the values in a body, and of their size.
const SPREAD_ROUNDING: f64 = 1e-6;
const SIZE_ROUNDING: f64 = 1e-11;

pub struct Chain {
    network: Network,
    /// By relay, and by relay and channel.
    values: Vec<DVec3>,
    shapes: Vec<Shape>,
    inverse: Inverse,
    /// From each relay.
    pilot_legs: usize,
}

struct Pilot<'a> {
    runner: &'a Runner<'a>,
    network: Network,
    values: Vec<DVec3>,
    shapes: Vec<Shape>,
    transfers: Transfers,
    /// By relay: how much the points depend on it.
    demands: Vec<f64>,
    /// By body: the sum of what its legs lost, and of the squares.
    losses: Vec<[f64; 2]>,
    tally: Tally,
}

impl<'a> Pilot<'a> {
    fn new(runner: &'a Runner<'a>, is_wanted: &[bool], points: &[Vec3], relays: usize) -> Result<Option<Self>> {
        let Some(network) = Network::new(&runner.engine, is_wanted, relays)? else { return Ok(None) };
        let level = |balance: &Option<usize>| balance.map_or(DVec3::ZERO, |number| network.balances[number].level);
        let mut demands = vec![OTHERS_DEMAND / network.relay_count() as f64; network.relay_count()];
        let asked = points.len().min(ASKED_POINTS);
        for point in scattered(points.len()).take(asked).map(|index| points[index]) {
            demands[network.relays.serving(point, runner.engine.problem.medium_at(point.into()))] += 1.0 / asked as f64;
        }
        Ok(Some(Self {
            runner,
            demands,
            values: network.balance_of.iter().map(level).collect(),
            shapes: vec![Shape::FLAT; network.relay_count() * runner.engine.problem.channels],
            transfers: Transfers::new(&network),
            losses: vec![[0.0; 2]; is_wanted.len()],
            tally: Tally::default(),
            network,
        }))
    }

    /// From a first few. None if they do not end.
    fn steps_per_leg(&mut self, key: Key) -> Result<Option<f64>> {
        let runner = Runner { engine: Engine { step_limit: LONGEST_LEG, ..self.runner.engine }, ..*self.runner };
        let links = self.network.links(&self.values, &self.shapes);
        let round = self.network.round(&runner, links, 1, key, &mut self.tally)?;
        let Tally { legs, counts } = self.tally;
        let do_end = round.is_some() && counts.truncated as f64 <= MOST_LONG_SHARE * legs as f64;
        Ok(do_end.then_some(counts.steps as f64 / legs as f64))
    }

    fn count_losses(&mut self, round: &Round) {
        for (row, &body) in round.rows.iter().zip(&self.network.bodies) {
            for (leg, _) in round.legs_of(row) {
                let lost = 1.0 - leg.ends().map(|(_, kept)| kept).sum::<f64>();
                self.losses[body][0] += lost;
                self.losses[body][1] += lost * lost;
            }
        }
    }

    /// Gives most legs to the relays whose noise moves the values most.
    fn allot(&mut self, inverse: &Inverse, noises: &[f64]) {
        let leverages = inverse.leverages(self.network.size(), &self.demands);
        let stakes: Vec<f64> = leverages.iter().zip(noises).map(|(leverage, noise)| leverage * noise.sqrt()).collect();
        let share_of = |parts: &[f64]| {
            let mean = parts[..noises.len()].iter().sum::<f64>() / noises.len() as f64;
            parts.iter().map(|part| if mean.is_normal() { part / mean } else { 1.0 }).collect::<Vec<f64>>()
        };
        // The inverse itself must be known well where the leverage is high, however quiet the values are there.
        for (effort, (stake, leverage)) in
            self.network.efforts.iter_mut().zip(share_of(&stakes).into_iter().zip(share_of(&leverages)))
        {
            *effort = LEAST_EFFORT + (1.0 - LEAST_EFFORT) * (3.0 * stake + leverage) / 4.0;
        }
    }

    fn knows_losses(&self) -> bool {
        let is_known = |(&body, balance): (&usize, &Option<usize>)| {
            let [sum, squares] = self.losses[body];
            balance.is_some() || (sum > 0.0 && sum * sum >= LEAST_LOSING_LEGS * squares)
        };
        self.network.bodies.iter().zip(&self.network.balance_of).all(is_known)
    }

    /// Improves the values and shapes by some rounds. Gives those rounds' own estimate of `A`, and the inverse of all so
    /// far. None if it was told to stop.
    fn stage(&mut self, rounds: usize, key: Key) -> Result<Option<(Transfers, Inverse)>> {
        let problem = self.runner.engine.problem;
        let share = 1.0 / rounds as f64;
        let mut fresh = Transfers::new(&self.network);
        let mut defects = vec![DVec3::ZERO; self.network.size()];
        let mut noises = vec![0.0; self.network.relay_count()];
        let mut slopes: Vec<DVec3> = self.shapes.iter().map(|shape| shape.slope.as_dvec3()).collect();
        for key in (0..rounds).map(|number| key.child(number as u64)) {
            let links = self.network.links(&self.values, &self.shapes);
            let Some(mut round) = self.network.round(self.runner, links, ROUND_LEGS, key, &mut self.tally)? else {
                return Ok(None);
            };
            let gains = shapes::steady(&mut round, self.network.relay_count(), problem.channels);
            // Before the first stage the values are far off, and the gains show only that.
            if self.transfers.rounds > 0 {
                slopes.iter_mut().zip(gains).for_each(|(slope, gain)| *slope += share * gain);
            }
            defects.iter_mut().zip(round.defects()).for_each(|(mean, defect)| *mean += share * defect);
            for (noise, row) in noises.iter_mut().zip(&round.rows) {
                let squares = round.legs[row.legs.clone()].iter().map(|leg| leg.value.distance_squared(row.target));
                *noise += squares.sum::<f64>() / row.legs.len() as f64;
            }
            fresh.add(&round);
            self.count_losses(&round);
        }
        self.transfers.join(&fresh);
        let inverse = self.transfers.inverse(&self.network);
        let [change] = inverse.times([&defects], problem.channels);
        // If no leg was lost yet, there is no level to go to.
        let has_level = |(&body, balance): (&usize, &Option<usize>)| balance.is_some() || self.losses[body][0] > 0.0;
        let is_solvable = self.network.bodies.iter().zip(&self.network.balance_of).all(has_level);
        if is_solvable && change.iter().all(|change| change.is_finite()) {
            self.values.iter_mut().zip(change).for_each(|(value, change)| *value += change);
            self.shapes = shapes::fit(&self.network, &self.transfers, &self.values, &slopes, problem.dimension());
            self.allot(&inverse, &noises);
        }
        Ok(Some((fresh, inverse)))
    }
}

impl Chain {
    /// For some points, in the wanted bodies. None if no sound one can be made, or if the runner was told to stop.
    pub fn new(runner: &Runner, is_wanted: &[bool], points: &[Vec3], key: Key) -> Result<Option<Self>> {
        let bodies = is_wanted.iter().filter(|&&is_wanted| is_wanted).count();
        let relays = (points.len() / POINTS_PER_RELAY).max(LEAST_RELAYS * bodies).min(MOST_RELAYS);
        let Some(mut pilot) = Pilot::new(runner, is_wanted, points, relays)? else { return Ok(None) };
        let Some(steps) = pilot.steps_per_leg(key.child(0))? else { return Ok(None) };
        if steps > FOIL_STEPS && FOIL_RELAYS * bodies < relays && runner.engine.problem.media.is_none() {
            pilot = Pilot::new(runner, is_wanted, points, FOIL_RELAYS * bodies)?.unwrap_or(pilot);
        }
        let Some((_, mut inverse)) = pilot.stage(1, key.child(1))? else { return Ok(None) };
        while pilot.tally.legs < MOST_LEGS {
            let done = pilot.transfers.rounds;
            let Some((fresh, better)) = pilot.stage(done.max(SECOND_ROUNDS), key.child(1 + done as u64))? else {
                break;
            };
            // Noise in both the old legs and the fresh ones shows here, and the new inverse has them all.
            let of_all = ((done * fresh.rounds) as f64).sqrt() / pilot.transfers.rounds as f64;
            let mismatch = of_all * fresh.mismatch(&pilot.network, &inverse);
            inverse = better;
            if mismatch <= MOST_MISMATCH && pilot.knows_losses() {
                let Pilot { network, values, shapes, transfers, .. } = pilot;
                return Ok(Some(Self { network, values, shapes, inverse, pilot_legs: transfers.rounds * ROUND_LEGS }));
            }
        }
        Ok(None)
    }

    pub fn relay_count(&self) -> usize {
        self.values.len()
    }

    /// The pilot's values, which will do for a guess.
    pub fn rough_links(&self) -> Links<'_> {
        self.links(&self.values)
    }

    pub fn links<'a>(&'a self, values: &'a [DVec3]) -> Links<'a> {
        self.network.links(values, &self.shapes)
    }

    /// What more legs do not bring an error below.
    pub fn rounding(&self) -> f64 {
        let mut hulls = BTreeMap::new();
        for (body, &value) in self.network.bodies.iter().zip(&self.values) {
            let [lowest, highest] = hulls.entry(body).or_insert([value; 2]);
            *lowest = value.min(*lowest);
            *highest = value.max(*highest);
        }
        let of_hull = |[lowest, highest]: [DVec3; 2]| {
            (SPREAD_ROUNDING * (highest - lowest) + SIZE_ROUNDING * highest.abs().max(lowest.abs())).max_element()
        };
        hulls.into_values().map(of_hull).fold(0.0, f64::max)
    }

    /// The relays' values from about so many fresh legs. None if the runner was told to stop.
    pub fn replicate(&self, runner: &Runner, legs: u64, key: Key, tally: &mut Tally) -> Result<Option<Vec<DVec3>>> {
        let channels = runner.engine.problem.channels;
        let from_each = legs as usize / self.relay_count();
        let rounds = from_each.div_ceil(self.pilot_legs).max(1);
        let count = (from_each / (2 * rounds)).max(LEAST_HALF_LEGS);
        let trust = (2.0 * count as f64 / (FULL_CORRECTION * self.pilot_legs as f64)).sqrt().min(1.0);
        let mut mean = self.values.clone();
        // Each round starts from the mean of those before it, so the pilot's error touches the first alone.
        for number in 0..rounds {
            let mut half = |half: u64| {
                self.network.round(runner, self.links(&mean), count, key.child(number as u64).child(half), tally)
            };
            let Some((first, second)) = half(0)?.zip(half(1)?) else { return Ok(None) };
            let [by_first, by_second] = self.inverse.times([&first.defects(), &second.defects()], channels);
            let crossed =
                second.applied(&self.network, &by_first).into_iter().zip(first.applied(&self.network, &by_second));
            let crossed: Vec<DVec3> = crossed.map(|(one, other)| one.midpoint(other)).collect();
            let [back] = self.inverse.times([&crossed], channels);
            for (relay, mean) in mean.iter_mut().enumerate() {
                let change = by_first[relay].midpoint(by_second[relay]);
                *mean += (change + trust * (change - back[relay])) / (number + 1) as f64;
            }
        }
        Ok(Some(mean))
    }
}
