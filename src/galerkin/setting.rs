//! A problem as the Galerkin model reads it: its coefficients and data in the unit frame, and the polynomials to use.

use glam::DVec3;
use rustc_hash::FxHashMap;

use super::form::basis::Basis;
use super::form::quadrature::Rule;
use super::shape::polyhedron::Origin;
use crate::error::Result;
use crate::math::random::{Key, Purpose, Stream};
use crate::math::stats::mean_of;
use crate::pde::boundary::Boundary;
use crate::pde::bounds::Bounds;
use crate::pde::conductivity::ConductivityLaw;
use crate::pde::problem::{ON_BOUNDARY, Problem};
use crate::pde::survey::{EntrySurvey, Survey};
use crate::pde::time::timeline::Timeline;
use crate::pde::value::{Samples, Value};

/// The degree of the polynomials, in 2D and in 3D.
const DEGREES: [usize; 2] = [4, 3];
/// The seed moves every cut off the middle of its cell, by up to this share of the cell's length.
const MOST_SHIFT: f64 = 0.03;
/// A wall's values are taken this far inside the domain, so that a sheet is seen from one side.
pub const SIDE_STEP: f64 = 1e-10;
/// In W/(m²·K⁴).
const STEFAN_BOLTZMANN: f64 = 5.670_374_419e-8;
/// The slope of a wall's emission is taken at no less than this, so that it is never 0.
const LEAST_KELVIN: f64 = 1.0;

#[derive(Clone)]
pub struct Setting<'a> {
    pub problem: &'a Problem,
    pub basis: Basis,
    pub rule: Rule,
    pub screening: f64,
    /// How far the mesh may be from what it was meant to be.
    pub slack: f64,
    /// For its random numbers.
    pub key: Key,
    /// The share of its length at which a cell is cut, if nothing calls for another place.
    pub middle: f64,
    /// By the side of an element: the singular edges that have a sector which starts at it, and that sector.
    pub singular_sectors: SingularSectors,
    pub bounds: Bounds,
    /// Where coefficients depend on `u`, the value that they are first read at.
    pub first_guess: Option<f64>,
    /// None for the steady state.
    pub timeline: Option<&'a Timeline>,
    /// What turns a stated resistance into one of the unit frame.
    per_resistance: f64,
}

type SingularSectors = FxHashMap<(Origin, bool), Vec<(usize, usize)>>;

fn singular_sectors(problem: &Problem) -> SingularSectors {
    let faces = problem.faces();
    let edges = &problem.singular_edges.list;
    let contacts = problem.subdomains.contacts.iter().filter(|_| !edges.is_empty());
    let numbers: FxHashMap<[u32; 3], u32> = contacts.map(|contact| contact.corners).zip(0..).collect();
    let mut sectors = SingularSectors::default();
    for (number, edge) in edges.iter().enumerate() {
        for (sector, face) in edge.sectors.iter().map(|sector| sector.faces[0]).enumerate() {
            let wall = problem.entry_of(face).map(|_| Origin::Wall(face as u32));
            if let Some(origin) = wall.or_else(|| numbers.get(&faces.elements[face]).copied().map(Origin::Contact)) {
                sectors.entry((origin, faces.flipped[face])).or_default().push((number, sector));
            }
        }
    }
    sectors
}

/// The highest mean value that an entry is held at or cooled to, or else the scene's own mean.
fn highest_ambient(problem: &Problem) -> f64 {
    let ambient = |patch: &EntrySurvey| {
        let entry = Some(&problem.spec.boundaries[patch.entry]).filter(|entry| !entry.is_floating())?;
        Some(mean_of(patch.values.first()?.iter().copied()) / entry.coefficient.unwrap_or(1.0))
    };
    let survey = Survey::of(problem);
    let ambients = survey.patches.iter().filter_map(ambient).chain(problem.spec.mean.as_ref().map(|mean| mean.value));
    let surroundings = problem.spec.boundaries.iter().filter_map(|entry| entry.emitting()?.ambient);
    ambients.chain(surroundings).filter(|value| value.is_finite()).reduce(f64::max).unwrap_or(0.0)
}

/// The channels of a value that is the same everywhere.
fn side_by_side(value: &Value) -> Option<DVec3> {
    Some(DVec3::new(value.constant(0)?, value.constant(1)?, value.constant(2)?))
}

