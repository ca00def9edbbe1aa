//! Lays a scene out on its mesh: which pieces are walls and under which entry, and which are contacts between
//! materials.

use std::collections::BTreeSet;

use super::filling::Filling;
use super::matching::Matcher;
use super::spec::{Domain, Spec};
use super::split_walls::SplitWalls;
use super::subdomains::{ContactElement, Subdomains};
use super::thin_layers;
use super::unmatched::{self, Faces};
use crate::error::{Error, Result, bad, require, suggest};
use crate::geometry::assembly::nesting::Role;
use crate::geometry::assembly::regions::OUTER;
use crate::geometry::assembly::{Assembly, PieceKind, holes};
use crate::geometry::bodies::Bodies;
use crate::geometry::mesh::counted;
use crate::geometry::repair::{clean, precision, sheets};
use crate::geometry::sets::Sets;
use crate::geometry::surface::Surface;
use crate::math::show_point;

pub struct Layout {
    /// The boundary, and the entry of each of its elements.
    pub surface: Surface,
    pub entries: Vec<u32>,
    /// By element of the boundary: the material behind it.
    pub materials: Vec<u32>,
    pub seams: Vec<Seam>,
    /// The domain's.
    pub parts: Vec<DomainPart>,
    pub subdomains: Subdomains,
    /// Its faces are those of the boundary.
    pub bodies: Bodies,
    /// The material that reaches to infinity, or any.
    pub outer: u32,
    /// How near to the boundary a point must be to count as on it, in the unit frame.
    pub slack: f64,
    /// How far the elements may be from fitting together.
    pub tolerance: f64,
    /// Whether earlier releases may have had other elements.
    pub is_recut: bool,
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
}

/// A piece with the domain on both sides that is no wall.
#[derive(Clone)]
pub struct Seam {
    pub corners: [u32; 3],
    pub origin: u32,
    /// At its front and at its back.
    pub materials: [u32; 2],
    pub regions: [u32; 2],
    pub resistance: f64,
    /// Its contact entry, if that makes heat.
    pub heated: Option<u32>,
    pub body: u32,
}

/// A region of the domain.
pub struct DomainPart {
    pub material: u32,
    pub body: u32,
    /// In the unit frame. It is infinite for the outer one.
    pub volume: f64,
}

/// The boundary, with the piece of each element, whether the domain is at its front, and its entry.
struct Walls {
    surface: Surface,
    faces: Vec<(u32, bool)>,
    entries: Vec<u32>,
}

struct Surveyor<'a> {
    spec: &'a Spec,
    assembly: &'a Assembly,
    matcher: Matcher<'a>,
    filling: Filling,
    /// The groups that boundary entries name, and that are no solids.
    named_faces: BTreeSet<&'a str>,
}

