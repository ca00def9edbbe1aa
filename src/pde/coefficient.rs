//! A coefficient of the equation that is a formula in `x y z nx ny nz`, and in the solution `u`.

use glam::DVec3;

use super::formula::Formula;
use super::operation::WITH_SOLUTION;
use super::parser::parse;
use crate::error::{Error, Result, bad};
use crate::math::{short, show_point};

/// Where a coefficient is read. The place is in the user's units, and the normal points out of the domain.
#[derive(Clone, Copy)]
pub struct Reading {
    pub place: DVec3,
    pub normal: DVec3,
    pub u: f64,
}

#[derive(Clone, Debug)]
pub struct Coefficient(Formula);

impl From<f64> for Coefficient {
    fn from(number: f64) -> Self {
        Self(Formula::number(number))
    }
}

impl Coefficient {
    pub fn parse(text: &str) -> Result<Self> {
        Ok(Self(Formula { operations: parse(text, &WITH_SOLUTION)? }))
    }

    pub fn as_number(&self) -> Option<f64> {
        self.0.as_number()
    }

    pub fn uses_place(&self) -> bool {
        self.0.uses_place()
    }

    pub fn uses_normal(&self) -> bool {
        self.0.uses_normal()
    }

    pub fn uses_solution(&self) -> bool {
        self.0.uses_parameter()
    }

    pub fn at(&self, Reading { place, normal, u }: Reading) -> f64 {
        self.0.trace(&[place.x, place.y, place.z, normal.x, normal.y, normal.z, u], |_, _| {})
    }

    /// Its least and its greatest value in a box, or wider, for one value of `u`.
    pub fn range(&self, corners: [DVec3; 2], u: f64) -> [f64; 2] {
        self.0.range_for(corners, [u; 2])
    }

    /// For a reading at which it breaks a rule.
    pub fn fault(&self, what: &str, reading: Reading, dimension: usize, rule: &str) -> Error {
        let place = show_point(reading.place, dimension);
        let level =
            if self.uses_solution() { format!(", where `u` is {}", short(reading.u, 4)) } else { String::new() };
        bad!("the {what} is {} at {place}{level}; it must be {rule}", short(self.at(reading), 4))
    }
}
