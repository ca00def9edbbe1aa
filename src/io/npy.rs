//! NumPy's array format: points in, fields out.

use std::io::Write;

use super::save::Columns;
use crate::error::{Result, bad, require};
use crate::solve::field::Field;

pub const MAGIC: &[u8] = b"\x93NUMPY";

pub fn read_points(bytes: &[u8], dimension: usize) -> Result<Vec<[f64; 3]>> {
    let damaged = || bad!("its NumPy header is damaged");
    let start = if bytes.get(MAGIC.len()) == Some(&1) { 10 } else { 12 };
    let length =
        bytes.get(8..start).ok_or_else(damaged)?.iter().rev().fold(0, |length, &byte| length << 8 | usize::from(byte));
    let (header, data) = bytes[start..].split_at_checked(length).ok_or_else(damaged)?;
    let header = String::from_utf8_lossy(header).replace(' ', "");
    let between = |open: &str, close: char| Some(header.split_once(open)?.1.split_once(close)?.0);
    let shape = between("'shape':(", ')').ok_or_else(damaged)?.split(',').filter(|size| !size.is_empty());
    let shape: Vec<usize> =
        shape.map(|size| size.trim_end_matches('L').parse().map_err(|_| damaged())).collect::<Result<_>>()?;
    let (rows, columns) = match shape[..] {
        [rows, columns] if (dimension..=3).contains(&columns) => (rows, columns),
        [columns] if columns == dimension => (1, columns),
        _ => return Err(bad!("its shape is {shape:?}, and points need (N, {dimension})")),
    };
    let kind = between("'descr':'", '\'').unwrap_or("");
    let (size, value): (usize, fn(u64) -> f64) = match kind.get(1..) {
        Some("f8") => (8, f64::from_bits),
        Some("f4") => (4, |bits| f32::from_bits(bits as u32).into()),
        Some("i8") => (8, |bits| bits as i64 as f64),
        Some("i4") => (4, |bits| (bits as i32).into()),
        _ => return Err(bad!("its numbers must be floats or integers of 32 or 64 bits")),
    };
    require!(
        rows <= data.len() / (size * columns),
        "its header claims {rows} points, but the file holds {}",
        data.len() / (size * columns)
    );
    let (is_by_column, join) =
        (header.contains("'fortran_order':True"), |bits: u64, byte: &u8| bits << 8 | u64::from(*byte));
    let at = |row: usize, column: usize| {
        let cell =
            data[size * if is_by_column { column * rows + row } else { row * columns + column }..][..size].iter();
        value(if kind.starts_with('>') { cell.fold(0, join) } else { cell.rev().fold(0, join) })
    };
    Ok((0..rows).map(|row| [0, 1, 2].map(|axis| if axis < dimension { at(row, axis) } else { 0.0 })).collect())
}

/// A structured array in the query's shape, with the CSV's columns as its fields.
pub fn write(field: &Field, out: &mut dyn Write) -> std::io::Result<()> {
    let columns = Columns::of(field);
    let fields: Vec<String> = columns.names.iter().map(|name| format!("('{name}', '<f8')")).collect();
    let shape: String = field.query().shape().iter().map(|size| format!("{size},")).collect();
    let header = format!("{{'descr': [{}], 'fortran_order': False, 'shape': ({shape}), }}", fields.join(", "));
    let length = (header.len() + 11).next_multiple_of(64) - 10;
    out.write_all(&[MAGIC, &[1, 0], &(length as u16).to_le_bytes()].concat())?;
    writeln!(out, "{header:0$}", length - 1)?;
    (0..field.query().count())
        .flat_map(|point| columns.row(point))
        .try_for_each(|value| out.write_all(&value.to_le_bytes()))
}
