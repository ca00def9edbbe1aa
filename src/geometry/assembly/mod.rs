//! A mesh as an *assembly*: pieces of surface that cross nowhere, each with the region on both of its sides.
//!
//! `shells` finds the solids as the file gives them, and `self_crossings` those that pass through themselves. `cut`
//! divides their elements where they meet, `regions` finds what lies beside each piece, and `nesting` which solids are
//! cavities. What is domain, wall or contact is then for a scene to say.

mod arrangement;
mod curved_contacts;
mod cut;
mod divide;
pub mod facets;
mod filled_cavities;
pub mod gaps;
pub mod holes;
mod host;
pub mod inventory;
mod loose;
pub mod nesting;
pub mod regions;
mod rims;
mod self_crossings;
mod shell;
mod shells;

use glam::DVec3;
use rustc_hash::FxHashMap;

use super::mesh::Mesh;
use super::repair::align::{EXACT, Planes};
use super::repair::precision::{FINEST, rounding, tolerance};
use super::repair::welded;
use super::sets::Sets;
use super::surface::Surface;
use super::topology::{Joints, side_of};
use crate::error::{Result, bad, require};
use crate::math::show_point;
use arrangement::{Arrangement, WIDEST_CRACK};
use curved_contacts::CurvedContacts;
use cut::CutSurface;
use filled_cavities::FilledCavities;
use nesting::Solid;
use regions::{OUTER, Regions};
use self_crossings::SelfCrossings;
use shell::Make;
use shells::{NO_SHELL, Shells, groups_of_shells};

/// What a piece is part of.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum PieceKind {
    /// A solid that is closed by itself.
    Closed,
    /// A solid that shares faces, or has holes.
    Shared,
    Sheet {
        has_free_edge: bool,
    },
}

pub struct Assembly {
    /// Wound as in the file. Its repairs count the edges of holes as open, but not the free edges of sheets.
    pub pieces: Surface,
    /// By piece.
    pub kinds: Vec<PieceKind>,
    /// By piece: the mesh elements that it also stands for, where faces coincide.
    pub aliases: FxHashMap<u32, Vec<u32>>,
    pub regions: Regions,
    pub solids: Vec<Solid>,
    /// Each with one of its pieces. Those of sheets that the file gives twice, back to back, are not among them.
    pub free_edges: Vec<([u32; 2], u32)>,
    /// How far the file may be from what was meant, and how near counted as touching in the cuts, in the unit frame.
    pub precision: f64,
    pub tolerance: f64,
    /// The pairs of solids that touch on a curved face, with unlike facets.
    pub curved_contacts: Vec<[u32; 2]>,
    /// Whether any parts meet.
    pub is_cut: bool,
    /// Whether it is made of boxes that were aligned before they were cut.
    pub is_aligned: bool,
}

fn kinds_of(shells: &Shells, pieces: &Surface, joints: &Joints) -> (Vec<PieceKind>, Vec<([u32; 2], u32)>) {
    let is_sheet = |piece: u32| shells.is_sheet(pieces.origin[piece as usize] as usize);
    let mut sheets = Sets::new(pieces.elements.len());
    let mut free_edges = Vec::new();
    for uses in joints.iter() {
        let mut own = uses.iter().map(|used| used.element).filter(|&piece| is_sheet(piece));
        let Some(first) = own.next() else { continue };
        own.for_each(|piece| sheets.join(first, piece));
        free_edges.extend((uses.len() == 1).then_some((uses[0].joint, first)));
    }
    let (sheet_of, count) = sheets.numbered();
    let mut has_free_edge = vec![false; count];
    free_edges.iter().for_each(|&(_, piece)| has_free_edge[sheet_of[piece as usize] as usize] = true);
    let kind = |(&element, &sheet): (&u32, &u32)| {
        let owners = shells.owners[element as usize].into_iter().filter(|&shell| shell != NO_SHELL);
        let is_closed = |shell: u32| !matches!(shells.list[shell as usize].make, Make::Cell | Make::Open);
        match owners.map(is_closed).max() {
            Some(true) => PieceKind::Closed,
            Some(false) => PieceKind::Shared,
            None => PieceKind::Sheet { has_free_edge: has_free_edge[sheet as usize] },
        }
    };
    (pieces.origin.iter().zip(&sheet_of).map(kind).collect(), free_edges)
}

