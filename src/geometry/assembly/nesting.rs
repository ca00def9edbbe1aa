//! Which shells lie inside which, and so which are cavities, and which solids own each region.

use std::collections::{BTreeMap, BTreeSet};

use super::regions::Regions;
use super::shell::{Make, Shell};
use crate::geometry::mesh::{Mesh, PrintedPart};
use crate::geometry::surface::Surface;

/// A shell lies inside another if no more than this share of its volume is outside it.
pub const STRAY_SHARE: f64 = 1e-6;

/// A shell, and where it lies among the others.
pub struct Solid {
    pub groups: Vec<String>,
    /// Within the shell, in the unit frame.
    pub volume: f64,
    /// That of its shell as the file gives it, before any cut.
    pub area: f64,
    pub thickness: f64,
    /// Whether the file winds it inward. A filled shape or a cell has no winding.
    is_inward: Option<bool>,
    /// The larger shells that it lies in, the smallest first, and the shells that are the same as it.
    around: Vec<u32>,
    twins: Vec<u32>,
    /// Whether it reaches the wall of the smallest shell around it.
    is_flush: bool,
    /// What it is to a slicer, if it is from a 3MF file.
    pub printed: Option<PrintedPart>,
    /// Whether it fills a cavity whose own surface was dropped.
    pub(super) fills_cavity: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Solid,
    Cavity,
    /// A solid that takes the place of those around it.
    Inset,
    /// A solid that adds nothing to the one around it: it lies against the inside of that one's wall, or they are
    /// printed as one.
    Sunk,
}

/// What a scene says of each solid.
pub struct Naming<'a> {
    /// The groups that materials name.
    pub materials: &'a [&'a str],
    /// The groups that boundary entries name.
    pub boundaries: &'a BTreeSet<&'a str>,
}

pub fn solids(
    mesh: &Mesh,
    surface: &Surface,
    shells: &[Shell],
    groups: Vec<Vec<String>>,
    regions: &Regions,
) -> Vec<Solid> {
    let mut shared: BTreeMap<[u32; 2], f64> = BTreeMap::new();
    for region in &regions.list {
        for pair in region.holders.iter().flat_map(|&a| region.holders.iter().map(move |&b| [a, b])) {
            *shared.entry(pair).or_default() += region.volume;
        }
    }
    let volume = |shell: u32| shared.get(&[shell; 2]).copied().unwrap_or(0.0);
    let is_inside = |pair: [u32; 2]| shared[&pair] >= (1.0 - STRAY_SHARE) * volume(pair[0]);
    let printed =
        |shell: u32| mesh.printed_part_of(surface.origin[shells[shell as usize].faces[0].0 as usize] as usize);
    // A negative part is cut out of its own object, wherever it lies.
    let nests = |shell: u32| printed(shell).is_none_or(|part| !part.is_negative);
    let describe = |((number, shell), groups): ((u32, &Shell), Vec<String>)| {
        let met = shared.range([number, 0]..=[number, u32::MAX]).map(|(pair, _)| pair[1]);
        let holders =
            met.filter(|&other| other != number && nests(number) && nests(other) && is_inside([number, other]));
        let (twins, mut around): (Vec<u32>, Vec<u32>) = holders.partition(|&other| is_inside([other, number]));
        around.sort_by(|&a, &b| volume(a).total_cmp(&volume(b)));
        let is_inward = matches!(shell.make, Make::Closed | Make::Open).then_some(shell.is_inward());
        let area = shell.area(surface);
        let own_volume = if matches!(shell.make, Make::Filled { .. }) { volume(number) } else { shell.volume(surface) };
        let thickness = 2.0 * own_volume / area;
        Solid {
            groups,
            volume: volume(number),
            area,
            thickness,
            is_inward,
            around,
            twins,
            is_flush: false,
            printed: printed(number),
            fills_cavity: false,
        }
    };
    let mut solids: Vec<Solid> = (0..).zip(shells).zip(groups).map(describe).collect();
    let neighbours: BTreeSet<[u32; 2]> = regions.beside.iter().flat_map(|&[a, b]| [[a, b], [b, a]]).collect();
    for [here, there] in neighbours.into_iter().map(|pair| pair.map(|region| &regions.list[region as usize].holders)) {
        for &shell in here {
            let solid = &mut solids[shell as usize];
            solid.is_flush |= solid.around.first().is_some_and(|outer| !there.contains(outer));
        }
    }
    solids
}

