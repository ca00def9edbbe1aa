//! A checked problem, and its values at points of the unit frame.

use std::sync::Arc;

use glam::{DVec3, Vec3};
use rayon::prelude::*;

use super::closest_point::ClosestPoint;
use super::features::Features;
use super::hot_spots::HotSpots;
use super::layout::Layout;
use super::media::Media;
use super::singular_edges::SingularEdges;
use super::spec::{Domain, Released, Spec};
use super::subdomains::Subdomains;
use super::take_off;
use super::value::{BoundaryPlace, Samples, Value};
use crate::error::{Result, bad};
use crate::geometry::bodies::Bodies;
use crate::geometry::frame::bounds_of;
use crate::geometry::search::packet::SKIN;
use crate::geometry::surface::Surface;
use crate::math::random::{Key, Purpose, Stream};
use crate::math::show_point;
use crate::math::simd::{prefetch, vectorized};
use crate::potential::Potential;

/// Points this close to the boundary, as a share of the diagonal, lie on it.
pub const ON_BOUNDARY: f64 = 1e-7;

/// A mesh of more elements than this outgrows the cache.
const CACHED_ELEMENTS: usize = 30_000;

#[derive(Clone)]
pub struct Problem {
    pub spec: Arc<Spec>,
    pub surface: Arc<Surface>,
    /// The boundary entry of each element of the surface.
    pub conditions: Vec<u32>,
    pub bodies: Bodies,
    /// None if one material fills the domain.
    pub media: Option<Arc<Media>>,
    pub subdomains: Arc<Subdomains>,
    /// Points that are this far outside the domain still count as on its boundary.
    pub slack: f64,
    /// How far the elements may be from fitting together.
    pub tolerance: f64,
    /// That of the thinnest plate or gap, in the unit frame, up to [`THIN`](super::thickness::THIN).
    pub thickness: f64,
    pub features: Arc<Features>,
    pub singular_edges: Arc<SingularEdges>,
    pub channels: usize,
    pub bounds: [DVec3; 2],
    /// Places and strengths in the unit frame. Each is divided by the conductivity at its place.
    pub point_sources: Vec<(DVec3, Vec<f64>)>,
    /// A sphere of this radius holds the boundary and all sources.
    pub reach: f64,
    pub hot_spots: Arc<HotSpots>,
    /// The greatest magnitude of the source that was met.
    pub source_peak: f64,
    pub fingerprint: String,
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
    /// None if earlier releases took the scene just so.
    pub(super) as_released: Option<Arc<Released>>,
    /// With this `ũ`, every value is that of the problem for `u - ũ`.
    pub potential: Option<Arc<Potential>>,
    /// Whether any element is a Neumann or Robin wall.
    pub(super) has_walls: bool,
}

impl Problem {
    /// A problem whose sources and values are yet to be surveyed.
    pub(super) fn new(spec: Spec, layout: Layout, media: Option<Media>) -> Self {
        let Layout {
            surface,
            entries: conditions,
            bodies,
            mut subdomains,
            parts,
            slack,
            tolerance,
            notes,
            warnings,
            ..
        } = layout;
        subdomains.volumes = vec![0.0; spec.materials.len()];
        parts.iter().for_each(|part| subdomains.volumes[part.material as usize] += part.volume);
        let of_mesh = spec.mesh.notes.iter().map(|note| format!("{}: {note}", spec.mesh.name)).collect();
        let mut notes = [of_mesh, spec.notes.clone(), notes].concat();
        if let Some(repairs) = surface.repairs.summary(&spec.mesh) {
            notes.push(format!("{}: {repairs}", spec.mesh.name));
        }
        let has_walls = conditions.iter().any(|&entry| spec.boundaries[entry as usize].coefficient.is_some());
        Self {
            bodies,
            media: media.map(Arc::new),
            subdomains: Arc::new(subdomains),
            slack,
            tolerance,
            thickness: f64::INFINITY,
            features: Arc::default(),
            singular_edges: Arc::default(),
            has_walls,
            potential: None,
            channels: spec.channels(),
            bounds: spec.mesh.bounds(),
            spec: Arc::new(spec),
            surface: Arc::new(surface),
            conditions,
            point_sources: Vec::new(),
            reach: 0.5,
            hot_spots: Arc::default(),
            source_peak: 0.0,
            fingerprint: String::new(),
            notes,
            warnings,
            as_released: None,
        }
    }

