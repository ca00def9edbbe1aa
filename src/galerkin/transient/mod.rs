//! Follows a problem in time, on one set of cells. With the masses `M`, its equations are `M·u' + K·u = f(t)`.
//!
//! If they are linear, and each load that changes is the same all over its wall or its material, they are solved by
//! `superposition`. A few solves then serve any number of times. Any other problem takes `steps`. Both hand a solution
//! for each time to the `reading`, with an estimate of their own error.

pub mod accuracy;
mod changes;
mod control_times;
mod formulas;
mod history;
mod modes;
pub mod reading;
mod reduction;
mod step_length;
mod steps;
mod subspace;
mod superposition;
mod time_error;
mod uniform_loads;

use super::model::GalerkinModel;
use super::outputs::evaluation::{Evaluation, Outputs};
use super::record::Record;
use crate::error::Result;
use crate::pde::time::timeline::Timeline;
use reading::{Clock, Reading};

/// The outputs of one time after another. The model must be integrated. None if the clock stopped it.
pub fn evaluate(
    model: &mut GalerkinModel,
    timeline: &Timeline,
    outputs: &dyn Outputs,
    record: &Record,
    clock: Clock,
) -> Result<Option<Evaluation>> {
    let mut reading = Reading::new(model, timeline, outputs, record, clock)?;
    let is_done = if uniform_loads::can_superpose(model.setting.problem) {
        superposition::follow(model, &mut reading)?
    } else {
        steps::follow(model, &mut reading)?
    };
    Ok(reading.finish().filter(|_| is_done))
}