impl<'a> Setting<'a> {
    pub fn new(problem: &'a Problem, seed: u64) -> Self {
        let dimension = problem.dimension();
        let degree = DEGREES[dimension - 2];
        let key = Key::new(seed, Purpose::Galerkin);
        let shift = Stream::new(key).signed();
        Self {
            problem,
            basis: Basis::new(dimension, degree),
            rule: Rule::new(dimension, degree),
            screening: problem.equation().decay.powi(2),
            slack: problem.tolerance.max(ON_BOUNDARY),
            key,
            middle: 0.5 + MOST_SHIFT * f64::from(shift),
            singular_sectors: singular_sectors(problem),
            bounds: Bounds::of(problem),
            first_guess: problem.spec.first_nonlinear().map(|_| highest_ambient(problem)),
            timeline: None,
            per_resistance: problem.least_conductivity() / problem.diagonal_in_metres(),
        }
    }

    /// For results at the times of a timeline, if there is one.
    pub fn over(self, timeline: Option<&'a Timeline>) -> Self {
        let Some(timeline) = timeline else { return self };
        let first_guess = self.first_guess.map(|guess| self.problem.spec.initial_level().unwrap_or(guess));
        Self { timeline: Some(timeline), bounds: timeline.bounds, first_guess, ..self }
    }

    /// For the same problem at another time.
    pub fn with_problem(&self, problem: &'a Problem) -> Self {
        Self { problem, ..self.clone() }
    }

    /// `ρc`, for times in seconds.
    pub fn heat_capacity(&self, material: u32) -> f64 {
        let stated = self.problem.spec.materials[material as usize].heat_capacity();
        stated * self.problem.diagonal_in_metres() / self.per_resistance
    }

    /// One over the depth to which a change at a wall reaches into a material, in this time. Only screening limits that
    /// in the steady state.
    pub fn decay_within(&self, material: u32, time: impl Fn(&Timeline) -> f64) -> f64 {
        let by_storage = self.timeline.map_or(0.0, |timeline| self.heat_capacity(material) / time(timeline));
        ((self.screening + by_storage) / self.conductivity(material)).sqrt()
    }

    pub fn conductivity(&self, material: u32) -> f64 {
        self.problem.conductivity_of(material)
    }