impl Solid {
    pub fn is_in(&self, group: &str) -> bool {
        self.groups.iter().any(|own| own == group)
    }

    pub fn is_kin_of(&self, other: &Self) -> bool {
        !self.groups.is_empty() && self.groups == other.groups
    }

    fn is_negative(&self) -> bool {
        self.printed.is_some_and(|part| part.is_negative)
    }

    fn is_against(&self, other: &Self) -> bool {
        self.is_inward.zip(other.is_inward).is_some_and(|(own, its)| own != its)
    }

    /// The smallest shell around it.
    pub fn container(&self) -> Option<usize> {
        self.around.first().map(|&outer| outer as usize)
    }

    /// Whether it lies within another shell, which is larger.
    pub fn lies_in(&self, shell: u32) -> bool {
        self.around.contains(&shell)
    }

    pub fn has_twin(&self) -> bool {
        !self.twins.is_empty()
    }

    pub fn is_same_as(&self, shell: u32) -> bool {
        self.twins.contains(&shell)
    }

    /// Whether the file gives it as a part of another solid's surface.
    pub fn is_hollow_of(&self, other: &Self) -> bool {
        self.is_kin_of(other) || self.is_against(other)
    }
}

pub fn roles(solids: &[Solid], naming: &Naming) -> Vec<Role> {
    let mut largest_first: Vec<usize> = (0..solids.len()).collect();
    largest_first.sort_by(|&a, &b| solids[b].volume.total_cmp(&solids[a].volume));
    let mut roles: Vec<Role> =
        solids.iter().map(|solid| if solid.is_negative() { Role::Cavity } else { Role::Solid }).collect();
    for number in largest_first {
        let solid = &solids[number];
        let Some(container) = solid.container() else { continue };
        let outer = &solids[container];
        // Of shells that are the same, one may be a cavity, and the others fill it.
        let claim = |shell: usize| (!solids[shell].is_kin_of(outer), !solids[shell].is_against(outer), shell);
        let is_filling = solid.twins.iter().any(|&twin| claim(twin as usize) < claim(number));
        let is_in_cavity = roles[container] == Role::Cavity && outer.twins.is_empty();
        let is_own_material = naming.materials.iter().any(|group| solid.is_in(group) && !outer.is_in(group));
        let is_wall =
            solid.groups.iter().any(|group| naming.boundaries.contains(group.as_str()) && !outer.is_in(group));
        let is_meant = solid.is_against(outer) || is_wall;
        roles[number] = if is_filling || is_in_cavity {
            Role::Solid
        } else if is_own_material || (solid.fills_cavity && !is_wall) {
            Role::Inset
        } else if (solid.is_flush || solid.printed.is_some()) && !is_meant {
            Role::Sunk
        } else {
            Role::Cavity
        };
    }
    roles
}

/// The solids that a region with these holders is part of. A cavity that belongs to one solid is cut out of that alone.
pub fn owners(solids: &[Solid], roles: &[Role], holders: &[u32]) -> Vec<u32> {
    let carves = |inner: u32, outer: u32| {
        let solid = &solids[inner as usize];
        let is_kin = |&other: &u32| solid.is_kin_of(&solids[other as usize]);
        matches!(roles[inner as usize], Role::Cavity | Role::Inset)
            && solid.around.contains(&outer)
            && (is_kin(&outer) || !solid.around.iter().any(is_kin))
    };
    let is_cut_away = |shell: u32| {
        let Some(part) = solids[shell as usize].printed else { return false };
        let negatives = holders.iter().map(|&other| &solids[other as usize]);
        let negatives = negatives.filter(|other| other.printed == Some(PrintedPart { is_negative: true, ..part }));
        // A negative part may have a hollow, which is wound the other way.
        negatives.map(|other| if other.is_inward == Some(true) { -1 } else { 1 }).sum::<i32>() != 0
    };
    let owns = |&shell: &u32| {
        roles[shell as usize] != Role::Cavity
            && !is_cut_away(shell)
            && !holders.iter().any(|&inner| carves(inner, shell))
    };
    holders.iter().copied().filter(owns).collect()
}
