//! Totals and capacitances, as tables to read and as CSV.

use std::fmt::{self, Display};
use std::path::Path;

use super::csv::{Number, text};
use crate::error::{Result, require};
use crate::files;
use crate::io::text::{EXACT_DIGITS, PLACE_DIGITS, Table, with_digits, with_error};
use crate::math::short;
use crate::pde::units::{Units, heading};
use crate::totals::flows::{BoundaryTotals, Totals};
use crate::totals::matrix::Capacitance;
use crate::totals::parts::{ContactTotals, Extremes, MaterialTotals};

/// Whether totals could be saved there.
pub fn check(path: &Path) -> Result<()> {
    require!(files::extension(path) == "csv", "{}: the output must be .csv", path.display());
    files::check_writable(path)
}

/// Writes their CSV.
pub fn save(path: &Path, csv: &str) -> Result<()> {
    check(path).and_then(|()| files::write(path, csv.as_bytes()))
}

impl Display for Totals {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&Table::joined(&self.tables()))
    }
}

/// The symbol and the size of the unit that suits these capacitances.
pub fn capacitance_unit(capacitances: impl Iterator<Item = f64>, units: Units) -> (String, f64) {
    const UNITS: [(&str, f64); 6] =
        [("F", 1.0), ("µF", 1e-6), ("nF", 1e-9), ("pF", 1e-12), ("fF", 1e-15), ("aF", 1e-18)];
    let largest = capacitances.map(f64::abs).fold(0.0, f64::max);
    let (name, unit) = UNITS.into_iter().find(|&(_, unit)| unit <= largest).unwrap_or(UNITS[UNITS.len() - 1]);
    (format!("{name}{}", if units.is_flat { "/m" } else { "" }), unit)
}

impl Display for Capacitance {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (name, unit) = capacitance_unit(self.matrix.iter().flatten().copied(), self.units);
        let mut rows: Vec<Vec<String>> = vec![[name].into_iter().chain(self.conductors.iter().cloned()).collect()];
        for (name, (values, errors)) in self.rows.iter().zip(self.matrix.iter().zip(&self.stderr)) {
            let cells = values.iter().zip(errors).map(|(value, error)| with_error(value / unit, error / unit));
            rows.push([name.clone()].into_iter().chain(cells).collect());
        }
        // A few long rows are easier to read as columns.
        if self.rows.len() < self.conductors.len() {
            rows = (0..rows[0].len()).map(|column| rows.iter().map(|row| row[column].clone()).collect()).collect();
        }
        Table(rows).fmt(out)
    }
}

impl Totals {
    fn boundary_table(&self) -> Table {
        let (area, per_area) = self.units.area();
        let [mean, lowest, highest] = ["mean", "lowest", "highest"].map(|name| heading(name, self.units.value()));
        let mut rows =
            vec![vec!["boundary".into(), area, heading("flow in", self.units.flow()), mean, lowest, highest]];
        for own in &self.boundaries {
            rows.push(vec![
                own.name.clone(),
                short(own.area * per_area, EXACT_DIGITS),
                with_error(own.flow, own.flow_stderr),
                with_error(own.mean, own.mean_stderr),
                with_error(own.extremes.min, own.extremes.min_stderr),
                with_error(own.extremes.max, own.extremes.max_stderr),
            ]);
        }
        let [rate, rate_error] = self.storage.map_or([0.0; 2], |own| [own.storage_rate, own.storage_rate_stderr]);
        let others = [
            ("sources", self.sources, self.sources_stderr),
            ("from infinity", self.from_infinity, self.from_infinity_stderr),
            ("out of storage", -rate, rate_error),
        ];
        let shown = others.into_iter().filter(|&(_, value, error)| value != 0.0 || error != 0.0);
        for (name, value, error) in shown.chain([("imbalance", self.imbalance, self.imbalance_stderr)]) {
            rows.push(vec![format!("({name})"), String::new(), with_error(value, error)]);
        }
        if self.cells == 0 {
            rows.iter_mut().for_each(|row| row.truncate(4));
        }
        Table(rows)
    }

    fn radiation_table(&self) -> Table {
        let row = |own: &BoundaryTotals| {
            let parts = own.parts.filter(|parts| parts.convected != 0.0 || parts.radiated != 0.0)?;
            let convected = with_error(parts.convected, parts.convected_stderr);
            Some(vec![own.name.clone(), convected, with_error(parts.radiated, parts.radiated_stderr)])
        };
        let [convected, radiated] = ["convected in", "radiated in"].map(|name| heading(name, self.units.flow()));
        let headings = vec!["boundary".into(), convected, radiated];
        Table([headings].into_iter().chain(self.boundaries.iter().filter_map(row)).collect())
    }

