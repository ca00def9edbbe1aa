//! Cuts a table's text into rows of cells.

use crate::error::{Result, bad};
use crate::io::read::text::{line_of, number};

/// A space stands for any run of white space. Where two would do, the earlier one is meant.
pub const SEPARATORS: [char; 5] = [';', '\t', '|', ' ', ','];
/// A table's layout is judged by this many lines at its end.
pub const SAMPLE_LINES: usize = 64;

pub struct TableRow {
    pub line: usize,
    /// Never empty, and with no empty cell at the end.
    pub cells: Vec<String>,
    pub is_comment: bool,
}

impl TableRow {
    fn new<'a>(line: usize, cells: impl Iterator<Item = &'a str>) -> Option<Self> {
        let mut cells: Vec<String> = cells.map(|cell| unquoted(cell).to_string()).collect();
        let last = cells.iter().rposition(|cell| !cell.is_empty())?;
        cells.truncate(last + 1);
        Some(Self { line, is_comment: starts_comment(&cells[0]), cells })
    }

    pub fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", String::as_str)
    }

    pub fn numbers(&self) -> usize {
        self.cells.iter().filter(|cell| is_number(cell)).count()
    }
}

/// A quote without its partner stays, so that the cell is no number.
fn unquoted(cell: &str) -> &str {
    let cell = cell.trim();
    cell.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).map_or(cell, str::trim)
}

pub fn is_number(cell: &str) -> bool {
    number(cell).is_ok()
}

/// Whether a cell was meant as a number, even if it is none: `(0.5)`, `0.5 1.5`, `0.5mm` or `#N/A`.
pub fn is_meant_as_number(cell: &str) -> bool {
    let is_cut = |c: char| SEPARATORS.contains(&c) || "()[]{}\"".contains(c);
    let mut pieces = cell.split(is_cut).filter(|piece| !piece.is_empty()).peekable();
    let is_numbers = pieces.peek().is_some() && pieces.all(is_number);
    let has_unit = cell.contains('.') && is_number(cell.trim_end_matches(char::is_alphabetic).trim_end());
    is_numbers || has_unit || is_spreadsheet_error(cell)
}

fn is_spreadsheet_error(cell: &str) -> bool {
    let Some(name) = cell.strip_prefix('#') else { return false };
    let is_capitals = name.starts_with(char::is_alphabetic) && name == name.to_uppercase() && !name.contains(' ');
    is_capitals && (name.contains(['!', '?', '/']) || name == "NV")
}

/// A label like `#3` starts no comment.
fn starts_comment(cell: &str) -> bool {
    match cell.strip_prefix('#') {
        Some(rest) => !is_spreadsheet_error(cell) && rest.parse::<u64>().is_err(),
        None => cell.starts_with('%') || cell.starts_with("//"),
    }
}

/// Cuts at white space, but not inside a pair of quotes.
fn quoted_words(text: &str) -> impl Iterator<Item = &str> {
    let mut rest = text;
    std::iter::from_fn(move || {
        rest = rest.trim_start();
        let closing = rest.strip_prefix('"').and_then(|inside| inside.find('"')).map_or(0, |at| at + 1);
        let length = rest[closing..].find(char::is_whitespace).map_or(rest.len(), |at| closing + at);
        let word;
        (word, rest) = rest.split_at(length);
        (!word.is_empty()).then_some(word)
    })
}

/// The words of a line, without units in brackets, and without a comment at its end.
pub fn words(text: &str) -> impl Iterator<Item = &str> {
    let is_unit = |word: &str| word.starts_with(['(', '[']) && !is_meant_as_number(word);
    let all = quoted_words(text).enumerate();
    all.take_while(|&(at, word)| at == 0 || word != "#").map(|(_, word)| word).filter(move |word| !is_unit(word))
}

