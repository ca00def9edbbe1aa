//! Totals and capacitances, as tables to read and as CSV.

use std::fmt::{self, Display};
use std::path::Path;

use super::csv::{Number, text};
use crate::error::{Result, require};
use crate::files;
use crate::math::short;
use crate::totals::flows::Totals;
use crate::totals::matrix::Capacitance;
use crate::totals::parts::{ContactTotals, Extremes, MaterialTotals};

/// Figures that are exact show this many digits.
const EXACT_DIGITS: usize = 7;
/// Volumes and the largest coordinate of a place show this many.
const PLACE_DIGITS: usize = 4;

/// Whether totals could be saved there.
pub fn check(path: &Path) -> Result<()> {
    require!(files::extension(path) == "csv", "{}: the output must be .csv", path.display());
    files::check_writable(path)
}

/// Writes their CSV.
pub fn save(path: &Path, csv: &str) -> Result<()> {
    check(path).and_then(|()| files::write(path, csv.as_bytes()))
}

/// With as many digits as go with two of its error.
fn with_error(value: f64, error: f64) -> String {
    if value.is_nan() {
        return "unknown".into();
    }
    if value.is_infinite() || error == 0.0 {
        return short(value, EXACT_DIGITS);
    }
    let digits = value.abs().log10().floor() - error.log10().floor() + 2.0;
    format!("{} ± {}", short(value, digits.clamp(1.0, 15.0) as usize), short(error, 2))
}

/// A place, with all its coordinates rounded alike.
fn with_digits(place: &[f64]) -> String {
    let largest = place.iter().fold(f64::MIN_POSITIVE, |largest, own| largest.max(own.abs()));
    let step = 10f64.powf(largest.log10().floor() + 1.0 - PLACE_DIGITS as f64);
    place.iter().map(|own| short((own / step).round() * step + 0.0, PLACE_DIGITS)).collect::<Vec<_>>().join(", ")
}

/// The first column is set to the left, and the others to the right.
fn table(out: &mut fmt::Formatter<'_>, rows: &[Vec<String>]) -> fmt::Result {
    let width = |column: usize| rows.iter().filter_map(|row| row.get(column)).map(|cell| cell.chars().count()).max();
    let widths: Vec<usize> = (0..).map_while(width).collect();
    let line = |row: &Vec<String>| {
        let rest = row.iter().zip(&widths).skip(1).map(|(cell, &width)| format!("   {cell:>width$}"));
        format!("{:1$}{2}", row[0], widths[0], rest.collect::<String>())
    };
    out.write_str(&rows.iter().map(line).collect::<Vec<_>>().join("\n"))
}

/// A name from a mesh must not steer the terminal.
fn printable(name: &str) -> String {
    name.replace(char::is_control, " ")
}

impl Display for Totals {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut rows = vec![["boundary", "area", "flow in", "mean", "lowest", "highest"].map(String::from).into()];
        for own in &self.boundaries {
            let flow = with_error(own.flow, own.flow_stderr);
            rows.push(vec![
                printable(&own.name),
                short(own.area, EXACT_DIGITS),
                flow,
                with_error(own.mean, own.mean_stderr),
                with_error(own.extremes.min, own.extremes.min_stderr),
                with_error(own.extremes.max, own.extremes.max_stderr),
            ]);
        }
        let others = [
            ("sources", self.sources, self.sources_stderr),
            ("from infinity", self.from_infinity, self.from_infinity_stderr),
        ];
        let shown = others.into_iter().filter(|&(_, value, error)| value != 0.0 || error != 0.0);
        for (name, value, error) in shown.chain([("imbalance", self.imbalance, self.imbalance_stderr)]) {
            rows.push(vec![format!("({name})"), String::new(), with_error(value, error)]);
        }
        if self.cells == 0 {
            rows.iter_mut().for_each(|row| row.truncate(4));
            return table(out, &rows);
        }
        table(out, &rows)?;
        for rows in [self.material_rows(), self.contact_rows()].iter().filter(|rows| rows.len() > 1) {
            out.write_str("\n\n")?;
            table(out, rows)?;
        }
        Ok(())
    }
}

impl Display for Capacitance {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        const UNITS: [(&str, f64); 6] =
            [("F", 1.0), ("µF", 1e-6), ("nF", 1e-9), ("pF", 1e-12), ("fF", 1e-15), ("aF", 1e-18)];
        let largest = self.matrix.iter().flatten().fold(0.0, |largest: f64, own| largest.max(own.abs()));
        let (name, unit) = UNITS.into_iter().find(|&(_, unit)| unit <= largest).unwrap_or(UNITS[UNITS.len() - 1]);
        let names = || self.conductors.iter().map(|name| printable(name));
        let mut rows = vec![[name.to_string()].into_iter().chain(names()).collect()];
        for (name, (values, errors)) in names().zip(self.matrix.iter().zip(&self.stderr)) {
            let cells = values.iter().zip(errors).map(|(value, error)| with_error(value / unit, error / unit));
            rows.push([name].into_iter().chain(cells).collect());
        }
        table(out, &rows)
    }
}

impl Totals {
    fn material_rows(&self) -> Vec<Vec<String>> {
        let row = |own: &MaterialTotals| {
            let Extremes { min, min_stderr, max, max_stderr, .. } = own.extremes;
            let [lowest_at, highest_at] = [&own.extremes.min_at, &own.extremes.max_at].map(|place| with_digits(place));
            let mean = with_error(own.mean, own.mean_stderr);
            let volume = short(own.volume, PLACE_DIGITS);
            vec![
                printable(&own.name),
                volume,
                mean,
                with_error(min, min_stderr),
                lowest_at,
                with_error(max, max_stderr),
                highest_at,
            ]
        };
        let heading = ["material", "volume", "mean", "lowest", "at", "highest", "at"].map(String::from).into();
        [heading].into_iter().chain(self.materials.iter().map(row)).collect()
    }

    fn contact_rows(&self) -> Vec<Vec<String>> {
        let row = |own: &ContactTotals| {
            let name = format!("{} → {}", printable(&own.between[0]), printable(&own.between[1]));
            vec![name, short(own.area, EXACT_DIGITS), with_error(own.flow, own.flow_stderr)]
        };
        [["contact", "area", "flow"].map(String::from).into()]
            .into_iter()
            .chain(self.contacts.iter().map(row))
            .collect()
    }

    /// With a row for each boundary entry.
    pub fn to_csv(&self) -> String {
        let mut csv = String::from("name,area,flow,flow_stderr,mean,mean_stderr\n");
        for own in &self.boundaries {
            let numbers = [own.area, own.flow, own.flow_stderr, own.mean, own.mean_stderr];
            csv += &format!("{},{}\n", text(&own.name), numbers.map(|number| Number(number).to_string()).join(","));
        }
        csv
    }

    /// Writes that to a `.csv` file, by rename.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        save(path.as_ref(), &self.to_csv())
    }
}

impl Capacitance {
    /// With a row for each entry of the matrix.
    pub fn to_csv(&self) -> String {
        let mut csv = String::from("row,column,capacitance,stderr\n");
        for (row, (values, errors)) in self.conductors.iter().zip(self.matrix.iter().zip(&self.stderr)) {
            for (column, (&value, &error)) in self.conductors.iter().zip(values.iter().zip(errors)) {
                csv += &format!("{},{},{},{}\n", text(row), text(column), Number(value), Number(error));
            }
        }
        csv
    }

    /// Writes that to a `.csv` file, by rename.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        save(path.as_ref(), &self.to_csv())
    }
}
