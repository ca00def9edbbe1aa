//! The model's bias, measured from how its outputs have moved in the last rounds.
//!
//! If a round has left the share `ρ` of an earlier one's error, what is left is `ρ / (1 - ρ)` times the change between
//! them. The residuals give `ρ`. They also give a least error, for an output that has stood still by chance.

use rayon::prelude::*;

use super::outputs::evaluation::{EXACT, Evaluation, Outputs};
use super::record::Round;

/// So many earlier rounds are compared with the newest. With fewer, its error bars are widened.
pub const COMPARED: usize = 3;
const WIDENING: f64 = 3.0;
/// Errors are not trusted to fall faster than this power of the cells, in 2D and in 3D.
const FASTEST_RATES: [f64; 2] = [3.0, 1.5];
/// The greatest of those comparisons errs on the high side. This share of it counts as the standard error.
const CHANGE_SHARE: f64 = 0.7;
const MOST_LEFT_SHARE: f64 = 0.8;
/// No error bar is below this share of the scale of its kind, or of its own value.
const ROUNDING: f64 = 1e-9;
const VALUE_ROUNDING: f64 = 1e-11;

/// `rounds` ends with that of the evaluation. Without `is_prepared`, some cells may still bridge a gap.
pub fn error_bars(
    outputs: &dyn Outputs,
    evaluation: &Evaluation,
    rounds: &[Round],
    dimension: usize,
    is_prepared: bool,
) -> Vec<f64> {
    let Some((newest, earlier)) = rounds.split_last() else { return Vec::new() };
    let factor = |round: &Round| {
        let by_cells = (round.cells as f64 / newest.cells as f64).powf(FASTEST_RATES[dimension - 2]);
        let left = by_cells.max(newest.estimate / round.estimate).min(MOST_LEFT_SHARE);
        left / (1.0 - left)
    };
    let factors: Vec<f64> = earlier.iter().map(factor).collect();
    let widening = WIDENING.powi(COMPARED.saturating_sub(earlier.len()) as i32);
    let error = |(output, (&value, &least)): (usize, (&f64, &f64))| {
        if !value.is_finite() {
            return f64::NAN;
        }
        if least == EXACT {
            return 0.0;
        }
        let changes = earlier.iter().zip(&factors).map(|(round, factor)| factor * (value - round.values[output]).abs());
        let scale = evaluation.scales[outputs.kind_of(output)];
        let change = CHANGE_SHARE * changes.fold(0.0, f64::max);
        let measured = change.hypot(widening * least);
        let floor = if is_prepared { ROUNDING * scale } else { scale };
        measured.max(floor).max(VALUE_ROUNDING * value.abs())
    };
    newest.values.par_iter().zip(&evaluation.least_errors).enumerate().with_min_len(1024).map(error).collect()
}

/// Whether more cells could not lower an error bar.
pub fn is_rounding(value: f64, error: f64, scale: f64) -> bool {
    error.is_nan() || error <= (ROUNDING * scale).max(VALUE_ROUNDING * value.abs())
}
