//! Chooses a mesh's reader by the extension.

use std::path::Path;

use super::paths::SideFiles;
use super::{gltf, msh, obj, ply, samples, stl, svg, text, three_mf};
use crate::error::{Error, Result, bad, require};
use crate::files;
use crate::geometry::mesh::Mesh;

/// Says how Gmsh makes a mesh of a CAD file.
fn no_mesh_yet(path: &Path) -> Error {
    let is_plain = |letter: char| letter.is_alphanumeric() || "/._-".contains(letter);
    let for_shell = |path: &Path| match path.display().to_string() {
        text if text.chars().all(is_plain) => text,
        text => format!("'{}'", text.replace('\'', r"'\''")),
    };
    let [from, to] = [path, &path.with_extension("msh")].map(for_shell);
    bad!(
        "the faces of a CAD file must be meshed first. Gmsh does that, and the first line has it join solids that touch:\n  \
         echo 'SetFactory(\"OpenCASCADE\"); Coherence;' > join.geo\n  \
         gmsh {from} join.geo -2 -clcurv 48 -o {to}"
    )
}

impl Mesh {
    /// Reads an OBJ, STL, PLY, Gmsh, glTF, 3MF or SVG file, or `sample:NAME`.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        match path.to_str().and_then(|path| path.strip_prefix(samples::PREFIX)) {
            Some(name) => Self::from_bytes(path, &samples::mesh(name)?),
            None => {
                Self::with_side_files(path, &files::read(path)?, &mut |name| files::read(&path.with_file_name(name)))
            }
        }
    }

    /// Reads the contents of a file, and opens no other. Its name gives the format, and stands in messages.
    pub fn from_bytes(name: impl AsRef<Path>, bytes: &[u8]) -> Result<Self> {
        let refuse = &mut |side: &str| Err(bad!("it lies in `{}`, so load the mesh by its path", text::excerpt(side)));
        Self::with_side_files(name.as_ref(), bytes, refuse)
    }

    pub(crate) fn with_side_files(path: &Path, bytes: &[u8], side_files: SideFiles) -> Result<Self> {
        let name = path.display().to_string();
        let format = if name.starts_with(samples::PREFIX) { "obj".into() } else { files::extension(path) };
        require!(
            !bytes.starts_with(b"version https://git-lfs"),
            "{name} is a Git LFS pointer, not the mesh; run `git lfs pull`"
        );
        let mesh = match &*format {
            "obj" => obj::read(&text::decode(bytes)),
            "stl" => stl::read(bytes),
            "ply" => ply::read(bytes),
            "msh" => msh::read(bytes),
            "glb" | "gltf" => gltf::read(bytes, side_files),
            "3mf" => three_mf::read(bytes),
            "svg" => svg::read(&text::decode(bytes)),
            "step" | "stp" | "iges" | "igs" | "brep" => Err(no_mesh_yet(path)),
            _ => Err(bad!("a mesh must be .obj, .stl, .ply, .msh, .glb, .gltf, .3mf or .svg")),
        };
        let is_y_up = ["obj", "ply", "glb", "gltf"].contains(&&*format);
        let named = |mesh: Mesh| Mesh { name: name.clone(), is_y_up, ..mesh };
        mesh.and_then(Mesh::checked).map(named).map_err(|error| error.at(&name))
    }
}
