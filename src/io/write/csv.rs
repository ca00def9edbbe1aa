//! A field as a table.

use std::io::Write;

use super::columns::{Columns, rows};
use crate::solve::field::Field;

/// With all its digits, and an exponent where that is shorter.
pub struct Number(pub f64);

impl std::fmt::Display for Number {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self.0.abs() {
            0.0 | 1e-5..1e16 => write!(out, "{}", self.0),
            _ => write!(out, "{:e}", self.0),
        }
    }
}

/// A cell that stays text. An apostrophe goes before what a spreadsheet would take for a formula.
pub fn text(name: &str) -> String {
    let guard =
        if name.trim_start().starts_with(['=', '+', '-', '@']) || name.starts_with(['\t', '\r']) { "'" } else { "" };
    format!("\"{guard}{}\"", name.replace('"', "\"\""))
}

/// The fields are of one query, and follow each other.
pub fn write(fields: &[Field], out: &mut dyn Write) -> std::io::Result<()> {
    writeln!(out, "{}", Columns::of(&fields[0]).names.join(","))?;
    for row in rows(fields) {
        for (column, value) in row.into_iter().enumerate() {
            let separator = if column == 0 { "" } else { "," };
            write!(out, "{separator}{}", Number(value))?;
        }
        writeln!(out)?;
    }
    Ok(())
}