pub fn rows(text: &str, separator: char) -> Result<Vec<TableRow>> {
    if separator == ' ' {
        return Ok((1..).zip(text.lines()).filter_map(|(line, text)| TableRow::new(line, words(text))).collect());
    }
    let text = without_quotes_in_comments(text, separator);
    let mut builder = csv::ReaderBuilder::new();
    builder.delimiter(separator as u8).has_headers(false).flexible(true);
    let mut rows = Vec::new();
    let mut offset = 0;
    let mut line = 1;
    let mut reader = builder.from_reader(text.as_bytes());
    let mut record = csv::StringRecord::new();
    while reader.read_record(&mut record).map_err(|error| bad!("{error}").on_line(line))? {
        // A record's position lies before the empty lines that lead up to it.
        let position = record.position().map_or(offset, |position| position.byte() as usize);
        let start = position + text.bytes().skip(position).take_while(|&byte| byte == b'\n').count();
        line += line_of(text.get(offset..).unwrap_or(""), start - offset) - 1;
        offset = start;
        let written = text.get(start..reader.position().byte() as usize).unwrap_or("").trim_end();
        if written.contains('\n') && swallows_rows(written, &record, separator) {
            return Err(bad!("a quote opens here and takes in the rows below; close it or remove it").on_line(line));
        }
        rows.extend(TableRow::new(line, record.iter()));
    }
    Ok(rows)
}

fn has_stray_quote(line: &str) -> bool {
    line.matches('"').count() % 2 == 1
}

fn without_quotes_in_comments(text: &str, separator: char) -> String {
    let mut cleaned = String::with_capacity(text.len());
    for line in text.split_inclusive('\n') {
        let is_comment = starts_comment(line.split(separator).next().unwrap_or("").trim());
        let drops_quotes = is_comment && has_stray_quote(line);
        cleaned.extend(line.chars().filter(|&c| !(drops_quotes && c == '"')));
    }
    cleaned
}

/// A quoted note may have several lines, if its quotes pair up and no other row is among them.
fn swallows_rows(written: &str, record: &csv::StringRecord, separator: char) -> bool {
    let is_row = |line: &&str| line.split(separator).filter(|piece| is_meant_as_number(piece)).count() >= 2;
    let holds_row = record.iter().any(|cell| cell.contains('\n') && cell.lines().any(|line| is_row(&line)));
    has_stray_quote(written) || holds_row || written.lines().filter(is_row).count() >= 2
}

/// The separator that cuts most lines into enough numbers. It is chosen once: a second try after a fault
/// could find another reading of a damaged table.
pub fn separator(text: &str, dimension: usize) -> char {
    let is_comment = |line: &str| starts_comment(line.trim_start().split(SEPARATORS).next().unwrap_or(""));
    let has_digit = |line: &str| line.contains(|c: char| c.is_ascii_digit());
    let lines = text.lines().rev().filter(|line| has_digit(line) && !is_comment(line));
    let mended = |line: &str| if has_stray_quote(line) { line.replace('"', "") } else { line.to_string() };
    let sample: Vec<String> = lines.take(SAMPLE_LINES).map(mended).collect();
    let cut_by = |separator: char| -> Vec<TableRow> {
        let holding = sample.iter().filter(|line| separator == ' ' || line.trim().contains(separator));
        let text: String = holding.flat_map(|line| [line, "\n"]).collect();
        let mut cut = rows(&text, separator).unwrap_or_default();
        cut.retain(|row| row.numbers() >= dimension);
        cut
    };
    let cuts = SEPARATORS.map(cut_by);
    let clean = cuts.each_ref().map(|rows| rows.iter().filter(|row| !row.cells.iter().any(|c| is_miscut(c))).count());
    // Where no cut is clean, spaces are the least likely: notes have them too.
    let mut any = cuts.each_ref().map(Vec::len);
    SEPARATORS.iter().zip(&mut any).filter(|(separator, _)| **separator == ' ').for_each(|(_, count)| *count = 0);
    for scores in [clean, any] {
        let best = scores.into_iter().max().unwrap_or(0);
        if let Some(at) = scores.iter().position(|&score| score > 0 && 2 * score >= best) {
            return SEPARATORS[at];
        }
    }
    if cuts.iter().any(|rows| !rows.is_empty()) {
        return ' ';
    }
    let last = sample.first().map_or("", |line| line.trim());
    SEPARATORS.into_iter().find(|&separator| separator != ' ' && last.contains(separator)).unwrap_or(' ')
}

/// Whether a cell shows that another separator was meant, as `5;1`, `5 -1` and `0.5,` do.
fn is_miscut(cell: &str) -> bool {
    let joins_numbers = |(at, _): (usize, &str)| {
        let after = cell[at + 1..].trim_start_matches([' ', '-', '+', '.']);
        cell[..at].ends_with(|c: char| c.is_ascii_digit()) && after.starts_with(|c: char| c.is_ascii_digit())
    };
    let has_loose_end = cell.starts_with(SEPARATORS) || cell.ends_with(SEPARATORS);
    has_loose_end || (!is_number(cell) && cell.match_indices(SEPARATORS).any(joins_numbers))
}
