//! FastCap's panel and list files, and FasterCap's, in which one file may have both kinds of line.

mod sections;
mod statement;

use std::collections::BTreeMap;
use std::path::Path;
use std::rc::Rc;
use std::sync::Arc;

use glam::DVec3;

use super::paths::{SideFiles, beside};
use super::polygon::triangulate;
use super::text::{decode, excerpt};
use crate::error::{Result, bad, require};
use crate::geometry::element::Element;
use crate::geometry::mesh::Mesh;
use crate::geometry::panel::Panel;
use crate::limits;
use sections::{MAIN, Sections, sections};
use statement::{Placement, Statement, words};

/// A reference point that a panel sees at a lesser angle than this lies in its plane.
const LEAST_SINE: f64 = 1e-9;

/// A conductor's name in its panel file, and the groups that it was placed in.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Name {
    own: String,
    groups: String,
}

/// A triangle or a segment.
#[derive(Clone)]
struct Piece {
    element: Element,
    name: Rc<Name>,
    reference: Option<DVec3>,
    /// None until a line places its file.
    panel: Option<Panel>,
}

struct Reader<'a> {
    /// That of the first file. The others are named from its folder.
    path: &'a str,
    side_files: SideFiles<'a>,
    dimension: Option<usize>,
    /// By the name of a file and of its section. None while it is being read.
    known: BTreeMap<(String, String), Option<Rc<Vec<Piece>>>>,
    depth: usize,
}

/// A file that is being read.
struct Source<'a> {
    /// From the first file's folder, and as messages show it.
    name: &'a str,
    shown: String,
    sections: Sections<'a>,
}

/// Numbers the groups of a list as FastCap does.
struct Grouping {
    number: usize,
    given: Option<String>,
}

impl Grouping {
    fn next(&mut self, is_chained: bool) -> String {
        let name = self.given.clone().unwrap_or_else(|| format!("GROUP{}", self.number));
        if !is_chained {
            *self = Self { number: self.number + 1, given: None };
        }
        name
    }
}

fn pieces_of(name: Rc<Name>, corners: &[DVec3], reference: Option<DVec3>, pieces: &mut Vec<Piece>) -> Result<()> {
    let mut add = |indices: [usize; 3], dimension: usize| {
        let element = Element { corners: indices.map(|index| corners[index]), dimension };
        pieces.push(Piece { element, name: name.clone(), reference, panel: None });
    };
    if corners.len() == 2 {
        add([0, 1, 1], 2);
        return Ok(());
    }
    triangulate(corners, &[0, 1, 2, 3][..corners.len()], |indices| add(indices, 3))
}

impl Placement<'_> {
    /// For a piece that is where this puts it.
    fn panel_of(&self, piece: &Piece, place: &Arc<str>) -> Result<Panel> {
        let mut panel =
            Panel { permittivities: self.permittivities, is_conductor: self.is_conductor, place: place.clone() };
        let Some(usual) = self.reference.filter(|_| piece.element.measure() > 0.0) else { return Ok(panel) };
        let towards = piece.reference.unwrap_or(usual) - piece.element.centre();
        let sine = towards.normalize_or_zero().dot(piece.element.area_normal().normalize_or_zero());
        require!(
            sine.abs() > LEAST_SINE,
            "the reference point lies in the plane of a panel, and so on neither side of it"
        );
        if sine < 0.0 {
            panel.permittivities.reverse();
        }
        Ok(panel)
    }

    fn place(&self, given: &[Piece], group: &str, place: Arc<str>, pieces: &mut Vec<Piece>) -> Result<()> {
        require!(!given.is_empty(), "`{}` holds no panels", excerpt(self.file));
        require!(
            pieces.len() + given.len() <= limits::PANELS,
            "there are over {} triangles, which is the limit",
            limits::PANELS
        );
        for run in given.chunk_by(|a, b| a.name == b.name) {
            let Name { own, groups } = &*run[0].name;
            let name = Rc::new(Name { own: own.clone(), groups: format!("{groups}%{group}") });
            for piece in run {
                require!(
                    piece.panel.is_none() || self.reference.is_none(),
                    "the file of a dielectric may hold only panels"
                );
                let element =
                    Element { corners: piece.element.corners.map(|corner| corner + self.offset), ..piece.element };
                let reference = piece.reference.map(|point| point + self.offset);
                let mut piece = Piece { element, name: name.clone(), reference, panel: piece.panel.clone() };
                piece.panel = Some(piece.panel.clone().map_or_else(|| self.panel_of(&piece, &place), Ok)?);
                pieces.push(piece);
            }
        }
        Ok(())
    }
}

/// FasterCap calls the conductor `a` of the second group `g2_a`.
fn rename(old: &str, new: &str, pieces: &mut [Piece]) -> Result<()> {
    let is_meant = |name: &Name| {
        let number = name.groups.strip_prefix("%GROUP");
        name.own == old || number.is_some_and(|number| format!("g{number}_{}", name.own) == old)
    };
    let mut is_found = false;
    for run in pieces.chunk_by_mut(|a, b| a.name == b.name).filter(|run| is_meant(&run[0].name)) {
        let name = Rc::new(Name { own: new.into(), groups: run[0].name.groups.clone() });
        run.iter_mut().for_each(|piece| piece.name = name.clone());
        is_found = true;
    }
    if is_found { Ok(()) } else { Err(bad!("no conductor before this line is named `{}`", excerpt(old))) }
}

