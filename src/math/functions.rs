//! Elementary functions on vectors. Each is a range reduction and a polynomial.

use std::f32::consts::{FRAC_1_PI, FRAC_1_SQRT_2, LN_2, LOG2_E, PI, TAU};

use super::simd::{Floats, Ints, Simd, splat, vectorized, *};

/// Adding this, 1.5·2²³, rounds to a whole number, which is left in the low bits.
const ROUNDER: f32 = 12_582_912.0;

/// Horner's rule; the constant term comes first.
#[inline(always)]
pub fn polynomial<S: Simd, const N: usize>(x: Floats<S>, coefficients: [f32; N]) -> Floats<S> {
    let mut sum = splat(x.simd, coefficients[N - 1]);
    for i in (0..N - 1).rev() {
        sum = sum.mul_add(x, coefficients[i]);
    }
    sum
}

/// The sine and cosine of an angle given in whole turns.
#[inline(always)]
pub fn sin_cos_turns<S: Simd>(turns: Floats<S>) -> (Floats<S>, Floats<S>) {
    let shifted = turns.mul_add(2.0, ROUNDER);
    let x = (shifted - ROUNDER).mul_add(-0.5, turns) * TAU;
    let sign = shifted.bitcast::<Ints<S>>() << 31;
    let square = x * x;
    let sin = x * polynomial(square, [1.0, -1.0 / 6.0, 1.0 / 120.0, -1.0 / 5040.0, 1.0 / 362_880.0, -2.466e-8]);
    let cos = polynomial(square, [1.0, -0.5, 1.0 / 24.0, -1.0 / 720.0, 1.0 / 40320.0, -2.755e-7, 2.05e-9]);
    ((sin.bitcast::<Ints<S>>() ^ sign).bitcast(), (cos.bitcast::<Ints<S>>() ^ sign).bitcast())
}

/// The sine and cosine of an angle in radians, for networks. Its polynomials are minimax, and so a term or two shorter.
#[inline(always)]
pub fn sin_cos<S: Simd>(angle: Floats<S>) -> (Floats<S>, Floats<S>) {
    let shifted = angle.mul_add(FRAC_1_PI, ROUNDER);
    let x = (shifted - ROUNDER).mul_add(-PI, angle);
    let sign = shifted.bitcast::<Ints<S>>() << 31;
    let square = x * x;
    let sin = x * polynomial(square, [1.0, -0.166_666_57, 8.333_016e-3, -1.980_652_9e-4, 2.599_861_5e-6]);
    let cos = polynomial(square, [1.0, -0.499_999_3, 4.166_398e-2, -1.385_584_5e-3, 2.319_24e-5]);
    ((sin.bitcast::<Ints<S>>() ^ sign).bitcast(), (cos.bitcast::<Ints<S>>() ^ sign).bitcast())
}

/// The natural logarithm of positive, normal numbers.
#[inline(always)]
pub fn ln<S: Simd>(x: Floats<S>) -> Floats<S> {
    let bits = x.bitcast::<Ints<S>>() + (1f32.to_bits() - FRAC_1_SQRT_2.to_bits());
    let exponent = (bits >> 23).to_float::<Floats<S>>() - 127.0;
    let mantissa: Floats<S> = ((bits & 0x007f_ffff) + FRAC_1_SQRT_2.to_bits()).bitcast();
    let t = (mantissa - 1.0) / (mantissa + 1.0);
    exponent.mul_add(LN_2, t * polynomial(t * t, [2.0, 2.0 / 3.0, 0.4, 2.0 / 7.0, 2.0 / 9.0]))
}

/// The exponential, with its argument clamped to ±80.
#[inline(always)]
pub fn exp<S: Simd>(x: Floats<S>) -> Floats<S> {
    let x = x.max(-80.0).min(80.0);
    let whole = (x * LOG2_E).round_ties_even();
    let scale: Floats<S> = ((whole + 127.0).to_int::<Ints<S>>() << 23).bitcast();
    let terms = [1.0, 1.0, 0.5, 1.0 / 6.0, 1.0 / 24.0, 1.0 / 120.0, 1.0 / 720.0, 1.0 / 5040.0];
    scale * polynomial(whole.mul_add(-LN_2, x), terms)
}

/// The sines and cosines of angles in radians.
pub fn sin_cos_all(angles: &[f32]) -> (Vec<f32>, Vec<f32>) {
    let mut sines = angles.to_vec();
    sines.resize(angles.len().next_multiple_of(LANES), 0.0);
    let mut cosines = vec![0.0; sines.len()];
    vectorized!(simd => for (s, c) in sines.chunks_exact_mut(LANES).zip(cosines.chunks_exact_mut(LANES)) {
        let (sin, cos) = sin_cos(Floats::from_slice(simd, s));
        sin.store_slice(s);
        cos.store_slice(c);
    });
    sines.truncate(angles.len());
    cosines.truncate(angles.len());
    (sines, cosines)
}

