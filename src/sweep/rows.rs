//! One row of a sweep, from the result of one solve.

use std::collections::BTreeMap;

use super::table::{ColumnKind, SweepColumn, SweepTable};
use crate::pde::units::Units;
use crate::solve::field::Field;
use crate::totals::flows::Totals;
use crate::totals::matrix::Capacitance;

#[derive(Clone)]
pub struct RowEntry {
    pub name: String,
    pub kind: ColumnKind,
    pub is_shown: bool,
    pub value: f64,
    pub error: f64,
}

#[derive(Clone)]
pub struct SweepRow {
    pub cells: Vec<RowEntry>,
    pub warnings: Vec<String>,
}

/// The value and the error that lie `share` of the way from one estimate to another. Their errors may go together, so
/// they add up.
pub fn blend([first, second]: [[f64; 2]; 2], share: f64) -> [f64; 2] {
    [0, 1].map(|part| {
        if first[part] == second[part] { first[part] } else { (1.0 - share) * first[part] + share * second[part] }
    })
}

fn cell(name: String, kind: ColumnKind, is_shown: bool, [value, error]: [f64; 2]) -> RowEntry {
    RowEntry { name, kind, is_shown: is_shown && !value.is_nan(), value, error }
}

impl SweepRow {
    /// Listed points get a column each. Any others get the highest, the mean and the lowest of them all.
    pub fn of_points(field: &Field, estimate_at: impl Fn(usize) -> [f64; 2]) -> Self {
        let query = field.query();
        let estimates = (0..query.count()).map(estimate_at);
        let cells = if query.lattice().is_none() && query.skin().is_none() {
            estimates
                .zip(1..)
                .map(|(own, number)| cell(format!("point {number}"), ColumnKind::Value, true, own))
                .collect()
        } else {
            let inside: Vec<[f64; 2]> = estimates.filter(|own| !own[0].is_nan()).collect();
            let by_value = |a: &[f64; 2], b: &[f64; 2]| a[0].total_cmp(&b[0]);
            let mean = [0, 1].map(|part| inside.iter().map(|own| own[part]).sum::<f64>() / inside.len() as f64);
            let figures = [
                ("highest", inside.iter().copied().max_by(by_value)),
                ("mean", query.lattice().map(|_| mean)),
                ("lowest", inside.iter().copied().min_by(by_value)),
            ];
            figures
                .into_iter()
                .filter_map(|(name, own)| Some(cell(format!("{name} of the points"), ColumnKind::Value, true, own?)))
                .collect()
        };
        Self { cells, warnings: field.warnings() }
    }

    pub fn of_field(field: &Field) -> Self {
        Self::of_points(field, |point| [field.u()[point], field.stderr()[point]])
    }

    /// Without `has_parts`, only the flows and the means of the boundary entries, which are linear in the loads.
    pub fn of_totals(totals: &Totals, has_parts: bool) -> Self {
        let mut cells = Vec::new();
        for own in totals.materials.iter().filter(|_| has_parts) {
            let figures = [
                ("max", [own.extremes.max, own.extremes.max_stderr]),
                ("mean", [own.mean, own.mean_stderr]),
                ("min", [own.extremes.min, own.extremes.min_stderr]),
            ];
            cells.extend(
                figures.map(|(name, figure)| {
                    cell(format!("{} {name}", own.name), ColumnKind::Value, name == "max", figure)
                }),
            );
        }
        let has_maxima = cells.iter().any(|own| own.is_shown);
        for own in &totals.boundaries {
            cells.push(cell(format!("{} flow", own.name), ColumnKind::Flow, true, [own.flow, own.flow_stderr]));
            if let Some(parts) = own.parts {
                let figures = [
                    ("convected", [parts.convected, parts.convected_stderr]),
                    ("radiated", [parts.radiated, parts.radiated_stderr]),
                ];
                cells.extend(
                    figures.map(|(name, figure)| cell(format!("{} {name}", own.name), ColumnKind::Flow, false, figure)),
                );
            }
            let is_shown = !has_maxima || totals.materials.len() == 1;
            cells.push(cell(
                format!("{} surface mean", own.name),
                ColumnKind::Value,
                is_shown,
                [own.mean, own.mean_stderr],
            ));
        }
        for own in totals.contacts.iter().filter(|_| has_parts) {
            cells.push(cell(
                format!("{} flow", own.between.join(" → ")),
                ColumnKind::Flow,
                false,
                [own.flow, own.flow_stderr],
            ));
        }
        if let Some(own) = totals.storage {
            cells.push(cell(
                "storage rate".into(),
                ColumnKind::Flow,
                true,
                [own.storage_rate, own.storage_rate_stderr],
            ));
            cells.push(cell("stored heat".into(), ColumnKind::Heat, true, [own.stored_heat, own.stored_heat_stderr]));
        }
        Self { cells, warnings: totals.warnings.clone() }
    }

    pub fn of_capacitance(capacitance: &Capacitance) -> Self {
        let names = &capacitance.conductors;
        let rows = &capacitance.rows;
        let first_column = |row: usize| if rows == names { row } else { 0 };
        let pairs = (0..rows.len()).flat_map(|row| (first_column(row)..names.len()).map(move |column| (row, column)));
        let entry = |(row, column): (usize, usize)| {
            let figure = [capacitance.matrix[row][column], capacitance.stderr[row][column]];
            cell(format!("{}, {}", rows[row], names[column]), ColumnKind::Capacitance, true, figure)
        };
        Self { cells: pairs.map(entry).collect(), warnings: capacitance.warnings.clone() }
    }

    /// The row that lies `share` of the way to another with the same columns.
    pub fn towards(&self, other: &Self, share: f64) -> Self {
        let between = |(own, its): (&RowEntry, &RowEntry)| {
            let [value, error] = blend([own, its].map(|end| [end.value, end.error]), share);
            RowEntry { value, error, ..own.clone() }
        };
        let cells = self.cells.iter().zip(&other.cells).map(between).collect();
        Self { cells, warnings: [&self.warnings[..], &other.warnings].concat() }
    }
}

impl SweepTable {
    /// There is a row for each value of the key.
    pub(crate) fn of_rows(key: &str, values: &[String], rows: &[SweepRow], units: Units) -> Self {
        let mut columns: Vec<SweepColumn> = Vec::new();
        let mut places = BTreeMap::new();
        let warnings = distinct(rows.iter().flat_map(|row| row.warnings.clone()));
        let unknown = vec![f64::NAN; rows.len()];
        for (number, row) in rows.iter().enumerate() {
            // Two entries may go by one name.
            let mut repeats = BTreeMap::new();
            for cell in &row.cells {
                let repeat = *repeats.entry(&cell.name).and_modify(|count| *count += 1).or_insert(0);
                let place = *places.entry((&cell.name, repeat)).or_insert_with(|| {
                    let name = cell.name.clone();
                    columns.push(SweepColumn {
                        name,
                        values: unknown.clone(),
                        stderr: unknown.clone(),
                        kind: cell.kind,
                        is_shown: false,
                    });
                    columns.len() - 1
                });
                columns[place].values[number] = cell.value;
                columns[place].stderr[number] = cell.error;
                columns[place].is_shown |= cell.is_shown;
            }
        }
        Self { key: key.into(), values: values.into(), columns, shared: true, warnings, units }
    }
}

/// The warnings of several results, each once.
pub fn distinct(warnings: impl Iterator<Item = String>) -> Vec<String> {
    let mut kept: Vec<String> = Vec::new();
    for warning in warnings {
        if !kept.contains(&warning) {
            kept.push(warning);
        }
    }
    kept
}
