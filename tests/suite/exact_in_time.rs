//! Known solutions of the heat equation, for a diffusivity of 1.

use std::f64::consts::PI;

/// A material with that diffusivity. Its entry may go on.
pub const PLAIN: &str = "[[material]];density=0.5;specific_heat=2";
const TERMS: u32 = 2000;

/// By Simpson's rule.
pub fn integral(function: impl Fn(f64) -> f64, [low, high]: [f64; 2]) -> f64 {
    let step = (high - low) / f64::from(TERMS);
    let panel = |start: f64| function(start) + 4.0 * function(start + 0.5 * step) + function(start + step);
    (0..TERMS).map(|number| panel(low + f64::from(number) * step)).sum::<f64>() * step / 6.0
}

pub fn erfc(x: f64) -> f64 {
    integral(|own| (-own * own).exp(), [x, x.max(0.0) + 7.0]) * 2.0 / PI.sqrt()
}

/// What is left of 1 in a slab from 0 to 1, whose faces are held at 0.
pub fn held_slab(x: f64, time: f64) -> f64 {
    let waves = (0..TERMS).map(|number| f64::from(2 * number + 1) * PI);
    waves.map(|wave| 4.0 / wave * (wave * x).sin() * (-wave * wave * time).exp()).sum()
}

/// The same where they are cooled to 0 with this coefficient.
pub fn cooled_slab(coefficient: f64, x: f64, time: f64) -> f64 {
    let term = |number: u32| {
        let base = f64::from(number) * PI;
        let halve = |[low, high]: [f64; 2], _| match low.midpoint(high) {
            middle if middle * middle.tan() < 0.5 * coefficient => [middle, high],
            middle => [low, middle],
        };
        let root = (0..60).fold([base, base + 0.5 * PI], halve)[0];
        let amplitude = 4.0 * root.sin() / (2.0 * root + (2.0 * root).sin());
        amplitude * (root * (2.0 * x - 1.0)).cos() * (-4.0 * root * root * time).exp()
    };
    (0..TERMS / 40).map(term).sum()
}

/// Follows `u' = rate(t, u)` from the time 0, by the classical method of Runge and Kutta.
pub fn lumped(rate: impl Fn(f64, f64) -> f64, initial: f64, time: f64) -> f64 {
    let step = time / f64::from(10 * TERMS);
    (0..10 * TERMS).fold(initial, |u, number| {
        let now = f64::from(number) * step;
        let first = rate(now, u);
        let second = rate(now + 0.5 * step, u + 0.5 * step * first);
        let third = rate(now + 0.5 * step, u + 0.5 * step * second);
        u + step / 6.0 * (first + 2.0 * second + 2.0 * third + rate(now + step, u + step * third))
    })
}
