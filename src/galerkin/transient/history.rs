//! The residual of a solution in time. An output's error also comes from what the cells could not follow earlier, as
//! the thin layers after a jump, and from the fit of the initial value.

use crate::galerkin::model::GalerkinModel;
use crate::galerkin::residual::Residual;

/// From a cell's residual at a time, and its mean since the start.
pub fn with_history(model: &GalerkinModel, cell: usize, [now, mean]: [&Residual; 2], time: f64) -> Residual {
    let form = &model.forms[cell];
    let storage = form.storage();
    let cell = &model.cells()[cell];
    let diffusivity = model.setting.conductivity(cell.material) * form.volume() / storage.heat_capacity();
    // What no polynomial of the cell can follow fades at least this fast.
    let fading = diffusivity * (model.setting.basis.degree as f64 / cell.frame.half.max_element()).powi(2);
    let misfit = storage.initial_misfit / (1.0 + fading * time).powi(2);
    let worse = now.max(mean);
    Residual {
        energy: worse.energy + storage.heat_capacity() * misfit / time,
        load_error: worse.load_error + storage.heat_capacity() * storage.initial_error / time,
        value_error: now.value_error.hypot(misfit.sqrt()),
        slope_error: now.slope_error,
        ..worse
    }
}
