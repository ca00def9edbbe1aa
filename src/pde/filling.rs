//! Which regions of an assembly are domain, and what each is made of.

use std::collections::BTreeSet;

use super::cut_out;
use super::material::{Material, Selector};
use super::panel_filling;
use super::spec::{Domain, Spec};
use crate::error::{Error, Result, bad, require};
use crate::geometry::assembly::Assembly;
use crate::geometry::assembly::nesting::{Naming, Role, owners, roles};
use crate::geometry::assembly::regions::OUTER;
use crate::math::show_point;

pub struct Filling {
    /// By region: its entry of the materials, or None outside the domain. One past the last is the default, with
    /// `k = 1`.
    pub materials: Vec<Option<u32>>,
    /// By region: the solids that it is part of.
    pub owners: Vec<Vec<u32>>,
    /// By solid.
    pub roles: Vec<Role>,
    pub is_named: Vec<bool>,
}

/// The region of a material that is given by a point.
fn region_of(spec: &Spec, assembly: &Assembly, material: &Material) -> Result<Option<u32>> {
    let Selector::At(at) = material.selector else { return Ok(None) };
    let shown = show_point(at, spec.mesh.dimension);
    let point = assembly.pieces.frame.to_unit(if spec.mesh.dimension == 2 { at.with_z(0.0) } else { at });
    match assembly.region_at(point) {
        None => Err(bad!("{shown} lies on a face between two regions; move it into one")),
        Some(OUTER) if spec.domain == Domain::Interior => Err(bad!("no closed region holds {shown}")),
        region => Ok(region),
    }
}

fn check_group(spec: &Spec, assembly: &Assembly, material: &Material) -> Result<()> {
    let Some(group) = material.group() else { return Ok(()) };
    spec.mesh.require_group(group)?;
    let is_solid = assembly.solids.iter().any(|solid| solid.is_in(group));
    require!(is_solid, "the group `{group}` is no closed solid. Give a point inside it instead, as `at = [...]`");
    Ok(())
}

impl Filling {
    pub fn new(spec: &Spec, assembly: &Assembly) -> Result<Self> {
        let solids = &assembly.solids;
        let regions = &assembly.regions.list;
        if !spec.mesh.panels.is_empty() {
            return Ok(Self {
                materials: panel_filling::materials(spec, assembly)?,
                owners: regions.iter().map(|region| region.holders.clone()).collect(),
                roles: vec![Role::Inset; solids.len()],
                is_named: vec![true; solids.len()],
            });
        }
        let checked = |material: &Material| {
            let region = check_group(spec, assembly, material).and_then(|()| region_of(spec, assembly, material));
            region.map_err(|error| error.at(&material.place))
        };
        let pointed: Vec<Option<u32>> = spec.materials.iter().map(checked).collect::<Result<_>>()?;
        let groups: Vec<&str> = spec.materials.iter().filter_map(Material::group).collect();
        let boundaries: BTreeSet<&str> = spec.boundaries.iter().filter_map(|entry| entry.group.as_deref()).collect();
        let mut roles = roles(solids, &Naming { materials: &groups, boundaries: &boundaries });
        let mut is_named: Vec<bool> =
            solids.iter().map(|solid| groups.iter().any(|group| solid.is_in(group))).collect();
        let mut is_filled = is_named.clone();
        for &region in pointed.iter().flatten() {
            let own = owners(solids, &roles, &regions[region as usize].holders);
            own.into_iter().for_each(|solid| is_filled[solid as usize] = true);
        }
        let is_cut_out = cut_out::find(spec, assembly, &roles, &is_filled);
        if spec.domain != Domain::Interior {
            // What lies in a material is an obstacle in it, unless it is that solid's own hollow.
            for (number, solid) in solids.iter().enumerate() {
                let is_obstacle = |outer: usize| is_filled[outer] && !solid.is_hollow_of(&solids[outer]);
                if roles[number] == Role::Cavity && solid.container().is_some_and(is_obstacle) {
                    roles[number] = Role::Inset;
                    is_named[number] = false;
                }
            }
        }
        let owners: Vec<Vec<u32>> = regions.iter().map(|region| owners(solids, &roles, &region.holders)).collect();

        // Where facets of two solids overlap at a curved contact, either solid's material will do.
        let is_overlap_of = |pointed: u32, own: &[u32]| {
            let is_shared = |pair: &[u32; 2]| pair.iter().all(|solid| own.contains(solid));
            let mut pairs = assembly.curved_contacts.iter().filter(|pair| is_shared(pair));
            pairs.any(|pair| owners[pointed as usize].iter().any(|solid| pair.contains(solid)))
        };
        let matcher = spec.matcher();
        let mut materials = Vec::with_capacity(regions.len());
        for (region, owners) in (0..).zip(&owners) {
            let is_domain = match spec.domain {
                Domain::Interior => !owners.is_empty(),
                Domain::Exterior => owners.iter().all(|&solid| is_named[solid as usize]),
                Domain::Everywhere => true,
            };
            let takes = |(material, pointed): (&Material, &Option<u32>)| match &material.selector {
                Selector::Group(group) => owners.iter().any(|&solid| solids[solid as usize].is_in(group)),
                Selector::At(_) => pointed.is_some_and(|own| own == region || is_overlap_of(own, owners)),
                Selector::Rest => true,
            };
            let is_default = spec.materials.is_empty() || owners.is_empty();
            let first =
                spec.materials.iter().zip(&pointed).position(takes).or(is_default.then_some(spec.materials.len()));
            let is_bare = |&solid: &u32| cut_out::entry_of(&matcher, &solids[solid as usize]).is_some();
            let is_removed = cut_out::removes(solids, &is_cut_out, &regions[region as usize].holders)
                || (first.is_none() && spec.domain == Domain::Interior && owners.iter().all(is_bare));
            let is_domain = (is_domain && !is_removed) || pointed.contains(&Some(region));
            if is_domain && first.is_none() {
                return Err(unmatched(spec, assembly, region, owners));
            }
            materials.push(first.filter(|_| is_domain).map(|number| number as u32));
        }
        for (number, material) in (0..).zip(&spec.materials) {
            let place = &material.place;
            require!(
                materials.contains(&Some(number)),
                "{place}: this material matches nothing that the entries before it leave"
            );
        }
        Ok(Self { materials, owners, roles, is_named })
    }
}

fn unmatched(spec: &Spec, assembly: &Assembly, region: u32, owners: &[u32]) -> Error {
    let frame = assembly.pieces.frame;
    let place = assembly.regions.list[region as usize].place * frame.diagonal + frame.centre;
    let what = match owners.iter().find_map(|&solid| assembly.solids[solid as usize].groups.first()) {
        Some(group) => format!("the solid `{group}`"),
        None => format!("the region that reaches to {}", show_point(place, spec.mesh.dimension)),
    };
    let error = bad!("no [[material]] entry matches {what}. Add a last entry without `group` or `at`");
    error.at(spec.materials.last().map_or(&spec.place, |material| &material.place))
}
