//! Finds the shells of a mesh, and mends it where that closes more of them.

use glam::DVec3;
use rayon::prelude::*;
use rustc_hash::FxHashSet;

use super::loose::open_shells;
use super::shell::{Make, NO_THICKNESS, OrientedElement, Shell, outward, volume_of};
use crate::error::{Result, require};
use crate::geometry::mesh::Mesh;
use crate::geometry::repair::{clean, stitch};
use crate::geometry::search::packet::SKIN;
use crate::geometry::sets::Sets;
use crate::geometry::surface::Surface;
use crate::geometry::topology::{Joints, Parts, Use, side_of, wedges};
use crate::geometry::tree::Tree;
use crate::limits;
use crate::math::scattered;

pub const NO_SHELL: u32 = u32::MAX;

pub struct Shells {
    pub list: Vec<Shell>,
    /// By element: the shells that lie against its front and its back. A sheet has none.
    pub owners: Vec<[u32; 2]>,
    /// By element. Those of one part cut each other only where it crosses itself.
    pub part_of: Vec<u32>,
    /// By element and edge: whether its part or its group ends there.
    pub hems: Vec<[bool; 3]>,
    /// Whether the file leaves no edge open, as it winds its faces. A sheet is then given twice, back to back.
    pub is_closed_as_wound: bool,
    boxes: Tree,
}

/// The parts of a surface, but for its filled shapes.
struct SurfaceParts {
    joints: Joints,
    part_of: Vec<u32>,
    /// By part, wound as most of them are in the file.
    faces: Vec<Vec<OrientedElement>>,
    is_solid: Vec<bool>,
    is_closed_as_wound: bool,
}

fn has_volume(surface: &Surface, faces: &[OrientedElement], volume: f64) -> bool {
    volume > NO_THICKNESS * faces.iter().map(|&face| outward(surface, face).measure()).sum::<f64>()
}

/// Of the uses of a joint, that of a sheet which has a group of its own and lies on another element.
fn sheet_among(mesh: &Mesh, surface: &Surface, uses: &[Use]) -> Option<usize> {
    /// Elements whose directions from their joint have this cosine lie on each other.
    const SAME_DIRECTION: f64 = 1.0 - 1e-8;
    let [from, to] = uses[0].joint.map(|end| surface.points[end as usize]);
    let axis = (to - from).normalize_or(DVec3::Z);
    let spoke = |at: usize| (surface.element(uses[at].element as usize).centre() - from).reject_from(axis).normalize();
    let groups = |at: usize| mesh.groups_of(surface.origin[uses[at].element as usize] as usize);
    let others = |own: usize| (0..uses.len()).filter(move |&other| other != own);
    let mut sheets = (0..uses.len()).filter(|&own| {
        others(own).all(|other| groups(other) != groups(own))
            && others(own).any(|other| spoke(other).dot(spoke(own)) > SAME_DIRECTION)
    });
    sheets.next().filter(|_| sheets.next().is_none())
}

impl SurfaceParts {
    fn of(mesh: &Mesh, surface: &Surface) -> Self {
        let is_unfilled = |element: usize| mesh.fill_of(surface.origin[element] as usize).is_none();
        let elements = surface.elements.iter().copied().enumerate().filter(|&(element, _)| is_unfilled(element));
        let joints = Joints::new(elements, surface.dimension);
        let (parts, is_closed) =
            Parts::solids(&joints, surface.elements.len(), |uses| sheet_among(mesh, surface, uses));
        let mut faces: Vec<Vec<OrientedElement>> = vec![Vec::new(); parts.count];
        for element in (0..surface.elements.len()).filter(|&element| is_unfilled(element)) {
            faces[parts.part_of[element] as usize].push((element as u32, parts.flipped[element]));
        }
        for faces in &mut faces {
            let is_against = 2 * faces.iter().filter(|face| face.1).count() > faces.len();
            faces.iter_mut().for_each(|face| face.1 ^= is_against);
        }
        // An outline may cross itself so that its areas cancel.
        let encloses = |faces: &[OrientedElement]| match surface.dimension {
            2 => faces.len() > 2,
            _ => has_volume(surface, faces, volume_of(surface, faces).abs()),
        };
        let is_solid = faces.iter().zip(is_closed).map(|(faces, is_closed)| is_closed && encloses(faces)).collect();
        Self { joints, part_of: parts.part_of, faces, is_solid, is_closed_as_wound: false }
    }

    fn loose_parts(&self) -> impl Iterator<Item = &Vec<OrientedElement>> {
        let loose = self.faces.iter().zip(&self.is_solid).filter(|(faces, is_solid)| !**is_solid && !faces.is_empty());
        loose.map(|(faces, _)| faces)
    }

