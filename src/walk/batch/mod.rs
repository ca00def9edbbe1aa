//! The fast walk. A batch of walks advances in lockstep, one stage at a time, sixteen to a vector.
//! `reference.rs` is the same walk on one screen.

mod endings;

use glam::Vec3;

use super::ball::Ball;
use super::detours::Detours;
use super::engine::Engine;
use super::lanes::{Draw, Lanes, counter};
use super::sampler::{Group, LEAD_STEPS, lead_steps};
use super::sources::Sources;
use super::steps::{ControlVariate, Steps, Terms};
use crate::error::Result;
use crate::integrate::Sampler;
use crate::math::functions::sin_cos_turns;
use crate::math::random::{Key, unit};
use crate::math::simd::*;
use crate::pde::value::Samples;

/// Recorded steps go to the control variate when there are this many.
const FLUSH: usize = 1024;
/// Training keeps no more steps of one batch than this.
const MOST_KEPT: usize = 1 << 19;

#[derive(Clone, Copy, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Counts {
    pub steps: u64,
    pub escaped: u64,
    pub truncated: u64,
    /// The shared walks that were done, less those that the points' sums count.
    #[serde(default)]
    pub uncredited: i64,
}

impl std::ops::AddAssign for Counts {
    fn add_assign(&mut self, other: Self) {
        self.steps += other.steps;
        self.escaped += other.escaped;
        self.truncated += other.truncated;
        self.uncredited += other.uncredited;
    }
}

/// What to do with the steps of a batch.
#[derive(Clone, Copy)]
pub enum Record<'a> {
    Nothing,
    /// Sum a control variate over them.
    Control(&'a dyn ControlVariate),
    /// Keep those of at least this radius, for training.
    Keep(f32),
    /// Keep only where the walks end.
    Ends,
}

/// Where a walk came into the shell of a Dirichlet wall.
pub struct End {
    pub walk: u32,
    pub element: u32,
    pub point: Vec3,
    pub weight: f32,
}

/// A boundary value that a walk is owed.
#[derive(Clone, Copy)]
struct Visit {
    entry: u32,
    element: u32,
    walk: u32,
    point: Vec3,
    factor: f64,
}

/// A batch of walks: add them, [`run`](Self::run), and read the results. It is reused, to keep its storage.
#[derive(Default)]
pub struct Batch {
    /// By channel and walk: the plain estimate, and the sum of the control variate's terms.
    pub values: [Vec<f64>; 3],
    pub controls: [Vec<f32>; 3],
    /// The steps of each walk.
    pub lengths: Vec<u32>,
    pub counts: Counts,
    /// The walks that reached the step limit.
    pub cut: Vec<u32>,
    /// Each walk's weight. It is in double precision, since a step may lose less than single precision holds.
    pub weights: Vec<f64>,
    pub ends: Vec<End>,
    pub steps: Steps,
    pub terms: Terms,
    /// Random bits that a sampler chose, by step, coordinate and walk.
    pub lead: [[Vec<u32>; 2]; LEAD_STEPS],
    lanes: Lanes,
    detours: Detours,
    sources: Sources,
    pub(super) samples: Samples,
    visits: Vec<Visit>,
    marked: Vec<usize>,
}

impl Batch {
    pub fn clear(&mut self) {
        self.lanes.len = 0;
        self.lead.iter_mut().flatten().for_each(Vec::clear);
    }

    /// Adds a group of walks from one point.
    pub fn add(&mut self, start: Vec3, group: Group) {
        self.add_each(group.count, (0..).map(|walk| (start, group.key.child(walk))));
    }

    /// Adds `count` walks, each with its own start and key.
    #[inline(always)]
    pub fn add_each(&mut self, count: usize, walks: impl Iterator<Item = (Vec3, Key)>) {
        let Lanes { len, position, weight, key: [low, high], walk, .. } = &mut self.lanes;
        let range = *len..*len + count;
        *len = range.end;
        position.reserve(range.end);
        [&mut *weight, &mut *low, &mut *high, &mut *walk].into_iter().for_each(|column| column.reserve(range.end));
        weight[range.clone()].fill(1.0);
        let (low, high, walk) = (low.ints_mut(), high.ints_mut(), walk.ints_mut());
        for (lane, (start, key)) in range.zip(walks) {
            position.set(lane, start);
            [low[lane], high[lane]] = key.halves();
            walk[lane] = lane as u32;
        }
    }

    /// Has a sampler spread all the groups that were added, over at least `least_steps` steps.
    pub fn spread(&mut self, groups: &[(Vec3, Group)], sampler: Sampler, engine: &Engine, least_steps: usize) {
        for (step, pair) in self.lead.iter_mut().enumerate().take(lead_steps(sampler).max(least_steps)) {
            for (coordinate, out) in pair.iter_mut().enumerate().take(engine.coordinates()) {
                groups.iter().for_each(|(_, group)| group.lead(sampler, engine.dimension, step, coordinate, out));
            }
        }
    }

