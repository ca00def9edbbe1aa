//! Control variates, states and fields.

use std::path::PathBuf;

use numpy::PyArray1;
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use wos::internal::SolveFlags;

use crate::blocking::raised;
use crate::keywords;

/// Declares a class that wraps one of the library's stored types.
macro_rules! stored {
    ($name:ident { $($methods:tt)* }) => {
        #[pyclass(module = "wos._native")]
        pub struct $name(pub wos::$name);

        #[pymethods]
        impl $name {
            #[staticmethod]
            fn load(py: Python<'_>, path: PathBuf) -> PyResult<Self> {
                py.detach(|| wos::$name::load(path)).map(Self).map_err(raised)
            }

            #[staticmethod]
            fn from_bytes(py: Python<'_>, bytes: &[u8]) -> PyResult<Self> {
                py.detach(|| wos::$name::from_bytes(bytes)).map(Self).map_err(raised)
            }

            fn save(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
                py.detach(|| self.0.save(path)).map_err(raised)
            }

            fn to_bytes<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyBytes>> {
                Ok(PyBytes::new(py, &py.detach(|| self.0.to_bytes()).map_err(raised)?))
            }

            $($methods)*
        }
    };
}

stored!(Control {
    /// The model, the variance reduction and the seconds of training.
    fn facts(&self) -> (String, f64, f64) {
        (self.0.model().to_string(), self.0.variance_cut(), self.0.train_seconds())
    }
});

stored!(State {
    fn merged(&self, other: &State) -> PyResult<State> {
        let mut merged = self.0.clone();
        merged.merge(other.0.clone()).map(|()| State(merged)).map_err(raised)
    }

    fn absorb(&mut self, other: &State) -> PyResult<()> {
        wos::internal::absorb(&mut self.0, &other.0).map_err(raised)
    }

    fn field(&self, py: Python<'_>) -> Field {
        Field(py.detach(|| self.0.series()))
    }
});

/// One field, or one for each time. Their values follow each other.
#[pyclass(frozen, module = "wos._native")]
pub struct Field(wos::FieldSeries);

#[pymethods]
impl Field {
    /// The points, u, its error, and the gradient and the flux with theirs, each flat.
    fn arrays<'py>(&self, py: Python<'py>) -> [Bound<'py, PyArray1<f64>>; 7] {
        let field = &self.0.fields()[0];
        let points: Vec<f64> = (0..field.query().count())
            .flat_map(|point| field.query().point(point).into_iter().take(field.dimension()))
            .collect();
        let [u, stderr, gradient, gradient_stderr] =
            [wos::Field::u, wos::Field::stderr, wos::Field::gradient, wos::Field::gradient_stderr]
                .map(|read| self.0.fields().iter().flat_map(read).copied().collect());
        let [flux, flux_stderr] =
            [wos::Field::flux, wos::Field::flux_stderr].map(|read| self.0.fields().iter().flat_map(read).collect());
        [points, u, stderr, gradient, gradient_stderr, flux, flux_stderr].map(|values| PyArray1::from_vec(py, values))
    }

    fn walks<'py>(&self, py: Python<'py>) -> Bound<'py, PyArray1<u64>> {
        PyArray1::from_slice(py, self.0.fields()[0].walks())
    }

    /// The steady state has none.
    fn times(&self) -> Vec<f64> {
        self.0.times()
    }

    /// Those of a surface, flat, with three corners for each.
    fn cells<'py>(&self, py: Python<'py>) -> Bound<'py, PyArray1<u32>> {
        PyArray1::from_slice(py, self.0.query().cells().as_flattened())
    }

    /// The query's shape, the channels, the summary as JSON, and the warnings.
    fn facts(&self) -> (Vec<usize>, usize, String, Vec<String>) {
        (
            self.0.query().shape(),
            self.0.fields()[0].channels(),
            serde_json::json!(self.0.summary()).to_string(),
            self.0.warnings(),
        )
    }

    /// `picture` has the keywords that say how it is drawn.
    fn save(&self, py: Python<'_>, path: PathBuf, picture: &str) -> PyResult<()> {
        let picture = keywords::<SolveFlags>(picture)?.picture().map_err(raised)?;
        py.detach(|| self.0.save_picture(path, &picture)).map_err(raised)
    }
}
