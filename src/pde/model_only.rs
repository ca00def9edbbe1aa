//! The parts of a scene that only the Galerkin model can solve.

use sha2::{Digest, Sha256};

use super::material::Material;
use super::spec::Spec;
use crate::error::{Error, Result, bad};

pub fn not_for_walks(what: &str) -> Error {
    let advice = "Leave `method`, `fit` and `galerkin` at `auto`, so that the Galerkin model answers";
    bad!("walks cannot solve a scene with {what}, and so nothing can be trained on it. {advice}")
}

impl Spec {
    /// The first of those parts, in words, and its place.
    pub fn beyond_walks(&self) -> Option<(&'static str, &str)> {
        let of_entries = self.boundaries.iter().flat_map(|entry| {
            [
                (entry.is_floating(), "a floating conductor"),
                (entry.radiation.is_some(), "radiation"),
                (entry.film.is_some(), "a convection coefficient that varies"),
            ]
            .map(|(is_there, what)| (is_there, what, &entry.place))
        });
        let of_materials =
            self.materials.iter().map(|own| (own.law.is_some(), "a conductivity that is not one number", &own.place));
        let of_contacts =
            self.contacts.iter().map(|own| (own.heat.is_some(), "heat that is made in a contact", &own.place));
        let of_mean = self.mean.iter().map(|mean| (true, "a `mean`", &mean.place));
        let of_time = self.timed_loads.iter().map(|load| (true, "a load that uses `t`", &load.place));
        let mut parts = of_entries.chain(of_materials).chain(of_contacts).chain(of_mean).chain(of_time);
        parts.find(|&(is_there, ..)| is_there).map(|(_, what, place)| (what, place.as_str()))
    }

    /// The place of the first coefficient that depends on `u`. The problem is linear if there is none.
    pub fn first_nonlinear(&self) -> Option<&str> {
        let depends = |material: &&Material| material.law.as_ref().is_some_and(|law| law.uses_solution());
        let of_entries = self.boundaries.iter().find(|entry| entry.is_nonlinear()).map(|entry| &*entry.place);
        of_entries.or(self.materials.iter().find(depends).map(|material| &*material.place))
    }

    pub(super) fn check_nonlinear(&self) -> Result<()> {
        let Some(place) = self.first_nonlinear().filter(|_| self.channels() > 1) else { return Ok(()) };
        Err(bad!("this depends on `u`, so all values must have one channel").at(place))
    }

    pub fn require_walkable(&self) -> Result<()> {
        self.beyond_walks().map_or(Ok(()), |(what, place)| Err(not_for_walks(what).at(place)))
    }

    /// Adds them to a fingerprint. That of a scene without any stays as it is. States store it, so the names of the
    /// types and fields that go into it must not change.
    pub(super) fn hash_beyond_walks(&self, hasher: &mut Sha256) {
        if self.beyond_walks().is_none() {
            return;
        }
        for load in &self.timed_loads {
            hasher.update(format!("{:?}", load.target));
            load.value.hash(hasher);
        }
        hasher.update(format!("{:?}", self.mean.as_ref().map(|mean| mean.value)));
        for entry in &self.boundaries {
            hasher.update(format!("{:?} {:?} {:?}", entry.floating, entry.film, entry.radiation.zip(self.temperature)));
        }
        for contact in &self.contacts {
            hasher.update(format!("{:?} {:?}", contact.between, contact.heat));
        }
        for material in &self.materials {
            hasher.update(format!("{:?}", material.known_as()));
            hasher.update(match &material.law {
                Some(law) => format!("{:?} {:?}", law.values, law.axes.map(|axes| axes.map(|axis| axis.to_array()))),
                None => format!("{:?}", material.conductivity),
            });
        }
    }
}
