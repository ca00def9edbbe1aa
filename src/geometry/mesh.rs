//! A mesh as its file gives it.

use std::ops::Range;

use glam::DVec3;

use super::element::Element;
use super::frame::bounds_of;
use super::numbering::Numbering;
use super::panel::Panel;
use crate::error::{Result, bad, require, suggest};
use crate::limits;

/// Lines lie in an axis plane if their extent across it is at most this share of their diagonal.
pub const FLAT_EXTENT: f64 = 1e-6;

/// The segments around one filled shape of a drawing.
#[derive(Clone, Debug)]
pub struct Fill {
    pub elements: Range<usize>,
    /// Otherwise all is filled that the outline winds around.
    pub is_even_odd: bool,
}

/// Segments that share their groups.
#[derive(Clone, Debug)]
pub struct Lines {
    pub names: Vec<String>,
    pub segments: Vec<[u32; 2]>,
}

/// A part of an object, as a slicer takes it. Objects unite, even where one lies inside another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PrintedPart {
    pub object: u32,
    /// Whether it is cut out of the other parts of its object.
    pub is_negative: bool,
}

/// The face of a hole's rim that is nearest to an element of its patch.
#[derive(Clone, Debug)]
pub struct PatchRim {
    pub groups: Vec<String>,
    pub centre: DVec3,
    /// Out of the solid: that of the patch, and that of the rim.
    pub normals: [DVec3; 2],
}

/// Triangles (3D) or segments (2D), with their groups, texture coordinates and colours.
#[derive(Clone, Debug, Default)]
pub struct Mesh {
    /// Where it came from, for messages.
    pub(crate) name: String,
    pub(crate) dimension: usize,
    pub(crate) vertices: Vec<DVec3>,
    pub(crate) elements: Vec<[u32; 3]>,
    /// Each run of elements that shares group names: its first element, and the names.
    pub(crate) groups: Vec<(usize, Vec<String>)>,
    /// For each element's corners, or empty. NaN where the file has none.
    pub(crate) uvs: Vec<[[f32; 2]; 3]>,
    /// For each vertex, or empty. NaN where the file has none.
    pub(crate) colors: Vec<[f32; 3]>,
    /// The same for the paint of a drawing's paths.
    pub(crate) stroke_colors: Vec<[f32; 3]>,
    pub(crate) vertex_rows: Numbering,
    pub(crate) face_rows: Numbering,
    /// For a 3MF file: each run of elements that is one part, by its first element.
    pub(crate) printed: Vec<(usize, PrintedPart)>,
    /// For a FastCap file: one for each element. An open surface is then a sheet, and never a solid with a hole.
    pub(crate) panels: Vec<Panel>,
    /// Groups that only guide a mesher. An element whose first group is one of them counts only if a scene names that.
    pub(crate) guides: Vec<String>,
    /// The last elements close holes. This has one for each of them.
    pub(crate) patch_rims: Vec<PatchRim>,
    /// What its reader left out or changed, a line each.
    pub(crate) notes: Vec<String>,
    /// In the order of their elements.
    pub(crate) fills: Vec<Fill>,
    /// How far its reader may have moved points that touch apart, and how far its segments may stray from their curves.
    pub(crate) rounding: f64,
    pub(crate) flatness: f64,
    /// Named lines on a flat mesh, which count once it stands for its outline.
    pub(crate) lines: Vec<Lines>,
    /// Its unit of length, if the file states one.
    pub(crate) metres: Option<f64>,
    /// Whether that is from the size of a page, which earlier releases did not read.
    pub(crate) has_page_size: bool,
    /// Whether its format has y up by custom, and not z.
    pub(crate) is_y_up: bool,
    /// The mesh as the first release read it, if that differs.
    pub(crate) former: Option<Box<Mesh>>,
}

impl Mesh {
    /// A 3D mesh. Indices count from 0.
    pub fn from_triangles(vertices: &[[f64; 3]], triangles: &[[u32; 3]]) -> Result<Self> {
        let vertices = vertices.iter().map(|&v| v.into()).collect();
        Self { name: "the mesh".into(), dimension: 3, vertices, elements: triangles.to_vec(), ..Self::default() }
            .checked()
    }

    /// A 2D outline. Indices count from 0.
    pub fn from_segments(vertices: &[[f64; 2]], segments: &[[u32; 2]]) -> Result<Self> {
        let vertices = vertices.iter().map(|&[x, y]| DVec3::new(x, y, 0.0)).collect();
        let elements = segments.iter().map(|&[a, b]| [a, b, b]).collect();
        Self { name: "the outline".into(), dimension: 2, vertices, elements, ..Self::default() }.checked()
    }

