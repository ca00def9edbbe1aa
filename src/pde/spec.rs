//! A problem as the user states it, and the checks of its parts.

use std::collections::BTreeMap;

use glam::DVec3;

use super::boundary::{Boundary, centre_of};
use super::matching::Matcher;
use super::material::{Contact, Material, Temperature};
use super::value::Value;
use crate::error::{Error, Result, bad, named_enum, require};
use crate::geometry::assembly::holes;
use crate::geometry::mesh::{Mesh, is_usable};
use crate::geometry::repair::guides::without_guides;
use crate::geometry::repair::outline::outline_if_flat;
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

/// That of `u` over each body that has only fluxes.
#[derive(Clone)]
pub struct Mean {
    pub value: f64,
    pub place: String,
}

/// The value of `u` at the time 0.
#[derive(Clone)]
pub struct Transient {
    pub initial: Value,
    pub place: String,
}

/// Where a load stands in a reduced scene.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Target {
    /// The value of a boundary entry, the ambient temperature of its radiation, and its flow if it floats.
    Wall(usize),
    Surroundings(usize),
    FloatingFlow(usize),
    Source,
    MaterialSource(usize),
    PointSource(usize),
    ContactHeat(usize),
}

/// A load that uses `t`.
#[derive(Clone)]
pub struct TimedLoad {
    pub target: Target,
    pub value: Value,
    pub place: String,
}

#[derive(Clone)]
pub struct Spec {
    pub mesh: Mesh,
    pub domain: Domain,
    pub allow_open: bool,
    pub source: Value,
    pub source_place: String,
    pub screening: f64,
    pub mean: Option<Mean>,
    pub transient: Option<Transient>,
    /// They are set aside once the scene is reduced.
    pub timed_loads: Vec<TimedLoad>,
    pub point_sources: Vec<(DVec3, Value)>,
    pub boundaries: Vec<Boundary>,
    /// The last entries are copies for further materials. This has the stated entry of each.
    pub copied: Vec<u32>,
    pub materials: Vec<Material>,
    pub contacts: Vec<Contact>,
    /// In the mesh's unit of length.
    pub metres: f64,
    /// Whether the scene or its mesh states that unit.
    pub has_unit: bool,
    pub temperature: Option<Temperature>,
    /// `metres` without the size of an SVG's page.
    pub released_metres: f64,
    /// The scene's file, for messages.
    pub place: String,
    /// Whether the mesh is cut as in the releases whose fingerprints are still known, which split no element along a
    /// condition, aligned no boxes and closed no holes.
    pub is_as_released: bool,
    /// What was noticed while its files were read.
    pub notes: Vec<String>,
}

/// A scene as earlier releases took it.
pub struct Released {
    pub spec: Spec,
    /// Whether they solved another problem than the one that is meant.
    pub is_other_problem: bool,
}

/// Refuses a `name` that another of these has too, as its name or as the group that it is known by.
fn require_distinct<'a>(entries: impl Iterator<Item = (Option<&'a str>, Option<&'a str>, &'a str)>) -> Result<()> {
    // By name: its first place, and whether it was given there as a name.
    let mut known: BTreeMap<&str, (&str, bool)> = BTreeMap::new();
    for (name, group, place) in entries {
        let Some(own) = name.or(group) else { continue };
        if let Some((first, was_named)) = known.insert(own, (place, name.is_some())) {
            require!(!was_named && name.is_none(), "{place}: the name `{own}` is already taken, at {first}");
        }
    }
    Ok(())
}

impl Transient {
    fn check(&self, mesh: &Mesh) -> Result<()> {
        let initial = &self.initial;
        let is_of_place = !initial.needs_boundary() && !initial.uses_time() && initial.channels() == 1;
        require!(
            is_of_place,
            "the initial value is a number, a formula in x y z, an image or a volume, of one channel"
        );
        require!(!initial.is_non_finite_constant(), "the initial value must be a finite number");
        initial.check(mesh)
    }
}

