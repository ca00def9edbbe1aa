//! What is asked of a value that may use `t`.

use crate::error::{Result, require};
use crate::pde::formula::Formula;
use crate::pde::value::{Form, Value};

impl Value {
    pub(crate) fn is_formula(&self) -> bool {
        matches!(self.0, Form::Formulas(_))
    }

    /// Those of all its channels and sides.
    pub(crate) fn formulas_within(&self) -> Vec<&Formula> {
        match &self.0 {
            Form::Formulas(formulas) => formulas.iter().collect(),
            Form::Sided(sides) => sides.iter().flat_map(Self::formulas_within).collect(),
            _ => Vec::new(),
        }
    }

    pub(crate) fn uses_time(&self) -> bool {
        self.formulas_within().into_iter().any(Formula::uses_parameter)
    }

    /// Whether it is a number, or a formula in `t` alone, in each channel.
    pub(crate) fn is_uniform(&self) -> bool {
        self.is_formula() && self.formulas_within().into_iter().all(Formula::is_uniform)
    }

    pub(crate) fn require_uniform(&self, what: &str) -> Result<()> {
        require!(self.is_uniform(), "{what} is a number, or a formula in `t` alone");
        Ok(())
    }

    /// The same, in one channel.
    pub(crate) fn require_number(&self, what: &str) -> Result<()> {
        require!(self.channels() == 1, "{what} has only one channel");
        self.require_uniform(what)
    }

    /// With a number for `t`.
    pub(crate) fn frozen(&self, time: f64) -> Self {
        match &self.0 {
            Form::Formulas(formulas) => Self(Form::Formulas(formulas.iter().map(|own| own.frozen(time)).collect())),
            Form::Sided(sides) => Self::two_sided(sides[0].frozen(time), sides[1].frozen(time)),
            _ => self.clone(),
        }
    }

    /// For a load that is one number at any time. It gives that number if there is only one, and else 1 and itself.
    pub(crate) fn split_off_time(self) -> (f64, Option<Self>) {
        match self.constant(0).filter(|_| self.channels() == 1) {
            Some(number) => (number, None),
            None => (1.0, Some(self)),
        }
    }
}
