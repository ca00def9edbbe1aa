//! What is asked of a formula that uses `t`.

use crate::pde::formula::Formula;
use crate::pde::operation::{Operation, PARAMETER};

impl Formula {
    /// Whether it uses neither the place nor the normal.
    pub fn is_uniform(&self) -> bool {
        !self.uses_place() && !self.uses_normal()
    }

    /// The value of a uniform one.
    pub fn at_time(&self, time: f64) -> f64 {
        self.trace(&[0.0, 0.0, 0.0, 0.0, 0.0, 0.0, time], |_, _| {})
    }

    /// Goes through its tree from the leaves up. `join` gets each operation with what it has made of the arguments.
    fn rebuilt(&self, mut join: impl FnMut(Operation, Vec<Self>) -> Self) -> Self {
        let mut stack: Vec<Self> = Vec::new();
        for &operation in &self.operations {
            let arguments = stack.split_off(stack.len() - operation.arguments());
            stack.push(join(operation, arguments));
        }
        stack.swap_remove(0)
    }

    fn joined(operation: Operation, arguments: Vec<Self>) -> Self {
        let mut parts = arguments.into_iter().map(|argument| argument.operations);
        let mut operations = parts.next().unwrap_or_default();
        operations.extend(parts.flatten().chain([operation]));
        Self { operations }
    }

    /// With a number for `t`, and all worked out that then can be.
    pub fn frozen(&self, time: f64) -> Self {
        self.rebuilt(|operation, mut arguments| {
            let numbers: Vec<Option<f64>> = arguments.iter().map(Self::as_number).collect();
            match (operation, &numbers[..]) {
                (PARAMETER, _) => Self::number(time),
                (Operation::Choose, &[Some(test), ..]) if !test.is_nan() => {
                    arguments.swap_remove(if test != 0.0 { 1 } else { 2 })
                }
                (_, [_, ..]) if !numbers.contains(&None) => {
                    Self::number(Self::joined(operation, arguments).at_time(time))
                }
                _ => Self::joined(operation, arguments),
            }
        })
    }

    /// Its largest parts that use `t` and nothing else.
    pub fn parts_in_time(&self) -> Vec<Self> {
        let is_part = |own: &Self| own.is_uniform() && own.uses_parameter();
        let mut parts = Vec::new();
        let whole = self.rebuilt(|operation, arguments| {
            if arguments.iter().all(Self::is_uniform) {
                return Self::joined(operation, arguments);
            }
            parts.extend(arguments.into_iter().filter(is_part));
            // All that matters of the rest is that it is not uniform.
            Self { operations: vec![Operation::Variable(0)] }
        });
        parts.extend(Some(whole).filter(is_part));
        parts
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn load(text: &str) -> Formula {
        Formula::of_load(text).unwrap()
    }

    #[test]
    fn a_frozen_formula_keeps_only_what_still_varies() {
        assert_eq!(load("if(t < 60, 2*t, 0)").frozen(10.0), Formula::number(20.0));
        assert_eq!(load("if(t < 60, x, y*(t + 1))").frozen(10.0), load("x"));
        assert_eq!(load("if(t < 60, x, y*(t + 1))").frozen(70.0), load("y*71"));
    }

    #[test]
    fn the_parts_in_time_are_as_large_as_they_can_be() {
        assert_eq!(load("sin(2*t) + 1").parts_in_time(), [load("sin(2*t) + 1")]);
        assert_eq!(load("if(t < 1, exp(-(x - 3*t)^2), 0)").parts_in_time(), [load("3*t"), load("t < 1")]);
        assert_eq!(load("x + 1").parts_in_time(), []);
    }
}