    /// Puts each element into a group, which boundaries and materials can name. An empty name is no group.
    pub fn with_groups(mut self, names: &[impl AsRef<str>]) -> Result<Self> {
        let count = self.elements.len();
        require!(names.len() == count, "there are {} group names for {}", names.len(), self.noun(count));
        let starts = (0..count).filter(|&at| at == 0 || names[at].as_ref() != names[at - 1].as_ref());
        let group = |name: &str| (!name.is_empty()).then(|| name.to_string()).into_iter().collect();
        self.groups = starts.map(|first| (first, group(names[first].as_ref()))).collect();
        Ok(self)
    }

    /// Every mesh passes through here. Lines in an axis plane are laid at z = 0.
    pub(crate) fn checked(mut self) -> Result<Self> {
        require!(!self.elements.is_empty(), "it holds no triangles and no lines");
        let most = self.elements.len().max(self.vertices.len());
        require!(most <= limits::ELEMENTS, "it has {most} elements or vertices; the limit is {}", limits::ELEMENTS);
        for (number, element) in self.elements.iter().enumerate() {
            for &index in element {
                let vertex = self.vertices.get(index as usize).ok_or_else(|| {
                    bad!("element {number} names vertex {index}, but there are only {}", self.vertices.len())
                })?;
                require!(is_usable(*vertex), "vertex {index} is not a finite number below 1e100: {vertex}");
            }
        }
        let [min, max] = self.bounds();
        let extent = max - min;
        require!(extent == DVec3::ZERO || extent.max_element() > 1e-60, "it is too small to measure: {extent:?}");
        if let Some(flat) =
            (0..3).rev().find(|&axis| self.dimension == 2 && extent[axis] <= FLAT_EXTENT * extent.length())
        {
            let [x, y] = [[1, 2], [0, 2], [0, 1]][flat];
            self.vertices.iter_mut().for_each(|v| *v = DVec3::new(v[x], v[y], 0.0));
        }
        Ok(self)
    }

    /// Whether these are lines that lie in no plane of constant x, y or z.
    pub(crate) fn is_space_curve(&self) -> bool {
        let [min, max] = self.bounds();
        self.dimension == 2 && min.z != max.z
    }

    #[inline(always)]
    pub(crate) fn element(&self, index: usize) -> Element {
        Element::new(&self.vertices, self.elements[index], self.dimension)
    }

    /// The box around the vertices that are in use.
    pub(crate) fn bounds(&self) -> [DVec3; 2] {
        bounds_of(self.elements.iter().flatten().map(|&i| self.vertices[i as usize]))
    }

    /// The elements added from now on belong to these groups.
    pub(crate) fn start_group(&mut self, names: Vec<String>) {
        if self.groups.last().is_some_and(|(first, _)| *first == self.elements.len()) {
            self.groups.pop();
        }
        self.groups.push((self.elements.len(), names));
    }

    /// Adds an element, which belongs to these groups.
    pub(crate) fn push_named(&mut self, element: [u32; 3], names: &[String]) {
        if self.groups.last().is_none_or(|(_, last)| last != names) {
            self.start_group(names.to_vec());
        }
        self.elements.push(element);
    }

    /// Each run of elements that share their groups, and the names of those.
    pub(crate) fn runs(&self) -> impl Iterator<Item = (Range<usize>, &[String])> {
        let starts = || self.groups.iter().map(|(first, _)| *first);
        let ranges = [0].into_iter().chain(starts()).zip(starts().chain([self.elements.len()]));
        ranges.filter(|(first, end)| first < end).map(|(first, end)| (first..end, self.groups_of(first)))
    }

    pub(crate) fn groups_of(&self, element: usize) -> &[String] {
        let runs = &self.groups[..self.groups.partition_point(|(first, _)| *first <= element)];
        runs.last().map_or(&[], |(_, names)| names)
    }

    pub(crate) fn rim_of_patch(&self, element: usize) -> Option<&PatchRim> {
        self.patch_rims.get((element + self.patch_rims.len()).checked_sub(self.elements.len())?)
    }

    pub(crate) fn printed_part_of(&self, element: usize) -> Option<PrintedPart> {
        let runs = &self.printed[..self.printed.partition_point(|(first, _)| *first <= element)];
        runs.last().map(|&(_, part)| part)
    }

    /// Adds an element that is otherwise like an earlier one.
    pub(crate) fn push_like(&mut self, element: [u32; 3], model: usize) {
        if let Some(part) = self.printed_part_of(model) {
            self.printed.push((self.elements.len(), part));
        }
        let count = self.elements.len();
        if matches!(self.face_rows, Numbering::Own) {
            self.face_rows = self.face_rows.gathered(count, 0..count);
        }
        if let Numbering::Mapped { rows, .. } = &mut self.face_rows {
            rows.push(rows[model]);
        }
        self.elements.push(element);
    }

