//! Point charges: `1/r` in 3D and `ln r²` in 2D, or under screening `exp(-κr)/r` and `K₀(κr)`.

use std::f64::consts::PI;

use serde::{Deserialize, Serialize};

use super::places::PlaceLanes;
use crate::math::bessel::BESSEL;
use crate::math::doubles::{Doubles, Octet, Triple, decayed, inverse_root, ln};
use crate::math::simd::*;

/// Keeps the value at a point source finite.
const LEAST_SQUARE: f64 = 1e-18;

/// `-Δu + κ²u = 0`, in the unit frame.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Equation {
    pub dimension: usize,
    /// κ
    pub decay: f64,
}

/// The loop over charges, compiled for one kernel. `$kernel` gives, from `r²`, the value and its derivative over `r`.
macro_rules! for_each_charge {
    ($simd:ident, $charges:ident, $places:ident, $out:ident, $square:ident => $kernel:expr) => {{
        let at = Triple::load($simd, &$places.at);
        match &$places.directions {
            None => {
                for (&charge, out) in $charges.iter().zip($out) {
                    let offset = at.minus(charge);
                    let $square = squared(offset);
                    let [value, _] = $kernel;
                    value.store_array(out);
                }
            }
            Some(directions) => {
                let directions = Triple::load($simd, directions);
                for (&charge, out) in $charges.iter().zip($out) {
                    let offset = at.minus(charge);
                    let $square = squared(offset);
                    let [_, slope] = $kernel;
                    (slope * offset.dot(directions)).store_array(out);
                }
            }
        }
    }};
}

#[inline(always)]
fn squared<S: Simd>(offset: Triple<S>) -> Doubles<S> {
    offset.dot(offset).max(LEAST_SQUARE)
}

impl Equation {
    pub fn is_screened(self) -> bool {
        self.decay > 0.0
    }

    /// The weight of the charge that is a source of strength 1.
    pub fn unit_weight(self) -> f64 {
        match (self.dimension, self.is_screened()) {
            (3, _) => 0.25 / PI,
            (_, false) => -0.25 / PI,
            (_, true) => 0.5 / PI,
        }
    }

    /// Writes an octet for each charge.
    #[inline(always)]
    pub fn evaluate<S: Simd>(self, simd: S, charges: &[[f64; 3]], places: &PlaceLanes, out: &mut [Octet]) {
        let decay = self.decay;
        match (self.dimension, self.is_screened()) {
            (3, false) => for_each_charge!(simd, charges, places, out, square => {
                let inverse = inverse_root(square);
                [inverse, -inverse * inverse * inverse]
            }),
            (3, true) => for_each_charge!(simd, charges, places, out, square => {
                let inverse = inverse_root(square);
                let value = decayed(square * inverse * decay) * inverse;
                [value, -value * inverse * (inverse + decay)]
            }),
            (_, false) => for_each_charge!(simd, charges, places, out, square => [ln(square), square.recip() * 2.0]),
            (_, true) => {
                let bessel = &*BESSEL;
                for_each_charge!(simd, charges, places, out, square => {
                    let [value, slope] = bessel.at(square.sqrt() * decay);
                    [value, -slope / square]
                })
            }
        }
    }
}
