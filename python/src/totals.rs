//! Totals and capacitances, as plain values.

use std::path::PathBuf;

use pyo3::prelude::*;
use wos::internal::Shards;
use wos::internal::printable;

use crate::blocking::raised;

/// The walks, the seconds, the warnings, the table, the CSV, whether the Galerkin model answered, and its cells.
type Report = (u64, f64, Vec<String>, String, String, bool, usize);
/// The lowest value, its error and its place, and the same of the highest.
type Extremes = (f64, f64, Vec<f64>, f64, f64, Vec<f64>);
/// A name, the numbers in the order of their fields, and the extremes.
type Row = (String, Vec<f64>, Extremes);
type Contact = ((String, String), [f64; 3]);
/// The boundaries, the materials and the contacts; the sources, the flow from infinity and the imbalance, each with its
/// error. In time, the stored heat and its rate follow with theirs, and then the time.
pub type Totals = (Vec<Row>, Vec<Row>, Vec<Contact>, Vec<f64>, Report);
/// The conductors, those that have a row, the matrix, its errors, whether walks on boxes answered, and the netlist.
pub type Capacitance = (Vec<String>, Vec<String>, Vec<Vec<f64>>, Vec<Vec<f64>>, bool, String, Report);

fn of_extremes(own: &wos::Extremes) -> Extremes {
    (own.min, own.min_stderr, own.min_at.clone(), own.max, own.max_stderr, own.max_at.clone())
}

pub fn of_totals(own: wos::Totals) -> Totals {
    let boundary = |own: &wos::BoundaryTotals| {
        let mut numbers = vec![own.area, own.flow, own.flow_stderr, own.mean, own.mean_stderr];
        if let Some(parts) = own.parts {
            numbers.extend([parts.convected, parts.convected_stderr, parts.radiated, parts.radiated_stderr]);
        }
        (own.name.clone(), numbers, of_extremes(&own.extremes))
    };
    let material = |own: &wos::MaterialTotals| {
        let numbers = [own.volume, own.mean, own.mean_stderr].into_iter();
        (
            own.name.clone(),
            numbers.chain(own.stored_heat).chain(own.stored_heat_stderr).collect(),
            of_extremes(&own.extremes),
        )
    };
    let mut numbers = vec![
        own.sources,
        own.sources_stderr,
        own.from_infinity,
        own.from_infinity_stderr,
        own.imbalance,
        own.imbalance_stderr,
    ];
    if let Some((heat, time)) = own.storage.zip(own.time) {
        numbers.extend([heat.stored_heat, heat.stored_heat_stderr, heat.storage_rate, heat.storage_rate_stderr, time]);
    }
    let contact = |own: &wos::ContactTotals| (own.between.clone().into(), [own.area, own.flow, own.flow_stderr]);
    (
        own.boundaries.iter().map(boundary).collect(),
        own.materials.iter().map(material).collect(),
        own.contacts.iter().map(contact).collect(),
        numbers,
        (
            own.walks,
            own.seconds,
            own.warnings.clone(),
            printable(&own.to_string()),
            own.to_csv(),
            own.galerkin,
            own.cells,
        ),
    )
}

fn of_capacitance(own: wos::Capacitance) -> Capacitance {
    let report = (
        own.walks,
        own.seconds,
        own.warnings.clone(),
        printable(&own.to_string()),
        own.to_csv(),
        own.galerkin,
        own.cells,
    );
    let netlist = own.to_spice();
    (own.conductors, own.rows, own.matrix, own.stderr, own.boxes, netlist, report)
}

#[pyclass(frozen, module = "wos._native")]
pub struct TotalsSeries(wos::TotalsSeries);

#[pymethods]
impl TotalsSeries {
    fn totals(&self) -> Vec<Totals> {
        self.0.totals.iter().cloned().map(of_totals).collect()
    }

    /// The table and the warnings.
    fn facts(&self) -> (String, Vec<String>) {
        (printable(&self.0.to_string()), self.0.warnings.clone())
    }

    fn save(&self, path: PathBuf) -> PyResult<()> {
        self.0.save(path).map_err(raised)
    }
}

/// The sums of totals or of capacitances.
#[pyclass(module = "wos._native")]
pub struct Tally(pub Shards);

#[pymethods]
impl Tally {
    #[staticmethod]
    fn from_bytes(bytes: &[u8]) -> PyResult<Self> {
        Shards::from_bytes(bytes).map(Self).map_err(raised)
    }

    /// Joins state files. Also gives the warnings of that.
    #[staticmethod]
    fn merge(states: Vec<PathBuf>) -> PyResult<(Self, Vec<String>)> {
        Shards::merge(&states).map(|(merged, warnings)| (Self(merged), warnings)).map_err(raised)
    }

    fn to_bytes(&self) -> PyResult<Vec<u8>> {
        self.0.to_bytes().map_err(raised)
    }

    fn absorb(&mut self, other: &Tally) -> PyResult<()> {
        self.0.absorb(&other.0).map_err(raised)
    }

    fn totals(&self) -> PyResult<Totals> {
        self.0.totals().map(of_totals).map_err(raised)
    }

    fn series(&self) -> PyResult<TotalsSeries> {
        self.0.series().map(TotalsSeries).map_err(raised)
    }

    fn capacitance(&self) -> PyResult<Capacitance> {
        self.0.capacitance().map(of_capacitance).map_err(raised)
    }
}

#[pyfunction]
pub fn merge_totals(states: Vec<PathBuf>) -> PyResult<Totals> {
    wos::Totals::merge(&states).map(of_totals).map_err(raised)
}

#[pyfunction]
pub fn merge_capacitance(states: Vec<PathBuf>) -> PyResult<Capacitance> {
    wos::Capacitance::merge(&states).map(of_capacitance).map_err(raised)
}

#[pyfunction]
pub fn save_csv(path: PathBuf, csv: &str) -> PyResult<()> {
    wos::internal::save_csv(&path, csv).map_err(raised)
}

#[pyfunction]
pub fn save_capacitance(path: PathBuf, csv: &str, netlist: &str) -> PyResult<()> {
    wos::internal::save_capacitance(&path, csv, netlist).map_err(raised)
}
