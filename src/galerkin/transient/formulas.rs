//! Backward differentiation formulas for uneven steps (Gear 1971). Each comes from the polynomial through the new value
//! and the last few.

/// The formula has at most this order. A higher one would not stay stable while its steps grow.
const HIGHEST_ORDER: usize = 3;
/// So many earlier values are of use.
pub const KEPT: usize = HIGHEST_ORDER + 1;

/// Its weights are for the earlier values, oldest first.
pub struct StepFormula {
    /// The slope at the new time is `rate` times the new value, less the earlier ones by these weights.
    pub rate: f64,
    pub weights: Vec<f64>,
    /// These give a prediction of the new value.
    pub predictor: Vec<f64>,
    /// The step's error over the distance from that prediction. None for the first step, which has no prediction.
    pub error_factor: Option<f64>,
}

/// Of the values at some times, for their polynomial at another.
fn extrapolation(times: &[f64], to: f64) -> Vec<f64> {
    let others = |own: f64| times.iter().filter(move |&&other| other != own);
    times.iter().map(|&own| others(own).map(|other| (to - other) / (own - other)).product()).collect()
}

impl StepFormula {
    /// From up to [`KEPT`] earlier times, in rising order.
    pub fn new(earlier: &[f64], time: f64) -> Self {
        let order = (earlier.len() - 1).max(1);
        let used = &earlier[earlier.len() - order..];
        let rate: f64 = used.iter().map(|own| (time - own).recip()).sum();
        let of_used = extrapolation(used, time).into_iter().zip(used).map(|(weight, own)| weight / (time - own));
        let weights = std::iter::repeat_n(0.0, earlier.len() - order).chain(of_used).collect();
        let error_factor = (earlier.len() > 1).then(|| (rate * (time - earlier[0])).recip());
        Self { rate, weights, predictor: extrapolation(earlier, time), error_factor }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_formula_is_exact_to_its_order_and_knows_its_error_beyond() {
        let times = [0.1, 0.4, 0.5, 0.9];
        for count in 2..=KEPT {
            let formula = StepFormula::new(&times[..count], 1.0);
            let sum =
                |weights: &[f64], power: i32| weights.iter().zip(times).map(|(a, t)| a * t.powi(power)).sum::<f64>();
            let stepped = |power: i32| (f64::from(power) + sum(&formula.weights, power)) / formula.rate;
            let order = count as i32 - 1;
            assert!((0..=order).all(|power| (stepped(power) - 1.0).abs() < 1e-12));
            let estimate = formula.error_factor.unwrap() * (1.0 - sum(&formula.predictor, order + 1));
            assert!((stepped(order + 1) - 1.0 - estimate).abs() < 1e-12);
        }
    }
}
