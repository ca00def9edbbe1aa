//! Every figure is a weighted sum of integrals.

use std::collections::BTreeMap;

/// The weight of each integral that counts.
#[derive(Clone, Default)]
pub struct LinearForm(BTreeMap<usize, f64>);

/// The figures of one command.
pub trait Figures: Sync {
    /// Where a figure can be had in several ways, the variances of the integrals say how much each counts. Any mix is
    /// unbiased.
    fn forms(&self, variances: &[f64]) -> Vec<LinearForm>;
}

impl LinearForm {
    pub fn of(integral: usize, weight: f64) -> Self {
        Self([(integral, weight)].into())
    }

    pub fn plus(mut self, factor: f64, other: &Self) -> Self {
        other.weights().for_each(|(integral, weight)| *self.0.entry(integral).or_default() += factor * weight);
        self
    }

    pub fn times(&self, factor: f64) -> Self {
        Self::default().plus(factor, self)
    }

    pub fn weights(&self) -> impl Iterator<Item = (usize, f64)> {
        self.0.iter().map(|(&integral, &weight)| (integral, weight))
    }

    pub fn at(&self, integrals: &[f64]) -> f64 {
        self.weights().map(|(integral, weight)| weight * integrals[integral]).sum()
    }

    /// If the integrals were independent.
    pub fn variance(&self, variances: &[f64]) -> f64 {
        self.weights().map(|(integral, weight)| weight * weight * variances[integral]).sum()
    }

    /// Less the multiple of a form whose truth is 0 that leaves the least variance.
    pub fn steadied(self, zero: &Self, variances: &[f64]) -> Self {
        let shared =
            |(integral, weight): (usize, f64)| weight * zero.0.get(&integral).unwrap_or(&0.0) * variances[integral];
        let factor = self.weights().map(shared).sum::<f64>() / zero.variance(variances);
        if factor.is_normal() { self.plus(-factor, zero) } else { self }
    }
}