    fn is_in_solid(&self, element: u32) -> bool {
        self.is_solid[self.part_of[element as usize] as usize]
    }

    /// False for a solid that is given again, and for a loose element that repeats another.
    fn originals(&self, mesh: &Mesh, surface: &Surface) -> Vec<bool> {
        let mut is_copy = vec![false; surface.elements.len()];
        let groups = |element: u32| mesh.groups_of(surface.origin[element as usize] as usize);
        let is_filled = |element: u32| self.faces[self.part_of[element as usize] as usize].is_empty();
        for copies in clean::sorted(surface).chunk_by(|a, b| a.corners == b.corners) {
            for copy in copies.iter().filter(|copy| !is_filled(copy.index)) {
                let is_repeated = |other: &clean::Sorted| {
                    let is_earlier = other.index < copy.index && !is_filled(other.index);
                    let is_alike = || groups(other.index) == groups(copy.index);
                    match [copy, other].map(|one| self.is_in_solid(one.index)) {
                        [true, true] => is_earlier && other.is_turned == copy.is_turned && is_alike(),
                        [true, false] => false,
                        [false, true] => is_alike(),
                        [false, false] => is_earlier,
                    }
                };
                is_copy[copy.index as usize] = copies.iter().any(is_repeated);
            }
        }
        let stays = |(faces, &is_solid): (&Vec<OrientedElement>, &bool)| {
            is_solid && !faces.iter().all(|face| is_copy[face.0 as usize])
        };
        let stays: Vec<bool> = self.faces.iter().zip(&self.is_solid).map(stays).collect();
        is_copy.iter().zip(&self.part_of).map(|(is_copy, &part)| !is_copy || stays[part as usize]).collect()
    }

    /// By part: whether it encloses no more than rounding may leave between faces that coincide.
    fn flat_parts(&self, surface: &Surface, tolerance: f64) -> Vec<bool> {
        let is_flat = |(faces, &is_solid): (&Vec<OrientedElement>, &bool)| {
            let area = || faces.iter().map(|&face| outward(surface, face).measure()).sum::<f64>();
            !is_solid || (self.faces.len() > 1 && 2.0 * volume_of(surface, faces).abs() < tolerance * area())
        };
        self.faces.iter().zip(&self.is_solid).map(is_flat).collect()
    }

    fn is_closed_as_wound(&self, surface: &Surface) -> bool {
        let as_wound: Vec<OrientedElement> =
            (0..surface.elements.len() as u32).map(|element| (element, false)).collect();
        surface.dimension == 3
            && self.joints.rim(&vec![false; as_wound.len()]).is_empty()
            && has_volume(surface, &as_wound, volume_of(surface, &as_wound).abs())
    }

    /// A contour is closed as it is wound, but where its sheets coincide, its edges do not tell which faces belong
    /// together. Then all that hangs on such a place is one solid. Says whether there is any.
    fn join_as_wound(&mut self, mesh: &Mesh, surface: &Surface, is_flat: &[bool]) -> bool {
        let mut sets = Sets::new(self.faces.len());
        for uses in self.joints.iter() {
            uses.iter().for_each(|used| {
                sets.join(self.part_of[used.element as usize], self.part_of[uses[0].element as usize])
            });
        }
        let (clump_of, count) = sets.numbered();
        let mut clumps: Vec<Vec<OrientedElement>> = vec![Vec::new(); count];
        for (faces, &clump) in self.faces.iter().zip(&clump_of) {
            clumps[clump as usize].extend(faces.iter().map(|&(element, _)| (element, false)));
        }
        let part_of = |face: &OrientedElement| self.part_of[face.0 as usize] as usize;
        let is_thin_solid = |faces: &Vec<OrientedElement>| {
            self.is_in_solid(faces[0].0) && self.faces[part_of(&faces[0])].len() == faces.len()
        };
        clumps.retain(|faces| faces.iter().any(|face| is_flat[part_of(face)]) && !is_thin_solid(faces));
        let groups = |face: &OrientedElement| mesh.groups_of(surface.origin[face.0 as usize] as usize);
        let has_one_group = |faces: &Vec<OrientedElement>| faces.iter().all(|face| groups(face) == groups(&faces[0]));
        if clumps.is_empty() || !clumps.iter().all(has_one_group) {
            return false;
        }
        let encloses = |faces: &Vec<OrientedElement>| has_volume(surface, faces, volume_of(surface, faces).abs());
        let (mut solids, sheets): (Vec<_>, Vec<_>) = clumps.into_iter().partition(encloses);
        for sheet in sheets {
            let Some(solid) = solids.iter_mut().find(|solid| groups(&solid[0]) == groups(&sheet[0])) else {
                return false;
            };
            solid.extend(sheet);
        }
        for faces in solids {
            for &(element, _) in &faces {
                let old = std::mem::replace(&mut self.part_of[element as usize], self.faces.len() as u32) as usize;
                self.faces[old].clear();
                self.is_solid[old] = false;
            }
            self.faces.push(faces);
            self.is_solid.push(true);
        }
        true
    }

