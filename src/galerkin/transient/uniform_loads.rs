//! The loads that change with time, but are the same all over a wall or a material. Each is a fixed load times a signal.

use super::modes::{Drive, fading_mean};
use crate::galerkin::load::{Load, or_zero};
use crate::galerkin::model::GalerkinModel;
use crate::pde::formula::Formula;
use crate::pde::problem::Problem;
use crate::pde::spec::{Target, TimedLoad};
use crate::pde::time::signal::Signal;
use crate::pde::time::timeline::Timeline;

/// Whether the solution is a sum of responses to such loads, and to those that stay as they are.
pub fn can_superpose(problem: &Problem) -> bool {
    let spec = &problem.spec;
    let is_even = |load: &TimedLoad| matches!(load.target, Target::Wall(_)) || load.is_source();
    spec.first_nonlinear().is_none()
        && !spec.boundaries.iter().any(|entry| entry.is_floating())
        && spec.timed_loads.iter().all(|load| is_even(load) && load.uniform().is_some())
}

pub struct UniformLoad<'a> {
    /// For a value of 1.
    pub unit: Load,
    formula: &'a Formula,
    /// The value at which it leaves a solution at rest that has one level.
    resting_value: f64,
    /// Its value less that.
    pub signal: Signal,
}

fn only(index: usize, value: f64) -> Vec<f64> {
    (0..=index).map(|own| if own == index { value } else { 0.0 }).collect()
}

/// Also gives its resting value for a level of 1. None for an entry that has no wall, or is the copy of another.
fn unit_load(problem: &Problem, target: Target) -> Option<(Load, f64)> {
    let per_volume = problem.diagonal().powi(2);
    let none = Load::default();
    Some(match target {
        Target::MaterialSource(material) => (Load { sources: only(material, per_volume), ..none }, 0.0),
        Target::Wall(entry) => {
            let stated = problem.spec.stated().get(entry)?;
            let wall = problem.conditions.iter().position(|&own| own as usize == entry)?;
            match stated.coefficient.unwrap_or(1.0) {
                0.0 => (Load { fluxes: only(entry, problem.law_of(wall)?[1]), ..none }, 0.0),
                coefficient => (Load { ambients: only(entry, coefficient.recip()), ..none }, coefficient),
            }
        }
        _ => (Load { sources: vec![per_volume; problem.spec.materials.len()], ..none }, 0.0),
    })
}

impl<'a> UniformLoad<'a> {
    /// For a solution that is reckoned from a level, and is read with the loads of some times.
    pub fn all_of(problem: &'a Problem, timeline: &Timeline, level: f64, times: &[f64]) -> Vec<Self> {
        let of_load = |(load, signals): (&'a TimedLoad, &Vec<Signal>)| {
            let (unit, per_level) = unit_load(problem, load.target)?;
            let resting_value = per_level * level;
            let formula = load.uniform()?;
            let signal = signals[0].clone().meeting(formula, times).less(resting_value);
            Some(Self { unit, formula, resting_value, signal })
        };
        problem.spec.timed_loads.iter().zip(&timeline.signals).filter_map(of_load).collect()
    }
}

/// The model's forms hold each load as it is at the start.
fn scene_with(model: &GalerkinModel, uniform: &[UniformLoad], value: impl Fn(&UniformLoad) -> f64) -> Load {
    let mut load = Load::of_scene(model, 0);
    for own in uniform {
        let change = value(own) - own.formula.at_time(0.0);
        let Load { ambients, fluxes, sources, .. } = &own.unit;
        for (sums, unit) in [(&mut load.ambients, ambients), (&mut load.fluxes, fluxes), (&mut load.sources, sources)] {
            *sums = (0..sums.len().max(unit.len())).map(|at| or_zero(sums, at) + change * or_zero(unit, at)).collect();
        }
    }
    load
}

pub fn scene_at(model: &GalerkinModel, uniform: &[UniformLoad], time: f64) -> Load {
    scene_with(model, uniform, |own| own.formula.at_time(time))
}

/// The part of the scene's load that stays as it is.
pub fn scene_at_rest(model: &GalerkinModel, uniform: &[UniformLoad]) -> Load {
    scene_with(model, uniform, |own| own.resting_value)
}

/// The [`fading_mean`] of the scene's load.
pub fn scene_until(model: &GalerkinModel, uniform: &[UniformLoad], rate: f64, time: f64) -> Load {
    scene_with(model, uniform, |own| own.resting_value + fading_mean(Drive::Signal(&own.signal), rate, time))
}