    fn material_table(&self) -> Table {
        let (volume, per_volume) = self.units.volume();
        let row = |own: &MaterialTotals| {
            let Extremes { min, min_stderr, max, max_stderr, .. } = own.extremes;
            let mut row = vec![
                own.name.clone(),
                short(own.volume * per_volume, PLACE_DIGITS),
                with_error(own.mean, own.mean_stderr),
                with_error(min, min_stderr),
                with_digits(&own.extremes.min_at),
                with_error(max, max_stderr),
                with_digits(&own.extremes.max_at),
            ];
            row.extend(own.stored_heat.zip(own.stored_heat_stderr).map(|(heat, error)| with_error(heat, error)));
            row
        };
        let [mean, lowest, highest] = ["mean", "lowest", "highest"].map(|name| heading(name, self.units.value()));
        let at = heading("at", &self.units.length());
        let mut headings = vec!["material".into(), volume, mean, lowest, at.clone(), highest, at];
        headings.extend(self.storage.map(|_| heading("stored", &self.units.heat())));
        Table([headings].into_iter().chain(self.materials.iter().map(row)).collect())
    }

    fn contact_table(&self) -> Table {
        let (area, per_area) = self.units.area();
        let row = |own: &ContactTotals| {
            vec![
                own.between.join(" → "),
                short(own.area * per_area, EXACT_DIGITS),
                with_error(own.flow, own.flow_stderr),
            ]
        };
        let headings = vec!["contact".into(), area, heading("flow", self.units.flow())];
        Table([headings].into_iter().chain(self.contacts.iter().map(row)).collect())
    }

    /// All but the first need the Galerkin model.
    pub(crate) fn tables(&self) -> Vec<Table> {
        let of_model = [self.radiation_table(), self.material_table(), self.contact_table()].into_iter();
        [self.boundary_table()]
            .into_iter()
            .chain(of_model.filter(|table| self.cells > 0 && table.0.len() > 1))
            .collect()
    }

    /// With a row for each boundary entry.
    pub fn to_csv(&self) -> String {
        let has_parts = self.boundaries.iter().any(|own| own.parts.is_some());
        let of_parts = if has_parts { ",convected,convected_stderr,radiated,radiated_stderr" } else { "" };
        let [of_time, time] =
            self.time.map_or_else(Default::default, |time| ["t,".into(), format!("{},", Number(time))]);
        let mut csv = format!("{of_time}name,area,flow,flow_stderr,mean,mean_stderr{of_parts}\n");
        for own in &self.boundaries {
            let parts = own.parts.map(|own| [own.convected, own.convected_stderr, own.radiated, own.radiated_stderr]);
            let numbers = [own.area, own.flow, own.flow_stderr, own.mean, own.mean_stderr];
            let numbers = numbers.into_iter().chain(parts.into_iter().flatten());
            let cells: Vec<String> = numbers.map(|number| Number(number).to_string()).collect();
            csv += &format!("{time}{},{}\n", text(&own.name), cells.join(","));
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
        for (row, (values, errors)) in self.rows.iter().zip(self.matrix.iter().zip(&self.stderr)) {
            for (column, (&value, &error)) in self.conductors.iter().zip(values.iter().zip(errors)) {
                csv += &format!("{},{},{},{}\n", text(row), text(column), Number(value), Number(error));
            }
        }
        csv
    }

    /// Whether it could be saved there.
    pub(crate) fn check(path: &Path) -> Result<()> {
        require!(
            is_netlist(path) || files::extension(path) == "csv",
            "{}: the output must be .csv or .sp",
            path.display()
        );
        files::check_writable(path)
    }

    /// Writes that to a `.csv` file, or [a netlist](Self::to_spice) to a `.sp` file, by rename.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        save_capacitance(path.as_ref(), &self.to_csv(), &self.to_spice())
    }
}

fn is_netlist(path: &Path) -> bool {
    ["sp", "spice", "cir"].contains(&files::extension(path).as_str())
}

/// Writes the one of the two texts that the path calls for.
pub fn save_capacitance(path: &Path, csv: &str, netlist: &str) -> Result<()> {
    Capacitance::check(path)?;
    files::write(path, if is_netlist(path) { netlist } else { csv }.as_bytes())
}
