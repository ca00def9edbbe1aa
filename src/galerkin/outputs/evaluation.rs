//! What the rounds need of any kind of outputs.

use glam::DVec3;

use crate::error::Result;
use crate::galerkin::load::Load;
use crate::galerkin::marking::Indicators;
use crate::galerkin::model::GalerkinModel;
use crate::galerkin::record::Record;
use crate::galerkin::residual::Residual;
use crate::galerkin::solution::Solution;

/// The least error of an output that the scene itself states.
pub const EXACT: f64 = -1.0;
/// The shares of a cell's own error, and of the sum that an adjoint gives, that count as the least error of an output.
/// That sum lets nothing cancel, so it is above the true error.
const LOCAL_SHARE: f64 = 0.1;
const WEIGHTED_SHARE: f64 = 0.2;

pub struct Evaluation {
    pub values: Vec<f64>,
    /// By output: what the residuals alone say of its error, or [`EXACT`].
    pub least_errors: Vec<f64>,
    /// By kind of output: what its errors are measured against.
    pub scales: Vec<f64>,
    /// Of `u`.
    pub span: f64,
    /// By kind of output: how far the method in time may have moved it. Empty for the steady state.
    pub time_errors: Vec<f64>,
    pub facts: Vec<f64>,
    pub indicators: Indicators,
}

impl Evaluation {
    /// Adds the error of its kind to the least error of each output that is not exact.
    pub fn add_errors(&mut self, outputs: &dyn Outputs, by_kind: &[f64]) {
        if by_kind.iter().any(|&error| error > 0.0) {
            let errors = self.least_errors.iter_mut().enumerate().filter(|(_, error)| **error != EXACT);
            errors.for_each(|(output, error)| *error = error.hypot(by_kind[outputs.kind_of(output)]));
        }
    }

    /// The same for a share of the scale of each kind.
    pub fn add_error(&mut self, outputs: &dyn Outputs, share: f64) {
        let by_kind: Vec<f64> = self.scales.iter().map(|scale| share * scale).collect();
        self.add_errors(outputs, &by_kind);
    }
}

pub trait Outputs: Sync {
    /// The points of the unit frame whose cells must be known.
    fn places(&self) -> &[DVec3] {
        &[]
    }

    /// All loads, and how many of them come before the adjoints. The record is that of the rounds so far.
    fn loads(&self, model: &GalerkinModel, record: &Record) -> Result<(Vec<Load>, usize)>;

    fn read(&self, model: &GalerkinModel, solution: &Solution) -> Result<Evaluation>;

    /// The outputs of several times, or of several blends, may follow each other.
    fn kind_of(&self, output: usize) -> usize;

    /// Whether a target error bounds the error of an output.
    fn has_target(&self, output: usize) -> bool {
        self.kind_of(output) == 0
    }
}

/// About how far `u` is off within a cell, beyond the error that it shares with its neighbours.
pub fn local_error(residual: &Residual) -> f64 {
    LOCAL_SHARE * residual.value_error
}

/// From the error within a cell, and the sum that an adjoint gives.
pub fn least_error(local: f64, weighted: f64) -> f64 {
    local.hypot(WEIGHTED_SHARE * weighted)
}

/// What turns an error into a share of a scale.
pub fn per_scale(scale: f64) -> f64 {
    if scale > 0.0 { scale.recip() } else { 0.0 }
}

/// The same for the sum that an adjoint gives. While `u` is 0 everywhere, that can still lead to a source that was
/// missed.
pub fn adjoint_weight(scale: f64) -> f64 {
    if scale > 0.0 { scale.recip() } else { 1.0 }
}
