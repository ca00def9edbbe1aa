//! `u` and `∇u` from antithetic pairs of walks that start on the largest empty ball around a point:
//!
//! ```text
//! ∇u(x) = (d/R)·mean[ω·u(x + Rω)] + ∫∇G·f
//! ```
//!
//! A control variate shortens every walk's noise, and its linear part on that ball is taken out exactly.

use glam::{DVec3, Vec3};

use super::ball::Ball;
use super::batch::{Batch, Record};
use super::engine::Engine;
use super::maps::Shape;
use super::sampler::Group;
use super::steps::{ControlVariate, Step};
use crate::error::Result;
use crate::integrate::Sampler;
use crate::math::random::{Stream, unit};

/// Directions on which a control variate's linear part is measured.
const PROBES: usize = 32;

/// A control variate and its coefficient for each channel.
pub type Scaled<'a> = (&'a dyn ControlVariate, [f64; 3]);

/// One walk's first step.
struct Launch {
    ball: Ball,
    direction: DVec3,
    /// The control variate's estimate of `∇u`, by channel.
    slope: [DVec3; 3],
}

/// A sample of the source in the first ball, and its factors in `u` and in `∇u`.
pub struct Deposit {
    pub walk: usize,
    pub point: Vec3,
    pub factors: (f64, DVec3),
}

