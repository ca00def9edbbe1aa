//! A capacitance matrix, row by row. Each conductor's solution is also the adjoint of its charge.

use super::evaluation::{Evaluation, Outputs, least_error, per_scale};
use crate::error::Result;
use crate::galerkin::load::Load;
use crate::galerkin::marking::Indicators;
use crate::galerkin::model::GalerkinModel;
use crate::galerkin::record::Record;
use crate::galerkin::solution::Solution;

/// For a problem whose own values and sources are all 0.
pub struct CapacitanceOutputs<'a> {
    /// Their stated entries.
    pub conductors: &'a [usize],
    /// What a flow of 1 in the unit frame stands for.
    pub unit: f64,
}

impl Outputs for CapacitanceOutputs<'_> {
    fn loads(&self, model: &GalerkinModel, _: &Record) -> Result<(Vec<Load>, usize)> {
        let raised = |&conductor: &usize| Load::raising(model, conductor);
        Ok((self.conductors.iter().map(raised).collect(), self.conductors.len()))
    }

    fn read(&self, model: &GalerkinModel, solution: &Solution) -> Result<Evaluation> {
        let count = self.conductors.len();
        let flows = solution.flows(model, self.conductors);
        let largest = flows.as_ref().max().unwrap_or(0.0).max(0.0);
        let mut indicators = Indicators::new(model);
        let mut values = vec![0.0; count * count];
        let mut least_errors = values.clone();
        for (row, column) in (0..count).flat_map(|row| (0..=row).map(move |column| (row, column))) {
            let weight = if row == column { per_scale(largest) } else { 0.0 };
            let weighted = indicators.add_weighted(model, solution, [row, column], weight);
            let mirrored = [row * count + column, column * count + row];
            for at in mirrored {
                values[at] = self.unit * flows[(row, column)].midpoint(flows[(column, row)]);
                least_errors[at] = self.unit * least_error(0.0, weighted);
            }
        }
        Ok(Evaluation {
            values,
            least_errors,
            scales: vec![self.unit * largest],
            span: 1.0,
            time_errors: Vec::new(),
            facts: Vec::new(),
            indicators,
        })
    }

    fn kind_of(&self, _: usize) -> usize {
        0
    }
}
