//! Puts a scene together in code.

use super::handle::Scene;
use crate::error::Result;
use crate::geometry::mesh::Mesh;
use crate::pde::boundary::Boundary;
use crate::pde::material::{Contact, Material, Temperature, Unit};
use crate::pde::setup::set_up;
use crate::pde::spec::{Domain, Mean, Spec, Transient};
use crate::pde::value::Value;

/// Made by [`Scene::builder`].
#[derive(Clone)]
pub struct SceneBuilder {
    pub(crate) spec: Spec,
}

impl Scene {
    /// Starts a Laplace problem inside `mesh`.
    pub fn builder(mesh: Mesh) -> SceneBuilder {
        SceneBuilder { spec: Spec::new(mesh) }
    }
}

impl SceneBuilder {
    /// Where the equation holds.
    pub fn domain(mut self, domain: Domain) -> Self {
        self.spec.domain = domain;
        self
    }

    /// Accepts a mesh with holes. They are closed by patches, unless all walls are Dirichlet. Then the winding number
    /// decides what is inside.
    pub fn allow_open(mut self, allow_open: bool) -> Self {
        self.spec.allow_open = allow_open;
        self
    }

    /// `f` in `-∇·(k∇u) + σu = f`.
    pub fn source(mut self, source: impl Into<Value>) -> Self {
        self.spec.source = source.into();
        self
    }

    /// `σ` in `-∇·(k∇u) + σu = f`.
    pub fn screening(mut self, screening: f64) -> Self {
        self.spec.screening = screening;
        self
    }

    /// The mean of `u` over each body that has only fluxes and sources. Those must balance.
    pub fn mean(mut self, mean: f64) -> Self {
        self.spec.mean = Some(Mean { value: mean, place: String::new() });
        self
    }

    /// The value of `u` at the time 0. Results in time need it.
    pub fn initial(mut self, initial: impl Into<Value>) -> Self {
        self.spec.transient = Some(Transient { initial: initial.into(), place: String::new() });
        self
    }

    /// Adds `strength` times a delta function to the source. In 2D, z is ignored.
    pub fn point_source(mut self, at: [f64; 3], strength: impl Into<Value>) -> Self {
        self.spec.point_sources.push((at.into(), strength.into()));
        self
    }

    /// Adds a condition. Each element takes the first that matches it.
    pub fn boundary(mut self, mut boundary: Boundary) -> Self {
        if boundary.place.is_empty() {
            boundary.place = format!("boundary {}", self.spec.boundaries.len() + 1);
        }
        self.spec.boundaries.push(boundary);
        self
    }

    /// The unit of the mesh's coordinates. Points and lengths stay in it, and all else is then SI. A CAD, 3MF, glTF or
    /// SVG file may state its own, which this overrules.
    pub fn unit(mut self, unit: Unit) -> Self {
        let mesh = &self.spec.mesh;
        if let Some(own) = mesh.metres.filter(|&own| own != unit.metres()) {
            self.spec
                .notes
                .push(format!("{} states a unit of {own} m, and is taken in the scene's, {unit}", mesh.name));
        }
        self.spec.metres = unit.metres();
        self.spec.released_metres = unit.metres();
        self.spec.has_unit = true;
        self
    }

    /// Says that `u` is a temperature. Radiation needs that, and pictures and tables are labelled by it.
    pub fn temperature(mut self, scale: Temperature) -> Self {
        self.spec.temperature = Some(scale);
        self
    }

    /// Adds a material. Each place takes the first that matches it.
    pub fn material(mut self, mut material: Material) -> Self {
        if material.place.is_empty() {
            material.place = format!("material {}", self.spec.materials.len() + 1);
        }
        self.spec.materials.push(material);
        self
    }

    /// Where two named materials touch, `u` jumps by the flux times this resistance.
    pub fn contact(mut self, between: [&str; 2], resistance: f64) -> Self {
        let contact = Contact { resistance, ..self.next_contact(between) };
        self.spec.contacts.push(contact);
        self
    }

    /// Heat that is made where two named materials touch, and comes to this in all. It may be a formula in `t`. Give
    /// any resistance there first.
    pub fn contact_power(self, between: [&str; 2], power: impl Into<Value>) -> Self {
        self.heated_contact(between, power.into(), true)
    }

    /// The same for each unit of area.
    pub fn contact_flux(self, between: [&str; 2], flux: impl Into<Value>) -> Self {
        self.heated_contact(between, flux.into(), false)
    }

    fn next_contact(&self, between: [&str; 2]) -> Contact {
        Contact::new(between, format!("contact {}", self.spec.contacts.len() + 1))
    }

    fn heated_contact(mut self, between: [&str; 2], heat: Value, is_total: bool) -> Self {
        let is_due = |contact: &Contact| contact.is_between(between.map(Some)) && contact.heat.is_none();
        let number = self.spec.contacts.iter().position(is_due).unwrap_or(self.spec.contacts.len());
        if number == self.spec.contacts.len() {
            let contact = self.next_contact(between);
            self.spec.contacts.push(contact);
        }
        self.spec.contacts[number] = self.spec.contacts[number].clone().heated(heat, is_total);
        self
    }

    /// Repairs the mesh and checks the problem.
    pub fn build(self) -> Result<Scene> {
        set_up(self.spec).map(Scene::new)
    }
}
