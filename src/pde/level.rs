//! A constant near to `u`, which walks take off it. Where they lose weight on their way, their noise would otherwise grow
//! with the distance of `u` from 0, as in a scene in kelvin.

use super::problem::Problem;
use super::survey::Survey;
use super::value::Samples;

/// A Dirichlet wall counts as one with this `μ`, in the unit frame.
const DIRICHLET_COEFFICIENT: f64 = 10.0;
const SOURCE_POINTS: usize = 256;
/// A screened source must be this many times as far from 0 as it varies. Networks learn any other as it is.
const LEAST_OFFSET: f64 = 2.0;

impl Problem {
    /// By channel: the mean of the values that walls and screening pull `u` towards, weighted by how hard they pull.
    pub fn level(&self) -> Vec<f64> {
        let is_screened = self.equation().is_screened();
        let is_robin = |&entry: &u32| self.spec.boundaries[entry as usize].leaks();
        let loses_weight =
            if is_screened { self.has_source() && self.is_bounded() } else { self.conditions.iter().any(is_robin) };
        if !loses_weight || self.loses_afar() || self.potential.is_some() {
            return vec![0.0; self.channels];
        }
        let survey = Survey::of(self);
        let points = self.interior_points(if is_screened { SOURCE_POINTS } else { 0 }, 0);
        let mut sources = Samples::default();
        // The walks report a source that fails.
        let has_sources = self.source_values(points.iter().copied(), &mut sources).is_ok();
        let of_channel = |channel: usize| {
            // Each value, with its conductance.
            let mut pulls: Vec<[f64; 2]> = Vec::new();
            for patch in &survey.patches {
                let coefficient = self.spec.boundaries[patch.entry].coefficient;
                let mu =
                    coefficient.map_or(DIRICHLET_COEFFICIENT, |mu| (mu * self.diagonal()).min(DIRICHLET_COEFFICIENT));
                let values = patch.values.get(channel).filter(|_| mu > 0.0).map_or(&[][..], Vec::as_slice);
                pulls.extend(
                    values
                        .iter()
                        .map(|value| [value / coefficient.unwrap_or(1.0), mu * patch.measure / values.len() as f64]),
                );
            }
            let each = self.equation().decay.powi(2) * self.bodies.volumes.iter().sum::<f64>() / points.len() as f64;
            for (&point, source) in points.iter().zip(&sources.values[channel]).filter(|_| has_sources) {
                let conductivity = self.conductivity_at(point.into());
                pulls.push([source * conductivity / self.spec.screening, each / conductivity]);
            }
            let conductance: f64 = pulls.iter().map(|pull| pull[1]).sum();
            let mean = |of_value: &dyn Fn(f64) -> f64| {
                pulls.iter().map(|&[value, own]| own * of_value(value)).sum::<f64>() / conductance
            };
            // Values that are all alike must give just that.
            let first = pulls.first().map_or(0.0, |pull| pull[0]);
            let level = first + mean(&|value| value - first);
            let spread = mean(&|value| (value - level).powi(2)).sqrt();
            if level.is_finite() && (!is_screened || level.abs() > LEAST_OFFSET * spread) { level } else { 0.0 }
        };
        (0..self.channels).map(of_channel).collect()
    }
}
