//! Chooses a mesh's reader by the extension.

use std::path::Path;

use super::{obj, ply, samples, stl, svg, text};
use crate::error::{Result, bad, require};
use crate::files;
use crate::geometry::mesh::Mesh;

impl Mesh {
    /// Reads an OBJ, STL, PLY or SVG file, or `sample:NAME`.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        match path.to_str().and_then(|path| path.strip_prefix(samples::PREFIX)) {
            Some(name) => Self::from_bytes(path, &samples::mesh(name)?),
            None => Self::from_bytes(path, &files::read(path)?),
        }
    }

    /// Reads the contents of a file. Its name gives the format, and stands in messages.
    pub fn from_bytes(name: impl AsRef<Path>, bytes: &[u8]) -> Result<Self> {
        let (format, name) = (files::extension(name.as_ref()), name.as_ref().display().to_string());
        require!(
            !bytes.starts_with(b"version https://git-lfs"),
            "{name} is a Git LFS pointer, not the mesh; run `git lfs pull`"
        );
        let mesh = match &*format {
            _ if name.starts_with(samples::PREFIX) => obj::read(&text::decode(bytes)),
            "obj" => obj::read(&text::decode(bytes)),
            "stl" => stl::read(bytes),
            "ply" => ply::read(bytes),
            "svg" => svg::read(&text::decode(bytes)),
            _ => Err(bad!("a mesh must be .obj, .stl, .ply or .svg")),
        };
        let is_y_up = name.starts_with(samples::PREFIX) || ["obj", "ply"].contains(&&*format);
        mesh.and_then(Mesh::checked)
            .map(|mesh| Mesh { name: name.clone(), is_y_up, ..mesh })
            .map_err(|error| error.at(&name))
    }
}
