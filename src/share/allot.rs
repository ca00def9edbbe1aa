//! Deals the walks out to the balls, so that the mean variance over the points is about least.

use glam::Vec3;
use rayon::prelude::*;

use super::ball::SharedBall;

/// More rounds gain less than they cost.
const ROUNDS: usize = 3;

/// What the walks are dealt out for.
pub struct BallDemand<'a> {
    pub dimension: usize,
    pub points: &'a [Vec3],
    pub members: &'a [u32],
    pub is_for_gradient: bool,
}

impl BallDemand<'_> {
    /// Each point of a ball, with the inverse variance that one of its walks gives there.
    fn gains(&self, ball: &SharedBall) -> impl Iterator<Item = (usize, f64)> {
        self.members[ball.members.clone()].iter().map(move |&point| {
            let weights = ball.weights_of_walk(self.dimension, ball.local(self.points[point as usize]));
            (point as usize, f64::from(if self.is_for_gradient { weights.gradient } else { weights.value }))
        })
    }

    /// One step towards the state in which one more walk would gain as much in any ball.
    fn improve(&self, balls: &[SharedBall], shares: &mut [f64]) {
        let mut precisions = vec![0.0; self.points.len()];
        for (ball, share) in balls.iter().zip(&*shares) {
            self.gains(ball).for_each(|(point, gain)| precisions[point] += share * gain);
        }
        shares.par_iter_mut().zip(balls).for_each(|(share, ball)| {
            let useful = self.gains(ball).filter(|&(_, gain)| gain > 0.0);
            *share *= useful.map(|(point, gain)| gain / precisions[point].powi(2)).sum::<f64>().sqrt();
        });
    }
}

/// Gives each ball at least one walk, and all together as many as there are points.
pub fn allot(balls: &mut [SharedBall], demand: &BallDemand) {
    let mut shares: Vec<f64> = balls.iter().map(|ball| (ball.members.len() as f64).sqrt()).collect();
    (0..ROUNDS).for_each(|_| demand.improve(balls, &mut shares));
    let scale = demand.points.len() as f64 / shares.iter().sum::<f64>().max(f64::MIN_POSITIVE);
    let demands: Vec<f64> = shares.iter().map(|share| (scale * share - 1.0).max(1e-9)).collect();
    let all_demands: f64 = demands.iter().sum();
    let spare = (demand.points.len() - balls.len()) as f64;
    let mut demanded = 0.0;
    let mut given = 0;
    for (ball, demand) in balls.iter_mut().zip(demands) {
        demanded += demand;
        let due = (spare * demanded / all_demands).round() as u32;
        ball.walks = 1 + due - given;
        given = due;
    }
}
