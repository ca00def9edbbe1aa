//! Chooses how a series of fields is written, by the extension.

use std::path::{Path, PathBuf};

use super::fields::FieldSeries;
use crate::error::Result;
use crate::files;
use crate::io::draw::colours::range_of;
use crate::io::draw::picture::Picture;
use crate::io::write::{self, csv, npy, pvd};
use crate::scene::query::Query;
use crate::solve::field::Field;

/// The numbers of a series' files have at least so many digits.
const LEAST_DIGITS: usize = 3;

enum Writer {
    Csv,
    Npy,
    Plot,
    /// A file for each time with this extension, and a list of them.
    Collection(&'static str),
    /// A file for each time.
    Each,
}

fn writer(path: &Path, query: &Query) -> Writer {
    let is_listed = query.lattice().is_none() && query.skin().is_none();
    match &*files::extension(path) {
        "csv" => Writer::Csv,
        "npy" => Writer::Npy,
        "svg" => Writer::Plot,
        "png" if is_listed => Writer::Plot,
        "pvd" => Writer::Collection(if query.lattice().is_some() { "vti" } else { "vtp" }),
        _ => Writer::Each,
    }
}

/// Whether a solve of `query` could be saved there, with times or without.
pub fn check(path: &Path, query: &Query, has_times: bool) -> Result<()> {
    match writer(path, query) {
        Writer::Plot | Writer::Collection(_) if has_times => files::check_writable(path),
        _ => write::save::check(path, query),
    }
}

/// Such as `name_007.png`.
fn numbered(path: &Path, number: usize, count: usize) -> PathBuf {
    let digits = (count - 1).to_string().len().max(LEAST_DIGITS);
    let mut name = path.file_stem().unwrap_or_default().to_os_string();
    name.push(format!("_{number:0digits$}."));
    name.push(path.extension().unwrap_or_default());
    path.with_file_name(name)
}

impl FieldSeries {
    /// Writes all times to one `.csv` or `.npy`, or a series for ParaView to a `.pvd` with numbered files beside it. An
    /// `.svg` is a plot over time, and so is the `.png` of listed points. Any other format of a [`Field`]
    /// gets a numbered file for each time, if there are several.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        self.save_picture(path, &Picture::default())
    }

    /// Like [`save`](Self::save), with each `.png` drawn as `picture` says. They share their colour bar.
    pub fn save_picture(&self, path: impl AsRef<Path>, picture: &Picture) -> Result<()> {
        let path = path.as_ref();
        let fields = self.fields();
        let has_times = fields[0].time().is_some();
        check(path, self.query(), has_times)?;
        match writer(path, self.query()) {
            _ if !has_times => fields[0].save_picture(path, picture),
            Writer::Csv => files::write_with(path, |out| csv::write(fields, out)),
            Writer::Npy => files::write_with(path, |out| npy::write(fields, out)),
            Writer::Plot => self.table().save(path),
            Writer::Each if fields.len() == 1 => fields[0].save_picture(path, picture),
            Writer::Each => self.save_each(path, &self.with_common_range(picture)).map(drop),
            Writer::Collection(extension) => {
                let paths = self.save_each(&path.with_extension(extension), picture)?;
                let names = paths.iter().map(|own| own.file_name().unwrap_or_default().to_string_lossy().into());
                let listed: Vec<(f64, String)> = self.times().into_iter().zip(names).collect();
                files::write_with(path, |out| pvd::write(&listed, out))
            }
        }
    }

    pub(crate) fn with_common_range(&self, picture: &Picture) -> Picture {
        let of_all = (self.fields().len() > 1).then(|| range_of(self.fields().iter().flat_map(Field::u).copied()));
        Picture { range: picture.range.or(of_all), ..picture.clone() }
    }

    fn save_each(&self, path: &Path, picture: &Picture) -> Result<Vec<PathBuf>> {
        let paths = self.numbered_paths(path);
        self.fields().iter().zip(&paths).try_for_each(|(field, path)| field.save_picture(path, picture))?;
        Ok(paths)
    }

    fn numbered_paths(&self, path: &Path) -> Vec<PathBuf> {
        (0..self.fields().len()).map(|number| numbered(path, number, self.fields().len())).collect()
    }

    /// Whether a save to this path would write over any file.
    pub(crate) fn would_replace(&self, path: &Path) -> bool {
        let numbered = match writer(path, self.query()) {
            Writer::Each if self.fields().len() > 1 => self.numbered_paths(path),
            Writer::Collection(extension) => self.numbered_paths(&path.with_extension(extension)),
            _ => Vec::new(),
        };
        path.exists() || numbered.iter().any(|own| own.exists())
    }

    /// The files that a save to this path makes, in words.
    pub(crate) fn describe_files(&self, path: &Path) -> String {
        match (writer(path, self.query()), &self.numbered_paths(path)[..]) {
            (Writer::Each, [first, .., last]) => format!("{} to {}", first.display(), last.display()),
            (Writer::Collection(extension), _) => format!("{}, and a .{extension} for each time", path.display()),
            _ => path.display().to_string(),
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::{Boundary, Material, Mesh, Options, Raster, Scene, solve_at};

    #[test]
    fn a_series_knows_of_the_numbered_files_that_it_would_replace() {
        let mesh = Mesh::from_segments(&[[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]], &[[0, 1], [1, 2], [2, 0]]).unwrap();
        let material = Material::new(1.0).density(1.0).specific_heat(1.0);
        let scene =
            Scene::builder(mesh).boundary(Boundary::dirichlet(0.0)).material(material).initial(1.0).build().unwrap();
        let query = Raster::plane().resolution(&[4]).over(&scene).unwrap();
        let series = solve_at(&scene, &query, &[0.1, 0.2], &Options::default().walks(1)).unwrap();
        let folder = tempfile::tempdir().unwrap();
        let taken = || ["u.vti", "u.pvd", "u.csv"].map(|name| series.would_replace(&folder.path().join(name)));
        assert_eq!(taken(), [false; 3]);
        series.save(folder.path().join("u.vti")).unwrap();
        assert_eq!(taken(), [true, true, false]);
    }
}
