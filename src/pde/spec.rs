//! A problem as the user states it, and the checks of its parts.

use glam::DVec3;

use super::boundary::{Boundary, assign};
use super::value::Value;
use crate::error::{Result, bad, named_enum, require};
use crate::geometry::mesh::{Mesh, counted, is_usable};
use crate::geometry::repair::repair;
use crate::geometry::surface::Surface;
use crate::math::show_point;

named_enum! {
    /// Where the equation holds.
    Domain, "domain" {
        /// Inside the mesh.
        Interior = "interior",
        /// Outside it. `u` is bounded in 2D and tends to 0 in 3D.
        Exterior = "exterior",
        /// On both sides of sheets or curves, with no inside test.
        Everywhere = "everywhere",
    }
}

#[derive(Clone)]
pub struct Spec {
    pub mesh: Mesh,
    pub domain: Domain,
    pub allow_open: bool,
    pub source: Value,
    pub source_place: String,
    pub screening: f64,
    pub point_sources: Vec<(DVec3, Value)>,
    pub boundaries: Vec<Boundary>,
    /// The scene's file, for messages.
    pub place: String,
    /// What was noticed while its files were read.
    pub notes: Vec<String>,
}

impl Spec {
    /// A Laplace problem inside `mesh`, with no conditions yet.
    pub fn new(mesh: Mesh) -> Self {
        Self {
            mesh,
            domain: Domain::Interior,
            allow_open: false,
            source: 0.0.into(),
            source_place: "the source".into(),
            screening: 0.0,
            point_sources: Vec::new(),
            boundaries: Vec::new(),
            place: String::new(),
            notes: Vec::new(),
        }
    }

    /// 3 if any value has three channels, else 1.
    pub(super) fn channels(&self) -> usize {
        let boundary_values = self.boundaries.iter().map(|entry| &entry.value);
        let strengths = self.point_sources.iter().map(|(_, strength)| strength);
        boundary_values.chain(strengths).chain([&self.source]).map(Value::channels).max().unwrap_or(1)
    }

    pub(super) fn check_values(&self) -> Result<()> {
        let is_coefficient = |value: f64| value >= 0.0 && value.is_finite();
        require!(is_coefficient(self.screening), "screening must be a finite number, 0 or more");
        for entry in &self.boundaries {
            entry.value.check(&self.mesh).map_err(|error| error.at(&entry.place))?;
            let is_sound = entry.coefficient.is_none_or(is_coefficient);
            require!(is_sound, "{}: the Robin coefficient must be a finite number, 0 or more", entry.place);
        }
        self.source.check(&self.mesh).map_err(|error| error.at(&self.source_place))?;
        require!(
            !self.source.needs_boundary(),
            "{}: a source is a number, a formula in x y z, or an image",
            self.source_place
        );
        for (at, strength) in &self.point_sources {
            let is_finite = strength.as_constant().is_some_and(|value| value.iter().all(|v| v.is_finite()));
            require!(
                is_usable(*at) && is_finite,
                "a point source needs a finite place and a finite, constant strength"
            );
        }
        Ok(())
    }

    pub(super) fn surface(&self) -> Result<Surface> {
        let mesh = &self.mesh;
        let is_solid = self.domain != Domain::Everywhere;
        require!(
            !mesh.is_space_curve(),
            "{}: its lines lie in no plane of constant x, y or z, so they are no 2D outline",
            mesh.name
        );
        let surface = repair(mesh, is_solid);
        require!(!surface.elements.is_empty(), "{}: none of its elements has any size", mesh.name);
        if is_solid
            && !self.allow_open
            && let Some(gap) = surface.repairs.first_open
        {
            return Err(bad!(
                "{} is not closed: it has {}, the first at {}. Close it; or under [geometry] set `allow_open = true`, \
                 or `domain = \"everywhere\"` for sheets and curves",
                mesh.name,
                counted(surface.repairs.open_edges, if mesh.dimension == 3 { "open edge" } else { "loose end" }),
                show_point(gap, mesh.dimension)
            ));
        }
        Ok(surface)
    }

    pub(super) fn conditions(&self, surface: &Surface) -> Result<Vec<u32>> {
        let outward = if self.domain == Domain::Exterior { -1.0 } else { 1.0 };
        let chosen = assign(&self.boundaries, &self.mesh, surface, outward)?;
        if let Some(first) = chosen.iter().position(Option::is_none) {
            let error = bad!(
                "no [[boundary]] entry matches {}, the first at {}. Add a last entry without `where` or `group`",
                self.mesh.noun(chosen.iter().filter(|entry| entry.is_none()).count()),
                show_point(self.mesh.element(surface.origin[first] as usize).centre(), self.mesh.dimension)
            );
            return Err(error.at(self.boundaries.last().map_or(&self.place, |entry| &entry.place)));
        }
        Ok(chosen.into_iter().flatten().collect())
    }
}
