//! The results of a sweep: a row for each value.

use std::fmt;

use serde::Serialize;

use crate::io::text::{Table, with_error};
use crate::io::write::csv::{Number, text};
use crate::io::write::totals::capacitance_unit;
use crate::pde::units::{Units, heading};

/// The printed table has no more columns of results than this. The CSV and the JSON have all.
const MOST_PRINTED: usize = 10;

/// What a column holds, which gives it a unit and a panel of the plot.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ColumnKind {
    Value,
    Flow,
    Capacitance,
    Heat,
}

/// One result, for each value of a sweep. All is SI if the scene has a unit.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct SweepColumn {
    /// Such as `die max`, `air flow` or `point 2`.
    pub name: String,
    /// By row.
    pub values: Vec<f64>,
    /// Their standard errors.
    pub stderr: Vec<f64>,
    #[serde(skip)]
    pub(super) kind: ColumnKind,
    /// Whether it is printed and plotted.
    #[serde(skip)]
    pub(super) is_shown: bool,
}

/// What a [`Sweep`](crate::Sweep) has found. It prints as a table, and saves as a table or a plot.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct SweepTable {
    /// The key that was swept.
    pub key: String,
    /// Its value in each row, as it was given. A sweep that was stopped lacks the last rows.
    pub values: Vec<String>,
    /// The results.
    pub columns: Vec<SweepColumn>,
    /// Whether all rows came from the same walks or the same matrix.
    pub shared: bool,
    /// Anything that may affect the answer.
    pub warnings: Vec<String>,
    #[serde(skip)]
    pub(super) units: Units,
}

impl SweepTable {
    /// The symbol of the unit that a kind is shown in, and its size.
    pub(super) fn unit_of(&self, kind: ColumnKind) -> (String, f64) {
        match kind {
            ColumnKind::Value => (self.units.value().into(), 1.0),
            ColumnKind::Flow => (self.units.flow().into(), 1.0),
            ColumnKind::Heat => (self.units.heat(), 1.0),
            ColumnKind::Capacitance => {
                capacitance_unit(self.columns.iter().flat_map(|column| column.values.clone()), self.units)
            }
        }
    }

    /// With the columns that are shown.
    pub(crate) fn to_table(&self) -> Table {
        let mut rows: Vec<Vec<String>> =
            [&self.key].into_iter().chain(&self.values).map(|first| vec![first.clone()]).collect();
        for column in self.shown() {
            let (symbol, unit) = self.unit_of(column.kind);
            let cells =
                column.values.iter().zip(&column.stderr).map(|(value, error)| with_error(value / unit, error / unit));
            rows.iter_mut()
                .zip([heading(&column.name, &symbol)].into_iter().chain(cells))
                .for_each(|(row, cell)| row.push(cell));
        }
        Table(rows)
    }

    pub(super) fn shown(&self) -> impl Iterator<Item = &SweepColumn> {
        self.columns.iter().filter(|column| column.is_shown).take(MOST_PRINTED)
    }

    /// With the key's column, and two for each result.
    pub fn to_csv(&self) -> String {
        let names =
            self.columns.iter().flat_map(|column| [text(&column.name), text(&format!("{}_stderr", column.name))]);
        let mut csv = [text(&self.key)].into_iter().chain(names).collect::<Vec<_>>().join(",") + "\n";
        for (row, value) in self.values.iter().enumerate() {
            let first = value.parse().map_or_else(|_| text(value), |number| Number(number).to_string());
            let numbers = self.columns.iter().flat_map(|column| [column.values[row], column.stderr[row]]);
            csv += &([first]
                .into_iter()
                .chain(numbers.map(|number| Number(number).to_string()))
                .collect::<Vec<_>>()
                .join(",")
                + "\n");
        }
        csv
    }
}

impl fmt::Display for SweepTable {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.to_table().fmt(out)?;
        match self.columns.len() - self.shown().count() {
            0 => Ok(()),
            more => write!(out, "\nThe CSV and the JSON have {more} more columns."),
        }
    }
}
