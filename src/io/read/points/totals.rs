//! Rows that sum up a table, and are no points of it.

use glam::DVec3;

use super::rows::{TableRow, is_number};
use crate::error::{Result, bad};

const TOTALS: &str = "total,totals,grand total,subtotal,sum,sums,summe,gesamt,gesamtergebnis,ergebnis,somme,suma,soma,\
                      somma,totale,totaal,summa,итого,всего,合计,总计,合計,σ";
/// These may also be the names of real points, so the numbers must bear them out.
const STATISTICS: &str = "mean,average,avg,median,min,minimum,max,maximum,mittelwert,moyenne,media,promedio";
/// A summary is right to this share of the numbers that it sums up, if it has a label, and if it has none.
const ROUNDING: f64 = 5e-3;
const EXACT: f64 = 1e-9;
/// The last corner of a square is the sum of the others, so a sum needs this many terms to be no chance.
const LEAST_TERMS: usize = 3;

fn has_label(cells: &[String], labels: &str) -> bool {
    let is_label = |cell: &String| {
        let word = cell.trim_end_matches([':', '.', ' ']).to_lowercase();
        labels.split(',').any(|label| label == word)
    };
    cells.iter().filter(|cell| cell.starts_with(char::is_alphabetic)).any(is_label)
}

/// Whether a row says that it holds totals. A note after the coordinates may say anything, so it does not count.
pub fn is_total(row: &TableRow) -> bool {
    let label = row.cells.iter().take_while(|cell| !is_number(cell)).count();
    has_label(&row.cells[..label], TOTALS)
}

/// Refuses a table that ends in what is probably a summary. `rows` and `points` go together.
pub fn require_no_summary(rows: &[&TableRow], points: &[[f64; 3]], dimension: usize) -> Result<()> {
    let count = rows.iter().rposition(|row| !has_label(&row.cells, STATISTICS)).map_or(0, |last| last + 1);
    let suspect = if count < rows.len() { count } else { count - 1 };
    if suspect < 2 {
        return Ok(());
    }
    let above = || points[..suspect].iter().map(|&point| DVec3::from(point));
    let point = DVec3::from(points[suspect]);
    let sum: DVec3 = above().sum();
    let is_near = |value: DVec3, share: f64| value.abs_diff_eq(point, share * value.abs().max_element());
    let is_summary = if count < rows.len() {
        let lowest = above().fold(DVec3::INFINITY, DVec3::min);
        let highest = above().fold(DVec3::NEG_INFINITY, DVec3::max);
        [sum / suspect as f64, lowest, highest].into_iter().any(|value| is_near(value, ROUNDING))
    } else if breaks_pattern(rows) || has_label(&rows[suspect].cells, TOTALS) {
        is_near(sum, ROUNDING)
    } else {
        let has_terms = |axis: usize| above().filter(|point| point[axis] != 0.0).count() >= LEAST_TERMS;
        (0..dimension).all(has_terms) && is_near(sum, EXACT)
    };
    if is_summary {
        let fault = bad!("this row seems to hold totals of the rows above. Remove it or, if it is a point, move it up");
        return Err(fault.on_line(rows[suspect].line));
    }
    Ok(())
}

/// Whether the last row's first cell is empty, text or a number, where all the others are of another such kind.
fn breaks_pattern(rows: &[&TableRow]) -> bool {
    let kind = |row: &TableRow| (row.cell(0).is_empty(), is_number(row.cell(0)));
    rows.split_last().is_some_and(|(last, above)| above.iter().all(|row| kind(row) != kind(last)))
}
