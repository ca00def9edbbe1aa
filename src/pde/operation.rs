//! The operations of a formula. Their names are hashed into the scene's fingerprint, so they must not change.

pub const VARIABLES: [&str; 6] = ["x", "y", "z", "nx", "ny", "nz"];
/// Those of a coefficient, which may depend on the solution, and those of a load, which may depend on the time.
pub const WITH_SOLUTION: [&str; 7] = ["x", "y", "z", "nx", "ny", "nz", "u"];
pub const WITH_TIME: [&str; 7] = ["x", "y", "z", "nx", "ny", "nz", "t"];
/// The last variable of either.
pub const PARAMETER: Operation = Operation::Variable(6);

/// Declares operations once, for single numbers and for blocks.
macro_rules! operations {
    ($name:ident($a:ident $(, $b:ident)?) { $($variant:ident => $value:expr,)+ }) => {
        #[derive(Clone, Copy, Debug, PartialEq)]
        pub enum $name { $($variant,)+ }

        impl $name {
            #[inline(always)]
            pub fn apply(self, $a: f64 $(, $b: f64)?) -> f64 {
                match self { $(Self::$variant => $value,)+ }
            }
        }
    };
}

/// 1 or 0, or NaN if an argument is NaN, so that no fault is hidden.
#[inline(always)]
fn truth(holds: bool, a: f64, b: f64) -> f64 {
    unless_nan(f64::from(u8::from(holds)), a, b)
}

#[inline(always)]
fn unless_nan(value: f64, a: f64, b: f64) -> f64 {
    if a.is_nan() | b.is_nan() { f64::NAN } else { value }
}

operations!(Unary(a) {
    Negate => -a,
    Not => truth(a == 0.0, a, a),
    Square => a * a,
    Sin => a.sin(),
    Cos => a.cos(),
    Tan => a.tan(),
    Asin => a.asin(),
    Acos => a.acos(),
    Atan => a.atan(),
    Sinh => a.sinh(),
    Cosh => a.cosh(),
    Tanh => a.tanh(),
    Exp => a.exp(),
    Ln => a.ln(),
    Sqrt => a.sqrt(),
    Abs => a.abs(),
    Floor => a.floor(),
});

operations!(Binary(a, b) {
    Add => a + b,
    Subtract => a - b,
    Multiply => a * b,
    Divide => a / b,
    Power => a.powf(b),
    Atan2 => a.atan2(b),
    Min => unless_nan(a.min(b), a, b),
    Max => unless_nan(a.max(b), a, b),
    Hypot => a.hypot(b),
    Less => truth(a < b, a, b),
    Greater => truth(a > b, a, b),
    AtMost => truth(a <= b, a, b),
    AtLeast => truth(a >= b, a, b),
    Equal => truth(a == b, a, b),
    Unequal => truth(a != b, a, b),
    And => if a == 0.0 { 0.0 } else { truth(b != 0.0, a, b) },
    Or => if a == 0.0 { truth(b != 0.0, a, b) } else { truth(true, a, a) },
});

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Operation {
    Number(f64),
    Variable(usize),
    Unary(Unary),
    Binary(Binary),
    Choose,
}

/// `if(test, a, b)`
#[inline(always)]
pub fn choose(test: f64, a: f64, b: f64) -> f64 {
    unless_nan(if test != 0.0 { a } else { b }, test, test)
}

impl Operation {
    /// How many values it takes.
    pub fn arguments(self) -> usize {
        match self {
            Self::Number(_) | Self::Variable(_) => 0,
            Self::Unary(_) => 1,
            Self::Binary(_) => 2,
            Self::Choose => 3,
        }
    }
}
