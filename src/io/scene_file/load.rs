//! Reads a scene from a file, from text or from a bundle.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::describe::describe;
use super::values::Assets;
use crate::archive::{Archive, Entry, Format};
use crate::error::Result;
use crate::files;
use crate::io::read::paths::beside;
use crate::io::read::samples;
use crate::io::read::text::decode;
use crate::io::read::toml_node::{TomlNode, toml_fault};
use crate::scene::file::SceneFile;
use crate::scene::handle::Scene;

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

fn read(mut file: SceneFile, has_disk: bool) -> Result<Scene> {
    let mut assets = Assets { read: std::mem::take(&mut file.assets), has_disk, notes: Vec::new() };
    let table = DeTable::parse(&file.text).map_err(|error| toml_fault(&file, &error))?;
    let value = Spanned::new(0..0, DeValue::Table(table.into_inner()));
    let builder = describe(TomlNode { file: &file, value: &value, key: "a scene" }, &mut assets)?;
    drop(value);
    let mut scene = builder.build()?;
    scene.file = Some(Arc::new(SceneFile { assets: assets.read, ..file }));
    Ok(scene)
}
