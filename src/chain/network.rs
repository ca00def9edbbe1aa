//! The relays and balances of a chain, and one *round* of legs from them all.
//!
//! The system has a row for each relay and then one for each balance. A balance also adds an unknown, a source in all the
//! relays of its body. That is 0 in truth, and takes up the noise that would otherwise move the level.

use std::ops::Range;

use glam::DVec3;
use rayon::prelude::*;

use super::balance::Balance;
use super::legs::{Leg, Runner, Tally};
use super::placing::place;
use crate::error::Result;
use crate::math::random::{Key, Stream};
use crate::share::lattice::on_sphere;
use crate::walk::engine::Engine;
use crate::walk::relays::{Links, Relays, Shape};

/// A balance gets a leg for every so many of its relays' legs, and at least as many as one relay.
const LEGS_PER_WEIGHING: usize = 6;

pub struct Network {
    pub relays: Relays,
    pub spacing: f32,
    /// By relay: its body, and the number of that body's balance.
    pub bodies: Vec<usize>,
    pub balance_of: Vec<Option<usize>>,
    pub balances: Vec<Balance>,
    /// By relay: its share of the legs, over an even one.
    pub efforts: Vec<f64>,
}

/// One estimate of a row, which is a weighted sum over legs.
pub struct Row {
    pub legs: Range<usize>,
    /// The defect is the sum of `share·(value - target)`, less the surplus.
    pub target: DVec3,
    surplus: DVec3,
}

pub struct Round {
    pub rows: Vec<Row>,
    pub legs: Vec<Leg>,
    /// By leg.
    pub shares: Vec<f64>,
}

impl Network {
    /// With up to `most` relays in the wanted bodies.
    pub fn new(engine: &Engine, is_wanted: &[bool], most: usize) -> Result<Option<Self>> {
        let Some(placed) = place(engine, is_wanted, most) else { return Ok(None) };
        let has_exit = engine.problem.bodies_with_exits();
        let mut balances = Vec::new();
        for body in (0..is_wanted.len()).filter(|&body| !has_exit[body] && placed.bodies.contains(&body)) {
            balances.extend(Balance::of(engine, body, placed.spacing)?);
        }
        let media = engine.problem.media.as_ref().map_or(1, |media| media.list.len());
        let balance_of = |&body: &usize| balances.iter().position(|balance| balance.body == body);
        Ok(Some(Self {
            relays: Relays::new(placed.relays, engine.problem.view().map(|corner| corner.as_vec3()), media),
            spacing: placed.spacing,
            balance_of: placed.bodies.iter().map(balance_of).collect(),
            efforts: vec![1.0; placed.bodies.len()],
            bodies: placed.bodies,
            balances,
        }))
    }

    pub fn relay_count(&self) -> usize {
        self.bodies.len()
    }

    /// The rows of the system.
    pub fn size(&self) -> usize {
        self.relay_count() + self.balances.len()
    }

    pub fn links<'a>(&'a self, values: &'a [DVec3], shapes: &'a [Shape]) -> Links<'a> {
        Links { relays: &self.relays, values, shapes }
    }

    /// Runs `count` legs from each relay, on average. None if the runner was told to stop.
    pub fn round(
        &self,
        runner: &Runner,
        links: Links,
        count: usize,
        key: Key,
        tally: &mut Tally,
    ) -> Result<Option<Round>> {
        let engine = &runner.engine;
        let counts: Vec<usize> =
            self.efforts.iter().map(|effort| (effort * count as f64).round().max(1.0) as usize).collect();
        let on_relay = |number: usize| {
            let relay = self.relays.list[number];
            let mut random = Stream::new(key.child(0).child(number as u64));
            let directions = on_sphere(engine.dimension, counts[number], [0; 3].map(|_| random.uniform()));
            directions.into_iter().map(move |direction| relay.start(engine.dimension, direction, random.uniform()))
        };
        let mut starts: Vec<_> = (0..self.relay_count()).into_par_iter().flat_map_iter(on_relay).collect();
        let mut shares = Vec::with_capacity(starts.len());
        let mut rows = Vec::with_capacity(self.size());
        for (&count, &target) in counts.iter().zip(links.values) {
            rows.push(Row { legs: shares.len()..shares.len() + count, target, surplus: DVec3::ZERO });
            shares.resize(shares.len() + count, 1.0 / count as f64);
        }
        for (number, balance) in self.balances.iter().enumerate() {
            let relays = self.balance_of.iter().filter(|&&own| own == Some(number)).count();
            let count = count * relays.div_ceil(LEGS_PER_WEIGHING);
            let weighing = balance.weigh(engine, count, key.child(1).child(number as u64))?;
            let legs = starts.len()..starts.len() + weighing.starts.len();
            rows.push(Row { legs, target: balance.level, surplus: weighing.surplus });
            starts.extend(weighing.starts);
            shares.extend(weighing.shares);
        }
        let Some(mut legs) = runner.run(links, &starts, key.child(2), tally)? else { return Ok(None) };
        let by_relay = self.relays.list.iter().zip(links.shapes.chunks(engine.problem.channels));
        for ((relay, shapes), row) in by_relay.zip(&rows) {
            row.legs.clone().for_each(|leg| legs[leg].add_first_step(relay, starts[leg], shapes));
        }
        Ok(Some(Round { rows, legs, shares }))
    }

    /// The entries of `A` that need no legs, as row and column. Each is 1.
    pub fn fixed_entries(&self) -> impl Iterator<Item = [usize; 2]> {
        let columns = |(row, balance): (usize, &Option<usize>)| {
            let source = balance.map(|number| self.relay_count() + number);
            [row].into_iter().chain(source).map(move |column| [row, column])
        };
        self.balance_of.iter().enumerate().flat_map(columns)
    }
}

impl Round {
    pub fn legs_of(&self, row: &Row) -> impl Iterator<Item = (&Leg, f64)> {
        self.legs[row.legs.clone()].iter().zip(self.shares[row.legs.clone()].iter().copied())
    }

    /// An estimate of `b - A·v`.
    pub fn defects(&self) -> Vec<DVec3> {
        let defect = |row: &Row| {
            self.legs_of(row).map(|(leg, share)| share * (leg.value - row.target)).sum::<DVec3>() - row.surplus
        };
        self.rows.iter().map(defect).collect()
    }

    /// An estimate of `A` times a change.
    pub fn applied(&self, network: &Network, change: &[DVec3]) -> Vec<DVec3> {
        let passed_on = |row: &Row| -> DVec3 {
            let of_leg = |leg: &Leg| leg.ends().map(|(end, kept)| kept * change[end]).sum::<DVec3>();
            self.legs_of(row).map(|(leg, share)| -share * of_leg(leg)).sum()
        };
        let mut product: Vec<DVec3> = self.rows.iter().map(passed_on).collect();
        network.fixed_entries().for_each(|[row, column]| product[row] += change[column]);
        product
    }
}
