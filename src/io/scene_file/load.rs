//! Reads a scene from a file, from text or from a bundle.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::change::Change;
use super::describe::describe;
use super::fastcap::{FASTCAP, describe_fastcap};
use super::values::Assets;
use crate::archive::{Archive, Entry, Format};
use crate::error::{Error, Result, bad, require};
use crate::files;
use crate::geometry::mesh::Mesh;
use crate::io::read::cad::Meshing;
use crate::io::read::paths::beside;
use crate::io::read::samples;
use crate::io::read::text::decode;
use crate::io::read::toml_node::{TomlNode, toml_fault};
use crate::progress::Monitor;
use crate::scene::builder::SceneBuilder;
use crate::scene::file::SceneFile;
use crate::scene::handle::Scene;

const BUNDLE: Format = Format { name: "scene bundle", version: 1 };

/// Reads scenes with some of their values changed, and reports on the meshing of CAD files.
///
/// ```
/// let hotter = wos::Loading::default().set("material.led.power", 3).example("led-bracket")?;
/// assert_ne!(hotter.fingerprint(), wos::Scene::example("led-bracket")?.fingerprint());
/// # Ok::<(), wos::Error>(())
/// ```
#[derive(Clone, Default)]
pub struct Loading {
    pub(crate) changes: Vec<Change>,
    pub(crate) monitor: Monitor,
}

/// A scene that is read, and not yet checked.
#[derive(Clone)]
pub(crate) struct Draft {
    pub builder: SceneBuilder,
    pub file: Arc<SceneFile>,
    changes: Vec<Change>,
}

/// A fault may lie in a change, and not on the line that it names.
fn blame(error: Error, changes: &[Change]) -> Error {
    let changes: Vec<String> = changes.iter().map(Change::to_string).collect();
    if changes.is_empty() { error } else { error.at(format!("with {}", changes.join(" and "))) }
}

fn describe_toml(file: &SceneFile, assets: &mut Assets) -> Result<SceneBuilder> {
    let table = DeTable::parse(&file.text).map_err(|error| toml_fault(file, &error))?;
    let value = Spanned::new(0..0, DeValue::Table(table.into_inner()));
    describe(TomlNode { file, value: &value, key: "a scene" }, assets)
}

impl Draft {
    pub fn build(self) -> Result<Scene> {
        let mut scene = self.builder.build().map_err(|error| blame(error, &self.changes))?;
        scene.file = Some(self.file);
        Ok(scene)
    }
}

impl Loading {
    /// Overrides one value, as `--set` does. The key is a path such as `boundary.air.convection.coefficient`, in which
    /// an entry goes by its name, its group or its number. The value is written as in a scene.
    pub fn set(mut self, key: &str, value: impl ToString) -> Self {
        self.changes.push(Change { key: key.into(), value: value.to_string() });
        self
    }

    /// Hears of Gmsh's progress, and can stop it.
    pub fn monitor(self, monitor: Monitor) -> Self {
        Self { monitor, ..self }
    }

    /// As [`Scene::load`].
    pub fn scene(&self, path: impl AsRef<Path>) -> Result<Scene> {
        self.draft(path.as_ref())?.build()
    }

    /// As [`Scene::example`].
    pub fn example(&self, name: &str) -> Result<Scene> {
        self.draft_of_example(name)?.build()
    }

    /// As [`Scene::load_fastcap`].
    pub fn fastcap(&self, path: impl AsRef<Path>) -> Result<Scene> {
        let path = path.as_ref();
        let key = format!("{FASTCAP} {}", path.file_name().unwrap_or_default().to_string_lossy());
        let assets = [(key, Arc::new(files::read(path)?))].into();
        self.read(SceneFile { path: path.display().to_string(), assets, ..SceneFile::default() }, true)?.build()
    }

    /// As [`Mesh::load`].
    pub fn mesh(&self, path: impl AsRef<Path>) -> Result<Mesh> {
        Mesh::load_with(path.as_ref(), &Meshing { monitor: self.monitor.clone(), ..Meshing::default() })
    }

    pub(crate) fn draft(&self, path: &Path) -> Result<Draft> {
        self.draft_of_text(path, &decode(&files::read(path)?))
    }

    pub(crate) fn draft_of_example(&self, name: &str) -> Result<Draft> {
        self.draft_of_text(format!("{}{name}", samples::EXAMPLE).as_ref(), samples::example(name)?.text)
    }

    pub(crate) fn draft_of_text(&self, path: &Path, text: &str) -> Result<Draft> {
        self.read(SceneFile { path: path.display().to_string(), text: text.into(), ..SceneFile::default() }, true)
    }

    /// From the text and the files that a scene was read from.
    pub(crate) fn draft_like(&self, scene: &Scene) -> Result<Draft> {
        let file =
            scene.file.as_deref().ok_or_else(|| bad!("only a scene that was read from a file has keys to change"))?;
        self.read(file.clone(), true)
    }

    fn read(&self, mut file: SceneFile, has_disk: bool) -> Result<Draft> {
        let is_fastcap = file.assets.keys().any(|key| key.starts_with(FASTCAP));
        require!(!is_fastcap || self.changes.is_empty(), "{}: a FastCap file has no keys to change", file.path);
        self.changes.iter().try_for_each(|change| change.apply(&mut file))?;
        let read = std::mem::take(&mut file.assets);
        let mut assets = Assets { read, has_disk, notes: Vec::new(), monitor: self.monitor.clone() };
        let described =
            if is_fastcap { describe_fastcap(&file.path, &mut assets) } else { describe_toml(&file, &mut assets) };
        let builder = described.map_err(|error| blame(error, &self.changes))?;
        Ok(Draft { builder, file: Arc::new(SceneFile { assets: assets.read, ..file }), changes: self.changes.clone() })
    }
}

impl Scene {
    /// Reads a scene file. Its paths are relative to it.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        Loading::default().scene(path)
    }

    /// Reads a list or a panel file of FastCap or FasterCap, as conductors and dielectrics in open space. The first
    /// conductor is at 1 V, and the others at 0.
    pub fn load_fastcap(path: impl AsRef<Path>) -> Result<Self> {
        Loading::default().fastcap(path)
    }

    /// Reads a scene's text, as if it stood in the file `path`.
    pub fn from_toml(path: impl AsRef<Path>, text: &str) -> Result<Self> {
        Loading::default().draft_of_text(path.as_ref(), text)?.build()
    }

    /// One of the built-in examples, which `wos example` lists.
    pub fn example(name: &str) -> Result<Self> {
        Loading::default().example(name)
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
        Loading::default().read(SceneFile { path, text, assets, ..SceneFile::default() }, false)?.build()
    }

    /// The files that the scene was read from.
    pub(crate) fn inputs(&self) -> Vec<PathBuf> {
        self.file.as_deref().map(inputs).unwrap_or_default()
    }
}

/// A scene's own file, and those that it names.
pub(crate) fn inputs(file: &SceneFile) -> Vec<PathBuf> {
    let names = file.assets.keys().filter_map(|key| key.split_once(' ')).map(|(_, name)| beside(&file.path, name));
    names.chain([file.path.clone().into()]).collect()
}
