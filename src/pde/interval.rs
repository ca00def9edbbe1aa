//! Bounds on a formula over a box. They find sources that are too small for any grid of probes.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use glam::DVec3;

use super::formula::Formula;
use super::operation::{Binary, Operation, PARAMETER, Unary};
use crate::math::stats::hull_of;

type Range = [f64; 2];
const ANYTHING: Range = [f64::NEG_INFINITY, f64::INFINITY];

impl Formula {
    /// The least and the greatest value in a box, or wider.
    pub fn range(&self, corners: [DVec3; 2]) -> Range {
        self.range_for(corners, ANYTHING)
    }

    /// The same for a range of its parameter.
    pub fn range_for(&self, corners: [DVec3; 2], parameter: Range) -> Range {
        self.range_with(corners, [DVec3::NEG_ONE, DVec3::ONE], parameter, |_, _| {})
    }

    /// Whether a formula of its parameter alone may have a jump or a kink within a range of that.
    pub fn may_switch(&self, parameter: Range) -> bool {
        use Binary::{AtLeast, AtMost, Greater, Less, Max, Min};
        let mut may_switch = false;
        self.range_with([DVec3::ZERO; 2], [DVec3::ZERO; 2], parameter, |operation, stack| {
            may_switch |= match (operation, stack) {
                (Operation::Binary(f @ (Less | Greater | AtMost | AtLeast)), &[.., a, b]) => {
                    binary(f, a, b) == [0.0, 1.0]
                }
                (Operation::Binary(Min | Max), &[.., a, b]) => a[0] < b[1] && b[0] < a[1],
                (Operation::Unary(Unary::Abs), &[.., a]) => a[0] < 0.0 && a[1] > 0.0,
                (Operation::Unary(Unary::Floor), &[.., a]) => a[0].floor() != a[1].floor(),
                _ => false,
            }
        });
        may_switch
    }

    /// Whether it holds in all of a box or nowhere, on a wall with this normal. None if that cannot be told.
    pub fn verdict(&self, corners: [DVec3; 2], normal: DVec3) -> Option<bool> {
        let [surely, possibly] = truth(self.range_with(corners, [normal; 2], ANYTHING, |_, _| {}));
        (surely == possibly).then_some(surely > 0.0)
    }

    /// `visit` sees each operation, and the stack before it.
    fn range_with(
        &self,
        [min, max]: [DVec3; 2],
        normals: [DVec3; 2],
        parameter: Range,
        mut visit: impl FnMut(Operation, &[Range]),
    ) -> Range {
        let mut stack: Vec<Range> = Vec::new();
        for &operation in &self.operations {
            visit(operation, &stack);
            let (consumed, range) = match (operation, &stack[..]) {
                (Operation::Number(value), _) => (0, [value; 2]),
                (Operation::Variable(axis @ 0..3), _) => (0, [min[axis], max[axis]]),
                (PARAMETER, _) => (0, parameter),
                (Operation::Variable(axis), _) => (0, normals.map(|normal| normal[axis - 3])),
                (Operation::Unary(f), &[.., a]) => (1, unary(f, a)),
                (Operation::Binary(f), &[.., a, b]) => (2, binary(f, a, b)),
                (_, &[.., test, a, b]) => match truth(test) {
                    [1.0, _] => (3, a),
                    [_, 0.0] => (3, b),
                    _ => (3, hull_of([a[0], a[1], b[0], b[1]])),
                },
                _ => unreachable!("the parser gives every operation its arguments"),
            };
            stack.truncate(stack.len() - consumed);
            stack.push(if range[0] <= range[1] { range } else { ANYTHING });
        }
        stack[0]
    }
}

fn magnitude([low, high]: Range) -> Range {
    [low.max(-high).max(0.0), high.max(-low)]
}

/// Whether it is surely true, and whether it is possibly true.
fn flags(surely: bool, possibly: bool) -> Range {
    [u8::from(surely).into(), u8::from(possibly).into()]
}

fn truth(a: Range) -> Range {
    flags(magnitude(a)[0] > 0.0, magnitude(a)[1] > 0.0)
}

fn unary(f: Unary, a: Range) -> Range {
    let monotone = |range: Range| hull_of(range.map(|end| f.apply(end)));
    let holds = |angle: f64, period: f64| ((a[0] - angle) / period).ceil() <= (a[1] - angle) / period;
    match f {
        Unary::Not => monotone(truth(a)),
        Unary::Square | Unary::Abs | Unary::Cosh => monotone(magnitude(a)),
        Unary::Sin | Unary::Cos => {
            let (peak, [low, high]) = (if f == Unary::Sin { FRAC_PI_2 } else { 0.0 }, monotone(a));
            [if holds(peak + PI, TAU) { -1.0 } else { low }, if holds(peak, TAU) { 1.0 } else { high }]
        }
        Unary::Tan if holds(FRAC_PI_2, PI) => ANYTHING,
        Unary::Asin | Unary::Acos => monotone(a.map(|end| end.clamp(-1.0, 1.0))),
        Unary::Ln | Unary::Sqrt => monotone(a.map(|end| end.max(0.0))),
        _ => monotone(a),
    }
}

fn binary(f: Binary, a: Range, b: Range) -> Range {
    let corners = |a: Range, b: Range| {
        let values = [(0, 0), (0, 1), (1, 0), (1, 1)].map(|(i, j)| f.apply(a[i], b[j]));
        // Zero times infinity counts as zero, and any other NaN as unknown.
        match f {
            Binary::Multiply => hull_of(values.map(|v| if v.is_nan() { 0.0 } else { v })),
            _ if values.iter().any(|v| v.is_nan()) => ANYTHING,
            _ => hull_of(values),
        }
    };
    match f {
        Binary::Divide if magnitude(b)[0] == 0.0 => ANYTHING,
        Binary::Power if a[0] >= 0.0 => corners(a, b),
        Binary::Power if b[0] == b[1] && b[0] % 2.0 == 0.0 => corners(magnitude(a), b),
        Binary::Power if b[0] == b[1] && b[0] > 0.0 => corners(a, b),
        Binary::Power => ANYTHING,
        Binary::Atan2 => [-PI, PI],
        Binary::Hypot => corners(magnitude(a), magnitude(b)),
        Binary::Equal | Binary::Unequal => [0.0, 1.0],
        Binary::And | Binary::Or => corners(truth(a), truth(b)),
        _ => corners(a, b),
    }
}
