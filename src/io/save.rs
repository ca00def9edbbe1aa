//! Chooses a field's writer by the extension.

use std::path::Path;

use crate::error::{Result, bad};
use crate::files;
use crate::pde::query::{Lattice, Query};
use crate::solve::field::Field;

enum Writer {
    Csv,
    Npy,
    Vti(Lattice),
    Exr(Lattice, [usize; 2]),
    Png(Lattice, [usize; 2]),
}

fn writer(path: &Path, query: &Query) -> Result<Writer> {
    let lattice = query.lattice().copied();
    match (&*files::extension(path), lattice, lattice.and_then(|lattice| lattice.plane_axes())) {
        ("csv", ..) => Ok(Writer::Csv),
        ("npy", ..) => Ok(Writer::Npy),
        ("vti", Some(lattice), _) => Ok(Writer::Vti(lattice)),
        ("exr", Some(lattice), Some(axes)) => Ok(Writer::Exr(lattice, axes)),
        ("png", Some(lattice), Some(axes)) => Ok(Writer::Png(lattice, axes)),
        ("exr" | "png", Some(_), _) => Err(bad!("a volume is no picture; write .vti, .npy or .csv")),
        ("exr" | "png" | "vti", ..) => Err(bad!("listed points are no grid; write .csv or .npy")),
        _ => Err(bad!("the output must be .exr, .png, .csv, .vti or .npy")),
    }
    .map_err(|error| error.in_file(path))
}

/// Whether a solve of `query` could be saved there.
pub fn check(path: &Path, query: &Query) -> Result<()> {
    writer(path, query).and_then(|_| files::check_writable(path))
}

impl Field {
    /// Writes `.exr`, `.png`, `.csv`, `.vti` or `.npy`, by rename.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        let writer = writer(path.as_ref(), self.query())?;
        files::write_with(path.as_ref(), |out| match writer {
            Writer::Csv => super::csv::write(self, out),
            Writer::Npy => super::npy::write(self, out),
            Writer::Vti(lattice) => super::vti::write(self, &lattice, out),
            Writer::Exr(lattice, axes) => super::exr::write(self, &lattice, axes, out),
            Writer::Png(lattice, axes) => super::figure::write(self, &lattice, axes, out),
        })
    }
}

/// A field as rows of named numbers.
pub struct Columns<'a> {
    field: &'a Field,
    pub names: Vec<String>,
}

impl<'a> Columns<'a> {
    pub fn of(field: &'a Field) -> Self {
        let axes = &["x", "y", "z"][..field.dimension()];
        let (values, errors) = match field.channels() {
            1 => (&["u"][..], &["stderr"][..]),
            _ => (&["r", "g", "b"][..], &["r_stderr", "g_stderr", "b_stderr"][..]),
        };
        let mut names: Vec<String> =
            [axes, values, errors, &["walks"]].concat().into_iter().map(String::from).collect();
        for value in values.iter().filter(|_| !field.gradient().is_empty()) {
            names
                .extend(axes.iter().flat_map(|axis| [format!("d{value}_d{axis}"), format!("d{value}_d{axis}_stderr")]));
        }
        Self { field, names }
    }

    pub fn row(&self, point: usize) -> Vec<f64> {
        let (field, count) = (self.field, self.field.query().count());
        let own = |values: &'a [f64]| &values[point * (values.len() / count)..][..values.len() / count];
        let mut row = [
            &field.query().point(point)[..field.dimension()],
            own(field.u()),
            own(field.stderr()),
            &[field.walks()[point] as f64],
        ]
        .concat();
        row.extend(
            own(field.gradient()).iter().zip(own(field.gradient_stderr())).flat_map(|(slope, error)| [*slope, *error]),
        );
        row
    }
}