/// Aligns a mesh of boxes, and gives the tolerance that is still needed. None for any other mesh.
fn align(mesh: &Mesh, whole: &mut Surface, precision: f64) -> Option<f64> {
    let planes = Planes::of(whole, precision)?;
    if !planes.is_finely_drawn() {
        return Some(planes.join_all(whole));
    }
    let shells = Shells::find(mesh, whole, FINEST);
    Some(planes.join_at_slits(whole, |surface, point| !shells.holding(surface, point, |_| true).is_empty()))
}

impl Assembly {
    /// Where two solids have unlike facets on a contact, that whose group comes first in `ranking` keeps its shape.
    pub fn of(mesh: &Mesh, ranking: &[&str]) -> Result<Self> {
        Self::new(mesh, ranking, true)
    }

    /// As earlier releases cut it, which did not align the faces of boxes, nor cut a surface along itself.
    pub fn unaligned(mesh: &Mesh, ranking: &[&str]) -> Result<Self> {
        Self::new(mesh, ranking, false)
    }

    fn new(mesh: &Mesh, ranking: &[&str], is_current: bool) -> Result<Self> {
        let mut whole = welded(mesh);
        let mut precision = tolerance(mesh, whole.frame);
        let aligned = is_current.then(|| align(mesh, &mut whole, precision)).flatten();
        if is_current && aligned.is_none() {
            precision = rounding(mesh, whole.frame);
        }
        let tolerance = aligned.unwrap_or(precision);
        let mut shells = Shells::find(mesh, &mut whole, tolerance);
        require!(!whole.elements.is_empty(), "{}: none of its elements has any size", mesh.name);
        shells.require_shallow(&whole).map_err(|error| error.at(&mesh.name))?;
        let mut groups = groups_of_shells(mesh, &whole, &shells);
        whole.index();
        let filled = FilledCavities::remove(&mut whole, &shells, &groups, tolerance);
        if filled.count > 0 {
            shells = Shells::find(mesh, &mut whole, tolerance);
            groups = groups_of_shells(mesh, &whole, &shells);
            whole.index();
        }
        let mut curved_contacts = Vec::new();
        if shells.list.len() > 1 {
            let by_name: FxHashMap<&str, usize> =
                ranking.iter().enumerate().rev().map(|(at, &name)| (name, at)).collect();
            let rank = |groups: &Vec<String>| groups.iter().filter_map(|own| by_name.get(own.as_str()).copied()).min();
            let ranks: Vec<usize> = groups.iter().map(|groups| rank(groups).unwrap_or(ranking.len())).collect();
            let contacts = CurvedContacts::close(&mut whole, &shells, &ranks, tolerance);
            if contacts.is_moved {
                shells = Shells::find(mesh, &mut whole, tolerance);
                groups = groups_of_shells(mesh, &whole, &shells);
                whole.index();
            }
            whole.repairs.curved_contacts = contacts.pairs.len() + filled.count;
            whole.repairs.facet_misfit = contacts.misfit.max(filled.misfit) * whole.frame.diagonal;
            curved_contacts = contacts.pairs;
        }
        let mut parts = shells.part_of.clone();
        parts.sort_unstable();
        parts.dedup();
        whole.repairs.components = parts.len();
        whole.note_gaps(shells.list.iter().flat_map(|shell| &shell.rim).map(|&(joint, _)| joint));
        whole.has_holes = shells.list.iter().any(|shell| shell.make == Make::Open);

        let crossings =
            if is_current { SelfCrossings::find(&whole, &mut shells, tolerance) } else { SelfCrossings::default() };
        whole.repairs.self_crossings = crossings.shells.len();

        if whole.dimension == 3
            && crossings.shells.is_empty()
            && parts.len() == 1
            && shells.list.first().is_some_and(|shell| shell.make == Make::Closed)
        {
            let regions = Regions::of_lone_shell(&whole, &shells.owners);
            return Ok(Self {
                kinds: vec![PieceKind::Closed; whole.elements.len()],
                solids: nesting::solids(mesh, &whole, &shells.list, groups, &regions),
                pieces: whole,
                aliases: FxHashMap::default(),
                curved_contacts,
                regions,
                free_edges: Vec::new(),
                precision,
                tolerance,
                is_cut: false,
                is_aligned: tolerance < precision,
            });
        }
        let is_exact = aligned.is_some() && whole.dimension == 3;
        let arrangement = Arrangement::of(&whole, &mut shells, &crossings, if is_exact { EXACT } else { tolerance });
        let Arrangement { cut, joints, regions, mut aliases } = arrangement.map_err(|error| error.at(&mesh.name))?;
        let (kinds, mut free_edges) = kinds_of(&shells, &cut.pieces, &joints);
        free_edges.retain(|_| !shells.is_closed_as_wound);
        aliases.values_mut().flatten().for_each(|alias| *alias = whole.origin[*alias as usize]);
        let CutSurface { mut pieces, is_touched, .. } = cut;
        pieces.origin.iter_mut().for_each(|origin| *origin = whole.origin[*origin as usize]);
        let mut solids = nesting::solids(mesh, &whole, &shells.list, groups, &regions);
        for (solid, shell) in solids.iter_mut().zip(&shells.list) {
            solid.fills_cavity = filled.fillings.contains(&whole.origin[shell.faces[0].0 as usize]);
        }
        pieces.repairs = whole.repairs;
        pieces.has_holes = whole.has_holes;
        let is_cut = is_touched.contains(&true);
        Ok(Self {
            pieces,
            kinds,
            aliases,
            regions,
            solids,
            free_edges,
            precision,
            tolerance,
            curved_contacts,
            is_cut,
            is_aligned: aligned.is_some(),
        })
    }

