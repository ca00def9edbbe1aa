//! Which boundary entry holds on a piece of the mesh: the first that matches it.

use glam::DVec3;
use rustc_hash::FxHashMap;

use super::boundary::{Boundary, centre_of};
use crate::error::{Result, require};
use crate::geometry::mesh::Mesh;
use crate::geometry::surface::Surface;
use crate::math::show_point;

/// Finds entries by their groups, since a chip may have thousands.
pub struct Matcher<'a> {
    entries: &'a [Boundary],
    mesh: &'a Mesh,
    /// Their numbers.
    by_group: FxHashMap<&'a str, Vec<u32>>,
    without_group: Vec<u32>,
}

impl<'a> Matcher<'a> {
    pub fn new(entries: &'a [Boundary], mesh: &'a Mesh) -> Self {
        let mut matcher = Self { entries, mesh, by_group: FxHashMap::default(), without_group: Vec::new() };
        for (number, entry) in (0..).zip(entries) {
            match &entry.group {
                Some(group) => matcher.by_group.entry(group).or_default().push(number),
                None => matcher.without_group.push(number),
            }
        }
        matcher
    }

    /// The entries that may hold on what is in these groups, in their order, each with its number.
    pub fn among(&self, groups: impl Iterator<Item = &'a String>) -> impl Iterator<Item = (u32, &'a Boundary)> {
        let named = groups.filter_map(|group| self.by_group.get(group.as_str())).flatten();
        let mut numbers: Vec<u32> = named.chain(&self.without_group).copied().collect();
        numbers.sort_unstable();
        numbers.dedup();
        numbers.into_iter().map(|number| (number, &self.entries[number as usize]))
    }

    /// The same for a piece of these mesh elements.
    pub fn candidates(&self, origins: impl Iterator<Item = u32>) -> impl Iterator<Item = (u32, &'a Boundary)> {
        self.among(origins.flat_map(|origin| self.mesh.groups_of(origin as usize)))
    }

    fn first_of(
        &self,
        candidates: impl Iterator<Item = (u32, &'a Boundary)>,
        centre: DVec3,
        normal: DVec3,
    ) -> Result<Option<u32>> {
        let at = [centre.x, centre.y, centre.z, normal.x, normal.y, normal.z];
        for (number, entry) in candidates {
            let verdict = entry.test.as_ref().map_or(1.0, |test| test.at(at));
            require!(
                !verdict.is_nan(),
                "{}: `where` is NaN at {}",
                entry.place,
                show_point(centre, self.mesh.dimension)
            );
            if verdict != 0.0 {
                return Ok(Some(number));
            }
        }
        Ok(None)
    }

    /// For a piece of these mesh elements, given its centre and its normal out of the domain. The patch of a hole that
    /// none matches takes the entry of its rim.
    pub fn at(
        &self,
        mut origins: impl Iterator<Item = u32> + Clone,
        centre: DVec3,
        normal: DVec3,
    ) -> Result<Option<u32>> {
        let own = self.first_of(self.candidates(origins.clone()), centre, normal)?;
        match origins.find_map(|origin| self.mesh.rim_of_patch(origin as usize)).filter(|_| own.is_none()) {
            Some(rim) => {
                let normal = rim.normals[0].dot(normal).signum() * rim.normals[1];
                self.first_of(self.among(rim.groups.iter()), rim.centre, normal)
            }
            None => Ok(own),
        }
    }

    /// For an element of a surface.
    pub fn of_element(
        &self,
        surface: &Surface,
        index: usize,
        origins: impl Iterator<Item = u32> + Clone,
    ) -> Result<Option<u32>> {
        if self.entries.first().is_some_and(|entry| entry.group.is_none() && entry.test.is_none()) {
            return Ok(Some(0));
        }
        let normal = surface.outward(index).area_normal().normalize_or_zero();
        self.at(origins, centre_of(self.mesh, surface, index), normal)
    }
}
