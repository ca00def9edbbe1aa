//! 3MF: a zip archive of XML models. A triangle's groups are its object, and those that it is a component of.

mod model;

use std::collections::BTreeMap;
use std::io::{Cursor, Read};

use glam::DAffine3;
use usvg::roxmltree::{Document, ParsingOptions};
use zip::ZipArchive;

use super::placing::{Placement, join, require_within_limits, with_name};
use super::text::{decode, excerpt};
use super::xml::nesting;
use crate::error::{Result, bad, require};
use crate::geometry::mesh::Mesh;
use crate::limits;
use model::{Instance, ModelPart};

const RELATIONSHIPS: &str = "_rels/.rels";
const USUAL_MODEL: &str = "3D/3dmodel.model";

struct Package<'a> {
    archive: ZipArchive<Cursor<&'a [u8]>>,
    unpacked: u64,
    /// By the number of their part.
    models: BTreeMap<usize, ModelPart>,
    shapes: Vec<Mesh>,
    placements: Vec<Placement>,
    visits: usize,
}

/// Where a use of an object stands.
struct Outer<'a> {
    part: usize,
    map: DAffine3,
    names: &'a [String],
    depth: usize,
}

pub fn read(bytes: &[u8]) -> Result<Mesh> {
    let archive = ZipArchive::new(Cursor::new(bytes))
        .map_err(|error| bad!("it is no 3MF package, or it is cut short ({error})"))?;
    let mut package = Package {
        archive,
        unpacked: 0,
        models: BTreeMap::new(),
        shapes: Vec::new(),
        placements: Vec::new(),
        visits: 0,
    };
    let root = package.root_name()?;
    let part = package.load(&root)?;
    let ModelPart { metres, ref build, .. } = package.models[&part];
    require!(!build.is_empty(), "{}: its build has no item", excerpt(&root));
    for item in build.clone() {
        package.place(&item, &Outer { part, map: DAffine3::IDENTITY, names: &[], depth: 0 })?;
    }
    Ok(Mesh { metres: Some(metres), ..join(&package.shapes, &package.placements)? })
}

impl Package<'_> {
    /// Names in a package ignore their case.
    fn find(&self, name: &str) -> Option<usize> {
        let name = name.trim_start_matches('/');
        let is_alike = |&index: &usize| {
            self.archive.name_for_index(index).is_some_and(|own| own.is_ok_and(|own| own.eq_ignore_ascii_case(name)))
        };
        self.archive.index_for_name(name).or_else(|| (0..self.archive.len()).find(is_alike))
    }

    fn unpack(&mut self, part: usize) -> Result<Vec<u8>> {
        let damaged = |error: &dyn std::fmt::Display| bad!("it cannot be unpacked ({error})");
        let file = self.archive.by_index(part).map_err(|error| damaged(&error))?;
        let size = file.size();
        self.unpacked = self.unpacked.saturating_add(size);
        require!(
            self.unpacked <= limits::UNPACKED_BYTES,
            "it unpacks to {} bytes; the limit is {}",
            self.unpacked,
            limits::UNPACKED_BYTES
        );
        let mut bytes = Vec::new();
        file.take(size + 1).read_to_end(&mut bytes).map_err(|error| damaged(&error))?;
        require!(bytes.len() as u64 == size, "it does not unpack to the {size} bytes that it claims");
        Ok(bytes)
    }

    fn with_xml<T>(&mut self, part: usize, read: impl FnOnce(&Document, &mut Vec<Mesh>) -> Result<T>) -> Result<T> {
        let bytes = self.unpack(part)?;
        let text = decode(&bytes);
        require!(nesting(&text) <= limits::NESTING, "its elements are nested more than {} deep", limits::NESTING);
        let options = ParsingOptions { nodes_limit: limits::XML_NODES, ..ParsingOptions::default() };
        let document = Document::parse_with_options(&text, options)
            .map_err(|error| bad!("{error}").on_line(error.pos().row as usize))?;
        read(&document, &mut self.shapes)
    }

    fn root_name(&mut self) -> Result<String> {
        let Some(part) = self.find(RELATIONSHIPS) else { return Ok(USUAL_MODEL.into()) };
        let target = |document: &Document, _: &mut Vec<Mesh>| {
            let mut links = document
                .descendants()
                .filter(|node| node.attribute("Type").is_some_and(|kind| kind.ends_with("/3dmodel")));
            Ok(links.find_map(|link| link.attribute("Target")).unwrap_or(USUAL_MODEL).to_string())
        };
        self.with_xml(part, target).map_err(|error| error.at(RELATIONSHIPS))
    }

    /// Reads a model if that is not yet done, and gives the number of its part.
    fn load(&mut self, name: &str) -> Result<usize> {
        let shown = excerpt(name.trim_start_matches('/'));
        let part = self.find(name).ok_or_else(|| bad!("the package lacks `{shown}`"))?;
        if !self.models.contains_key(&part) {
            let model = self.with_xml(part, ModelPart::of).map_err(|error| error.at(&shown))?;
            self.models.insert(part, model);
        }
        Ok(part)
    }

    fn place(&mut self, used: &Instance, outer: &Outer) -> Result<()> {
        require_within_limits(outer.depth, self.visits)?;
        self.visits += 1;
        let part = used.path.as_deref().map_or(Ok(outer.part), |path| self.load(path))?;
        let object = self.models[&part].objects.get(&used.id).cloned();
        let object = object.ok_or_else(|| bad!("it places object {}, which is not there", excerpt(&used.id)))?;
        let map = outer.map * used.map;
        let names = with_name(outer.names, Some(&object.name.unwrap_or(format!("object {}", used.id))));
        self.placements.extend(object.shape.map(|shape| Placement { shape, map, names: names.clone() }));
        let inner = Outer { part, map, names: &names, depth: outer.depth + 1 };
        object.components.iter().try_for_each(|component| self.place(component, &inner))
    }
}