    fn mended(mesh: &Mesh, surface: &mut Surface, tolerance: f64) -> Self {
        clean::drop_loose_slivers(surface);
        let mut survey = Self::of(mesh, surface);
        let has_loose_parts = survey.loose_parts().next().is_some();
        let is_flat = survey.flat_parts(surface, tolerance);
        let is_closed_as_wound = is_flat.contains(&true) && survey.is_closed_as_wound(surface);
        if is_closed_as_wound && survey.join_as_wound(mesh, surface, &is_flat) {
            return survey;
        }
        if has_loose_parts {
            // No walk could pass a seam that is narrower than the skin of walls.
            stitch::close_seams(surface, tolerance.max(SKIN.into()));
            survey = Self::of(mesh, surface);
        }
        if survey.faces.len() > 1 {
            let originals = survey.originals(mesh, surface);
            if originals.contains(&false) {
                surface.repairs.duplicates += clean::retain(surface, &originals);
                stitch::close_seams(surface, tolerance.max(SKIN.into()));
                survey = Self::of(mesh, surface);
            }
        }
        Self { is_closed_as_wound, ..survey }
    }

    /// The spaces that loose parts enclose, by themselves or with the outsides of closed shells.
    fn cells(&self, surface: &Surface, closed: &[Shell]) -> Vec<Shell> {
        let mut sets = Sets::new(2 * surface.elements.len());
        for uses in self.joints.iter() {
            wedges(uses, &surface.points, &surface.elements, |_| false, &mut |[a, b]| sets.join(a, b));
        }
        let (space_of, count) = sets.numbered();
        let mut spaces: Vec<Vec<OrientedElement>> = vec![Vec::new(); count];
        for (element, sides) in (0..).zip(space_of.as_chunks::<2>().0).filter(|(_, sides)| sides[0] != sides[1]) {
            spaces[sides[0] as usize].push((element, true));
            spaces[sides[1] as usize].push((element, false));
        }
        for &(element, is_turned) in closed.iter().flat_map(|shell| &shell.faces) {
            spaces[space_of[side_of(element, is_turned) as usize] as usize].clear();
        }
        let is_loose = |&(element, _): &OrientedElement| !self.is_in_solid(element);
        let is_cell = |faces: &Vec<OrientedElement>| {
            faces.len() > 2 && faces.iter().any(is_loose) && has_volume(surface, faces, volume_of(surface, faces))
        };
        spaces.into_iter().filter(is_cell).map(|faces| Shell::new(surface, faces, Make::Cell)).collect()
    }

    fn hems(&self, mesh: &Mesh, surface: &Surface) -> Vec<[bool; 3]> {
        let mut hems = vec![[true; 3]; surface.elements.len()];
        let groups = |element: u32| mesh.groups_of(surface.origin[element as usize] as usize);
        for uses in
            self.joints.iter().filter(|uses| uses.len() == 2 && groups(uses[0].element) == groups(uses[1].element))
        {
            for used in uses {
                let first = used.joint[usize::from(!used.forward)];
                let edge = surface.elements[used.element as usize].iter().position(|&corner| corner == first);
                hems[used.element as usize][edge.unwrap_or(0)] = false;
            }
        }
        hems
    }
}

fn filled_shells(mesh: &Mesh, surface: &Surface) -> Vec<Shell> {
    let mut faces: Vec<Vec<OrientedElement>> = vec![Vec::new(); mesh.fills.len()];
    for (element, &origin) in (0..).zip(&surface.origin) {
        mesh.fill_of(origin as usize).into_iter().for_each(|fill| faces[fill].push((element, false)));
    }
    let shapes = faces.into_iter().zip(&mesh.fills).filter(|(faces, _)| !faces.is_empty());
    shapes.map(|(faces, fill)| Shell::new(surface, faces, Make::Filled { is_even_odd: fill.is_even_odd })).collect()
}

