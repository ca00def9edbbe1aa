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
    /// The numbers of those that have a row. It is empty if the matrix is whole.
    pub rows: &'a [usize],
    /// What a flow of 1 in the unit frame stands for.
    pub unit: f64,
}

impl CapacitanceOutputs<'_> {
    fn read_whole(&self, model: &GalerkinModel, solution: &Solution, evaluation: &mut Evaluation) {
        let count = self.conductors.len();
        let flows = solution.flows(model, self.conductors);
        let largest = flows.as_ref().max().unwrap_or(0.0).max(0.0);
        evaluation.scales.push(self.unit * largest);
        for (row, column) in (0..count).flat_map(|row| (0..=row).map(move |column| (row, column))) {
            let weight = if row == column { per_scale(largest) } else { 0.0 };
            let weighted = evaluation.indicators.add_weighted(model, solution, [row, column], weight);
            let mirrored = [row * count + column, column * count + row];
            for at in mirrored {
                evaluation.values[at] = self.unit * flows[(row, column)].midpoint(flows[(column, row)]);
                evaluation.least_errors[at] = self.unit * least_error(0.0, weighted);
            }
        }
    }

    /// The other conductors have no solutions, so each entry takes the least error of its row's diagonal one.
    fn read_rows(&self, model: &GalerkinModel, solution: &Solution, evaluation: &mut Evaluation) {
        let count = self.conductors.len();
        let flows = solution.flows(model, self.conductors);
        for (row, &own) in self.rows.iter().enumerate() {
            let diagonal = flows[(own, row)].max(0.0);
            evaluation.scales.push(self.unit * diagonal);
            let weighted = evaluation.indicators.add_weighted(model, solution, [row; 2], per_scale(diagonal));
            for column in 0..count {
                evaluation.values[row * count + column] = self.unit * flows[(column, row)];
                evaluation.least_errors[row * count + column] = self.unit * least_error(0.0, weighted);
            }
        }
    }

    /// The stated entries that are raised in turn.
    fn raised(&self) -> Vec<usize> {
        if self.rows.is_empty() {
            self.conductors.into()
        } else {
            self.rows.iter().map(|&row| self.conductors[row]).collect()
        }
    }
}

impl Outputs for CapacitanceOutputs<'_> {
    fn loads(&self, model: &GalerkinModel, _: &Record) -> Result<(Vec<Load>, usize)> {
        let loads: Vec<Load> = self.raised().into_iter().map(|conductor| Load::raising(model, conductor)).collect();
        let count = loads.len();
        Ok((loads, count))
    }

    fn read(&self, model: &GalerkinModel, solution: &Solution) -> Result<Evaluation> {
        let entries = self.raised().len() * self.conductors.len();
        let mut evaluation = Evaluation {
            values: vec![0.0; entries],
            least_errors: vec![0.0; entries],
            scales: Vec::new(),
            span: 1.0,
            time_errors: Vec::new(),
            facts: Vec::new(),
            indicators: Indicators::new(model),
        };
        if self.rows.is_empty() {
            self.read_whole(model, solution, &mut evaluation);
        } else {
            self.read_rows(model, solution, &mut evaluation);
        }
        Ok(evaluation)
    }

    fn kind_of(&self, output: usize) -> usize {
        if self.rows.is_empty() { 0 } else { output / self.conductors.len() }
    }
}