impl Reader<'_> {
    /// The pieces of a section of this file, or else of another file.
    fn named(&mut self, source: &Source, file: &str) -> Result<Rc<Vec<Piece>>> {
        let is_section = source.sections.contains_key(file);
        let name = Path::new(source.name).with_file_name(file).to_string_lossy().into_owned();
        let key = if is_section { (source.name.into(), file.into()) } else { (name.clone(), MAIN.into()) };
        if let Some(known) = self.known.get(&key) {
            return known.clone().ok_or_else(|| bad!("`{}` names itself", excerpt(file)));
        }
        require!(self.depth < limits::LISTS, "lists name each other more than {} deep", limits::LISTS);
        self.known.insert(key.clone(), None);
        self.depth += 1;
        let pieces = Rc::new(if is_section { self.section(source, file) } else { self.file(&name) }?);
        self.depth -= 1;
        self.known.insert(key, Some(pieces.clone()));
        Ok(pieces)
    }

    fn file(&mut self, name: &str) -> Result<Vec<Piece>> {
        let bytes = (self.side_files)(name)?;
        let text = decode(&bytes);
        let shown = beside(self.path, name).display().to_string();
        let sections = sections(&text).map_err(|error| error.at(&shown))?;
        self.section(&Source { name, shown, sections }, MAIN)
    }

    fn section(&mut self, source: &Source, section: &str) -> Result<Vec<Piece>> {
        let mut pieces: Vec<Piece> = Vec::new();
        let mut grouping = Grouping { number: 1, given: None };
        for &(number, line) in &source.sections[section] {
            let place = || format!("{}:{number}", source.shown);
            let words = words(line);
            let mut follow = || {
                let (statement, dimension) = Statement::read(words[0], &words[1..])?;
                self.dimension = self.dimension.or(dimension);
                require!(dimension.is_none() || dimension == self.dimension, "the files mix 2D and 3D");
                match statement {
                    Statement::Panel { conductor, corners, reference } => {
                        let last = pieces.last().map(|piece| piece.name.clone());
                        let name = last.filter(|name| name.own == conductor && name.groups.is_empty());
                        let name =
                            name.unwrap_or_else(|| Rc::new(Name { own: conductor.into(), groups: String::new() }));
                        pieces_of(name, &corners, reference, &mut pieces)
                    }
                    Statement::Surface(placement) => {
                        let given = self.named(source, placement.file)?;
                        placement.place(&given, &grouping.next(placement.is_chained), place().into(), &mut pieces)
                    }
                    Statement::Rename { old, new } => rename(old, new, &mut pieces),
                    Statement::Group(name) => {
                        grouping.given = Some(name.into());
                        Ok(())
                    }
                }
            };
            follow().map_err(|error| error.at(place()))?;
        }
        Ok(pieces)
    }
}

/// The mesh, in which each conductor is a group, and their names in the order of the files. A name has its group only
/// if it is in several.
fn mesh_of(path: &str, pieces: &[Piece]) -> Result<(Mesh, Vec<String>)> {
    let in_vacuum = Panel { permittivities: [1.0; 2], is_conductor: true, place: path.into() };
    let is_conductor = |piece: &Piece| piece.panel.as_ref().is_none_or(|panel| panel.is_conductor);
    let mut groups_of: BTreeMap<&str, Vec<&str>> = BTreeMap::new();
    let mut conductors: Vec<&Name> = Vec::new();
    for run in pieces.chunk_by(|a, b| a.name == b.name).filter(|run| is_conductor(&run[0])) {
        let name = &*run[0].name;
        let groups = groups_of.entry(&name.own).or_default();
        if let Err(at) = groups.binary_search(&name.groups.as_str()) {
            groups.insert(at, &name.groups);
            conductors.push(name);
        }
    }
    require!(!conductors.is_empty(), "it holds no conductor");
    let shown =
        |Name { own, groups }: &Name| if groups_of[&**own].len() == 1 { own.clone() } else { format!("{own}{groups}") };
    let dimension = pieces[0].element.dimension;
    let mut mesh = Mesh { name: path.into(), dimension, metres: Some(1.0), ..Mesh::default() };
    for run in pieces.chunk_by(|a, b| a.name == b.name) {
        // No conductor's name has a space.
        let group =
            [if is_conductor(&run[0]) { shown(&run[0].name) } else { format!("dielectric {}", run[0].name.groups) }];
        for piece in run {
            let panel = piece.panel.as_ref().unwrap_or(&in_vacuum);
            if panel.is_conductor || panel.permittivities[0] != panel.permittivities[1] {
                let first = mesh.vertices.len() as u32;
                mesh.vertices.extend(&piece.element.corners[..dimension]);
                mesh.push_named([first, first + 1, first + dimension as u32 - 1], &group);
                mesh.panels.push(panel.clone());
            }
        }
    }
    Ok((mesh.checked()?, conductors.into_iter().map(shown).collect()))
}

/// Gives the mesh and the names of its conductors. `side_files` reads the file itself too.
pub fn read<'a>(path: &'a str, side_files: SideFiles<'a>) -> Result<(Mesh, Vec<String>)> {
    let name = Path::new(path).file_name().unwrap_or_default().to_string_lossy();
    let known = BTreeMap::from([((name.to_string(), MAIN.to_string()), None)]);
    let pieces = Reader { path, side_files, dimension: None, known, depth: 0 }.file(&name)?;
    mesh_of(path, &pieces).map_err(|error| error.at(path))
}
