//! What the two kinds of series share.

use crate::io::write::csv::Number;
use crate::pde::units::{Units, heading};
use crate::sweep::rows::SweepRow;
use crate::sweep::table::SweepTable;

pub fn table_over(times: &[f64], rows: &[SweepRow], units: Units) -> SweepTable {
    let times: Vec<String> = times.iter().map(|&time| Number(time).to_string()).collect();
    SweepTable::of_rows(&heading("t", units.time()), &times, rows, units)
}

/// The warnings of all times, each once.
pub fn distinct(warnings: impl Iterator<Item = String>) -> Vec<String> {
    let mut kept: Vec<String> = Vec::new();
    for warning in warnings {
        if !kept.contains(&warning) {
            kept.push(warning);
        }
    }
    kept
}
