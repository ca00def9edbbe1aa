//! Finds the row that names a table's columns, and tells it from titles and comments that only mention x and y.

use super::rows::{SAMPLE_LINES, SEPARATORS, TableRow, is_meant_as_number, is_number, words};

pub const AXES: [&str; 3] = ["x", "y", "z"];

/// Words of a sentence, which name no column.
const PROSE: &str = "against and are at both by columns coordinates for from in is of on or over per points positions \
                     probes the then to values versus vs vs. with";

pub struct TableHeader {
    /// Its place among the rows.
    pub row: usize,
    pub titles: Vec<String>,
}

/// The axis that a title names, as in `X`, `x (mm)`, `# x` or ParaView's `Points:0`.
pub fn axis_named(title: &str) -> Option<usize> {
    let title = title.to_lowercase();
    let name = title.split(['(', '[']).next().unwrap_or("").trim_start_matches(['#', '/', '%']).trim();
    let paraview = name.strip_prefix("points:").or(name.strip_prefix("points_"));
    (0..3).find(|&axis| name == AXES[axis] || paraview == Some(["0", "1", "2"][axis]))
}

/// The axis that a title hints at, as in `pos_x`, `X Location` or `CoordinateX`.
pub fn axis_hinted(title: &str) -> Option<usize> {
    let ends_in_capital = |word: &str, axis: &str| {
        word.strip_suffix(&axis.to_uppercase()).is_some_and(|start| start.ends_with(char::is_lowercase))
    };
    let is_hinted = |axis: &usize| {
        let mut words = title.split(|c: char| !c.is_alphabetic());
        words.any(|word| word.eq_ignore_ascii_case(AXES[*axis]) || ends_in_capital(word, AXES[*axis]))
    };
    let hinted: Vec<usize> = (0..3).filter(is_hinted).collect();
    if let [axis] = hinted[..] { Some(axis) } else { None }
}

fn names_axes(titles: &[String]) -> bool {
    [0, 1].into_iter().all(|axis| titles.iter().any(|title| axis_named(title) == Some(axis)))
}

/// Whether a row holds a point, or was meant to.
pub fn is_data(row: &TableRow, dimension: usize) -> bool {
    let numbers = row.cells.iter().filter(|cell| is_meant_as_number(cell)).count();
    !row.is_comment && (numbers >= dimension || 2 * numbers >= row.cells.len())
}

pub fn find(rows: &[TableRow], separator: char, dimension: usize) -> Option<TableHeader> {
    let samples: Vec<&TableRow> = rows.iter().rev().filter(|row| is_data(row, dimension)).take(SAMPLE_LINES).collect();
    let header_at = |row: usize| titles(&rows[row], separator, &samples).map(|titles| TableHeader { row, titles });
    let data_from = |start: usize| (start..rows.len()).find(|&at| is_data(&rows[at], dimension)).unwrap_or(rows.len());
    // A header that is no comment may follow titles that hold numbers. Of several in a row, the last one counts.
    let is_plain = |at: &usize| !rows[*at].is_comment;
    match (0..rows.len()).filter(is_plain).find_map(header_at) {
        Some(first) => (first.row..data_from(first.row + 1)).rev().filter(is_plain).find_map(header_at),
        None => (0..data_from(0)).rev().find_map(header_at),
    }
}

/// The titles of the columns, if a row is a header for rows like `samples`.
pub fn titles(row: &TableRow, separator: char, samples: &[&TableRow]) -> Option<Vec<String>> {
    // Most rows are data, and are ruled out quickly.
    if !row.cells.iter().any(|cell| cell.contains(['x', 'X', 'P', 'p'])) {
        return None;
    }
    if separator != ' ' && !row.is_comment && names_axes(&row.cells) {
        return Some(row.cells.clone());
    }
    let is_cut_well = separator != ' ' && row.cells.len() > 1;
    let titles = cut_anew(row, separator);
    if !names_axes(&titles) {
        return None;
    }
    let leads_with_axes = titles[..2].iter().all(|title| axis_named(title).is_some());
    if leads_with_axes || is_prose(&titles) {
        return leads_with_axes.then_some(titles);
    }
    // What is left may be a remark like `# my x y list`, which says nothing against the usual order.
    let is_in_order = titles.iter().filter_map(|title| axis_named(title)).is_sorted();
    let starts_with_number = samples.iter().all(|sample| is_number(sample.cell(0)));
    let may_be_remark = row.is_comment && !is_cut_well && is_in_order && starts_with_number;
    let fits = |sample: &&TableRow| (sample.numbers()..=sample.cells.len()).contains(&titles.len());
    (!may_be_remark || samples.iter().any(fits)).then_some(titles)
}

fn is_prose(titles: &[String]) -> bool {
    titles.iter().any(|title| PROSE.split(' ').any(|word| title.eq_ignore_ascii_case(word)))
}

/// A comment or a title without its marker or a label like `columns:`. It may have another separator than the data.
fn cut_anew(row: &TableRow, separator: char) -> Vec<String> {
    let without_label = |text: &str| {
        let text = text.trim_start_matches(['#', '/', '%']);
        text.split_once(": ").map_or(text, |(_, titles)| titles).trim().to_string()
    };
    if separator != ' ' && row.cells.len() > 1 {
        return [&[without_label(&row.cells[0])], &row.cells[1..]].concat();
    }
    let is_quoted = row.cells.len() > 1 && row.cells.iter().any(|cell| cell.contains(' '));
    if is_quoted {
        return row.cells.clone();
    }
    words(&without_label(&row.cells.join(" ").replace(SEPARATORS, " "))).map(String::from).collect()
}

/// The titles above data of `width` cells that has no header. In a comment they must hint at both x and y.
pub fn loose_titles(head: &[TableRow], separator: char, width: usize) -> Vec<String> {
    let of_row = |row: &TableRow| {
        if !row.is_comment {
            return Some(row.cells.clone());
        }
        let titles = cut_anew(row, separator);
        let hints_at = |axis: usize| titles.iter().any(|title| axis_hinted(title) == Some(axis));
        (hints_at(0) && hints_at(1) && !is_prose(&titles) && !names_axes(&titles)).then_some(titles)
    };
    head.iter().rev().find_map(of_row).filter(|titles| titles.len() == width).unwrap_or_default()
}

/// Whether some cells are `0, 1, 2, ...`, as pandas titles the columns of an array.
pub fn counts_columns(cells: &[String]) -> bool {
    cells.len() >= 2 && cells.iter().enumerate().all(|(column, cell)| *cell == column.to_string())
}