    /// None if one number is its conductivity.
    pub fn law_of(&self, material: u32) -> Option<&'a ConductivityLaw> {
        self.problem.spec.materials.get(material as usize)?.law.as_ref()
    }

    /// The flux that a black wall gives off at `u`, and its slope.
    pub fn emission(&self, u: f64) -> [f64; 2] {
        let kelvin = (u - self.problem.spec.temperature.map_or(0.0, |scale| scale.absolute_zero())).max(0.0);
        let constant = STEFAN_BOLTZMANN / self.per_resistance;
        [constant * kelvin.powi(4), 4.0 * constant * kelvin.max(LEAST_KELVIN).powi(3)]
    }

    /// At the front of a contact's element, and at its back.
    pub fn contact_materials(&self, element: u32) -> [u32; 2] {
        let subdomains = &self.problem.subdomains;
        subdomains.contacts[element as usize].subdomains.map(|own| subdomains.materials[own as usize])
    }

    /// The jump in `u` across a face, or its rise above the ambient value, over the flux.
    pub fn resistance_of(&self, origin: Origin) -> f64 {
        let problem = self.problem;
        match origin {
            Origin::Cut { .. } => 0.0,
            Origin::Contact(element) => self.per_resistance * problem.subdomains.contacts[element as usize].resistance,
            Origin::Wall(element) => problem.law_of(element as usize).map_or(0.0, |[mu, _]| mu.recip()),
            Origin::FarWall => f64::INFINITY,
        }
    }

    /// What is made in a face, for each unit of area.
    pub fn heat_of(&self, origin: Origin) -> f64 {
        let Origin::Contact(element) = origin else { return 0.0 };
        let entry = self.problem.subdomains.contacts[element as usize].heated;
        entry.and_then(|entry| self.problem.spec.contacts[entry as usize].heat).unwrap_or(0.0) / self.per_resistance
    }

    /// That at a point of the far wall. `1/r` meets it exactly, and in the plane so does a constant. In time, no
    /// heat gets that far.
    pub fn far_resistance(&self, point: DVec3, normal: DVec3) -> f64 {
        if !self.problem.loses_afar() || self.timeline.is_some() {
            return f64::INFINITY;
        }
        let outer = self.problem.media.as_ref().map_or(0, |media| media.outer);
        point.length_squared() / (self.conductivity(outer) * point.dot(normal))
    }

    /// Stands for the far wall among the stated entries.
    pub fn far_entry(&self) -> usize {
        self.problem.spec.stated().len()
    }

    /// The stated entry of a wall.
    pub fn entry_of(&self, origin: Origin) -> Option<usize> {
        match origin {
            Origin::Wall(element) => self.problem.entry_of(element as usize),
            Origin::FarWall => Some(self.far_entry()),
            Origin::Contact(_) | Origin::Cut { .. } => None,
        }
    }

    /// The entry of a wall, if its conductance may differ from point to point.
    pub fn varying_entry(&self, origin: Origin) -> Option<&'a Boundary> {
        let Origin::Wall(element) = origin else { return None };
        let entry = &self.problem.spec.boundaries[self.problem.conditions[element as usize] as usize];
        entry.has_varying_law().then_some(entry)
    }

    /// It may float.
    pub fn is_dirichlet(&self, entry: usize) -> bool {
        self.problem.spec.stated().get(entry).is_some_and(|entry| entry.coefficient.is_none())
    }

    pub fn is_floating(&self, entry: usize) -> bool {
        self.problem.spec.stated().get(entry).is_some_and(|entry| entry.is_floating())
    }

    /// What turns the value of a wall that is not Dirichlet into a flux.
    pub fn flux_per_value(&self, conductivity: f64) -> f64 {
        conductivity * self.problem.diagonal()
    }

    /// A wall's value, if that is the same all over its entry.
    pub fn constant_on(&self, origin: Origin) -> Option<DVec3> {
        let Origin::Wall(element) = origin else { return Some(DVec3::ZERO) };
        side_by_side(&self.problem.spec.boundaries[self.problem.conditions[element as usize] as usize].value)
    }

    fn by_channel(&self, samples: &Samples, factor: f64) -> Vec<DVec3> {
        let value = |at: usize| [0, 1, 2].map(|channel| factor * samples.values[channel % self.problem.channels][at]);
        (0..samples.len()).map(|at| value(at).into()).collect()
    }

    /// At points of elements that have one entry.
    pub fn wall_values(&self, places: impl Iterator<Item = (u32, DVec3)> + Clone) -> Result<Vec<DVec3>> {
        let mut samples = Samples::default();
        if let Some((element, _)) = places.clone().next() {
            self.problem.boundary_values(self.problem.conditions[element as usize], places, &mut samples)?;
        }
        Ok(self.by_channel(&samples, 1.0))
    }

    /// How far apart the bounds of a value are within a box, if it is a formula of the place alone.
    pub fn span_of(&self, value: &Value, corners: [DVec3; 2]) -> Option<f64> {
        let corners = corners.map(|corner| self.problem.surface.frame.to_user(corner));
        let is_formula = value.is_formula_of_place() && value.channels() == 1;
        is_formula.then(|| value.range(corners))?.map(|[low, high]| high - low)
    }

    pub fn wall_span(&self, element: u32, corners: [DVec3; 2]) -> Option<f64> {
        let problem = self.problem;
        self.span_of(&problem.spec.boundaries[problem.conditions[element as usize] as usize].value, corners)
    }

    /// In the units of [`source_values`](Self::source_values).
    pub fn source_span(&self, material: u32, corners: [DVec3; 2]) -> Option<f64> {
        let problem = self.problem;
        let own = problem
            .media
            .as_ref()
            .map_or(Some(0.0), |media| self.span_of(&media.list[material as usize].source, corners));
        Some((own? + self.span_of(&problem.spec.source, corners)?) * problem.diagonal().powi(2))
    }

    /// A material's source with the scene's, if both are constant.
    pub fn steady_source(&self, material: u32) -> Option<DVec3> {
        let problem = self.problem;
        let own = problem
            .media
            .as_ref()
            .map_or(Some(DVec3::ZERO), |media| side_by_side(&media.list[material as usize].source));
        Some((own? + side_by_side(&problem.spec.source)?) * problem.diagonal().powi(2))
    }

    pub fn source_values(&self, material: u32, points: impl Iterator<Item = DVec3>) -> Result<Vec<DVec3>> {
        let mut samples = Samples::default();
        points.for_each(|point| samples.push(self.problem.surface.frame.to_user(point)));
        samples.media = vec![material; samples.len()];
        self.problem.source_at(&mut samples)?;
        Ok(self.by_channel(&samples, self.conductivity(material) * self.problem.diagonal().powi(2)))
    }
}
