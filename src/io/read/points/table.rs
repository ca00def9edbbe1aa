//! From a table's rows to its points.

use super::header::{self, AXES, TableHeader, counts_columns, is_data};
use super::rows::{TableRow, is_meant_as_number, is_number, rows, separator};
use super::{columns, totals};
use crate::error::{Result, bad, require};
use crate::geometry::mesh::is_usable;
use crate::io::read::text::{excerpt, number};

/// The points. `notes` gets a line on anything that was skipped or guessed.
pub fn read(text: &str, dimension: usize, notes: &mut Vec<String>) -> Result<Vec<[f64; 3]>> {
    let separator = separator(text, dimension);
    let fault = match Table::new(&rows(text, separator)?, separator, dimension).and_then(|table| table.read(notes)) {
        Err(fault) if separator == '\t' => fault,
        result => return result,
    };
    // Tabs may only line the columns up. Then every row is full when it is cut at white space.
    let rows = rows(text, ' ')?;
    match Table::new(&rows, ' ', dimension) {
        Ok(table) if table.data.iter().all(|row| row.cells.len() == table.width) => table.read(notes).or(Err(fault)),
        _ => Err(fault),
    }
}

struct Table<'a> {
    separator: char,
    /// Where x, y and z are, and the cells that a row may fill.
    columns: Vec<usize>,
    width: usize,
    data: Vec<&'a TableRow>,
    notes: Vec<String>,
}

impl<'a> Table<'a> {
    fn new(rows: &'a [TableRow], separator: char, dimension: usize) -> Result<Self> {
        let header = header::find(rows, separator, dimension);
        let (head, body) = rows.split_at(first_of_body(rows, header.as_ref(), dimension));
        let is_header = |row: &TableRow| header.as_ref().is_some_and(|header| rows[header.row].line == row.line);
        let titles: Vec<&TableRow> = head.iter().filter(|row| !row.is_comment && !is_header(row)).collect();
        let mut notes: Vec<String> = titles.iter().map(|row| skipped(row, "a title")).collect();

        let mut data = Vec::new();
        for row in body {
            // Files that were joined repeat their header.
            let repeats_header = header.as_ref().is_some_and(|header| rows[header.row].cells == row.cells);
            if totals::is_total(row) {
                notes.push(skipped(row, "a row of totals"));
            } else if !row.is_comment && !repeats_header {
                data.push(row);
            }
        }
        let first = *data.first().ok_or_else(|| bad!("it holds no points"))?;
        let (columns, width) = match &header {
            Some(TableHeader { row, titles }) => {
                let columns = columns::by_name(titles, dimension).map_err(|error| error.on_line(rows[*row].line))?;
                // A comment may leave out the last columns, unless those could be halves of numbers.
                let leads_with_axes = columns.iter().all(|&column| column < dimension);
                let may_be_short = rows[*row].is_comment && leads_with_axes && separator != ',';
                let width = if may_be_short { titles.len().max(first.cells.len()) } else { titles.len() };
                (columns, width)
            }
            None => {
                let above = header::loose_titles(head, separator, first.cells.len());
                let columns = columns::by_place(&data, &above, dimension, &mut notes);
                (columns.map_err(|error| error.on_line(first.line))?, first.cells.len())
            }
        };
        let table = Self { separator, columns, width, data, notes };
        table.require_no_point_among(&titles)?;
        table.require_no_other_header(body)?;
        table.require_even_rows()?;
        Ok(table)
    }

    fn require_no_point_among(&self, titles: &[&TableRow]) -> Result<()> {
        let is_point =
            |row: &&&TableRow| !is_pandas_header(row) && self.columns.iter().all(|&column| is_number(row.cell(column)));
        match titles.iter().find(is_point) {
            Some(row) => {
                Err(bad!("this row of numbers stands above the header; move it or remove it").on_line(row.line))
            }
            None => Ok(()),
        }
    }

    /// A header in a comment between the points must not put the axes elsewhere.
    fn require_no_other_header(&self, body: &[TableRow]) -> Result<()> {
        for row in body.iter().filter(|row| row.is_comment) {
            let Some(titles) = header::titles(row, self.separator, &self.data[..1]) else { continue };
            let named = columns::by_name(&titles, self.columns.len());
            if header::axis_named(&titles[0]).is_some() && named.is_ok_and(|columns| columns != self.columns) {
                return Err(bad!("this comment puts x and y in other columns than the rows before").on_line(row.line));
            }
        }
        Ok(())
    }

    /// Between spaces an empty cell cannot be seen, and would shift the numbers after it.
    fn require_even_rows(&self) -> Result<()> {
        let last_number = |row: &TableRow| row.cells.iter().rposition(|cell| is_number(cell));
        let ends_in_number = |row: &&&TableRow| last_number(row) == Some(row.cells.len() - 1);
        let fullest = self.data.iter().filter(ends_in_number).map(|row| row.cells.len().min(self.width)).max();
        let last_column = self.columns.iter().copied().max().unwrap_or(0);
        let is_short = |row: &&&TableRow| (last_column + 1..fullest.unwrap_or(0)).contains(&row.cells.len());
        match self.data.iter().find(is_short) {
            Some(row) if self.separator == ' ' => {
                Err(bad!("this row has fewer cells than others, and spaces do not show which is missing")
                    .on_line(row.line))
            }
            _ => Ok(()),
        }
    }

    fn read(self, notes: &mut Vec<String>) -> Result<Vec<[f64; 3]>> {
        let mut marks = Marks::default();
        let mut points = Vec::with_capacity(self.data.len());
        for row in &self.data {
            points.push(self.point(row, &mut marks).map_err(|error| error.on_line(row.line))?);
        }
        totals::require_no_summary(&self.data, &points, self.columns.len())?;
        notes.extend(self.notes);
        Ok(points)
    }

    fn point(&self, row: &TableRow, marks: &mut Marks) -> Result<[f64; 3]> {
        require!(
            !row.cells.iter().skip(self.width).any(|cell| is_number(cell)),
            "it has {} cells, where the first row has {}. With decimal commas, separate by semicolons",
            row.cells.len(),
            self.width
        );
        let mut point = [0.0; 3];
        for (axis, &column) in self.columns.iter().enumerate() {
            let cell = row.cell(column);
            require!(!cell.is_empty(), "{} is missing", AXES[axis]);
            point[axis] = number(cell)?;
            marks.point |= cell.contains('.');
            marks.comma |= cell.contains(',');
            require!(
                !(marks.point && marks.comma),
                "`{}`: the file has both points and commas in its numbers, so one may group thousands",
                excerpt(cell)
            );
        }
        require!(is_usable(point.into()), "this point is not a finite number");
        Ok(point)
    }
}

/// The decimal marks met so far.
#[derive(Default)]
struct Marks {
    point: bool,
    comma: bool,
}

fn skipped(row: &TableRow, what: &str) -> String {
    format!("line {} of the points is skipped as {what}", row.line)
}

fn is_pandas_header(row: &TableRow) -> bool {
    row.cells[0].is_empty() && counts_columns(&row.cells[1..])
}

/// The row after the titles, the header and its units.
fn first_of_body(rows: &[TableRow], header: Option<&TableHeader>, dimension: usize) -> usize {
    let Some(header) = header else {
        let first = rows.iter().position(|row| is_data(row, dimension)).unwrap_or(rows.len());
        return first + usize::from(rows.get(first).is_some_and(is_pandas_header));
    };
    let is_units = |row: &TableRow| !row.is_comment && !row.cells.iter().any(|cell| is_meant_as_number(cell));
    header.row + 1 + usize::from(rows.get(header.row + 1).is_some_and(is_units))
}