    pub(super) fn place_point_sources(&mut self) {
        self.point_sources.clear();
        for (at, strength) in &self.spec.point_sources {
            if let Some(unit) = self.admit(self.to_unit(*at)) {
                let scale = self.diagonal().powi(2 - self.dimension() as i32);
                let strength = strength.constants(self.channels).unwrap_or_default();
                self.point_sources.push((unit, strength.iter().map(|part| part * scale).collect()));
            } else {
                let at = show_point(*at, self.dimension());
                self.notes.push(format!("the point source at {at} is outside the domain, and has no effect"));
            }
        }
    }

    pub(super) fn move_point_sources_off_walls(&mut self) {
        let moved = |(at, strength): &(DVec3, Vec<f64>)| {
            let clear = self.clear_of_sharp_edges(at.as_vec3());
            let at = self.off_walls(if clear == at.as_vec3() { *at } else { clear.into() });
            (at, strength.iter().map(|part| part / self.conductivity_at(at)).collect())
        };
        self.point_sources = self.point_sources.iter().map(moved).collect();
    }

    /// Moves a point just far enough into the domain that no ray which aims at it grazes a reflecting wall.
    fn off_walls(&self, mut point: DVec3) -> DVec3 {
        /// In a sharp corner, a move off one wall leads towards the other.
        const ROUNDS: usize = 64;
        let clearance = 2.0 * f64::from(SKIN);
        let mut walls = Vec::new();
        if !self.surface.is_two_sided {
            self.surface.each_touching(point, clearance, &mut |element| walls.push(element));
            walls.retain(|element| !self.surface.twins.contains_key(&(*element as u32)));
        }
        walls.retain(|&element| self.spec.boundaries[self.conditions[element] as usize].coefficient.is_some());
        for &element in walls.iter().cycle().take(ROUNDS * walls.len()) {
            for normal in self.inward_normals(element) {
                let height = (point - self.surface.element(element).corners[0]).dot(normal);
                point += (clearance - height).max(0.0) * normal;
            }
        }
        point
    }

    /// The stated entry of a face, unless that is a contact.
    pub fn entry_of(&self, face: usize) -> Option<usize> {
        self.conditions.get(face).map(|&entry| self.spec.stated_as(entry))
    }

    /// By stated entry: the area of its walls in the unit frame, with one side of a sheet that is given once.
    pub fn entry_areas(&self) -> Vec<f64> {
        let mut areas = vec![0.0; self.spec.stated().len()];
        for (wall, &entry) in self.conditions.iter().enumerate() {
            areas[self.spec.stated_as(entry)] += self.surface.element(wall).measure();
        }
        areas
    }

    pub fn is_dirichlet(&self, face: usize) -> bool {
        self.conditions.get(face).is_some_and(|&entry| self.spec.boundaries[entry as usize].coefficient.is_none())
    }

    /// The medium that a face faces.
    pub fn medium_of(&self, face: usize) -> u32 {
        self.media.as_ref().map_or(0, |media| media.medium_of[face])
    }

    pub fn dimension(&self) -> usize {
        self.surface.dimension
    }

    pub fn diagonal(&self) -> f64 {
        self.surface.frame.diagonal
    }

    /// The diagonal in the unit that gradients are given in.
    pub fn diagonal_in_metres(&self) -> f64 {
        self.diagonal() * self.spec.metres
    }

    /// The elements of the boundary, and after them those of any contacts.
    pub fn faces(&self) -> &Surface {
        self.media.as_ref().map_or(&self.surface, |media| &media.faces)
    }

    pub fn medium_at(&self, point: DVec3) -> u32 {
        self.media.as_ref().map_or(0, |media| media.at(point, ON_BOUNDARY))
    }

    #[inline(always)]
    pub fn conductivity_of(&self, medium: u32) -> f64 {
        self.media.as_ref().map_or(1.0, |media| media.list[medium as usize].conductivity)
    }

    pub fn conductivity_at(&self, point: DVec3) -> f64 {
        self.conductivity_of(self.medium_at(point))
    }

    /// What the conductivities here are multiples of.
    pub fn least_conductivity(&self) -> f64 {
        self.spec.materials.iter().map(|material| material.conductivity).fold(f64::INFINITY, f64::min)
    }

    /// What a flow of 1 in the unit frame stands for.
    pub fn flow_unit(&self) -> f64 {
        self.least_conductivity() * self.diagonal_in_metres().powi(self.dimension() as i32 - 2)
    }

