//! The solids that a boundary entry names and no material does, such as wires and pipes. They are cut out of every
//! solid that they overlap.

use super::boundary::Boundary;
use super::matching::Matcher;
use super::spec::{Domain, Spec};
use crate::geometry::assembly::Assembly;
use crate::geometry::assembly::nesting::{Role, STRAY_SHARE, Solid};

/// Under a wall that is not Dirichlet, a solid must be buried to this share. A fin that is sunk into its base stays.
const LEAST_BURIED_SHARE: f64 = 0.5;

/// The first entry that takes all of a solid by its group.
pub fn entry_of<'a>(matcher: &Matcher<'a>, solid: &'a Solid) -> Option<&'a Boundary> {
    matcher
        .among(solid.groups.iter())
        .map(|(_, entry)| entry)
        .find(|entry| entry.test.is_none() && entry.group.is_some())
}

/// By solid. `is_filled` says which of them a material names.
pub fn find(spec: &Spec, assembly: &Assembly, roles: &[Role], is_filled: &[bool]) -> Vec<bool> {
    let solids = &assembly.solids;
    let matcher = spec.matcher();
    let entry_for = |(number, &is_filled): (usize, &bool)| {
        let solid = &solids[number];
        let is_hollow = solid.container().is_some_and(|outer| solid.is_kin_of(&solids[outer]));
        entry_of(&matcher, solid).filter(|_| !is_filled && !is_hollow && spec.domain != Domain::Everywhere)
    };
    let entries: Vec<Option<&Boundary>> = is_filled.iter().enumerate().map(entry_for).collect();
    let is_host = |host: u32, guest: u32| {
        let [outer, inner] = [host, guest].map(|number| &solids[number as usize]);
        let is_matter =
            roles[host as usize] != Role::Cavity && (spec.domain == Domain::Interior || is_filled[host as usize]);
        let is_apart = host != guest && !outer.lies_in(guest) && !outer.is_same_as(guest) && !outer.is_kin_of(inner);
        // Of two such solids that only overlap, neither gives way.
        is_matter && is_apart && (inner.lies_in(host) || entries[host as usize].is_none())
    };

    let mut buried = vec![0.0; solids.len()];
    for region in &assembly.regions.list {
        for &guest in region.holders.iter().filter(|&&guest| entries[guest as usize].is_some()) {
            if region.holders.iter().any(|&host| is_host(host, guest)) {
                buried[guest as usize] += region.volume;
            }
        }
    }
    let is_cut_out = |number: usize| {
        let least = |entry: &Boundary| if entry.coefficient.is_none() { STRAY_SHARE } else { LEAST_BURIED_SHARE };
        entries[number].is_some_and(|entry| buried[number] > least(entry) * solids[number].volume)
    };
    (0..solids.len()).map(is_cut_out).collect()
}

/// Whether a region with these holders is cut out. What is nested in such a solid follows the rules of nesting.
pub fn removes(solids: &[Solid], is_cut_out: &[bool], holders: &[u32]) -> bool {
    let is_innermost = |outer: u32| !holders.iter().any(|&inner| solids[inner as usize].lies_in(outer));
    holders.iter().any(|&solid| is_cut_out[solid as usize] && is_innermost(solid))
}
