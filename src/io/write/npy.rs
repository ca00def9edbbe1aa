//! A field in NumPy's array format.

use std::io::Write;

use super::columns::{Columns, rows};
use crate::io::read::npy::MAGIC;
use crate::solve::field::Field;

/// The numbers begin at a multiple of this.
const ALIGNMENT: usize = 64;

/// A structured array in the query's shape, with the CSV's columns as its fields. Times get a first axis.
pub fn write(fields: &[Field], out: &mut dyn Write) -> std::io::Result<()> {
    let first = &fields[0];
    let kinds: Vec<String> = Columns::of(first).names.iter().map(|name| format!("('{name}', '<f8')")).collect();
    let sizes = first.time().map(|_| fields.len()).into_iter().chain(first.query().shape());
    let shape: String = sizes.map(|size| format!("{size},")).collect();
    let header = format!("{{'descr': [{}], 'fortran_order': False, 'shape': ({shape}), }}", kinds.join(", "));
    // The names of many channels need version 2, which has four bytes for the header's length.
    let (version, length_bytes) = if header.len() + ALIGNMENT < usize::from(u16::MAX) { (1, 2) } else { (2, 4) };
    let start = MAGIC.len() + 2 + length_bytes;
    let length = (start + header.len() + 1).next_multiple_of(ALIGNMENT) - start;
    out.write_all(&[MAGIC, &[version, 0], &(length as u32).to_le_bytes()[..length_bytes]].concat())?;
    writeln!(out, "{header}{}", " ".repeat(length - 1 - header.len()))?;
    rows(fields).flatten().try_for_each(|value| out.write_all(&value.to_le_bytes()))
}