    /// Of a wall that is not Dirichlet, times the conductivity behind it: `μ`, and the factor that makes `h` of its
    /// value.
    pub fn law_of(&self, face: usize) -> Option<[f64; 2]> {
        let scale = self.diagonal() * self.conductivity_of(self.medium_of(face));
        self.spec.boundaries[self.conditions[face] as usize].coefficient.map(|mu| [scale * mu, scale])
    }

    /// Whether heat can go off to infinity.
    pub fn loses_afar(&self) -> bool {
        !self.is_bounded() && self.dimension() == 3 && self.spec.screening == 0.0
    }

    pub fn is_bounded(&self) -> bool {
        self.spec.domain == Domain::Interior
    }

    pub fn has_source(&self) -> bool {
        !self.spec.source.is_zero() || self.media.as_ref().is_some_and(|media| media.has_sources)
    }

    /// The scene's own, and those of its media.
    pub fn sources(&self) -> impl Iterator<Item = &Value> {
        self.media.iter().flat_map(|media| &media.list).map(|medium| &medium.source).chain([&self.spec.source])
    }

    /// Whether the source is constant within each medium.
    pub fn has_steady_source(&self) -> bool {
        self.sources().all(|source| source.is_constant())
    }

    pub fn has_source_function(&self) -> bool {
        self.sources().any(Value::is_function)
    }

    pub fn has_walls(&self) -> bool {
        self.has_walls
    }

    /// Whether anything can hold walks up: walls that reflect, or a good conductor in a poor one.
    pub fn may_trap(&self) -> bool {
        self.has_walls || self.media.is_some()
    }

    /// A boundary entry's channels, if they are the same everywhere.
    pub fn constant_on(&self, entry: u32) -> Option<Vec<f64>> {
        self.spec.boundaries[entry as usize].value.constants(self.channels).filter(|_| self.potential.is_none())
    }

    /// Whether the source gets a control variate of its own, on the disk.
    pub fn has_disk(&self) -> bool {
        self.dimension() == 2 && !self.has_steady_source()
    }

    pub fn to_unit(&self, point: DVec3) -> DVec3 {
        self.surface.frame.to_unit(if self.dimension() == 2 { point.with_z(0.0) } else { point })
    }

    /// The unit normals that point from a face into the domain: one, or two on a sheet that is given once.
    pub fn inward_normals(&self, face: usize) -> impl Iterator<Item = DVec3> + use<> {
        let outward = self.faces().outward(face).area_normal().normalize_or_zero();
        let signs: &[f64] = if self.surface.is_two_sided { &[1.0, -1.0] } else { &[-1.0] };
        signs.iter().map(move |&sign| sign * outward)
    }

    /// Whether a point of the unit frame is in the open domain.
    pub fn encloses(&self, point: DVec3) -> bool {
        self.spec.domain == Domain::Everywhere || self.surface.contains(point) == self.is_bounded()
    }

    /// The point, if it is in the domain or on its boundary. One that rounding or flattening has left outside is moved
    /// there.
    pub fn admit(&self, point: DVec3) -> Option<DVec3> {
        if self.encloses(point) {
            return Some(point);
        }
        let (_, foot) = self.surface.nearest_within(point, self.slack.max(ON_BOUNDARY))?;
        Some(if foot.distance(point) <= ON_BOUNDARY { point } else { foot })
    }

    /// The part of the unit frame that is of interest by default: the bounding box, wider on unbounded domains.
    pub fn view(&self) -> [DVec3; 2] {
        let corners = self.bounds.map(|corner| self.to_unit(corner));
        let margin = DVec3::splat(if self.is_bounded() { 0.0 } else { 0.25 });
        let margin = if self.dimension() == 2 { margin.with_z(0.0) } else { margin };
        bounds_of([corners[0] - margin, corners[1] + margin])
    }

    /// Up to `count` uniform points of the domain, within the view.
    pub fn interior_points(&self, count: usize, seed: u64) -> Vec<Vec3> {
        let ([min, max], mut points) = (self.view(), Vec::new());
        for round in 0..64 {
            let draw = |index: usize| {
                let mut stream = Stream::new(Key::new(seed, Purpose::Starts).child(round).child(index as u64));
                let point = 0.5 * (min + max + stream.in_cube(3).as_dvec3() * (max - min));
                self.encloses(point).then_some(point.as_vec3())
            };
            points.par_extend((0..count).into_par_iter().filter_map(draw));
            if points.len() >= count {
                break;
            }
        }
        points.truncate(count);
        points
    }

