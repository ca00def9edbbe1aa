//! Scene files, and bundles of a scene file with all that it names.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::flags::Defaults;
use super::samples;
use super::text::{decode, line_of};
use super::toml_node::Node;
use super::values::{Assets, beside};
use crate::archive::{Archive, Entry, Format};
use crate::error::{Error, Result, bad};
use crate::files;
use crate::geometry::mesh::Mesh;
use crate::pde::boundary::Boundary;
use crate::pde::builder::SceneBuilder;
use crate::pde::scene::{Scene, SceneFile};

const VERSION: f64 = 1.0;
const BUNDLE: Format = Format { name: "scene bundle", version: 1 };

impl Scene {
    /// Reads a scene file. Its paths are relative to it.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        Self::from_toml(path.as_ref(), &decode(&files::read(path.as_ref())?))
    }

    /// Reads a scene's text, as if it stood in the file `path`.
    pub fn from_toml(path: impl AsRef<Path>, text: &str) -> Result<Self> {
        read(SceneFile { path: path.as_ref().display().to_string(), text: text.into(), ..SceneFile::default() }, true)
    }

    /// One of the built-in examples, which `wos example` lists.
    pub fn example(name: &str) -> Result<Self> {
        Self::from_toml(format!("{}{name}", samples::EXAMPLE), samples::example(name)?.text)
    }

    /// The scene's text with its mesh and images, for a machine that has none of them.
    /// `None` if the scene was not read from text.
    pub fn to_bundle(&self) -> Option<Result<Vec<u8>>> {
        let file = self.file.as_ref()?;
        Some(BUNDLE.write(
            &(&file.path, &file.text),
            file.assets.iter().map(|(name, bytes)| (name.clone(), Entry::records(bytes))).collect(),
        ))
    }

    /// Reads what [`to_bundle`](Self::to_bundle) wrote.
    pub fn from_bundle(bytes: &[u8]) -> Result<Self> {
        let Archive { header: (path, text), entries } = BUNDLE.read(bytes)?;
        let assets = entries.into_iter().map(|(name, entry)| (name, Arc::new(entry.bytes.into_owned()))).collect();
        read(SceneFile { path, text, assets }, false)
    }

    /// The files that the scene was read from.
    pub(crate) fn inputs(&self) -> Vec<PathBuf> {
        let Some(file) = &self.file else { return Vec::new() };
        let names = file.assets.keys().filter_map(|key| key.split_once(' ')).map(|(_, name)| beside(&file.path, name));
        names.chain([file.path.clone().into()]).collect()
    }
}

pub fn toml_fault(file: &SceneFile, error: &toml::de::Error) -> Error {
    let line = line_of(&file.text, error.span().map_or(0, |span| span.start));
    let hint = if error.message().contains("escape") { ". Write a path with / or in 'single quotes'" } else { "" };
    bad!("{}{hint}", error.message().trim().replace("unknown field", "unknown key")).on_line(line).at(&file.path)
}

fn read(mut file: SceneFile, has_disk: bool) -> Result<Scene> {
    let mut assets = Assets { read: std::mem::take(&mut file.assets), has_disk };
    let table = DeTable::parse(&file.text).map_err(|error| toml_fault(&file, &error))?;
    let value = Spanned::new(0..0, DeValue::Table(table.into_inner()));
    let builder = describe(Node { file: &file, value: &value, key: "a scene" }, &mut assets)?;
    drop(value);
    let scene = builder.build()?;
    Ok(Scene { file: Some(Arc::new(SceneFile { assets: assets.read, ..file })), ..scene })
}

fn describe(root: Node, assets: &mut Assets) -> Result<SceneBuilder> {
    if let Some(version) = root.get("version").filter(|version| version.number().ok() != Some(VERSION)) {
        return Err(version.fault(format!("this wos reads only `version = {VERSION}`; for a later one, upgrade wos")));
    }
    root.with_keys(&["version", "geometry", "pde", "boundary", "solve", "train"])?;
    Defaults::of_file(root.file)?;
    let geometry = root.need("geometry")?.with_keys(&["mesh", "domain", "allow_open"])?;
    let entries = root.get("boundary").map_or(Vec::new(), Node::items);
    for entry in &entries {
        entry.with_keys(&["where", "group", "dirichlet", "neumann", "robin"])?;
    }
    let mut builder = Scene::builder(assets.mesh(geometry.need("mesh")?)?);
    builder.place = root.file.path.clone();
    builder.allow_open = geometry.get("allow_open").map_or(Ok(false), Node::flag)?;
    if let Some(domain) = geometry.get("domain") {
        builder.domain = domain.text()?.parse().map_err(|error| domain.fault(error))?;
    }
    if let Some(pde) = root.get("pde") {
        pde.with_keys(&["source", "screening", "point_source"])?;
        builder.screening = pde.get("screening").map_or(Ok(0.0), Node::at_least_zero)?;
        if let Some(source) = pde.get("source") {
            (builder.source, builder.source_place) = (assets.value(source, &builder.mesh)?, source.place());
        }
        for point in pde.get("point_source").map_or(Vec::new(), Node::items) {
            let (at, strength) = (point.with_keys(&["at", "strength"])?.need("at")?, point.need("strength")?);
            let at = at.numbers(builder.mesh.dimension).or_else(|error| at.numbers(3).map_err(|_| error))?;
            let value = Some(assets.value(strength, &builder.mesh)?).filter(|value| value.as_constant().is_some());
            let value = value.ok_or_else(|| strength.fault("`strength` must be a number, or three"))?;
            builder = builder.point_source([at[0], at[1], at.get(2).copied().unwrap_or(0.0)], value);
        }
    }
    for entry in entries {
        let boundary = boundary(entry, assets, &builder.mesh)?;
        builder = builder.boundary(boundary);
    }
    Ok(builder)
}

fn boundary(entry: Node, assets: &mut Assets, mesh: &Mesh) -> Result<Boundary> {
    let (mut boundary, node) = match ["dirichlet", "neumann", "robin"].map(|key| entry.get(key)) {
        [Some(node), None, None] => (Boundary::dirichlet(assets.value(node, mesh)?), node),
        [None, Some(node), None] => (Boundary::neumann(assets.value(node, mesh)?), node),
        [None, None, Some(node)] => {
            let coefficient = node.with_keys(&["coefficient", "value"])?.need("coefficient")?.at_least_zero()?;
            (Boundary::robin(coefficient, assets.value(node.need("value")?, mesh)?), node)
        }
        _ => return Err(entry.fault("a [[boundary]] entry needs exactly one of `dirichlet`, `neumann` and `robin`")),
    };
    boundary.place = node.place();
    if let Some(test) = entry.get("where") {
        boundary = boundary.only_where(test.text()?).map_err(|error| test.fault(error))?;
    }
    if let Some(group) = entry.get("group") {
        boundary = Boundary { group_place: group.place(), ..boundary.only_group(group.text()?) };
    }
    Ok(boundary)
}
