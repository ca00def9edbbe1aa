//! Boundary conditions, and which elements they hold on.

use glam::DVec3;

use super::coefficient::Coefficient;
use super::formula::Formula;
use super::value::Value;
use crate::error::Result;
use crate::geometry::mesh::{Mesh, union_of};
use crate::geometry::surface::Surface;

/// Grey and diffuse.
#[derive(Clone, Copy, Debug)]
pub struct Radiation {
    pub emissivity: f64,
    /// The temperature of what a ray meets if it leaves the scene.
    pub ambient: Option<f64>,
}

/// A condition on a part of the boundary. Without a selector it takes all that is left.
#[derive(Clone)]
pub struct Boundary {
    /// μ in `k∂u/∂n + μu = h`, or `None` for `u = g`.
    pub(crate) coefficient: Option<f64>,
    pub(crate) value: Value,
    /// Whether the value is a total, to be spread over the entry's walls.
    pub(crate) is_total: bool,
    pub(crate) name: Option<String>,
    pub(crate) test: Option<Formula>,
    pub(crate) group: Option<String>,
    /// If its group is a union, the mesh's own groups in that.
    pub(crate) members: Vec<String>,
    pub(crate) is_convection: bool,
    /// What its coefficient and its value are both multiplied by, if a convection coefficient varies.
    pub(crate) film: Option<Coefficient>,
    pub(crate) radiation: Option<Radiation>,
    /// If its value is unknown, the total flow into the domain.
    pub(crate) floating: Option<f64>,
    /// They stand in for that flow and for the ambient temperature of its radiation, if those are no plain numbers.
    pub(crate) timed_flow: Option<Value>,
    pub(crate) timed_ambient: Option<Value>,
    /// For messages.
    pub(crate) place: String,
    pub(crate) group_place: String,
}

impl Boundary {
    /// `u = value`
    pub fn dirichlet(value: impl Into<Value>) -> Self {
        Self { coefficient: None, ..Self::neumann(value) }
    }

    /// `k∂u/∂n = value`, with `n` out of the domain.
    pub fn neumann(value: impl Into<Value>) -> Self {
        Self::robin(0.0, value)
    }

    /// `k∂u/∂n + coefficient·u = value`
    pub fn robin(coefficient: f64, value: impl Into<Value>) -> Self {
        Self {
            coefficient: Some(coefficient),
            value: value.into(),
            is_total: false,
            name: None,
            test: None,
            group: None,
            members: Vec::new(),
            is_convection: false,
            film: None,
            radiation: None,
            floating: None,
            timed_flow: None,
            timed_ambient: None,
            place: String::new(),
            group_place: String::new(),
        }
    }

    /// `k∂u/∂n = coefficient·(ambient - u)`
    pub fn convection(coefficient: f64, ambient: impl Into<Value>) -> Self {
        Self { is_convection: true, ..Self::robin(coefficient, ambient.into().times(coefficient)) }
    }

    /// The same with a coefficient that is a formula in `x y z nx ny nz` and `u`.
    pub fn varying_convection(coefficient: &str, ambient: impl Into<Value>) -> Result<Self> {
        Ok(Self::convection_by(Coefficient::parse(coefficient)?, ambient.into()))
    }

    pub(crate) fn convection_by(coefficient: Coefficient, ambient: Value) -> Self {
        match coefficient.as_number() {
            Some(number) => Self::convection(number, ambient),
            None => Self { film: Some(coefficient), ..Self::convection(1.0, ambient) },
        }
    }

    /// A flux into the domain that comes to this in all, spread evenly.
    pub fn power(power: f64) -> Self {
        Self::varying_power(power.into())
    }

    /// The same for a power that is a formula in `t`.
    pub fn varying_power(power: Value) -> Self {
        Self { is_total: true, ..Self::neumann(power) }
    }

    /// One unknown value on all its walls, such that this much flows into the domain through them in all. That may
    /// be a formula in `t`.
    pub fn floating(flow: impl Into<Value>) -> Self {
        let (flow, timed_flow) = flow.into().split_off_time();
        Self { floating: Some(flow), timed_flow, ..Self::dirichlet(0.0) }
    }

