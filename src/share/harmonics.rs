//! Harmonic polynomials, in rising order. On the unit sphere they are orthogonal, and each has a mean square of 1.

use std::f64::consts::SQRT_2;
use std::sync::LazyLock;

use glam::{DVec2, DVec3};

const MOST_ORDER_3D: usize = 8;
const MOST_ORDER_2D: usize = 24;
const MOST_TERMS: usize = (MOST_ORDER_3D + 1).pow(2);

/// Scratch space for the values of all of them.
pub type Harmonics = [f64; MOST_TERMS];
pub const NO_HARMONICS: Harmonics = [0.0; MOST_TERMS];

pub fn most_order(dimension: usize) -> usize {
    if dimension == 3 { MOST_ORDER_3D } else { MOST_ORDER_2D }
}

/// How many have an order below this.
pub fn terms_below(dimension: usize, order: usize) -> usize {
    if dimension == 3 { order * order } else { (2 * order).saturating_sub(1) }
}

/// By m and l: the factors of the two terms before, in the recurrence of the normalised Legendre functions.
/// For l = m, the first is the function itself.
static RECURRENCE: LazyLock<[[[f64; 2]; MOST_ORDER_3D + 1]; MOST_ORDER_3D + 1]> = LazyLock::new(|| {
    let factors = |m: f64, l: f64| {
        if l == m {
            let product: f64 = (1..=m as u32).map(|k| 1.0 + 0.5 / f64::from(k)).product();
            return [(if m == 0.0 { 1.0 } else { 2.0 * product }).sqrt(), 0.0];
        }
        let common = (2.0 * l + 1.0) / (l * l - m * m);
        [(common * (2.0 * l - 1.0)).sqrt(), (common * ((l - 1.0).powi(2) - m * m) / (2.0 * l - 3.0)).abs().sqrt()]
    };
    std::array::from_fn(|m| std::array::from_fn(|l| factors(m as f64, l as f64)))
});

/// Writes the values of those up to `order`.
pub fn evaluate(dimension: usize, order: usize, point: DVec3, out: &mut Harmonics) {
    let across = point.truncate();
    // (x + iy)^m
    let mut power = DVec2::X;
    if dimension == 2 {
        out[0] = 1.0;
        for m in 1..=order {
            power = across.rotate(power);
            out[2 * m - 1] = SQRT_2 * power.x;
            out[2 * m] = SQRT_2 * power.y;
        }
        return;
    }
    let squared = point.length_squared();
    for (m, factors) in RECURRENCE.iter().enumerate().take(order + 1) {
        let mut before = 0.0;
        let mut legendre = factors[m][0];
        for (l, [of_last, of_before]) in factors.iter().enumerate().take(order + 1).skip(m) {
            if l > m {
                (before, legendre) = (legendre, of_last * point.z * legendre - of_before * squared * before);
            }
            if m == 0 {
                out[l * l] = legendre;
            } else {
                out[l * l + 2 * m - 1] = legendre * power.x;
                out[l * l + 2 * m] = legendre * power.y;
            }
        }
        power = across.rotate(power);
    }
}
