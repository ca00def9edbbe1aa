//! How near counts as touching. That follows from how the file rounded its numbers, which shows in the numbers
//! themselves.

use crate::geometry::frame::Frame;
use crate::geometry::mesh::Mesh;
use crate::math::{scattered, short};

/// As shares of the diagonal: the least tolerance, the most for round numbers, which may well be exact, the most for
/// faces across the axes, and the most of all.
pub const FINEST: f64 = 1e-7;
const COARSEST_IF_TIDY: f64 = 4e-6;
const COARSEST: f64 = 1e-3;
const COARSEST_IF_TURNED: f64 = 1e-2;
/// The vertices that are looked at.
const SAMPLE: usize = 1024;
/// Numbers were rounded if most of them, and at least so many, use all of at least so many digits.
const LEAST_UNTIDY: usize = 8;
const LEAST_DIGITS: i32 = 5;
/// Two surfaces that touch are left apart by up to this many units of the last decimal, or of single precision.
const DECIMAL_UNITS: f64 = 2.0;
const SINGLE_UNITS: f64 = 3.0;
/// Rounding is less than this share of a usual edge.
const EDGE_SHARE: f64 = 0.2;

/// The powers of ten of a number's first and last digit.
#[derive(Clone, Copy)]
struct Digits {
    first: i32,
    last: i32,
}

impl Digits {
    fn of(value: f64) -> Self {
        let text = format!("{value:e}");
        let (mantissa, exponent) = text.split_once('e').unwrap_or_default();
        let first = exponent.parse().unwrap_or(0);
        Self { first, last: first + 1 - mantissa.bytes().filter(u8::is_ascii_digit).count() as i32 }
    }
}

/// The median of some elements' longest edges.
fn usual_edge(mesh: &Mesh) -> f64 {
    let longest = |element: usize| mesh.element(element).longest_side();
    let mut edges: Vec<f64> = scattered(mesh.elements.len()).take(SAMPLE).map(longest).collect();
    edges.sort_by(f64::total_cmp);
    edges[edges.len() / 2]
}

/// In the unit frame.
pub fn tolerance(mesh: &Mesh, frame: Frame) -> f64 {
    rounding(mesh, frame).min(COARSEST)
}

/// A warning, if a mesh has too few digits for its distance from the origin. `precision` is in the unit frame.
pub fn warning(precision: f64, frame: Frame) -> Option<String> {
    (precision > COARSEST).then(|| {
        format!(
            "its coordinates are good to only {}, or {}% of its size, and areas and results may be off by several \
             times that share. Export it with more digits, or nearer to the origin",
            short(precision * frame.diagonal, 2),
            short(100.0 * precision, 2)
        )
    })
}

/// The same for a mesh whose faces are turned off the axes. Rounding moves those apart by all of it, however coarse.
pub fn rounding(mesh: &Mesh, frame: Frame) -> f64 {
    let corners = scattered(mesh.elements.len()).take(SAMPLE).flat_map(|element| mesh.elements[element]);
    let mut values: Vec<f64> = corners.flat_map(|vertex| mesh.vertices[vertex as usize].abs().to_array()).collect();
    values.retain(|&value| value > 0.0);
    values.sort_by(f64::total_cmp);
    values.dedup();
    let digits: Vec<Digits> = values.iter().map(|&value| Digits::of(value)).collect();
    let Some((largest, highest)) = values.last().zip(digits.last()) else { return FINEST };

    // A writer keeps either so many decimals, or so many digits.
    let finest = digits.iter().map(|own| own.last).min().unwrap_or(0);
    let most_digits = digits.iter().map(|own| own.first - own.last + 1).max().unwrap_or(0);
    let rounded_at = |own: &Digits| finest.max(own.first + 1 - most_digits);
    let untidy = digits.iter().filter(|own| own.last <= rounded_at(own) + 1).count();
    let is_untidy = most_digits >= LEAST_DIGITS && untidy >= LEAST_UNTIDY && 2 * untidy >= digits.len();
    // A writer that rounds keeps the decimals of small numbers, and nobody rounds a mesh until its edges are gone.
    let is_whole = finest >= 0 && digits[0].first + 1 < most_digits;
    let last_digit = DECIMAL_UNITS * 10f64.powi(rounded_at(highest));
    let is_rounded = is_untidy && !is_whole && last_digit < EDGE_SHARE * usual_edge(mesh);

    let is_single =
        |(&value, own): (&f64, &Digits)| (value - f64::from(value as f32)).abs() <= 0.51 * 10f64.powi(rounded_at(own));
    let was_single = values.iter().zip(&digits).all(is_single);
    let by_single = if was_single { SINGLE_UNITS * f64::from(f32::EPSILON) * largest } else { 0.0 };
    let by_decimals = if is_rounded { last_digit } else { 0.0 };
    let coarsest = if is_rounded { COARSEST_IF_TURNED } else { COARSEST_IF_TIDY };
    let shown = (by_single.max(by_decimals) / frame.diagonal).clamp(FINEST, coarsest);
    shown.max((mesh.rounding / frame.diagonal).min(COARSEST))
}
