//! Runs legs on all cores.

use glam::{DVec3, Vec3};
use rayon::prelude::*;

use crate::error::Result;
use crate::math::random::Key;
use crate::walk::batch::{Batch, Counts, Record};
use crate::walk::engine::Engine;
use crate::walk::relays::{Links, Relay, Shape};
use crate::walk::workers::{BATCH_WALKS, Workers};

#[derive(Clone)]
pub(super) struct Leg {
    /// By channel, with the value of the relay that it ended at.
    pub value: DVec3,
    /// That relay, and the weight that came to it. It is 0 if the leg ended otherwise.
    end: (u32, f64),
    /// The same for each of its forks.
    forks: Vec<(u32, f64)>,
    /// About how far it went, with a mean of 0.
    pub swing: Vec3,
}

impl Leg {
    /// The relays that it ended at, and the weight that came to each.
    pub fn ends(&self) -> impl Iterator<Item = (usize, f64)> {
        [&self.end].into_iter().chain(&self.forks).map(|&(relay, weight)| (relay as usize, weight))
    }

    /// The way from its relay's centre to its start is a swing too. Only on a sphere is the mean of the square term 0.
    pub fn add_first_step(&mut self, relay: &Relay, start: Vec3, shapes: &[Shape]) {
        let swing = start - relay.centre;
        self.swing += swing;
        for (channel, shape) in shapes.iter().enumerate() {
            self.value[channel] -=
                f64::from(if relay.half_width.is_some() { shape.slope.dot(swing) } else { shape.rise_to(swing) });
        }
    }
}

/// What legs have been run.
#[derive(Clone, Copy, Default)]
pub struct Tally {
    pub legs: u64,
    pub counts: Counts,
}

pub struct Runner<'a> {
    pub engine: Engine<'a>,
    pub workers: &'a Workers,
    /// Hears of the legs of each batch before it runs, and may say no.
    pub goes_on: &'a (dyn Fn(u64) -> bool + Sync),
}

impl Runner<'_> {
    /// One leg from each start. None if it was told to stop.
    pub(super) fn run(&self, links: Links, starts: &[Vec3], key: Key, tally: &mut Tally) -> Result<Option<Vec<Leg>>> {
        let engine = Engine { may_fork: true, ..self.engine.with_links(links) };
        let run = |(number, starts): (usize, &[Vec3])| {
            if !(self.goes_on)(starts.len() as u64) {
                return Ok(None);
            }
            self.workers.with_batch(|batch| run_batch(&engine, batch, starts, key.child(number as u64)).map(Some))
        };
        let batches: Option<Vec<_>> =
            starts.par_chunks(BATCH_WALKS).with_max_len(1).enumerate().map(run).collect::<Result<_>>()?;
        let Some(batches) = batches else { return Ok(None) };
        let mut all = Vec::with_capacity(starts.len());
        for (legs, counts) in batches {
            tally.legs += legs.len() as u64;
            tally.counts += counts;
            all.extend(legs);
        }
        Ok(Some(all))
    }
}

fn run_batch(engine: &Engine, batch: &mut Batch, starts: &[Vec3], key: Key) -> Result<(Vec<Leg>, Counts)> {
    batch.clear();
    batch.add_each(starts.len(), starts.iter().zip(0..).map(|(&start, walk)| (start, key.child(walk))));
    batch.run(engine, Record::Nothing)?;
    let leg = |walk: usize| {
        let mut value = DVec3::ZERO;
        (0..engine.problem.channels).for_each(|channel| value[channel] = batch.values[channel][walk]);
        let end = batch.arrivals[walk].map_or((0, 0.0), |relay| (relay, batch.weights[walk]));
        Leg { value, end, forks: Vec::new(), swing: batch.swings[walk] }
    };
    let mut legs: Vec<Leg> = (0..starts.len()).map(leg).collect();
    let mut counts = batch.counts;
    let forks = std::mem::take(&mut batch.forks);
    if !forks.is_empty() {
        let starts: Vec<Vec3> = forks.iter().map(|(_, fork)| fork.point).collect();
        let (onward, more) = run_batch(&Engine { may_fork: false, ..*engine }, batch, &starts, key.child(u64::MAX))?;
        counts += more;
        for ((walk, fork), rest) in forks.into_iter().zip(onward) {
            let leg = &mut legs[walk as usize];
            leg.value += fork.weight * rest.value;
            leg.forks.push((rest.end.0, fork.weight * rest.end.1));
        }
    }
    Ok((legs, counts))
}
