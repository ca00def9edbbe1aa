//! The solids of a mesh, with what a person and a scene can know each by.

use std::collections::{BTreeMap, BTreeSet};

use glam::DVec3;

use crate::error::{Result, require};
use crate::geometry::assembly::Assembly;
use crate::geometry::assembly::nesting::{Naming, owners, roles};
use crate::geometry::frame::bounds_of;
use crate::geometry::mesh::Mesh;
use crate::geometry::repair::outline::outline_if_flat;
use crate::io::scene_file::change::quoted;
use crate::math::short;

/// A point inside a solid is sought behind so many of its largest pieces.
const TRIED_PIECES: usize = 12;

/// In the mesh's own units.
pub struct SolidFacts {
    /// That of its own group, or else `solid N`.
    pub name: String,
    /// Whether it has a group that no other solid is in.
    pub has_group: bool,
    pub volume: f64,
    pub bounds: [DVec3; 2],
    /// A point that lies well inside, with few digits.
    pub inside: DVec3,
    /// Whether it lies inside another, and is hollow unless a material names it.
    pub is_cavity: bool,
}

pub struct Solids {
    pub mesh: Mesh,
    pub assembly: Assembly,
    pub list: Vec<SolidFacts>,
    /// By region: its place in the list. What solids share counts for the first material, or else for the smallest.
    pub of_region: Vec<Option<u32>>,
}

/// A piece around a solid, and whether the solid is at its front.
type Side = (usize, bool);

fn inner_point(assembly: &Assembly, sides: &mut [Side]) -> DVec3 {
    let pieces = &assembly.pieces;
    sides.sort_by(|a, b| pieces.element(b.0).measure().total_cmp(&pieces.element(a.0).measure()));
    // The middle of the way across the solid, and its distance from all faces.
    let across = |&(piece, is_front): &(usize, bool)| {
        let element = pieces.element(piece);
        let inward = element.area_normal().normalize_or_zero() * if is_front { 1.0 } else { -1.0 };
        let half = 0.5 * pieces.first_hit(element.centre(), inward, 1.0)?.0;
        let point = element.centre() + half * inward;
        Some((pieces.nearest_within(point, half).map_or(half, |(_, foot)| foot.distance(point)), point))
    };
    let deepest = sides.iter().take(TRIED_PIECES).filter_map(across).max_by(|a, b| a.0.total_cmp(&b.0));
    let (depth, point) = deepest.unwrap_or((1e-9, pieces.element(sides[0].0).centre()));
    let step = 10f64.powf((0.5 * depth.max(1e-9) * pieces.frame.diagonal).log10().floor());
    (pieces.frame.to_user(point) / step).round() * step + 0.0
}

impl Solids {
    /// `materials` has the groups that a scene's materials name, in their order.
    pub fn of(mesh: Mesh, materials: &[&str]) -> Result<Self> {
        let mesh = outline_if_flat(mesh)?;
        require!(!mesh.is_space_curve(), "{}: its lines lie in no plane of constant x, y or z", mesh.name);
        let assembly = Assembly::of(&mesh, materials)?;
        let Assembly { solids, regions, pieces, .. } = &assembly;
        let roles = roles(solids, &Naming { materials, boundaries: &Default::default() });
        let rank = |solid: u32| {
            let solid = &solids[solid as usize];
            (materials.iter().position(|group| solid.is_in(group)).unwrap_or(materials.len()), solid.volume.to_bits())
        };
        let first = |all: &[u32]| all.iter().copied().min_by_key(|&solid| rank(solid));
        // By region: its solid, and whether that is a cavity. A solid's own hollow is none.
        let solid_of = |holders: &[u32]| {
            let is_apart = |&inner: &u32| {
                solids[inner as usize]
                    .container()
                    .is_some_and(|outer| !solids[inner as usize].is_hollow_of(&solids[outer]))
            };
            let cavity =
                holders.iter().copied().min_by_key(|&solid| rank(solid).1).filter(is_apart).map(|inner| (inner, true));
            first(&owners(solids, &roles, holders)).map(|owner| (owner, false)).or(cavity)
        };
        let found: Vec<Option<(u32, bool)>> = regions.list.iter().map(|region| solid_of(&region.holders)).collect();
        let mut sides: BTreeMap<(u32, bool), Vec<Side>> = BTreeMap::new();
        for (piece, beside) in regions.beside.iter().enumerate() {
            let [front, back] = beside.map(|region| found[region as usize]);
            for (solid, is_front) in [(front, true), (back, false)].into_iter().filter(|_| front != back) {
                solid.into_iter().for_each(|solid| sides.entry(solid).or_default().push((piece, is_front)));
            }
        }
        let keys: Vec<(u32, bool)> = sides.keys().copied().collect();
        let of_region: Vec<Option<u32>> =
            found.iter().map(|own| Some(keys.binary_search(&(*own)?).ok()? as u32)).collect();
        let mut counts: BTreeMap<&String, usize> = BTreeMap::new();
        keys.iter()
            .flat_map(|key| BTreeSet::from_iter(&solids[key.0 as usize].groups))
            .for_each(|group| *counts.entry(group).or_default() += 1);
        let describe = |(number, (&(solid, is_cavity), sides)): (usize, (&(u32, bool), &mut Vec<Side>))| {
            let group = solids[solid as usize].groups.iter().find(|group| counts[group] == 1);
            let corners = sides.iter().flat_map(|side| pieces.element(side.0).corners);
            SolidFacts {
                name: group.cloned().unwrap_or(format!("solid {}", number + 1)),
                has_group: group.is_some(),
                volume: 0.0,
                bounds: bounds_of(corners).map(|corner| pieces.frame.to_user(corner)),
                inside: inner_point(&assembly, sides),
                is_cavity,
            }
        };
        let mut list: Vec<SolidFacts> = sides.iter_mut().enumerate().map(describe).collect();
        for (region, solid) in regions.list.iter().zip(&of_region) {
            let volume = region.volume * pieces.frame.diagonal.powi(mesh.dimension as i32);
            solid.iter().for_each(|&solid| list[solid as usize].volume += volume);
        }
        Ok(Self { mesh, assembly, list, of_region })
    }
}

impl SolidFacts {
    /// The lines of a `[[material]]` entry that choose it.
    pub fn selector(&self, dimension: usize) -> String {
        let at: Vec<String> = self.inside.to_array()[..dimension].iter().map(|&own| short(own, 12)).collect();
        match self.has_group {
            true => format!("group = {}", quoted(&self.name)),
            false => format!("name = {}\nat = [{}]", quoted(&self.name), at.join(", ")),
        }
    }
}
