//! The outputs of the steady state, on one set of cells.

use super::equations::Equations;
use super::model::GalerkinModel;
use super::nonlinear::iteration::{Converged, iterate};
use super::outputs::evaluation::{Evaluation, Outputs};
use super::record::Record;
use super::solution::Solution;
use crate::error::Result;

/// They come with any warnings. The model must be integrated. None if `goes_on` stopped it.
pub fn evaluate(
    model: &mut GalerkinModel,
    outputs: &dyn Outputs,
    record: &Record,
    tolerance: f64,
    goes_on: &(dyn Fn() -> bool + Sync),
) -> Result<Option<(Evaluation, Vec<String>)>> {
    let (loads, first_adjoint) = outputs.loads(model, record)?;
    let converged = iterate(model, Equations { loads: &loads, first_adjoint, tolerance, step: None }, goes_on)?;
    let Some(Converged { mut solved, error, .. }) = converged else { return Ok(None) };
    let warnings = std::mem::take(&mut solved.warnings);
    let Some(solution) = Solution::new(model, solved, goes_on) else { return Ok(None) };
    let mut evaluation = outputs.read(model, &solution)?;
    evaluation.add_error(outputs, error);
    Ok(Some((evaluation, warnings)))
}
