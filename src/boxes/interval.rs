//! A Brownian motion in the interval from -1 to 1 that starts at 0. Its variance is the time.

use std::f64::consts::{FRAC_2_PI, PI, TAU};
use std::sync::LazyLock;

use super::exit_time::{EARLIEST, ExitTimes};
use crate::math::random::Stream;

/// Before this time the mirror images of the start converge faster, and from then on the sines do.
const LATE: f64 = 0.4;
/// `exp(-x)` is 0 beside 1 from here on.
const FAINT: f64 = 24.0;
/// No [`RISE_TIMES`] are below this, but for a chance of 1e-10.
const EARLIEST_RISE: f64 = 0.02;

/// When it leaves.
pub static EXIT_TIMES: LazyLock<ExitTimes> =
    LazyLock::new(|| ExitTimes::new(EARLIEST, |mode| (FRAC_2_PI / (mode + 0.5), 0.5 * (PI * (mode + 0.5)).powi(2))));

/// When it reaches 1, if it does that without coming back to 0.
pub static RISE_TIMES: LazyLock<ExitTimes> =
    LazyLock::new(|| ExitTimes::new(EARLIEST_RISE, |mode| (2.0, 0.5 * (PI * (mode + 1.0)).powi(2))));

pub fn normal(random: &mut Stream) -> f64 {
    (-2.0 * random.fine_uniform().ln()).sqrt() * (TAU * random.fine_uniform()).cos()
}

/// How far from 0 it is at a time, if it has not left by then.
pub fn distance_at(time: f64, random: &mut Stream) -> f64 {
    if time < LATE { early_distance(time, random) } else { late_distance(time, random) }
}

/// Draws the end of a free motion, and keeps it with the chance that its path stayed inside.
fn early_distance(time: f64, random: &mut Stream) -> f64 {
    loop {
        let distance = time.sqrt() * normal(random).abs();
        let image = |at: f64| {
            let power = at * (0.5 * at - distance) / time;
            if power < FAINT { (-power).exp() } else { 0.0 }
        };
        if distance < 1.0 && random.fine_uniform() < 1.0 - image(2.0) - image(-2.0) + image(4.0) + image(-4.0) {
            return distance;
        }
    }
}

/// Draws from the first mode, `cos(πx/2)`, and keeps it with the share that the next two leave of that.
fn late_distance(time: f64, random: &mut Stream) -> f64 {
    let second = (-PI * PI * time).exp();
    let third = second.powi(3);
    loop {
        let sine = random.fine_uniform();
        let square = sine * sine;
        let share = 1.0 + second * (1.0 - 4.0 * square) + third * (1.0 - 12.0 * square + 16.0 * square * square);
        if random.fine_uniform() * (1.0 + second + third) < share {
            return FRAC_2_PI * sine.asin();
        }
    }
}
