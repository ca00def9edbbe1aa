//! Formulas in `x y z nx ny nz`, evaluated in `f64` on many points at once. Some have one more variable, their
//! *parameter*: the time in a load, and the solution in a coefficient.

use super::operation::{Binary, Operation, PARAMETER, Unary, VARIABLES, WITH_TIME, choose};
use crate::error::Result;
use crate::math::functions::{exp_in_place, sin_in_place};
use crate::math::simd::vectorized;

/// Points that go through the operations together.
const BLOCK: usize = 64;

#[derive(Clone, Debug, PartialEq)]
pub struct Formula {
    pub operations: Vec<Operation>,
}

impl Formula {
    pub fn parse(text: &str) -> Result<Self> {
        Ok(Self { operations: super::parser::parse(text, &VARIABLES)? })
    }

    /// It may use `t`.
    pub fn of_load(text: &str) -> Result<Self> {
        Ok(Self { operations: super::parser::parse(text, &WITH_TIME)? })
    }

    pub fn number(value: f64) -> Self {
        Self { operations: vec![Operation::Number(value)] }
    }

    pub fn as_number(&self) -> Option<f64> {
        if let [Operation::Number(value)] = self.operations[..] { Some(value) } else { None }
    }

    pub fn times(&self, factor: f64) -> Self {
        let product = [Operation::Number(factor), Operation::Binary(Binary::Multiply)];
        let longer = || Self { operations: [&self.operations[..], &product].concat() };
        self.as_number().map_or_else(longer, |value| Self::number(factor * value))
    }

    pub fn uses_place(&self) -> bool {
        self.operations.iter().any(|operation| matches!(operation, Operation::Variable(0..3)))
    }

    pub fn uses_normal(&self) -> bool {
        self.operations.iter().any(|operation| matches!(operation, Operation::Variable(3..6)))
    }

    pub fn uses_parameter(&self) -> bool {
        self.operations.contains(&PARAMETER)
    }

    /// The value at one point, by the standard library's functions.
    pub fn at(&self, variables: [f64; 6]) -> f64 {
        self.trace(&variables, |_, _| {})
    }

    /// For each operation that has a jump or a kink, a number whose sign changes there. Inner ones come first.
    pub fn switches(&self, variables: [f64; 6]) -> Vec<f64> {
        use Binary::{AtLeast, AtMost, Atan2, Greater, Less, Max, Min};
        let mut switches = Vec::new();
        self.trace(&variables, |operation, stack| match (operation, stack) {
            (Operation::Binary(Less | Greater | AtMost | AtLeast | Min | Max), &[.., a, b]) => switches.push(a - b),
            (Operation::Unary(Unary::Abs), &[.., a]) | (Operation::Binary(Atan2), &[.., a, _]) => switches.push(a),
            (Operation::Unary(Unary::Floor), &[.., a]) => switches.push((std::f64::consts::PI * a).sin()),
            _ => {}
        });
        switches
    }

    /// `visit` sees each operation, and the stack before it.
    pub(super) fn trace(&self, variables: &[f64], mut visit: impl FnMut(Operation, &[f64])) -> f64 {
        let mut stack: Vec<f64> = Vec::with_capacity(8);
        for &operation in &self.operations {
            visit(operation, &stack);
            let (consumed, value) = match (operation, &stack[..]) {
                (Operation::Number(value), _) => (0, value),
                (Operation::Variable(index), _) => (0, variables[index]),
                (Operation::Unary(f), &[.., a]) => (1, f.apply(a)),
                (Operation::Binary(f), &[.., a, b]) => (2, f.apply(a, b)),
                (_, &[.., test, a, b]) => (3, choose(test, a, b)),
                _ => unreachable!("the parser gives every operation its arguments"),
            };
            stack.truncate(stack.len() - consumed);
            stack.push(value);
        }
        stack[0]
    }

    /// Fills `out` from the columns of the variables that the formula uses.
    pub fn evaluate(&self, variables: &[Vec<f64>; 6], out: &mut [f64]) {
        if let Some(value) = self.as_number() {
            return out.fill(value);
        }
        let mut stack: Vec<[f64; BLOCK]> = Vec::with_capacity(8);
        vectorized!(_ => for (block, out) in out.chunks_mut(BLOCK).enumerate() {
            stack.clear();
            for &operation in &self.operations {
                step(operation, &mut stack, variables, block * BLOCK..block * BLOCK + out.len());
            }
            out.copy_from_slice(&stack[0][..out.len()]);
        });
    }
}

