//! Which cells must be integrated again when the time moves on.

use crate::galerkin::mesh::cell::Cell;
use crate::galerkin::model::{GalerkinModel, Outdated};
use crate::galerkin::setting::Setting;
use crate::galerkin::shape::polyhedron::Origin;
use crate::pde::spec::{Target, TimedLoad};

fn effect_on(setting: &Setting, cell: &Cell, target: Target) -> Outdated {
    let problem = setting.problem;
    let mut origins = cell.shape.faces.iter().map(|face| face.origin);
    let is_touched = match target {
        Target::Source => true,
        Target::MaterialSource(material) => cell.material as usize == material,
        // The links at singular edges lead to walls that a cell need not have a face of.
        Target::Wall(entry) if !problem.singular_edges.list.is_empty() && problem.spec.boundaries[entry].is_held() => {
            true
        }
        Target::Wall(entry) => origins
            .any(|origin| matches!(origin, Origin::Wall(own) if problem.conditions[own as usize] as usize == entry)),
        Target::ContactHeat(_) if origins.any(|origin| matches!(origin, Origin::Contact(_))) => {
            return Outdated::FormAndInterfaces;
        }
        // A wall that radiates is integrated in every step, and the other loads are in no form.
        Target::Surroundings(_) | Target::ContactHeat(_) | Target::FloatingFlow(_) | Target::PointSource(_) => false,
    };
    if is_touched { Outdated::Form } else { Outdated::Nothing }
}

/// Marks the cells whose loads at a time differ from those at an earlier one. Without that, any may differ.
pub fn outdate(model: &mut GalerkinModel, earlier: Option<f64>, time: f64) {
    let setting = model.setting;
    let has_changed = |load: &&TimedLoad| {
        earlier.is_none_or(|own| load.value.frozen(own).formulas_within() != load.value.frozen(time).formulas_within())
    };
    let targets: Vec<Target> =
        setting.problem.spec.timed_loads.iter().filter(has_changed).map(|load| load.target).collect();
    let outdated = |cell: &Cell| targets.iter().map(|&target| effect_on(setting, cell, target)).max();
    model.outdated = model.cells().iter().filter_map(outdated).collect();
}