    /// Refuses a boundary that was made of its pieces, if a crack is left in it where they could not be joined.
    pub fn require_joined(&self, boundary: &mut Surface, name: &str) -> Result<()> {
        let crack =
            (boundary.has_holes || self.is_cut).then(|| boundary.find_rim(WIDEST_CRACK * self.tolerance)).flatten();
        let Some(crack) = crack.filter(|_| !boundary.has_holes) else { return Ok(()) };
        let place = show_point(boundary.frame.to_user(crack), boundary.dimension);
        Err(bad!("{name}: its parts could not be joined at {place}. Export it with more digits, or join them first"))
    }

    /// The mesh elements that a piece stands for.
    pub fn origins(&self, piece: usize) -> impl Iterator<Item = u32> + Clone {
        let aliases = self.aliases.get(&(piece as u32)).into_iter().flatten().copied();
        [self.pieces.origin[piece]].into_iter().chain(aliases)
    }

    /// The region that holds a point of the unit frame. None if the point lies between two.
    pub fn region_at(&self, point: DVec3) -> Option<u32> {
        let mut is_between = false;
        self.pieces.each_touching(point, self.tolerance, &mut |piece| {
            is_between |= self.regions.beside[piece][0] != self.regions.beside[piece][1];
        });
        let direction = self.pieces.skew();
        let beside = |(_, piece): (f64, usize)| {
            let is_front = self.pieces.element(piece).area_normal().dot(direction) < 0.0;
            self.regions.beside.as_flattened()[side_of(piece as u32, is_front) as usize]
        };
        (!is_between).then(|| self.pieces.first_hit(point, direction, f64::INFINITY).map_or(OUTER, beside))
    }
}