impl Surveyor<'_> {
    fn materials(&self, piece: usize) -> [Option<u32>; 2] {
        self.assembly.regions.beside[piece].map(|region| self.filling.materials[region as usize])
    }

    fn owners(&self, piece: usize) -> [&[u32]; 2] {
        self.assembly.regions.beside[piece].map(|region| &self.filling.owners[region as usize][..])
    }

    /// Whether a piece lies between solids, and not inside one.
    fn is_between_solids(&self, piece: usize) -> bool {
        let [front, back] = self.owners(piece);
        !front.iter().any(|solid| back.contains(solid))
    }

    fn is_named(&self, piece: usize) -> bool {
        let mut groups = self.assembly.origins(piece).flat_map(|origin| self.spec.mesh.groups_of(origin as usize));
        groups.any(|group| self.named_faces.contains(group.as_str()))
    }

    /// For a piece with the domain on both sides.
    fn is_wall(&self, piece: usize) -> Result<bool> {
        let kind = self.assembly.kinds[piece];
        let panels = &self.spec.mesh.panels;
        if !panels.is_empty() {
            return Ok(self.assembly.origins(piece).any(|origin| panels[origin as usize].is_conductor));
        }
        if self.spec.domain == Domain::Everywhere {
            let unnamed = |region: u32| {
                let holders = self.assembly.regions.list[region as usize].holders.iter();
                holders.filter(|&&solid| !self.filling.is_named[solid as usize]).count()
            };
            let [front, back] = self.assembly.regions.beside[piece].map(unnamed);
            return Ok(matches!(kind, PieceKind::Sheet { .. }) || front != back);
        }
        let is_in_open_space = |region: u32| self.assembly.regions.list[region as usize].holders.is_empty();
        if kind == PieceKind::Closed && self.assembly.regions.beside[piece].into_iter().all(is_in_open_space) {
            // Two faces of one solid coincide here, as a plate of no thickness.
            return Ok(true);
        }
        if kind == PieceKind::Closed || (kind == PieceKind::Shared && !self.is_between_solids(piece)) {
            return Ok(self.is_between_solids(piece) && self.is_named(piece));
        }
        let entries = &self.spec.boundaries;
        let is_held = || -> Result<bool> {
            let entry = self.matcher.of_element(&self.assembly.pieces, piece, self.assembly.origins(piece))?;
            Ok(entry.is_some_and(|entry| entries[entry as usize].coefficient.is_none()))
        };
        Ok(kind == PieceKind::Sheet { has_free_edge: true }
            || self.is_named(piece)
            || (self.spec.allow_open && is_held()?))
    }

    /// Holes need `allow_open`, and so do sheets, unless they lie inside an interior domain or an entry names them.
    fn require_closed(&self) -> Result<()> {
        let pieces = &self.assembly.pieces;
        if let Some(gap) = pieces.repairs.first_open.filter(|_| self.spec.closes_holes()) {
            return Err(holes::unclosed(&self.spec.mesh, gap));
        }
        let is_meant = |piece: usize| {
            self.is_named(piece) || (self.spec.domain == Domain::Interior && !self.materials(piece).contains(&None))
        };
        let mut repairs = pieces.repairs.clone();
        let stray = self.assembly.free_edges.iter().filter(|&&(_, piece)| !is_meant(piece as usize));
        repairs.note_gaps(stray.map(|&(joint, _)| pieces.middle_of(joint)));
        let is_allowed =
            self.spec.allow_open || self.spec.domain == Domain::Everywhere || !self.spec.mesh.panels.is_empty();
        let Some(gap) = repairs.first_open.filter(|_| !is_allowed) else { return Ok(()) };
        let mesh = &self.spec.mesh;
        Err(bad!(
            "{} is not closed: it has {}, the first at {}. Close it; or under [geometry] set `allow_open = true`, \
             or `domain = \"everywhere\"` for sheets and curves",
            mesh.name,
            counted(repairs.open_edges, if mesh.dimension == 3 { "open edge" } else { "loose end" }),
            show_point(gap, mesh.dimension)
        ))
    }

    /// The contact entry of a seam.
    fn contact_of(&self, piece: usize, materials: [u32; 2]) -> Option<usize> {
        let names = materials.map(|number| self.spec.materials.get(number as usize).and_then(|own| own.known_as()));
        self.spec
            .contacts
            .iter()
            .position(|contact| contact.is_between(names))
            .filter(|_| materials[0] != materials[1] || self.is_between_solids(piece))
    }

    fn check_contacts(&self, used: &BTreeSet<usize>) -> Result<()> {
        let names: Vec<&str> = self.spec.materials.iter().filter_map(|material| material.known_as()).collect();
        for (number, contact) in self.spec.contacts.iter().enumerate() {
            let place = &contact.place;
            for name in &contact.between {
                require!(names.contains(&&**name), "{place}: there is no material `{name}`; {}", suggest(name, &names));
            }
            let [a, b] = &contact.between;
            require!(
                used.contains(&number),
                "{place}: `{a}` and `{b}` do not touch, or an earlier contact is between them"
            );
        }
        Ok(())
    }

    /// From pieces, each with whether the domain is at its front. Also gives the piece of each element.
    fn boundary(&self, faces: &[(u32, bool)], dropped: usize) -> Result<(Surface, Vec<(u32, bool)>)> {
        let pieces = &self.assembly.pieces;
        let mut surface = pieces.clone();
        let elements = faces.iter().map(|&(piece, _)| pieces.elements[piece as usize]).collect();
        surface.set_elements(elements, faces.iter().map(|&(piece, _)| pieces.origin[piece as usize]).collect());
        surface.flipped = faces.iter().map(|&(_, is_front)| is_front).collect();
        self.assembly.require_joined(&mut surface, &self.spec.mesh.name)?;
        let mut faces = faces.to_vec();
        clean::retain_marked(&mut faces, &clean::has_area(&surface));
        clean::drop_slivers(&mut surface);
        if !faces.iter().map(|face| face.0).eq(0..pieces.elements.len() as u32) {
            surface.index();
        }
        for second in (1..faces.len() as u32).filter(|&at| faces[at as usize - 1].0 == faces[at as usize].0) {
            surface.twins.extend([(second - 1, second), (second, second - 1)]);
        }
        let is_turned = |&at: &u32| surface.flipped[at as usize] == (self.spec.domain == Domain::Interior);
        surface.repairs.turned =
            (0..faces.len() as u32).filter(is_turned).filter(|at| !surface.twins.contains_key(at)).count();
        surface.repairs.buried = dropped;
        Ok((surface, faces))
    }

    fn notes(&self, surface: &Surface) -> Vec<String> {
        let mesh = &self.spec.mesh;
        let mut notes = Vec::new();
        if !surface.twins.is_empty() && self.spec.domain != Domain::Everywhere {
            notes.push(format!("{}: the domain is on both sides of {}", mesh.name, mesh.noun(surface.twins.len() / 2)));
        }
        let sunk = self.filling.roles.iter().filter(|&&role| role == Role::Sunk).count();
        if sunk > 0 && mesh.printed.is_empty() && self.spec.materials.is_empty() && self.spec.domain == Domain::Interior
        {
            let advice = "To make one a cavity, wind it inward or name its group in a [[boundary]] entry";
            notes.push(format!(
                "{}: merged {} that only the inside of another's wall touches. {advice}",
                mesh.name,
                counted(sunk, "solid")
            ));
        }
        notes
    }

    /// Splits the walls that a condition cuts across, and the seams that end on them. Says whether there are any.
    fn split(&self, walls: &mut Walls, seams: &mut Vec<Seam>) -> Result<bool> {
        if self.spec.is_as_released {
            return Ok(false);
        }
        let origins = |wall: usize| self.assembly.origins(walls.faces[wall].0 as usize).collect();
        let inner: Vec<[u32; 3]> = seams.iter().map(|seam| seam.corners).collect();
        let Some(split) = SplitWalls::new(self.spec, &walls.surface, &walls.entries, &origins, &inner)? else {
            return Ok(false);
        };
        let pieces = seams.iter().zip(&split.inner);
        *seams = pieces.flat_map(|(seam, pieces)| pieces.iter().map(|&corners| Seam { corners, ..*seam })).collect();
        *walls = Walls { faces: split.inherited(&walls.faces), surface: split.surface, entries: split.entries };
        Ok(true)
    }

    /// `behind` gives the region behind each element of the boundary.
    fn subdomains(&self, behind: impl Iterator<Item = usize>, seams: &[Seam]) -> Subdomains {
        let regions = &self.filling.materials;
        let is_contact =
            |seam: &&Seam| seam.materials[0] != seam.materials[1] || seam.resistance > 0.0 || seam.heated.is_some();
        let mut joined = Sets::new(regions.len());
        seams.iter().filter(|seam| !is_contact(seam)).for_each(|seam| joined.join(seam.regions[0], seam.regions[1]));
        let mut materials = Vec::new();
        let mut numbers = vec![0; regions.len()];
        for (region, material) in (0..).zip(regions).filter_map(|(at, own)| Some((at, (*own)?))) {
            let first = joined.root(region);
            numbers[region as usize] = if first == region { materials.len() as u32 } else { numbers[first as usize] };
            materials.extend((first == region).then_some(material));
        }
        let contact = |seam: &Seam| ContactElement {
            corners: seam.corners,
            subdomains: seam.regions.map(|region| numbers[region as usize]),
            resistance: seam.resistance,
            heated: seam.heated,
        };
        Subdomains {
            materials,
            of_wall: behind.map(|region| numbers[region]).collect(),
            contacts: seams.iter().filter(is_contact).map(contact).collect(),
            volumes: Vec::new(),
            outer: regions[OUTER as usize].map(|_| numbers[OUTER as usize]),
        }
    }

    fn lay_out(self) -> Result<Layout> {
        self.require_closed()?;
        let Assembly { pieces, regions, .. } = self.assembly;
        let mut faces = Vec::new();
        let mut seams = Vec::new();
        let mut inner = Vec::new();
        let mut dropped = BTreeSet::new();
        let mut used_contacts = BTreeSet::new();
        let mut joined = Sets::new(regions.list.len());
        for (piece, &[front, back]) in regions.beside.iter().enumerate() {
            match self.materials(piece) {
                [Some(a), Some(b)] if !self.is_wall(piece)? => {
                    joined.join(front, back);
                    inner.push(piece);
                    let contact = self.contact_of(piece, [a, b]);
                    used_contacts.extend(contact);
                    dropped.extend(self.assembly.origins(piece).filter(|_| self.spec.materials.is_empty()));
                    let resistance = contact.map_or(0.0, |number| self.spec.contacts[number].resistance);
                    let corners = pieces.elements[piece];
                    seams.push(Seam {
                        corners,
                        origin: pieces.origin[piece],
                        materials: [a, b],
                        regions: [front, back],
                        resistance,
                        heated: contact.filter(|&own| self.spec.contacts[own].heat.is_some()).map(|own| own as u32),
                        body: front,
                    });
                }
                [None, None] => dropped.extend(self.assembly.origins(piece)),
                sides => faces.extend(
                    [true, false]
                        .into_iter()
                        .zip(sides)
                        .filter_map(|(is_front, side)| side.map(|_| (piece as u32, is_front))),
                ),
            }
        }
        self.check_contacts(&used_contacts)?;
        let (surface, faces) = self.boundary(&faces, dropped.len())?;
        let entries = self.spec.entries(&surface, |element| self.assembly.origins(faces[element].0 as usize))?;
        let mut walls = Walls { surface, faces, entries };
        let is_split = self.split(&mut walls, &mut seams)?;
        let Walls { surface, faces, entries } = walls;
        let areas = unmatched::areas(self.spec, &surface, &entries);
        let origins = |piece: usize| self.assembly.origins(piece).collect();
        let walls = faces.iter().map(|face| face.0 as usize).collect();
        if self.filling.materials.iter().any(Option::is_some) {
            Faces { pieces, origins: &origins, walls, inner }.require_walls(self.spec, &areas)?;
        }
        let region_of =
            |&(piece, is_front): &(u32, bool)| regions.beside[piece as usize][usize::from(!is_front)] as usize;

        // Through holes, walks reach all of the domain.
        let mut roots: Vec<u32> = Vec::new();
        let mut body_of = vec![0; regions.list.len()];
        let mut parts = Vec::new();
        for (region, material) in (0..).zip(&self.filling.materials).filter_map(|(at, own)| Some((at, (*own)?))) {
            let root = if surface.has_holes { 0 } else { joined.root(region) };
            if roots.last().is_none_or(|&last| last < root) {
                roots.push(root);
            }
            let body = roots.partition_point(|&own| own < root) as u32;
            body_of[region as usize] = body;
            let volume = if region == OUTER { f64::INFINITY } else { regions.list[region as usize].volume };
            parts.push(DomainPart { material, body, volume });
        }
        let mut volumes = vec![0.0; roots.len()];
        parts.iter().for_each(|part| volumes[part.body as usize] += part.volume);
        seams.iter_mut().for_each(|seam| seam.body = body_of[seam.body as usize]);
        let coarse = precision::warning(self.assembly.precision, surface.frame)
            .map(|text| format!("{}: {text}", self.spec.mesh.name));
        let is_coarse = coarse.is_some();
        let outer = self.filling.materials[OUTER as usize];
        Ok(Layout {
            materials: faces.iter().filter_map(|face| self.filling.materials[region_of(face)]).collect(),
            bodies: Bodies {
                of_face: faces.iter().map(|face| body_of[region_of(face)]).collect(),
                volumes,
                outer: outer.map(|_| 0),
            },
            outer: outer.unwrap_or(0),
            subdomains: self.subdomains(faces.iter().map(region_of), &seams),
            tolerance: self.assembly.tolerance + self.spec.mesh.flatness / surface.frame.diagonal,
            slack: self.assembly.precision + self.spec.mesh.flatness / surface.frame.diagonal,
            notes: self.notes(&surface),
            warnings: coarse.into_iter().chain(unmatched::warnings(self.spec, &areas)).collect(),
            is_recut: is_split || is_coarse || self.assembly.is_aligned,
            surface,
            entries,
            seams,
            parts,
        })
    }
}

