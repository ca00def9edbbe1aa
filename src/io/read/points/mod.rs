//! Lists of points: tables as spreadsheets and scripts save them, or NumPy arrays.
//!
//! A table that could be read in two ways is refused.

mod columns;
mod header;
mod rows;
mod table;
mod totals;

use std::path::Path;

use super::npy;
use super::text::decode;
use crate::error::{Result, bad};
use crate::files;

/// The points, and a line on anything that was skipped.
pub type PointList = (Vec<[f64; 3]>, Vec<String>);

/// Reads the contents of a file of points. Its name gives the format, and stands in messages.
pub fn read(name: &Path, bytes: &[u8], dimension: usize) -> Result<PointList> {
    let mut notes = Vec::new();
    let points = match &*files::extension(name) {
        _ if bytes.starts_with(npy::MAGIC) => npy::read_points(bytes, dimension),
        "xlsx" | "xls" | "ods" => Err(bad!("spreadsheets are not read; save the sheet as CSV")),
        _ => table::read(&decode(bytes), dimension, &mut notes),
    };
    Ok((points.map_err(|error| error.in_file(name))?, notes))
}
