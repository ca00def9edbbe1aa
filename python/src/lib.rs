//! The compiled half of the Python package. `wos/_native.pyi` lists what it offers.

mod blocking;
mod results;
mod scene;
mod totals;

use numpy::PyReadonlyArray2;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use wos::internal::{Defaults, SolveFlags, TotalsFlags, TrainFlags};

use blocking::run;
use results::{Control, Field, State};
use scene::{Scene, triples};

fn keywords<T: serde::de::DeserializeOwned>(json: &str) -> PyResult<T> {
    let message = |error: serde_json::Error| error.to_string().replace("unknown field", "unknown keyword");
    let value = serde_json::from_str(json).map_err(|error| PyValueError::new_err(message(error)))?;
    serde_json::from_value(value).map_err(|error| PyValueError::new_err(message(error)))
}

fn listed(points: Option<PyReadonlyArray2<f64>>) -> PyResult<Option<wos::Query>> {
    points.map(|points| wos::Query::points(&triples(&points)).map_err(blocking::raised)).transpose()
}

/// A solve that is described, and not yet run.
#[pyclass(frozen, module = "wos._native")]
#[derive(Clone)]
struct Job {
    scene: Scene,
    points: Option<wos::Query>,
    flags: SolveFlags,
    control: Option<wos::Control>,
    /// The stored form of a fit that was settled on.
    fit: Option<Vec<u8>>,
}

impl Job {
    fn prepare(&self, monitor: &wos::Monitor) -> wos::Result<(wos::Query, wos::Options)> {
        let (scene, flags) = (&self.scene.inner, &self.flags);
        let query = self.points.clone().map_or_else(|| flags.query(scene, monitor), Ok)?;
        let control =
            self.control.clone().map(Ok).or_else(|| flags.checkpoint.as_ref().map(wos::Control::load)).transpose()?;
        let options = control.into_iter().fold(flags.options(scene, monitor)?, wos::Options::control);
        Ok((query, self.fit.as_deref().into_iter().try_fold(options, wos::internal::with_fit)?))
    }
}

type Settled = (String, Option<Control>, Option<Vec<u8>>, f64);

#[pymethods]
impl Job {
    #[new]
    fn new(
        scene: &Scene,
        points: Option<PyReadonlyArray2<f64>>,
        flags: &str,
        control: Option<&Control>,
        fit: Option<Vec<u8>>,
    ) -> PyResult<Self> {
        // A scene's own files and shard belong to the command; a worker may have none of them.
        let defaults = Defaults::of(&scene.inner).map_err(blocking::raised)?.solve;
        let flags =
            keywords::<SolveFlags>(flags)?.or(SolveFlags { state: None, shard: None, checkpoint: None, ..defaults });
        Ok(Self {
            scene: scene.clone(),
            points: listed(points)?,
            flags,
            control: control.map(|control| control.0.clone()),
            fit,
        })
    }

    fn solve(&self, py: Python<'_>, listener: &Bound<'_, PyAny>) -> PyResult<State> {
        let job = self.clone();
        let state = run(py, self.flags.threads, Some(listener), move |monitor| {
            let (query, options) = job.prepare(monitor)?;
            wos::solve_to_state(&job.scene.inner, &query, &options)
        });
        self.scene.with_cause(state).map(State)
    }