impl Engine<'_> {
    fn slope(&self, batch: &mut Batch, centre: Vec3, radius: f32, (control, beta): Scaled) -> [DVec3; 3] {
        let coordinates = |i: usize| [(i as f32 + 0.5) / PROBES as f32, (i as f32 * 0.618_034).fract()];
        batch.steps.clear();
        for i in 0..PROBES {
            batch.steps.push(Step { centre, radius, weight: 1.0, coordinates: [coordinates(i), [0.5; 2]] });
        }
        control.evaluate(&batch.steps, &mut batch.terms);
        let directions: Vec<DVec3> =
            (0..PROBES).map(|i| Shape::of_step(self.dimension).point(coordinates(i)).into()).collect();
        std::array::from_fn(|channel| {
            let Some(terms) = batch.terms.values[channel].get(..PROBES).filter(|_| channel < self.problem.channels)
            else {
                return DVec3::ZERO;
            };
            let mean = terms.iter().sum::<f32>() / PROBES as f32;
            let moment: DVec3 =
                directions.iter().zip(terms).map(|(direction, term)| direction * f64::from(term - mean)).sum();
            moment * beta[channel] * self.dimension as f64 / (PROBES as f64 * f64::from(radius))
        })
    }

    /// Writes one sample for each walk to `out`: the channels of `u`, then each channel's gradient in the user's units.
    /// Groups must have an even count. The two walks of a pair share their gradient sample.
    pub fn with_gradient(
        &self,
        batch: &mut Batch,
        groups: &[(Vec3, Group)],
        sampler: Sampler,
        control: Option<Scaled>,
        out: &mut [Vec<f64>],
    ) -> Result<()> {
        let (problem, channels) = (self.problem, self.problem.channels);
        let (mut launches, mut deposits, mut exact) = (Vec::new(), Vec::new(), Vec::new());
        batch.clear();
        for groups in groups.chunk_by(|a, b| a.0 == b.0) {
            let (centre, radius) = (groups[0].0, self.clearance(groups[0].0));
            let slope = control
                .filter(|_| radius > 0.0)
                .map_or([DVec3::ZERO; 3], |control| self.slope(batch, centre, radius, control));
            let (ball, first) = (self.ball(radius, problem.medium_at(centre.into())), launches.len());
            for (_, group) in groups {
                let pairs = Group { key: group.key, size: group.size / 2, count: group.count / 2 };
                let [mut s, mut t] = [Vec::new(), Vec::new()];
                let sampler = if sampler == Sampler::Antithetic { Sampler::Random } else { sampler };
                [(0, &mut s), (1, &mut t)]
                    .into_iter()
                    .for_each(|(coordinate, bits)| pairs.lead(sampler, self.dimension, 0, coordinate, bits));
                for walk in 0..group.count {
                    let ahead = Shape::of_step(self.dimension).point([unit(s[walk / 2]), unit(t[walk / 2])]);
                    let direction = if walk % 2 == 0 { ahead } else { -ahead };
                    batch.add(
                        centre + radius * direction,
                        Group { key: group.key.child(walk as u64), size: 1, count: 1 },
                    );
                    if problem.has_source() && radius > 0.0 {
                        let mut random = Stream::new(group.key.child(!(1 << 32) - walk as u64 / 2));
                        self.deposit(ball, centre, direction, &mut random, launches.len(), &mut deposits);
                    }
                    launches.push(Launch { ball, direction: direction.into(), slope });
                }
            }
            for (at, strength) in &problem.point_sources {
                exact.extend(
                    kernels(ball, at - centre.as_dvec3()).map(|factors| (first..launches.len(), factors, strength)),
                );
            }
        }
        batch.run(self, control.map_or(Record::Nothing, |control| Record::Control(control.0)))?;
        problem.source_values(deposits.iter().map(|deposit| deposit.point), &mut batch.samples)?;
        for channel in 0..channels {
            let beta = control.map_or(0.0, |control| control.1[channel]);
            let sample = |(walk, launch): (usize, &Launch)| {
                let (ball, linear) = (launch.ball, launch.ball.radius * launch.slope[channel].dot(launch.direction));
                let rest = batch.values[channel][walk] - beta * f64::from(batch.controls[channel][walk]) - linear;
                let moment = rest * launch.direction + launch.slope[channel] * ball.radius / self.dimension as f64;
                (
                    ball.survival(ball.radius) * rest,
                    if ball.radius > 0.0 { ball.gradient_scale() * moment } else { DVec3::NAN },
                )
            };
            let mut samples: Vec<(f64, DVec3)> = launches.iter().enumerate().map(sample).collect();
            let mut add = |walk: usize, (to_u, to_gradient): (f64, DVec3), value: f64| {
                samples[walk] = (samples[walk].0 + to_u * value, samples[walk].1 + to_gradient * value);
            };
            for (deposit, value) in deposits.iter().zip(&batch.samples.values[channel]) {
                add(deposit.walk, deposit.factors, value * problem.diagonal().powi(2));
            }
            exact.iter().for_each(|(walks, factors, strength)| {
                walks.clone().for_each(|walk| add(walk, *factors, strength[channel]))
            });
            out[channel] = samples.iter().map(|sample| sample.0).collect();
            for axis in 0..self.dimension {
                let of_pair = |pair: &[(f64, DVec3)]| {
                    [0.5 * (pair[0].1[axis] + pair[1].1[axis]) / problem.diagonal_in_metres(); 2]
                };
                out[channels + channel * self.dimension + axis] = samples.chunks_exact(2).flat_map(of_pair).collect();
            }
        }
        Ok(())
    }

    /// Samples the source at a uniform distance along the first step, and in a hot spot.
    pub fn deposit(
        &self,
        ball: Ball,
        centre: Vec3,
        direction: Vec3,
        random: &mut Stream,
        walk: usize,
        out: &mut Vec<Deposit>,
    ) {
        let along = direction.as_dvec3() * ball.radius * f64::from(random.uniform());
        let hot = (!self.problem.hot_spots.is_empty())
            .then(|| (self.hot_point([0; 4].map(|_| random.uniform())) - centre).as_dvec3());
        for offset in [along].into_iter().chain(hot) {
            if let Some((green, gradient)) = kernels(ball, offset) {
                let point = centre + offset.as_vec3();
                let density = 1.0 / (ball.radius * ball.area(offset.length())) + self.hot_density(point);
                out.push(Deposit { walk, point, factors: (green / density, gradient / density) });
            }
        }
    }
}

/// `G` and `∇G` for a point at `offset` from the centre, if it lies in the ball.
fn kernels(ball: Ball, offset: DVec3) -> Option<(f64, DVec3)> {
    let t = offset.length().max(1e-12);
    (t < ball.radius).then(|| (ball.green(t) / ball.area(t), offset * ball.green_gradient(t) / (t * ball.area(t))))
}
