//! What an assembly holds, for one who has only the mesh. All is in the unit frame.

use std::collections::{BTreeMap, BTreeSet};

use super::arrangement::boundary_of;
use super::gaps::{Gap, narrow_gaps};
use super::nesting::{Naming, Role, Solid, owners, roles};
use super::{Assembly, PieceKind};
use crate::error::Result;
use crate::geometry::repair::clean::has_area;
use crate::geometry::surface::Repairs;

pub struct Item {
    pub groups: Vec<String>,
    /// Less its cavities. Where solids overlap, each counts what they share.
    pub volume: f64,
    pub is_cavity: bool,
    /// Whether it is a cavity that another solid fills.
    pub is_filled: bool,
    /// The other solids that it touches or overlaps.
    pub touches: BTreeSet<u32>,
}

#[derive(Default)]
pub struct Inventory {
    pub items: Vec<Item>,
    /// Of all solids together. Each sheet counts once.
    pub volume: f64,
    pub area: f64,
    /// Between solids that do not touch.
    pub gaps: BTreeMap<[u32; 2], Gap>,
    /// The free edges of sheets count as open.
    pub repairs: Repairs,
}

impl Inventory {
    /// `name` is that of the mesh.
    pub fn of(assembly: &Assembly, name: &str) -> Result<Self> {
        let Assembly { solids, regions, pieces, kinds, .. } = assembly;
        let roles = roles(solids, &Naming { materials: &[], boundaries: &Default::default() });
        let owners: Vec<Vec<u32>> = regions.list.iter().map(|region| owners(solids, &roles, &region.holders)).collect();
        assembly.require_joined(&mut boundary_of(pieces, regions, |region| !owners[region].is_empty()), name)?;
        let item = |(solid, &role): (&Solid, &Role)| {
            let is_cavity = role == Role::Cavity;
            let volume = if is_cavity { solid.volume } else { 0.0 };
            Item {
                groups: solid.groups.clone(),
                volume,
                is_cavity,
                is_filled: is_cavity && solid.has_twin(),
                touches: BTreeSet::new(),
            }
        };
        let mut items: Vec<Item> = solids.iter().zip(&roles).map(item).collect();
        let mut volume = 0.0;
        for (region, owners) in regions.list.iter().zip(&owners).filter(|(_, owners)| !owners.is_empty()) {
            volume += region.volume;
            owners.iter().for_each(|&solid| items[solid as usize].volume += region.volume);
        }
        for sides in regions.beside.iter().collect::<BTreeSet<_>>() {
            let met = || sides.iter().flat_map(|&region| &owners[region as usize]);
            met().for_each(|&solid| items[solid as usize].touches.extend(met().filter(|&&other| other != solid)));
        }
        let is_exposed = |&piece: &usize| match regions.beside[piece].map(|region| owners[region as usize].is_empty()) {
            [false, false] => kinds[piece] == PieceKind::Sheet { has_free_edge: true },
            [true, true] => matches!(kinds[piece], PieceKind::Sheet { .. }),
            _ => true,
        };
        let area = (0..pieces.elements.len()).filter(is_exposed).map(|piece| pieces.element(piece).measure()).sum();
        let first_owners: Vec<Option<u32>> = owners.iter().map(|owners| owners.first().copied()).collect();
        let mut gaps = narrow_gaps(pieces, regions, &first_owners, assembly.tolerance);
        gaps.retain(|[a, b], _| !items[*a as usize].touches.contains(b));
        let mut repairs = pieces.repairs.clone();
        repairs.note_gaps(assembly.free_edges.iter().map(|&(joint, _)| pieces.middle_of(joint)));
        let buried = (0..pieces.elements.len()).filter(|piece| !is_exposed(piece)).map(|piece| pieces.origin[piece]);
        repairs.buried = buried.collect::<BTreeSet<u32>>().len();
        let faces_solid = |piece: &usize| !owners[regions.beside[*piece][0] as usize].is_empty();
        repairs.turned = (0..pieces.elements.len()).filter(is_exposed).filter(faces_solid).count();
        repairs.degenerate += has_area(pieces).iter().filter(|has_area| !**has_area).count();
        Ok(Self { items, volume, area, gaps, repairs })
    }
}
