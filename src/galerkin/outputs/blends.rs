//! The totals of several blends of a scene's two channels, all from one matrix and one set of cells.

use glam::DVec3;

use super::evaluation::{Evaluation, Outputs};
use super::totals::TotalsOutputs;
use crate::error::Result;
use crate::galerkin::load::Load;
use crate::galerkin::model::GalerkinModel;
use crate::galerkin::record::Record;
use crate::galerkin::solution::Solution;

/// The outputs and the facts go by blend, and within each as those of totals do.
pub struct BlendOutputs<'a> {
    pub totals: TotalsOutputs,
    /// By blend: its share of the second channel. They fall from 1 to 0.
    pub shares: &'a [f64],
}

impl BlendOutputs<'_> {
    fn read_blend(&self, model: &GalerkinModel, solution: &Solution, share: f64) -> Result<Evaluation> {
        let mut totals = self.totals.clone();
        totals.weights = DVec3::new(1.0 - share, share, 0.0);
        totals.read(model, &solution.blended(share))
    }
}

impl Outputs for BlendOutputs<'_> {
    fn loads(&self, model: &GalerkinModel, record: &Record) -> Result<(Vec<Load>, usize)> {
        let (mut loads, _) = self.totals.loads(model, record)?;
        loads.insert(1, Load::of_scene(model, 1));
        Ok((loads, 2))
    }

    fn read(&self, model: &GalerkinModel, solution: &Solution) -> Result<Evaluation> {
        let mut all = self.read_blend(model, solution, self.shares[0])?;
        for &share in &self.shares[1..] {
            let own = self.read_blend(model, solution, share)?;
            all.values.extend(own.values);
            all.least_errors.extend(own.least_errors);
            all.facts.extend(own.facts);
            // No blend has a greater error than both ends, so those alone choose the cuts.
            if share == 0.0 && own.scales.iter().zip(&all.scales).any(|(own, first)| own > first) {
                all.indicators.absorb(own.indicators);
            }
            all.scales.iter_mut().zip(own.scales).for_each(|(scale, own)| *scale = scale.max(own));
        }
        Ok(all)
    }

    fn kind_of(&self, output: usize) -> usize {
        self.totals.kind_of(output)
    }
}