fn encloses_nothing(spec: &Spec) -> Error {
    bad!("{} encloses nothing. For sheets and curves, set `domain = \"everywhere\"` under [geometry]", spec.mesh.name)
}

impl Layout {
    pub fn new(spec: &Spec) -> Result<Self> {
        let mesh = &spec.mesh;
        let name = &mesh.name;
        require!(
            !mesh.is_space_curve(),
            "{name}: its lines lie in no plane of constant x, y or z, so they are no 2D outline"
        );
        let known = mesh.group_names();
        for entry in &spec.boundaries {
            let mut unknown = entry.group.iter().filter(|group| known.binary_search(group).is_err());
            unknown.try_for_each(|group| mesh.require_group(group)).map_err(|error| error.at(&entry.group_place))?;
        }
        let is_one_material = spec.materials.len() < 2 && spec.materials.iter().all(|own| own.takes_all());
        if spec.domain == Domain::Everywhere && is_one_material && spec.contacts.is_empty() {
            return Self::of_sheets(spec);
        }
        let of_materials: Vec<&str> = spec.materials.iter().filter_map(|material| material.group()).collect();
        let of_entries = spec.boundaries.iter().filter_map(|entry| entry.group.as_deref());
        let ranking: Vec<&str> =
            of_entries.filter(|group| !of_materials.contains(group)).chain(of_materials.clone()).collect();
        let assembly =
            if spec.is_as_released { Assembly::unaligned(mesh, &ranking) } else { Assembly::of(mesh, &ranking) }?;
        thin_layers::require_apart(spec, &assembly)?;
        let groups = spec.boundaries.iter().filter_map(|entry| entry.group.as_deref());
        let of_solids: BTreeSet<&str> =
            assembly.solids.iter().flat_map(|solid| &solid.groups).map(String::as_str).collect();
        let named_faces = groups.filter(|group| !of_solids.contains(group)).collect();
        let layout = Surveyor {
            spec,
            matcher: spec.matcher(),
            filling: Filling::new(spec, &assembly)?,
            assembly: &assembly,
            named_faces,
        }
        .lay_out()?;
        if layout.parts.is_empty() { Err(encloses_nothing(spec)) } else { Ok(layout) }
    }

    fn of_sheets(spec: &Spec) -> Result<Self> {
        let surface = sheets(&spec.mesh);
        require!(!surface.elements.is_empty(), "{}: none of its elements has any size", spec.mesh.name);
        let entries = spec.entries(&surface, |element| [surface.origin[element]].into_iter())?;
        let origins = |element: usize| vec![surface.origin[element]];
        let split = if spec.is_as_released { None } else { SplitWalls::new(spec, &surface, &entries, &origins, &[])? };
        let is_recut = split.is_some();
        let (surface, entries) = split.map_or((surface, entries), |split| (split.surface, split.entries));
        Ok(Self {
            warnings: unmatched::warnings(spec, &unmatched::areas(spec, &surface, &entries)),
            is_recut,
            entries,
            materials: vec![0; surface.elements.len()],
            subdomains: Subdomains::around_sheets(surface.elements.len()),
            surface,
            seams: Vec::new(),
            parts: vec![DomainPart { material: 0, body: 0, volume: f64::INFINITY }],
            bodies: Bodies::one(f64::INFINITY, false),
            outer: 0,
            slack: 0.0,
            tolerance: 0.0,
            notes: Vec::new(),
        })
    }
}