    /// Evaluates a boundary entry where each given element of the surface is closest to the given point.
    pub fn boundary_values<P: Into<DVec3>>(
        &self,
        entry: u32,
        ends: impl Iterator<Item = (u32, P)> + Clone,
        samples: &mut Samples,
    ) -> Result<()> {
        let (entry, mesh) = (&self.spec.boundaries[entry as usize], &self.spec.mesh);
        let spec = &*self.spec;
        let surface = &*self.surface;
        let needs_site = entry.value.needs_boundary();
        samples.clear();
        if mesh.elements.len() > CACHED_ELEMENTS {
            let corners =
                ends.clone().flat_map(|(index, _)| mesh.elements[self.surface.origin[index as usize] as usize]);
            corners.for_each(|corner| prefetch(&mesh.vertices[corner as usize]));
        }
        for (index, point) in ends.clone() {
            let closest = ClosestPoint::new(spec, surface, index, point);
            samples.push(closest.foot);
            if needs_site {
                let (is_front, outward) = closest.side(surface);
                samples.variables[3..].iter_mut().zip(outward.to_array()).for_each(|(column, v)| column.push(v));
                let weights = closest.weights.map(|weight| weight as f32);
                samples.sites.push(BoundaryPlace { element: surface.origin[index as usize], weights, is_front });
            }
        }
        self.evaluate(&entry.value, "boundary value", samples).map_err(|error| error.at(&entry.place))?;
        if let Some(potential) = &self.potential {
            let closest_points: Vec<ClosestPoint> =
                ends.map(|(index, point)| ClosestPoint::new(spec, surface, index, point)).collect();
            take_off::at_boundary(potential, spec, surface, entry.coefficient, &closest_points, samples);
        }
        Ok(())
    }

    /// Evaluates the source over the conductivity, in the user's units, at points of the unit frame.
    pub fn source_values<P: Into<DVec3>>(&self, points: impl Iterator<Item = P>, samples: &mut Samples) -> Result<()> {
        samples.clear();
        for point in points.map(Into::into) {
            samples.push(self.surface.frame.to_user(point));
            samples.media.extend(self.media.as_ref().map(|_| self.medium_at(point)));
        }
        self.source_at(samples)
    }

    /// Adds the media's own sources, and divides by their conductivities.
    fn weigh_by_media(&self, media: &Media, samples: &mut Samples) -> Result<()> {
        for (number, medium) in (0..).zip(&media.list).filter(|(_, medium)| !medium.source.is_constant()) {
            let indices: Vec<usize> = (0..samples.len()).filter(|&index| samples.media[index] == number).collect();
            let mut own = Samples::default();
            indices.iter().for_each(|&index| own.push(samples.point(index)));
            self.evaluate(&medium.source, "source", &mut own).map_err(|error| error.at(&medium.place))?;
            for (values, own) in samples.values.iter_mut().zip(&own.values) {
                indices.iter().zip(own).for_each(|(&index, own)| values[index] += own);
            }
        }
        for (channel, values) in samples.values.iter_mut().enumerate() {
            for (value, &medium) in values.iter_mut().zip(&samples.media) {
                let medium = &media.list[medium as usize];
                *value = (*value + medium.source.constant(channel).unwrap_or(0.0)) / medium.conductivity;
            }
        }
        Ok(())
    }

    /// With media, the samples must say which they lie in.
    pub fn source_at(&self, samples: &mut Samples) -> Result<()> {
        self.evaluate(&self.spec.source, "source", samples).map_err(|error| error.at(&self.spec.source_place))?;
        if let Some(media) = &self.media {
            self.weigh_by_media(media, samples)?;
        }
        if let Some(potential) = &self.potential {
            take_off::at_sources(potential, self.surface.frame, samples);
        }
        Ok(())
    }

    pub(super) fn evaluate(&self, value: &Value, what: &str, samples: &mut Samples) -> Result<()> {
        if samples.len() == 0 {
            samples.resize_values(self.channels);
            return Ok(());
        }
        value.evaluate(&self.spec.mesh, samples, self.channels)?;
        for column in &samples.values {
            if !vectorized!(_ => column.iter().fold(true, |finite, v| finite & (v.abs() < 1e100))) {
                let index = column.iter().position(|v| v.is_nan() || v.abs() >= 1e100).unwrap_or(0);
                let (value, at) = (column[index], show_point(samples.point(index), self.dimension()));
                return Err(bad!("the {what} is {value:e} at {at}; it must be a finite number"));
            }
        }
        Ok(())
    }
}