    /// The points of the scene's or the keywords' file, flat, if there is one.
    fn listed_points<'py>(&self, py: Python<'py>) -> PyResult<Option<Bound<'py, numpy::PyArray1<f64>>>> {
        let query = self.flags.points.as_ref().map(|_| self.flags.query(&self.scene.inner, &wos::Monitor::default()));
        let flat =
            |query: wos::Query| numpy::PyArray1::from_iter(py, (0..query.count()).flat_map(|point| query.point(point)));
        Ok(query.transpose().map_err(blocking::raised)?.map(flat))
    }

    /// The keywords, as JSON, the control variate and the fit that `solve` would settle on, and its walks. The
    /// Galerkin model has none, and is one task.
    fn settle(&self, py: Python<'_>, listener: &Bound<'_, PyAny>) -> PyResult<Settled> {
        if self.flags.time.is_some() || self.flags.target_error.is_some() {
            return Err(PyValueError::new_err(
                "with an executor, give `walks`: its shards share no clock and no error",
            ));
        }
        let job = self.clone();
        let settled = run(py, self.flags.threads, Some(listener), move |monitor| {
            let (query, options) = job.prepare(monitor)?;
            Ok((query.count(), wos::internal::settle(&job.scene.inner, &query, &options)?))
        });
        let (count, Some((choice, epsilon))) = self.scene.with_cause(settled)? else {
            return Ok((serde_json::json!({ "galerkin": "on" }).to_string(), None, None, 0.0));
        };
        let walks = count as f64 * self.flags.walks.map_or(256.0, |walks| walks.0 as f64);
        let fit = choice.fit_bytes().map_err(blocking::raised)?;
        let has_fit = if fit.is_some() { wos::Fit::On } else { wos::Fit::Off };
        let keywords = serde_json::json!({ "method": choice.method, "sampler": choice.sampler, "reuse": choice.reuse, "fit": has_fit, "galerkin": "off", "epsilon": epsilon });
        Ok((keywords.to_string(), choice.control.map(Control), fit, walks))
    }
}

#[pyfunction]
fn train(
    py: Python<'_>,
    scene: &Scene,
    points: Option<PyReadonlyArray2<f64>>,
    flags: &str,
    resume: Option<&Control>,
    listener: &Bound<'_, PyAny>,
) -> PyResult<Control> {
    let flags = keywords::<TrainFlags>(flags)?;
    // A scene's own `out` belongs to the command.
    let out = flags.out.clone();
    let flags = flags.or(Defaults::of(&scene.inner).map_err(blocking::raised)?.train);
    let points = listed(points)?;
    let resume = resume.map(|control| control.0.clone());
    let inner = scene.inner.clone();
    let control = run(py, flags.threads, Some(listener), move |monitor| {
        let training = points.into_iter().fold(flags.training(&inner, monitor)?, wos::Training::region);
        let training = resume.into_iter().fold(training, wos::Training::resume);
        match out {
            Some(path) => wos::internal::train_to_file(&inner, &training, &path).map(|(control, _)| control),
            None => wos::train(&inner, &training),
        }
    });
    scene.with_cause(control).map(Control)
}

type Finder<T> = fn(&wos::Scene, &wos::TotalsOptions) -> wos::Result<T>;

fn find<T: Send + 'static>(scene: &Scene, flags: &str, listener: &Bound<'_, PyAny>, finder: Finder<T>) -> PyResult<T> {
    let flags = keywords::<TotalsFlags>(flags)?;
    let inner = scene.inner.clone();
    scene.with_cause(run(listener.py(), flags.threads, Some(listener), move |monitor| {
        finder(&inner, &flags.options(monitor))
    }))
}

#[pyfunction]
fn find_totals(scene: &Scene, flags: &str, listener: &Bound<'_, PyAny>) -> PyResult<totals::Totals> {
    find(scene, flags, listener, wos::totals).map(totals::of_totals)
}

#[pyfunction]
fn find_capacitance(scene: &Scene, flags: &str, listener: &Bound<'_, PyAny>) -> PyResult<totals::Capacitance> {
    find(scene, flags, listener, wos::capacitance).map(totals::of_capacitance)
}

#[pyfunction]
fn run_command(py: Python<'_>, arguments: Vec<std::ffi::OsString>) -> u8 {
    py.detach(|| wos::internal::run_command(arguments))
}

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Scene>()?;
    module.add_class::<Control>()?;
    module.add_class::<State>()?;
    module.add_class::<Field>()?;
    module.add_class::<Job>()?;
    module.add_function(wrap_pyfunction!(train, module)?)?;
    module.add_function(wrap_pyfunction!(find_totals, module)?)?;
    module.add_function(wrap_pyfunction!(find_capacitance, module)?)?;
    module.add_function(wrap_pyfunction!(totals::merge_totals, module)?)?;
    module.add_function(wrap_pyfunction!(totals::merge_capacitance, module)?)?;
    module.add_function(wrap_pyfunction!(totals::save_csv, module)?)?;
    module.add_function(wrap_pyfunction!(run_command, module)?)?;
    module.add("__version__", env!("CARGO_PKG_VERSION"))
}