    pub fn run(&mut self, engine: &Engine, record: Record) -> Result<()> {
        let channels = engine.problem.channels;
        let len = self.lanes.len;
        for channel in 0..channels {
            self.values[channel].clear();
            self.values[channel].resize(len, 0.0);
            self.controls[channel].clear();
            self.controls[channel].resize(len, 0.0);
        }
        self.lengths.resize(len, 0);
        self.cut.clear();
        self.weights.clear();
        self.weights.resize(len, 1.0);
        self.find_media(engine);
        self.lanes.direction.reserve(len);
        self.lanes.coordinates.iter_mut().for_each(|column| column.reserve(len));
        self.counts = Counts::default();
        self.steps.clear();
        self.visits.clear();
        let is_weighted = engine.coefficients.has_fluxes || engine.decay > 0.0 || !engine.problem.is_bounded();
        let can_stray = is_weighted || engine.problem.surface.has_holes;
        for step in 0.. {
            // Walks cannot leave a closed boundary, but by a fault of the mesh.
            if can_stray || step % 64 == 63 {
                self.thin_out(engine, step);
            }
            self.end_at_boundary(engine, step);
            if self.lanes.len == 0 {
                break;
            }
            self.counts.steps += self.lanes.len as u64;
            vectorized!(simd => self.draw_directions(simd, engine, step));
            let ended = self.visits.len();
            self.detours.find(engine, &mut self.lanes, step);
            self.visit_walls(engine);
            self.sources.sample(engine, &self.lanes, &self.detours.taken, step, &mut self.samples)?;
            self.record(engine, record);
            self.sources.add_to(&mut self.values[..channels], &self.lanes);
            self.settle_visits(engine, ended)?;
            self.advance(engine);
        }
        match record {
            Record::Control(control) => self.flush(control, channels),
            Record::Ends => {
                self.ends = self
                    .visits
                    .iter()
                    .map(|end| End {
                        walk: end.walk,
                        element: end.element,
                        point: end.point,
                        weight: end.factor as f32,
                    })
                    .collect()
            }
            Record::Nothing | Record::Keep(_) => {}
        }
        self.settle_visits(engine, 0)
    }

    fn find_media(&mut self, engine: &Engine) {
        let Lanes { media, position, len, .. } = &mut self.lanes;
        media.clear();
        if engine.problem.media.is_some() {
            self.detours.crossings.clear(*len);
            for lane in 0..*len {
                let is_repeated = lane > 0 && position.get(lane) == position.get(lane - 1);
                media.push(if is_repeated { media[lane - 1] } else { engine.medium_at(position.get(lane)) });
            }
        }
    }

    #[inline(always)]
    fn scale_weight(&mut self, lane: usize, factor: f64) {
        let weight = &mut self.weights[self.lanes.walk.ints()[lane] as usize];
        *weight *= factor;
        self.lanes.weight[lane] = *weight as f32;
    }

    #[inline(always)]
    fn draw_directions<S: Simd>(&mut self, simd: S, engine: &Engine, step: u32) {
        let (lanes, zero) = (&mut self.lanes, splat(simd, 0.0));
        let lead = self.lead.get(step as usize).filter(|lead| !lead[0].is_empty());
        let used = engine.coordinates();
        for (column, bits) in lanes.coordinates.iter_mut().zip(lead.into_iter().flatten()).take(used) {
            column
                .iter_mut()
                .zip(&lanes.walk.ints()[..lanes.len])
                .for_each(|(out, &walk)| *out = unit(bits[walk as usize]));
        }
        for row in 0..lanes.len.div_ceil(LANES) {
            if lead.is_none() {
                for coordinate in 0..used {
                    let uniform = lanes.uniforms(simd, row, counter(step, Draw::Direction, coordinate as u32));
                    lanes.coordinates[coordinate].rows[row].store(uniform);
                }
            }
            let s = lanes.coordinates[0].rows[row].load(simd);
            let direction = if engine.dimension == 3 {
                let (sin, cos) = sin_cos_turns(lanes.coordinates[1].rows[row].load(simd));
                let across = (s - s * s).sqrt() * 2.0;
                Points([across * cos, across * sin, s.mul_add(2.0, -1.0)])
            } else {
                let (sin, cos) = sin_cos_turns(s);
                Points([cos, sin, zero])
            };
            lanes.direction.store(row, direction);
            let radius = lanes.radii.radius.rows[row].load(simd).min(engine.longest_step);
            lanes.radii.radius.rows[row].store(radius);
        }
    }

    /// Adds the step's fluxes that are constant, and notes the others.
    fn visit_walls(&mut self, engine: &Engine) {
        let Some(walls) = &engine.search.walls else { return };
        let problem = engine.problem;
        for &(lane, flux) in &self.detours.taken.fluxes {
            let wall = walls.walls[flux.wall as usize];
            let walk = self.lanes.walk.ints()[lane as usize];
            let factor = flux.factor * self.weights[walk as usize];
            let law = &engine.coefficients.laws[wall.condition as usize];
            match law.constant.filter(|_| problem.potential.is_none()) {
                Some(value) => (0..problem.channels).for_each(|c| self.values[c][walk as usize] += factor * value[c]),
                None => {
                    let point = flux.point;
                    self.visits.push(Visit { entry: wall.condition, element: wall.element, walk, point, factor });
                }
            }
        }
    }

