//! The balls that hold a query's points. They follow from the geometry alone.

use glam::Vec3;
use rayon::prelude::*;

use super::allot::{BallDemand, allot};
use super::ball::{BlendWeights, CORE, REACH, SharedBall};
use super::nearby::Nearby;
use crate::math::random::{Key, Purpose, Stream};
use crate::walk::sampling::maps::Shape;
use crate::walk::setup::engine::Engine;

/// Enough starts to stand for all the spheres in training.
const MOST_STARTS: usize = 1 << 16;
const STARTS_PER_BALL: usize = 256;

pub struct Cover {
    pub(super) balls: Vec<SharedBall>,
    members: Vec<u32>,
    /// For each point, the sum over the balls that hold it.
    pub(super) totals: Vec<BlendWeights>,
    /// Points within this shell were left alone.
    pub epsilon: f32,
    /// Places that are spread as the walks' starts are.
    pub starts: Vec<Vec3>,
}

impl Cover {
    pub fn new(engine: &Engine, points: &[Vec3], has_gradient: bool) -> Self {
        let dimension = engine.dimension;
        let (mut balls, members) = place_balls(engine, points, has_gradient);
        allot(&mut balls, &BallDemand { dimension, points, members: &members, is_for_gradient: has_gradient });
        let mut totals = vec![BlendWeights::default(); points.len()];
        for ball in &balls {
            for &point in &members[ball.members.clone()] {
                let weights = ball.weights(dimension, ball.local(points[point as usize]));
                totals[point as usize].value += weights.value;
                totals[point as usize].gradient += weights.gradient;
            }
        }
        let starts = draw_starts(&balls, dimension, points.len());
        Self { balls, members, totals, epsilon: engine.epsilon, starts }
    }

    pub(super) fn members_of(&self, ball: &SharedBall) -> &[u32] {
        &self.members[ball.members.clone()]
    }

    /// How many walks of its own a point would need, to gain what it does from one for each point.
    pub fn gain_at(&self, point: usize) -> f32 {
        self.totals[point].value
    }

    /// By how much sharing lowers the mean variance at equal walks, if all walks are as noisy.
    pub fn gain(&self) -> f64 {
        self.totals.len() as f64 / self.totals.iter().map(|total| 1.0 / f64::from(total.value)).sum::<f64>()
    }
}

/// The deepest point that is in no core yet gets its largest ball, until none is left.
fn place_balls(engine: &Engine, points: &[Vec3], has_gradient: bool) -> (Vec<SharedBall>, Vec<u32>) {
    let clearances: Vec<f32> = points.par_iter().map(|&point| engine.clearance(point)).collect();
    let mut order: Vec<u32> = (0..points.len() as u32).collect();
    order.par_sort_unstable_by_key(|&point| (std::cmp::Reverse(clearances[point as usize].to_bits()), point));
    let nearby = Nearby::new((0..).zip(points.iter().copied()).filter(|&(point, _)| clearances[point as usize] > 0.0));
    let mut is_in_core = vec![false; points.len()];
    let mut balls = Vec::new();
    let mut members = Vec::new();
    for point in order {
        if is_in_core[point as usize] {
            continue;
        }
        let centre = points[point as usize];
        let mut radius = clearances[point as usize];
        let first = members.len();
        nearby.within(centre, REACH * radius, |member, squared| {
            members.push(member);
            is_in_core[member as usize] |= squared < (CORE * radius).powi(2);
        });
        if members.len() == first {
            members.push(point);
        }
        // A gradient needs a sphere, even at one point.
        if members.len() == first + 1 && !has_gradient {
            radius = 0.0;
        }
        balls.push(SharedBall { centre, radius, members: first..members.len(), walks: 0 });
    }
    members.shrink_to_fit();
    (balls, members)
}

fn draw_starts(balls: &[SharedBall], dimension: usize, all_walks: usize) -> Vec<Vec3> {
    let per_walk = MOST_STARTS.min(STARTS_PER_BALL * balls.len()) as f64 / all_walks as f64;
    let mut random = Stream::new(Key::new(0, Purpose::Starts));
    let mut starts = Vec::new();
    let mut due = 0.0;
    for ball in balls {
        due += per_walk * f64::from(ball.walks);
        while (starts.len() as f64) < due {
            let direction = Shape::of_step(dimension).point([random.uniform(), random.uniform()]);
            starts.push(ball.centre + ball.radius * direction);
        }
    }
    starts
}