    /// Adds grey, diffuse radiation to a flux or to convection. Radiating walls exchange heat across the space outside
    /// the domain, and other walls reflect. `ambient` is the temperature of what a ray meets if it leaves the scene.
    pub fn radiating(self, emissivity: f64, ambient: Option<f64>) -> Self {
        Self { radiation: Some(Radiation { emissivity, ambient }), timed_ambient: None, ..self }
    }

    /// The same with an ambient temperature that may be a formula in `t`.
    pub fn radiating_to(self, emissivity: f64, ambient: Value) -> Self {
        let (ambient, timed_ambient) = ambient.split_off_time();
        Self { timed_ambient, ..self.radiating(emissivity, Some(ambient)) }
    }

    /// Of the loads that are the same all over it.
    pub(crate) fn check_numbers(&self) -> Result<()> {
        self.is_total.then_some(&self.value).map_or(Ok(()), |power| power.require_uniform("a power"))?;
        self.timed_flow.iter().try_for_each(|flow| flow.require_number("the flow of a floating entry"))?;
        self.timed_ambient.iter().try_for_each(|ambient| ambient.require_number("the ambient value of radiation"))
    }

    /// Whether it is a Robin wall whose flux does depend on `u`.
    pub(crate) fn leaks(&self) -> bool {
        self.coefficient.is_some_and(|mu| mu > 0.0)
    }

    /// The temperature that it is held at or cooled to, for a value of its own.
    pub(crate) fn temperature_of(&self, value: f64) -> Option<f64> {
        (self.is_held() || self.is_convection).then(|| value / self.coefficient.unwrap_or(1.0))
    }

    /// The name that totals and messages know it by.
    pub fn named(self, name: &str) -> Self {
        Self { name: Some(name.into()), ..self }
    }

    pub(crate) fn is_floating(&self) -> bool {
        self.floating.is_some()
    }

    /// Whether the scene states `u` on it.
    pub(crate) fn is_held(&self) -> bool {
        self.coefficient.is_none() && !self.is_floating()
    }

    /// Its radiation, unless its emissivity is 0.
    pub(crate) fn emitting(&self) -> Option<Radiation> {
        self.radiation.filter(|radiation| radiation.emissivity > 0.0)
    }

    /// Whether its flux is no straight line in `u`.
    pub(crate) fn is_nonlinear(&self) -> bool {
        self.film.as_ref().is_some_and(Coefficient::uses_solution) || self.emitting().is_some()
    }

    /// Whether its conductance may differ from point to point.
    pub(crate) fn has_varying_law(&self) -> bool {
        self.film.is_some() || self.emitting().is_some()
    }

    pub(crate) fn is_insulated(&self) -> bool {
        self.coefficient == Some(0.0) && self.value.is_zero() && self.emitting().is_none()
    }

    /// Only where the formula holds. An element that it cuts across is split.
    pub fn only_where(self, formula: &str) -> Result<Self> {
        Ok(Self { test: Some(Formula::parse(formula)?), ..self })
    }

    /// Only on elements of a group of the mesh.
    pub fn only_group(self, name: &str) -> Self {
        self.only_groups(&[name])
    }

    /// Only on elements of any of these groups.
    pub fn only_groups(self, names: &[impl AsRef<str>]) -> Self {
        let (group, members) = union_of(names);
        Self { group: Some(group), members, ..self }
    }
}

/// In the user's coordinates. It is taken on the mesh's own element, so that a face at `z = 0` has just that.
pub fn centre_of(mesh: &Mesh, surface: &Surface, index: usize) -> DVec3 {
    /// A piece whose centre has weights this near to even is the whole element.
    const EVEN: f64 = 1e-6;
    let whole = mesh.element(surface.origin[index] as usize);
    let weights = whole.closest(surface.element(index).centre() * surface.frame.diagonal + surface.frame.centre);
    let is_whole = weights[..mesh.dimension].iter().all(|weight| (weight * mesh.dimension as f64 - 1.0).abs() < EVEN);
    if is_whole { whole.centre() } else { whole.at(weights) }
}
