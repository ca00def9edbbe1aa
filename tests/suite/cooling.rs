//! Exact answers for boxes whose walls lose heat.

use std::f64::consts::PI;

/// The wave number of the `order`th even mode across a unit width, with `∂u/∂n + μu = 0` on both sides.
pub fn wave_number(mu: f64, order: usize) -> f64 {
    let [mut low, mut high] = [0.0, PI].map(|end| end + 2.0 * PI * order as f64);
    for _ in 0..100 {
        let middle = 0.5 * (low + high);
        *(if middle * (0.5 * middle).tan() < mu { &mut low } else { &mut high }) = middle;
    }
    low
}

/// In the unit square or cube, with a source of 1 and air at 0 all around. It is summed to about 1e-7.
pub fn heated_box(mu: f64, point: &[f64]) -> f64 {
    let modes_along = |x: f64| -> Vec<(f64, f64)> {
        let mode = |k: f64| (k * k, 4.0 * (0.5 * k).sin() / (k + k.sin()) * (k * (x - 0.5)).cos());
        (0..24).map(|order| mode(wave_number(mu, order))).collect()
    };
    let mut modes = vec![(0.0, 1.0)];
    for &x in &point[1..] {
        let along = modes_along(x);
        modes = modes.iter().flat_map(|a| along.iter().map(move |b| (a.0 + b.0, a.1 * b.1))).collect();
    }
    let along_first =
        |k: f64| 1.0 - mu * (k * (point[0] - 0.5)).cosh() / (k * (0.5 * k).sinh() + mu * (0.5 * k).cosh());
    modes.iter().map(|&(squared, weight)| weight * along_first(squared.sqrt()) / squared).sum()
}
