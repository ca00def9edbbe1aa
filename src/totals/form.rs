//! Every figure is a weighted sum of readings.

use std::collections::BTreeMap;

/// The weight of each reading that counts.
#[derive(Clone, Default)]
pub struct Form(BTreeMap<usize, f64>);

/// The figures of one command.
pub trait Figures: Sync {
    /// Where a figure can be had in several ways, the variances of the readings say how much each counts. Any mix is unbiased.
    fn forms(&self, variances: &[f64]) -> Vec<Form>;
}

impl Form {
    pub fn of(reading: usize, weight: f64) -> Self {
        Self([(reading, weight)].into())
    }

    pub fn plus(mut self, factor: f64, other: &Self) -> Self {
        other.weights().for_each(|(reading, weight)| *self.0.entry(reading).or_default() += factor * weight);
        self
    }

    pub fn times(&self, factor: f64) -> Self {
        Self::default().plus(factor, self)
    }

    pub fn weights(&self) -> impl Iterator<Item = (usize, f64)> {
        self.0.iter().map(|(&reading, &weight)| (reading, weight))
    }

    pub fn at(&self, readings: &[f64]) -> f64 {
        self.weights().map(|(reading, weight)| weight * readings[reading]).sum()
    }

    /// If the readings were independent.
    pub fn variance(&self, variances: &[f64]) -> f64 {
        self.weights().map(|(reading, weight)| weight * weight * variances[reading]).sum()
    }

    /// Less the multiple of a form whose truth is 0 that leaves the least variance.
    pub fn steadied(self, zero: &Self, variances: &[f64]) -> Self {
        let shared =
            |(reading, weight): (usize, f64)| weight * zero.0.get(&reading).unwrap_or(&0.0) * variances[reading];
        let factor = self.weights().map(shared).sum::<f64>() / zero.variance(variances);
        if factor.is_normal() { self.plus(-factor, zero) } else { self }
    }
}