    /// Keeps the marked elements, and all vertices.
    pub(crate) fn retain(&mut self, keep: &[bool]) {
        let kept: Vec<usize> = (0..keep.len()).filter(|&element| keep[element]).collect();
        let renumbered = |element: usize| kept.partition_point(|&own| own < element);
        let runs: Vec<(usize, Vec<String>)> = self
            .runs()
            .filter(|(run, _)| renumbered(run.start) < renumbered(run.end))
            .map(|(run, names)| (renumbered(run.start), names.to_vec()))
            .collect();
        self.groups = runs;
        self.printed.iter_mut().for_each(|(first, _)| *first = renumbered(*first));
        for Fill { elements, .. } in &mut self.fills {
            *elements = renumbered(elements.start)..renumbered(elements.end);
        }
        self.face_rows = self.face_rows.gathered(keep.len(), kept.iter().copied());
        self.uvs = kept.iter().filter_map(|&element| self.uvs.get(element).copied()).collect();
        self.elements = kept.iter().map(|&element| self.elements[element]).collect();
    }

    /// Drops the vertices that no element or line has, such as those inside volumes.
    pub(crate) fn keep_used_vertices(&mut self) {
        let all = std::mem::take(&mut self.vertices);
        let mut numbers = vec![None; all.len()];
        let mut rows = Vec::new();
        let on_lines = self.lines.iter_mut().flat_map(|lines| lines.segments.as_flattened_mut());
        for corner in self.elements.as_flattened_mut().iter_mut().chain(on_lines) {
            *corner = *numbers[*corner as usize].get_or_insert_with(|| {
                self.vertices.push(all[*corner as usize]);
                rows.push(*corner);
                self.vertices.len() as u32 - 1
            });
        }
        self.vertex_rows = Numbering::Mapped { rows, count: all.len() };
    }

    pub(crate) fn require_group(&self, name: &str) -> Result<()> {
        let names = self.group_names();
        require!(
            names.iter().any(|known| known == name),
            "{} has no group `{name}`; {}",
            self.name,
            suggest(name, &names)
        );
        Ok(())
    }

    /// Adds a group that holds all the elements of some others.
    pub(crate) fn unite_groups(&mut self, name: &str, members: &[String]) -> Result<()> {
        members.iter().try_for_each(|member| self.require_group(member))?;
        for (_, names) in &mut self.groups {
            if names.iter().any(|own| members.contains(own)) && !names.iter().any(|own| own == name) {
                names.push(name.into());
            }
        }
        Ok(())
    }

    pub(crate) fn is_in_group(&self, element: usize, group: &str) -> bool {
        self.groups_of(element).iter().any(|name| name == group)
    }

    /// The number of the filled shape that an element belongs to.
    pub(crate) fn fill_of(&self, element: usize) -> Option<usize> {
        let number = self.fills.partition_point(|fill| fill.elements.end <= element);
        self.fills.get(number).filter(|fill| fill.elements.contains(&element)).map(|_| number)
    }

    pub(crate) fn group_names(&self) -> Vec<String> {
        let used = self.groups.iter().filter(|(first, _)| *first < self.elements.len());
        let names: std::collections::BTreeSet<&String> =
            used.flat_map(|(_, names)| names).chain(self.lines.iter().flat_map(|lines| &lines.names)).collect();
        names.into_iter().cloned().collect()
    }

    /// The word for `count` of this mesh's elements.
    pub(crate) fn noun(&self, count: usize) -> String {
        counted(count, if self.dimension == 3 { "triangle" } else { "segment" })
    }
}

/// The name of the union of some groups, and its members. One group is itself, and has none.
pub fn union_of(names: &[impl AsRef<str>]) -> (String, Vec<String>) {
    let names: Vec<String> = names.iter().map(|name| name.as_ref().into()).collect();
    (names.join(" + "), if names.len() > 1 { names } else { Vec::new() })
}

/// Finite, and small enough that its cube is finite.
pub fn is_usable(vertex: DVec3) -> bool {
    vertex.abs().cmplt(DVec3::splat(1e100)).all()
}

/// `1 open edge`, `4 open edges`.
pub fn counted(count: usize, noun: &str) -> String {
    match (count, noun.strip_suffix("vertex")) {
        (1, _) => format!("1 {noun}"),
        (_, Some(start)) => format!("{count} {start}vertices"),
        _ => format!("{count} {noun}s"),
    }
}

/// The first few names, for a message.
pub fn some_of<T: AsRef<str>>(names: &[T]) -> String {
    const MOST_NAMED: usize = 4;
    let first: Vec<String> = names.iter().take(MOST_NAMED).map(|name| format!("`{}`", name.as_ref())).collect();
    match names.len() - first.len() {
        0 => first.join(", "),
        more => format!("{} and {more} more", first.join(", ")),
    }
}
