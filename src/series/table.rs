//! What the two kinds of series share.

use crate::io::write::csv::Number;
use crate::pde::units::{Units, heading};
use crate::sweep::rows::SweepRow;
use crate::sweep::table::SweepTable;

pub fn table_over(times: &[f64], rows: &[SweepRow], units: Units) -> SweepTable {
    let times: Vec<String> = times.iter().map(|&time| Number(time).to_string()).collect();
    SweepTable::of_rows(&heading("t", units.time()), &times, rows, units)
}