impl Spec {
    /// A Laplace problem inside `mesh`, with no conditions yet.
    pub fn new(mesh: Mesh) -> Self {
        Self {
            metres: mesh.metres.unwrap_or(1.0),
            has_unit: mesh.metres.is_some(),
            temperature: None,
            released_metres: mesh.metres.filter(|_| !mesh.has_page_size).unwrap_or(1.0),
            mesh,
            domain: Domain::Interior,
            allow_open: false,
            source: 0.0.into(),
            source_place: "the source".into(),
            screening: 0.0,
            mean: None,
            transient: None,
            timed_loads: Vec::new(),
            point_sources: Vec::new(),
            boundaries: Vec::new(),
            copied: Vec::new(),
            materials: Vec::new(),
            contacts: Vec::new(),
            place: String::new(),
            is_as_released: false,
            notes: Vec::new(),
        }
    }

    /// The initial value, if that is one number.
    pub fn initial_level(&self) -> Option<f64> {
        self.transient.as_ref()?.initial.constant(0)
    }

    /// The entries that the user stated.
    pub fn stated(&self) -> &[Boundary] {
        &self.boundaries[..self.boundaries.len() - self.copied.len()]
    }

    /// The stated entry that an entry is, or is a copy of.
    pub fn stated_as(&self, entry: u32) -> usize {
        let copy = (entry as usize).checked_sub(self.stated().len());
        copy.map_or(entry, |copy| self.copied[copy]) as usize
    }

    /// Of the stated entries: each one's name, or else its group, or else its number.
    pub fn entry_names(&self) -> Vec<String> {
        let name = |(entry, number): (&Boundary, usize)| {
            entry.name.clone().or(entry.group.clone()).unwrap_or(format!("boundary {number}"))
        };
        self.stated().iter().zip(1..).map(name).collect()
    }

    /// Of the materials, in the same way.
    pub fn material_names(&self) -> Vec<String> {
        let name =
            |(own, number): (&Material, usize)| own.known_as().map_or(format!("material {number}"), String::from);
        self.materials.iter().zip(1..).map(name).collect()
    }

    /// Each with its place.
    fn values(&self) -> impl Iterator<Item = (&Value, &str)> {
        let boundary_values = self.boundaries.iter().map(|entry| (&entry.value, &*entry.place));
        let strengths = self.point_sources.iter().map(|(_, strength)| (strength, "a point source"));
        let sources = self.materials.iter().map(|material| (&material.source, &*material.place));
        boundary_values.chain(strengths).chain(sources).chain([(&self.source, &*self.source_place)])
    }

    /// The most that any value has.
    pub(super) fn channels(&self) -> usize {
        self.values().map(|(value, _)| value.channels()).max().unwrap_or(1)
    }

    fn check_channels(&self) -> Result<()> {
        let channels = self.channels();
        self.values().try_for_each(|(value, place)| value.check_channels(channels).map_err(|error| error.at(place)))
    }

    pub(super) fn check_values(&self) -> Result<()> {
        self.check_channels()?;
        require_distinct(self.boundaries.iter().map(|own| (own.name.as_deref(), own.group.as_deref(), &*own.place)))?;
        require_distinct(self.materials.iter().map(|own| (own.name.as_deref(), own.group(), &*own.place)))?;
        let is_coefficient = |value: f64| value >= 0.0 && value.is_finite();
        require!(is_coefficient(self.screening), "screening must be a finite number, 0 or more");
        require!(self.mean.as_ref().is_none_or(|mean| mean.value.is_finite()), "the mean must be a finite number");
        for entry in &self.boundaries {
            entry.value.check(&self.mesh).map_err(|error| error.at(&entry.place))?;
            let is_sound = entry.coefficient.is_none_or(is_coefficient);
            require!(is_sound, "{}: the Robin coefficient must be a finite number, 0 or more", entry.place);
            require!(entry.floating.is_none_or(f64::is_finite), "{}: its flow must be a finite number", entry.place);
            entry.check_numbers().map_err(|error| error.at(&entry.place))?;
        }
        for material in &self.materials {
            material.check(&self.mesh).map_err(|error| error.at(&material.place))?;
        }
        self.contacts.iter().try_for_each(|contact| contact.check().map_err(|error| error.at(&contact.place)))?;
        self.source.check(&self.mesh).map_err(|error| error.at(&self.source_place))?;
        require!(
            !self.source.needs_boundary(),
            "{}: a source is a number, a formula in x y z, an image or a volume",
            self.source_place
        );
        for (at, strength) in &self.point_sources {
            let is_finite = strength.is_uniform() && !strength.is_non_finite_constant();
            require!(
                is_usable(*at) && is_finite,
                "a point source needs a finite place and a finite, constant strength, or one that uses only `t`"
            );
        }
        self.transient.iter().try_for_each(|own| own.check(&self.mesh).map_err(|error| error.at(&own.place)))
    }

