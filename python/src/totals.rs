//! Totals and capacitances, as plain values.

use std::path::PathBuf;

use pyo3::prelude::*;

use crate::blocking::raised;

/// The walks, the seconds, the warnings, the table and the CSV.
type Report = (u64, f64, Vec<String>, String, String);
/// Each boundary's name and its five numbers; the sources, the flow from infinity and the imbalance, each with its error.
pub type Totals = (Vec<(String, [f64; 5])>, [f64; 6], Report);
/// The conductors, the matrix and its errors.
pub type Capacitance = (Vec<String>, Vec<Vec<f64>>, Vec<Vec<f64>>, Report);

pub fn of_totals(own: wos::Totals) -> Totals {
    let row = |own: &wos::BoundaryTotals| {
        (own.name.clone(), [own.area, own.flow, own.flow_stderr, own.mean, own.mean_stderr])
    };
    (
        own.boundaries.iter().map(row).collect(),
        [
            own.sources,
            own.sources_stderr,
            own.from_infinity,
            own.from_infinity_stderr,
            own.imbalance,
            own.imbalance_stderr,
        ],
        (own.walks, own.seconds, own.warnings.clone(), own.to_string(), own.to_csv()),
    )
}

pub fn of_capacitance(own: wos::Capacitance) -> Capacitance {
    let report = (own.walks, own.seconds, own.warnings.clone(), own.to_string(), own.to_csv());
    (own.conductors, own.matrix, own.stderr, report)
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