impl Shells {
    pub fn find(mesh: &Mesh, surface: &mut Surface, tolerance: f64) -> Self {
        let survey = SurfaceParts::mended(mesh, surface, tolerance);
        let surface = &*surface;
        let closed = |(faces, _): (&Vec<OrientedElement>, &bool)| {
            let is_inward = volume_of(surface, faces) < 0.0;
            Shell::new(surface, faces.iter().map(|&(element, own)| (element, own != is_inward)).collect(), Make::Closed)
        };
        let mut list: Vec<Shell> =
            survey.faces.iter().zip(&survey.is_solid).filter(|part| *part.1).map(closed).collect();
        if survey.loose_parts().next().is_some() {
            list.extend(survey.cells(surface, &list));
        }
        let mut part_of = survey.part_of.clone();
        for shell in filled_shells(mesh, surface) {
            let part = part_of[shell.faces[0].0 as usize];
            shell.faces.iter().for_each(|&(element, _)| part_of[element as usize] = part);
            list.push(shell);
        }
        let is_alone = surface.dimension == 3 && survey.faces.len() == 1;
        if !is_alone {
            list.par_iter_mut().for_each(|shell| shell.index(surface));
        }
        let owners = owners_of(&list, surface.elements.len());
        let is_left =
            |faces: &&Vec<OrientedElement>| owners[faces[0].0 as usize] == [NO_SHELL; 2] && mesh.panels.is_empty();
        list.extend(open_shells(surface, survey.loose_parts().filter(is_left).cloned().collect(), &list, tolerance));
        list.sort_by_key(|shell| shell.faces.iter().map(|face| face.0).max());
        Self {
            owners: owners_of(&list, surface.elements.len()),
            part_of,
            hems: if is_alone { Vec::new() } else { survey.hems(mesh, surface) },
            is_closed_as_wound: survey.is_closed_as_wound,
            boxes: Tree::new(list.len(), |shell| list[shell].bounds),
            list,
        }
    }

    /// Makes them all quick to ask. A lone shell is not, at first.
    pub fn index(&mut self, surface: &Surface) {
        self.list.par_iter_mut().for_each(|shell| shell.index(surface));
    }

    /// Refuses solids that nest so deep that sorting them out would take too long. It asks some of them only.
    pub fn require_shallow(&self, surface: &Surface) -> Result<()> {
        const SAMPLES: usize = 256;
        for shell in scattered(self.list.len()).take(SAMPLES).filter(|_| self.list.len() > limits::NESTING) {
            let place = outward(surface, self.list[shell].faces[0]).centre();
            let depth = self.holding(surface, place, |other| other as usize != shell).len();
            require!(
                depth < limits::NESTING,
                "its solids are nested more than {} deep, which is the limit",
                limits::NESTING
            );
        }
        Ok(())
    }

    /// The shells that hold a point, in rising order, of those that are asked.
    pub fn holding(&self, surface: &Surface, point: DVec3, is_asked: impl Fn(u32) -> bool) -> Vec<u32> {
        let mut holders = Vec::new();
        self.boxes.each_near([point; 2], &mut |shell| {
            if is_asked(shell as u32) && self.list[shell].holds(surface, point) {
                holders.push(shell as u32);
            }
        });
        holders.sort_unstable();
        holders
    }

    pub fn is_sheet(&self, element: usize) -> bool {
        self.owners[element] == [NO_SHELL; 2]
    }
}

fn owners_of(shells: &[Shell], elements: usize) -> Vec<[u32; 2]> {
    let mut owners = vec![[NO_SHELL; 2]; elements];
    for (number, shell) in (0..).zip(shells) {
        shell.faces.iter().for_each(|&(element, is_turned)| owners[element as usize][usize::from(!is_turned)] = number);
    }
    owners
}

/// The groups that each shell belongs to: those of all the faces that it shares with no other. A cell that has no such
/// face takes the groups that no other shell has.
pub fn groups_of_shells(mesh: &Mesh, surface: &Surface, shells: &Shells) -> Vec<Vec<String>> {
    let names = |&(element, _): &OrientedElement| mesh.groups_of(surface.origin[element as usize] as usize);
    let common = |shell: &Shell| {
        let is_own =
            |face: &&OrientedElement| shell.make != Make::Cell || shells.owners[face.0 as usize].contains(&NO_SHELL);
        let mut own = shell.faces.iter().filter(is_own).map(names);
        let mut common = own.next()?.to_vec();
        own.for_each(|names| common.retain(|name| names.contains(name)));
        Some(common)
    };
    let known: Vec<Option<Vec<String>>> = shells.list.iter().map(common).collect();
    let taken: FxHashSet<&String> = known.iter().flatten().flatten().collect();
    let left_over = |shell: &Shell| {
        let mut left: Vec<String> =
            shell.faces.iter().flat_map(names).filter(|name| !taken.contains(name)).cloned().collect();
        left.sort();
        left.dedup();
        left
    };
    shells.list.iter().zip(&known).map(|(shell, known)| known.clone().unwrap_or_else(|| left_over(shell))).collect()
}
