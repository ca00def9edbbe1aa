//! The solution so far, for the coefficients that depend on it.

use glam::DVec3;

use crate::galerkin::mesh::cell::{Cell, Guess};
use crate::galerkin::setting::Setting;
use crate::galerkin::shape::polyhedron::Face;

/// A polynomial may overshoot, where a formula need not hold. So this keeps within the bounds of the solution.
pub fn guess_at(setting: &Setting, cell: &Cell, point: DVec3) -> f64 {
    let value = |guess: &Guess| setting.basis.value(&guess.frame, &guess.coefficients, point);
    setting.bounds.clamp(cell.guess.as_deref().map_or(setting.first_guess.unwrap_or(0.0), value))
}

pub fn conducts_by_guess(setting: &Setting, cell: &Cell) -> bool {
    setting.law_of(cell.material).is_some_and(|law| law.uses_solution())
}

/// Whether any of its terms depend on `u`.
pub fn needs_guess(setting: &Setting, cell: &Cell) -> bool {
    let is_nonlinear = |face: &Face| setting.varying_entry(face.origin).is_some_and(|entry| entry.is_nonlinear());
    setting.first_guess.is_some() && (conducts_by_guess(setting, cell) || cell.shape.faces.iter().any(is_nonlinear))
}
