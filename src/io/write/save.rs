//! Chooses a field's writer by the extension.

use std::path::Path;

use super::{csv, exr, npy, vti, vtp};
use crate::error::{Result, bad};
use crate::files;
use crate::io::draw::picture::Picture;
use crate::io::draw::{bare, figure, shaded};
use crate::scene::query::{Lattice, Query};
use crate::scene::skin::Skin;
use crate::solve::field::Field;

enum Writer<'a> {
    Vtp,
    Shaded(&'a Skin),
    Csv,
    Npy,
    Vti(Lattice),
    Exr(Lattice, [usize; 2]),
    Png(Lattice, [usize; 2]),
}

fn writer<'a>(path: &Path, query: &'a Query) -> Result<Writer<'a>> {
    let lattice = query.lattice().copied();
    match (&*files::extension(path), lattice, lattice.and_then(|lattice| lattice.plane_axes())) {
        ("csv", ..) => Ok(Writer::Csv),
        ("npy", ..) => Ok(Writer::Npy),
        ("vtp", None, _) => Ok(Writer::Vtp),
        ("png", ..) if let Some(skin) = query.skin() => Ok(Writer::Shaded(skin)),
        ("vti", Some(lattice), _) => Ok(Writer::Vti(lattice)),
        ("exr", Some(lattice), Some(axes)) => Ok(Writer::Exr(lattice, axes)),
        ("png", Some(lattice), Some(axes)) => Ok(Writer::Png(lattice, axes)),
        ("exr" | "png", Some(_), _) => Err(bad!("a volume is no picture; write .vti, .npy or .csv")),
        ("vtp", ..) => Err(bad!("a grid is written as .vti; for .vtp, solve with `--surface`")),
        ("exr" | "vti", ..) if query.skin().is_some() => {
            Err(bad!("a surface is no grid; write .vtp, .png, .csv or .npy"))
        }
        ("exr" | "png" | "vti", ..) => Err(bad!("listed points are no grid; write .csv, .npy or .vtp")),
        ("html" | "htm", ..) => Err(bad!("a page is solved from a scene, by `wos solve` or by the function `page`")),
        ("pvd", ..) => Err(bad!("a .pvd is a series in time; give `--at`")),
        _ => Err(bad!("the output must be .exr, .png, .csv, .vti, .vtp or .npy, or for `wos solve` .html")),
    }
    .map_err(|error| error.in_file(path))
}

/// Whether a solve of `query` could be saved there.
pub fn check(path: &Path, query: &Query) -> Result<()> {
    writer(path, query).and_then(|_| files::check_writable(path))
}

/// The lattice and the axes of a slice that could be saved there as a bare picture.
pub fn bare_plane(path: &Path, query: &Query) -> Result<(Lattice, [usize; 2])> {
    match writer(path, query)? {
        Writer::Png(lattice, axes) => Ok((lattice, axes)),
        _ => Err(bad!("a bare picture is the .png of a slice or of a 2D scene").in_file(path)),
    }
}

impl Field {
    /// Writes a slice as a `.png` with one pixel for each point, and no frame or colour bar.
    pub fn save_bare(&self, path: impl AsRef<Path>) -> Result<()> {
        self.save_picture(path, &Picture { is_bare: true, ..Picture::default() })
    }

    /// Writes `.exr`, `.png`, `.csv`, `.vti`, `.vtp` or `.npy`, by rename.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        self.save_picture(path, &Picture::default())
    }

    /// Like [`save`](Self::save), with a `.png` drawn as `picture` says.
    pub fn save_picture(&self, path: impl AsRef<Path>, picture: &Picture) -> Result<()> {
        let path = path.as_ref();
        picture.check(self.channels())?;
        if picture.is_bare {
            let (lattice, axes) = bare_plane(path, self.query())?;
            return files::write_with(path, |out| bare::write(self, &lattice, axes, picture.range_of(self), out));
        }
        let writer = writer(path, self.query())?;
        files::write_with(path, |out| match writer {
            Writer::Vtp => vtp::write(self, out),
            Writer::Shaded(skin) => shaded::write(self, skin, picture, out),
            Writer::Csv => csv::write(std::slice::from_ref(self), out),
            Writer::Npy => npy::write(std::slice::from_ref(self), out),
            Writer::Vti(lattice) => vti::write(self, &lattice, out),
            Writer::Exr(lattice, axes) => exr::write(self, &lattice, axes, out),
            Writer::Png(lattice, axes) => figure::write(self, &lattice, axes, picture, out),
        })
    }
}