    /// Gives the mesh a group for each list of groups that an entry names.
    pub(super) fn unite_groups(&mut self) -> Result<()> {
        let of_entries = self.boundaries.iter().map(|own| (own.group.as_deref(), &own.members, &own.group_place));
        let of_materials = self.materials.iter().map(|own| (own.group(), &own.members, &own.place));
        for (name, members, place) in of_entries.chain(of_materials) {
            self.mesh.unite_groups(name.unwrap_or_default(), members).map_err(|error| error.at(place))?;
        }
        Ok(())
    }

    /// Leaves out the mesh's guides, and closes its holes if some wall may reflect. If that changes it, gives it as it
    /// was.
    pub(super) fn mend(&mut self) -> Result<Option<Mesh>> {
        if self.is_as_released || self.domain == Domain::Everywhere {
            return Ok(None);
        }
        let of_entries = self.boundaries.iter().filter_map(|entry| entry.group.as_deref());
        let mut named: Vec<&str> = of_entries.chain(self.materials.iter().filter_map(Material::group)).collect();
        let members =
            self.boundaries.iter().map(|own| &own.members).chain(self.materials.iter().map(|own| &own.members));
        named.extend(members.flatten().map(String::as_str));
        let mut mended = without_guides(&self.mesh, &named);
        if self.closes_holes() {
            mended = holes::closed(mended.as_ref().unwrap_or(&self.mesh))?.or(mended);
        }
        Ok(mended.map(|mesh| std::mem::replace(&mut self.mesh, mesh)))
    }

    pub(super) fn closes_holes(&self) -> bool {
        let may_reflect = self.boundaries.iter().any(|entry| entry.coefficient.is_some());
        self.allow_open && may_reflect && !self.is_as_released && self.domain != Domain::Everywhere
    }

    /// A flat mesh has no inside but that of its outline.
    pub fn flatten(&mut self) -> Result<()> {
        if self.domain == Domain::Interior {
            self.mesh = outline_if_flat(std::mem::take(&mut self.mesh))?;
        }
        Ok(())
    }

    pub(super) fn matcher(&self) -> Matcher<'_> {
        Matcher::new(&self.boundaries, &self.mesh)
    }

    /// The boundary entry of each element of a surface, which stands for the mesh elements that `origins` gives.
    pub(super) fn entries<I>(&self, surface: &Surface, origins: impl Fn(usize) -> I) -> Result<Vec<u32>>
    where
        I: Iterator<Item = u32> + Clone,
    {
        let matcher = self.matcher();
        let entry_of = |index: usize| matcher.of_element(surface, index, origins(index));
        let chosen: Vec<Option<u32>> = (0..surface.elements.len()).map(entry_of).collect::<Result<_>>()?;
        if let Some(first) = chosen.iter().position(Option::is_none) {
            let what = self.mesh.noun(chosen.iter().filter(|entry| entry.is_none()).count());
            return Err(self.unmatched(&format!("{what}, the first"), centre_of(&self.mesh, surface, first)));
        }
        Ok(chosen.into_iter().flatten().collect())
    }

    /// For a wall that has no entry.
    pub(super) fn unmatched(&self, what: &str, place: DVec3) -> Error {
        let place = show_point(place, self.mesh.dimension);
        let error =
            bad!("no [[boundary]] entry matches {what} at {place}. Add a last entry without `where` or `group`");
        error.at(self.boundaries.last().map_or(&self.place, |entry| &entry.place))
    }
}