/// Adding this rounds to a whole number, which is left in the low bits.
pub const ROUNDER_F64: f64 = 6_755_399_441_055_744.0;

/// `1/n!`, for `n` up to 21.
pub const INVERSE_FACTORIALS: [f64; 22] = {
    let mut table = [1.0; 22];
    let mut n = 1;
    while n < 22 {
        table[n] = table[n - 1] / n as f64;
        n += 1;
    }
    table
};

/// Replaces each `x` by its sine, or by its cosine. The loops are left to the compiler to vectorise.
#[inline(always)]
pub fn sin_in_place(values: &mut [f64], cosine: bool) {
    // Pi in two parts; the first has 31 bits, so its small multiples are exact.
    const PI_HIGH: f64 = f64::from_bits(0x4009_21fb_5440_0000);
    const PI_LOW: f64 = 1.215_420_101_301_238_4e-10;
    if !values.iter().fold(true, |small, x| small & (x.abs() < 1e6)) {
        return values.iter_mut().for_each(|x| *x = if cosine { x.cos() } else { x.sin() });
    }
    let phase = if cosine { 0.5 } else { 0.0 };
    for x in values {
        let shifted = (*x * std::f64::consts::FRAC_1_PI + phase) + ROUNDER_F64;
        let half_turns = (shifted - ROUNDER_F64) - phase;
        let rest = (*x - half_turns * PI_HIGH) - half_turns * PI_LOW;
        let square = rest * rest;
        let mut sum = INVERSE_FACTORIALS[19];
        for n in [17, 15, 13, 11, 9, 7, 5, 3, 1] {
            sum = INVERSE_FACTORIALS[n] - sum * square;
        }
        *x = f64::from_bits((sum * rest).to_bits() ^ (shifted.to_bits() << 63));
    }
}

/// Replaces each `x` by its exponential.
#[inline(always)]
pub fn exp_in_place(values: &mut [f64]) {
    if !values.iter().fold(true, |small, x| small & (*x < 700.0)) {
        return values.iter_mut().for_each(|x| *x = x.exp());
    }
    for x in values {
        let shifted = *x * std::f64::consts::LOG2_E + ROUNDER_F64;
        let rest = *x - (shifted - ROUNDER_F64) * std::f64::consts::LN_2;
        let mut sum = INVERSE_FACTORIALS[12];
        for n in (0..12).rev() {
            sum = INVERSE_FACTORIALS[n] + sum * rest;
        }
        let scaled = sum * f64::from_bits(shifted.to_bits().wrapping_add(1023) << 52);
        *x = if *x < -700.0 { 0.0 } else { scaled };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn single_precision_functions_match_the_standard_library() {
        for i in -2000..2000 {
            let x = i as f32 * 0.003_7;
            let [sin, cos, log, power] = vectorized!(simd => {
                let (sin, cos) = sin_cos_turns(splat(simd, x));
                [sin[0], cos[0], ln(splat(simd, x.exp()))[0], exp(splat(simd, x))[0]]
            });
            let angle = f64::from(x) * std::f64::consts::TAU;
            assert!((f64::from(sin) - angle.sin()).abs() < 3e-7, "sin {x}");
            assert!((f64::from(cos) - angle.cos()).abs() < 3e-7, "cos {x}");
            assert!((log - x).abs() < 2e-6, "ln {x}");
            assert!((power / x.exp() - 1.0).abs() < 1e-6, "exp {x}");
        }
    }

    #[test]
    fn the_networks_sine_is_as_exact_as_its_angle() {
        let angles: Vec<f32> = (-20_000..20_000).map(|i| i as f32 * 0.003_7).collect();
        let (sines, cosines) = sin_cos_all(&angles);
        for ((&angle, &sin), &cos) in angles.iter().zip(&sines).zip(&cosines) {
            let exact = f64::from(angle).sin_cos();
            let rounding = f64::from(f32::EPSILON * (2.0 + angle.abs()));
            assert!(
                (f64::from(sin) - exact.0).abs() < rounding && (f64::from(cos) - exact.1).abs() < rounding,
                "{angle}"
            );
        }
    }

    #[test]
    fn double_precision_functions_match_the_standard_library() {
        for scale in [1e-9, 0.013, 0.34, 400.0, 1e9] {
            let inputs: Vec<f64> = (-2000..2000).map(|i| f64::from(i) * scale).collect();
            let [mut sin, mut cos, mut power] = [inputs.clone(), inputs.clone(), inputs.clone()];
            sin_in_place(&mut sin, false);
            sin_in_place(&mut cos, true);
            exp_in_place(&mut power);
            for (i, x) in inputs.iter().enumerate() {
                assert!((sin[i] - x.sin()).abs() < 1e-14 && (cos[i] - x.cos()).abs() < 1e-14, "{x}");
                assert!(power[i] == x.exp() || (power[i] / x.exp() - 1.0).abs() < 1e-12, "{x}");
            }
        }
    }
}