#[inline(always)]
fn step(operation: Operation, stack: &mut Vec<[f64; BLOCK]>, variables: &[Vec<f64>; 6], range: std::ops::Range<usize>) {
    let len = range.len().next_multiple_of(8).min(BLOCK);
    // Each listed operation gets a loop of its own, which the compiler turns into vectors.
    macro_rules! loops {
        ($f:ident, [$($cheap:path),+], $body:block) => {
            match $f { $($cheap => { let $f = $cheap; $body })+ _ => $body }
        };
    }
    let consumed = match (operation, &mut stack[..]) {
        (Operation::Number(value), _) => return stack.push([value; BLOCK]),
        (Operation::Variable(index), _) => {
            let mut block = [variables[index][range.start]; BLOCK];
            block[..range.len()].copy_from_slice(&variables[index][range]);
            return stack.push(block);
        }
        (Operation::Unary(f @ (Unary::Sin | Unary::Cos)), [.., a]) => {
            return sin_in_place(&mut a[..len], f == Unary::Cos);
        }
        (Operation::Unary(Unary::Exp), [.., a]) => return exp_in_place(&mut a[..len]),
        (Operation::Unary(f), [.., a]) => {
            use Unary::*;
            return loops!(f, [Negate, Square, Sqrt, Abs, Floor], {
                a[..len].iter_mut().for_each(|a| *a = f.apply(*a))
            });
        }
        (Operation::Binary(f), [.., a, b]) => {
            use Binary::*;
            loops!(f, [Add, Subtract, Multiply, Divide, Less, Greater], {
                for (a, b) in a[..len].iter_mut().zip(&*b) {
                    *a = f.apply(*a, *b);
                }
            });
            1
        }
        (_, [.., test, a, b]) => {
            test.iter_mut().zip(a.iter().zip(&*b)).for_each(|(test, (a, b))| *test = choose(*test, *a, *b));
            2
        }
        _ => unreachable!("the parser gives every operation its arguments"),
    };
    stack.truncate(stack.len() - consumed);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::random::{Key, Stream};

    #[test]
    fn precedence_is_that_of_mathematics() {
        let cases = [
            ("-x^2", -9.0),
            ("2^3^2", 512.0),
            ("2**-1*4", 2.0),
            ("1e-3+1", 1.001),
            ("1 - 2 - 3", -4.0),
            ("12/x/2", 2.0),
            ("x > 2 && !(y > 5) || z < 0", 1.0),
            ("if(x < 0, sqrt(-x), max(x, y))", 4.0),
            ("hypot(x, y) + nz", 6.0),
        ];
        for (text, value) in cases {
            assert_eq!(Formula::parse(text).unwrap().at([3.0, 4.0, 5.0, 0.0, 0.0, 1.0]), value, "{text}");
        }
    }

    #[test]
    fn faults_are_named() {
        let deep = "(".repeat(100_000);
        let cases = [
            ("2x", "character 2"),
            ("sinn(x)", "`sin`"),
            ("0<x<1", "chain"),
            ("min(1)", "takes 2"),
            (&deep, "nesting"),
        ];
        for (text, hint) in cases {
            assert!(Formula::parse(text).unwrap_err().to_string().contains(hint), "{hint}");
        }
    }

    fn random_text(stream: &mut Stream, depth: usize) -> String {
        let forms = [
            "(A+B)",
            "(A-B)",
            "A*B",
            "A/B",
            "(A)^2",
            "(A)^3",
            "-A",
            "sin(A)",
            "cos(A)",
            "exp(A)",
            "abs(A)",
            "sqrt(A)",
            "ln(A)",
            "tanh(A)",
            "min(A,B)",
            "max(A,B)",
            "hypot(A,B)",
            "(A<B)",
            "(A>=B)",
            "(A&&B)",
            "(A||B)",
            "if(A>0,B,1)",
        ];
        if depth == 0 {
            return ["x", "y", "z", "0.7", "2"][stream.below(5)].into();
        }
        let form = forms[stream.below(forms.len())];
        form.replace('A', &random_text(stream, depth - 1)).replace('B', &random_text(stream, depth - 1))
    }

    #[test]
    fn blocks_match_single_points_and_intervals_hold_them() {
        let mut stream = Stream::new(Key(5));
        for _ in 0..2000 {
            let text = random_text(&mut stream, 2);
            let formula = Formula::parse(&text).unwrap();
            let columns: [Vec<f64>; 6] = std::array::from_fn(|_| (0..70).map(|_| stream.signed().into()).collect());
            let mut out = [0.0; 70];
            formula.evaluate(&columns, &mut out);
            let [low, high] = formula.range([glam::DVec3::NEG_ONE, glam::DVec3::ONE]);
            for (i, &fast) in out.iter().enumerate() {
                let plain = formula.at(std::array::from_fn(|v| columns[v][i]));
                if plain.is_finite() {
                    assert!((fast - plain).abs() <= 1e-9 * (1.0 + plain.abs()), "{text}: {fast} {plain}");
                    assert!(low - 1e-9 <= plain && plain <= high + 1e-9, "{text}: {low} {plain} {high}");
                }
            }
        }
    }
}