    fn record(&mut self, engine: &Engine, record: Record) {
        let least = match record {
            Record::Control(control) => control.least_radius(),
            Record::Keep(least) if self.steps.len < MOST_KEPT => least,
            _ => return,
        };
        let (Self { lanes, steps, sources, values, .. }, has_disk) = (&mut *self, engine.problem.has_disk());
        steps.reserve(steps.len + lanes.len);
        vectorized!(simd => for row in 0..lanes.len.div_ceil(LANES) {
            let bits = lanes.radii.radius.rows[row].load(simd).simd_ge(least).to_bitmask() & live_bits(row, lanes.len);
            let (keep, at) = (Mask::from_bitmask(simd, bits), steps.len);
            let ([x, y, z], [[s, t], [disk_s, disk_t]]) = (&mut steps.centre.0, &mut steps.coordinates);
            let [from_x, from_y, from_z] = &lanes.position.0;
            let pairs = [(x, from_x), (y, from_y), (z, from_z), (s, &lanes.coordinates[0]), (t, &lanes.coordinates[1])];
            for (to, from) in pairs {
                to.pack(at, from.rows[row].load(simd), keep);
            }
            for (to, from) in [(&mut steps.radius, &lanes.radii.radius), (&mut steps.weight, &lanes.weight), (&mut steps.walk, &lanes.walk)] {
                to.pack(at, from.rows[row].load(simd), keep);
            }
            if has_disk {
                disk_s.pack(at, sources.share.rows[row].load(simd), keep);
                disk_t.pack(at, lanes.coordinates[1].rows[row].load(simd), keep);
            }
            steps.len += bits.count_ones() as usize;
        });
        match record {
            Record::Control(control) if steps.len >= FLUSH => self.flush(control, engine.problem.channels),
            Record::Keep(_) => {
                for (channel, values) in values.iter().enumerate().take(engine.problem.channels) {
                    let walks = &steps.walk.ints()[steps.before[channel].len()..steps.len];
                    steps.before[channel].extend(walks.iter().map(|&walk| values[walk as usize]));
                    if has_disk {
                        let kept = sources.gains[channel].iter().zip(&lanes.radii.radius[..lanes.len]);
                        steps.source[channel]
                            .extend(kept.filter(|(_, radius)| **radius >= least).map(|(gain, _)| *gain as f32));
                    }
                }
            }
            _ => {}
        }
    }

    fn flush(&mut self, control: &dyn ControlVariate, channels: usize) {
        control.evaluate(&self.steps, &mut self.terms);
        for (sums, terms) in self.controls.iter_mut().zip(&self.terms.values).take(channels) {
            for (&walk, term) in self.steps.walk.ints()[..self.steps.len].iter().zip(terms.iter()) {
                sums[walk as usize] += term;
            }
        }
        self.steps.clear();
    }

    /// Adds the boundary values of the visits from `first` on to their walks.
    fn settle_visits(&mut self, engine: &Engine, first: usize) -> Result<()> {
        let (problem, visits) = (engine.problem, &mut self.visits[first..]);
        if problem.spec.boundaries.len() > 1 {
            visits.sort_unstable_by_key(|visit| visit.entry);
        }
        for visits in visits.chunk_by(|a, b| a.entry == b.entry) {
            let constant = problem.constant_on(visits[0].entry);
            let scale = engine.coefficients.laws[visits[0].entry as usize].scale;
            if constant.is_none() {
                problem.boundary_values(
                    visits[0].entry,
                    visits.iter().map(|v| (v.element, v.point)),
                    &mut self.samples,
                )?;
            }
            for (channel, totals) in self.values.iter_mut().enumerate().take(problem.channels) {
                for (index, visit) in visits.iter().enumerate() {
                    let value = constant.map_or_else(|| self.samples.values[channel][index], |value| value[channel]);
                    totals[visit.walk as usize] += scale * visit.factor * value;
                }
            }
        }
        self.visits.truncate(first);
        Ok(())
    }

    fn advance(&mut self, engine: &Engine) {
        for at in 0..self.detours.taken.steps.len() {
            let (lane, ref step) = self.detours.taken.steps[at];
            let lane = lane as usize;
            self.lanes.position.set(lane, step.next);
            self.lanes.radii.radius[lane] = 0.0;
            if step.kept != 1.0 {
                self.scale_weight(lane, step.kept);
            }
        }
        if engine.decay > 0.0 {
            for lane in 0..self.lanes.len {
                let reach = engine.decay_in(self.lanes.medium(lane)) * f64::from(self.lanes.radii.radius[lane]);
                self.scale_weight(lane, Ball::rim_survival(engine.dimension, reach * reach));
            }
        }
        let lanes = &mut self.lanes;
        vectorized!(simd => for row in 0..lanes.len.div_ceil(LANES) {
            let (direction, radius) = (lanes.direction.load(simd, row), lanes.radii.radius.rows[row].load(simd));
            lanes.position.store(row, lanes.position.load(simd, row).along(direction, radius));
        });
    }
}
