//! The compiled half of the Python package. `wos/_native.pyi` lists what it offers.

mod blocking;
mod reports;
mod results;
mod scene;
mod totals;
mod values;

use numpy::PyReadonlyArray2;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use wos::internal::{Defaults, Integrals, PlanUse, Shards, SolveFlags, TotalsFlags, TrainFlags};

use blocking::run;
use results::{Control, Field, State};
use scene::{Scene, triples};

fn keywords<T: serde::de::DeserializeOwned>(json: &str) -> PyResult<T> {
    let message = |error: serde_json::Error| error.to_string().replace("unknown field", "unknown keyword");
    let all: serde_json::Map<String, serde_json::Value> =
        serde_json::from_str(json).map_err(|error| PyValueError::new_err(message(error)))?;
    // Each is first read alone, so that a fault has its name.
    for (name, value) in &all {
        if let Err(error) = serde_json::from_value::<T>(serde_json::json!({ name: value })) {
            let cause = message(error);
            return Err(PyValueError::new_err(if cause.starts_with("unknown") {
                cause
            } else {
                format!("{name}: {cause}")
            }));
        }
    }
    serde_json::from_value(all.into()).map_err(|error| PyValueError::new_err(message(error)))
}

fn listed(points: Option<PyReadonlyArray2<f64>>) -> PyResult<Option<wos::Query>> {
    points.map(|points| wos::Query::points(&triples(&points)).map_err(blocking::raised)).transpose()
}

fn following(plan: Option<&[u8]>) -> PlanUse {
    plan.map_or(PlanUse::Own, |bytes| PlanUse::Follow(bytes.into()))
}

/// The one that is given, or else that in the file.
fn control_of(given: Option<wos::Control>, file: Option<&std::path::PathBuf>) -> wos::Result<Option<wos::Control>> {
    given.map(Ok).or_else(|| file.map(wos::Control::load)).transpose()
}

/// A solve that is described, and not yet run.
#[pyclass(frozen, module = "wos._native")]
#[derive(Clone)]
struct Job {
    scene: Scene,
    points: Option<wos::Query>,
    flags: SolveFlags,
    control: Option<wos::Control>,
    plan_use: PlanUse,
}

impl Job {
    fn prepare(&self, monitor: &wos::Monitor) -> wos::Result<(wos::Query, wos::Options)> {
        let (scene, flags) = (&self.scene.inner, &self.flags);
        let query = self.points.clone().map_or_else(|| flags.query(scene, monitor), Ok)?;
        let control = control_of(self.control.clone(), flags.checkpoint.as_ref())?;
        let options = control.into_iter().fold(flags.options(scene, monitor)?, wos::Options::control);
        Ok((query, options.plan_use(self.plan_use.clone())))
    }
}

#[pymethods]
impl Job {
    #[new]
    fn new(
        scene: &Scene,
        points: Option<PyReadonlyArray2<f64>>,
        flags: &str,
        control: Option<&Control>,
        plan: Option<&[u8]>,
    ) -> PyResult<Self> {
        // A scene's own files and shard belong to the command; a worker may have none of them.
        let defaults = Defaults::of(&scene.inner).map_err(blocking::raised)?.solve;
        let flags = keywords::<SolveFlags>(flags)?.or(SolveFlags {
            state: None,
            shard: None,
            plan: None,
            checkpoint: None,
            ..defaults
        });
        Ok(Self {
            scene: scene.clone(),
            points: listed(points)?,
            flags,
            control: control.map(|control| control.0.clone()),
            plan_use: following(plan),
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

    /// `call` is the text that the page shows for how it was made.
    fn page(&self, call: String, listener: &Bound<'_, PyAny>) -> PyResult<reports::Page> {
        let Self { scene, flags, control, .. } = self.clone();
        self.scene.with_cause(run(listener.py(), flags.threads, Some(listener), move |monitor| {
            let picture = flags.picture()?;
            let control = control_of(control, flags.checkpoint.as_ref())?;
            let options = control.into_iter().fold(flags.options(&scene.inner, monitor)?, wos::Options::control);
            let page = wos::page(&scene.inner, &flags.page_query()?, &options)?.command(&call);
            Ok(reports::Page(page, picture))
        }))
    }

    /// The same job, without the place that the scene gives. That is for its pictures, and does not cut a page open.
    fn at_own_place(&self, flags: &str) -> PyResult<Self> {
        let SolveFlags { slice, res, .. } = keywords(flags)?;
        Ok(Self { flags: SolveFlags { slice, res, ..self.flags.clone() }, ..self.clone() })
    }

    fn sweep(&self, key: &str, values: Vec<String>, listener: &Bound<'_, PyAny>) -> PyResult<reports::SweepTable> {
        let (job, sweep) = (self.clone(), wos::Sweep::new(key, values));
        let table = run(listener.py(), self.flags.threads, Some(listener), move |monitor| {
            let (query, options) = job.prepare(monitor)?;
            sweep.solve(&job.scene.inner, &query, &options)
        });
        table.map(reports::SweepTable)
    }

    /// The points of the scene's or the keywords' file, flat, if there is one.
    fn listed_points<'py>(&self, py: Python<'py>) -> PyResult<Option<Bound<'py, numpy::PyArray1<f64>>>> {
        let query = self.flags.points.as_ref().map(|_| self.flags.query(&self.scene.inner, &wos::Monitor::default()));
        let flat =
            |query: wos::Query| numpy::PyArray1::from_iter(py, (0..query.count()).flat_map(|point| query.point(point)));
        Ok(query.transpose().map_err(blocking::raised)?.map(flat))
    }

    /// The plan that all shards follow, and the walks of the whole solve. The Galerkin model has none, and is one task.
    fn plan(&self, py: Python<'_>, listener: &Bound<'_, PyAny>) -> PyResult<(Option<Vec<u8>>, f64)> {
        if self.flags.time.is_some() || self.flags.target_error.is_some() {
            return Err(PyValueError::new_err(
                "with an executor, give `walks`: its shards share no clock and no error",
            ));
        }
        let job = Self { plan_use: PlanUse::Make, ..self.clone() };
        let planned = run(py, self.flags.threads, Some(listener), move |monitor| {
            let (query, options) = job.prepare(monitor)?;
            let plan = wos::solve_to_state(&job.scene.inner, &query, &options)?;
            Ok((wos::internal::has_plan(&plan).then(|| plan.to_bytes()).transpose()?, query.count()))
        });
        let (plan, points) = self.scene.with_cause(planned)?;
        Ok((plan, points as f64 * self.flags.walks.map_or(256.0, |walks| walks.0 as f64)))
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

/// Totals or capacitances that are described, and not yet run.
#[pyclass(frozen, module = "wos._native")]
#[derive(Clone)]
struct TotalsJob {
    scene: Scene,
    integrals: Integrals,
    flags: TotalsFlags,
    control: Option<wos::Control>,
}

impl TotalsJob {
    fn run_as(&self, plan_use: PlanUse, listener: &Bound<'_, PyAny>) -> PyResult<Shards> {
        let Self { scene, integrals, flags, control } = self.clone();
        self.scene.with_cause(run(listener.py(), flags.threads, Some(listener), move |monitor| {
            let control = control_of(control, flags.checkpoint.as_ref())?;
            let options = control.into_iter().fold(flags.options(&scene.inner, monitor)?, wos::TotalsOptions::control);
            Shards::run(integrals, &scene.inner, &options.plan_use(plan_use))
        }))
    }
}

#[pymethods]
impl TotalsJob {
    #[new]
    fn new(scene: &Scene, is_capacitance: bool, flags: &str, control: Option<&Control>) -> PyResult<Self> {
        Ok(Self {
            scene: scene.clone(),
            integrals: if is_capacitance { Integrals::Capacitance } else { Integrals::Totals },
            flags: keywords(flags)?,
            control: control.map(|control| control.0.clone()),
        })
    }

    fn run(&self, plan: Option<&[u8]>, listener: &Bound<'_, PyAny>) -> PyResult<totals::Tally> {
        self.run_as(following(plan), listener).map(totals::Tally)
    }

    fn sweep(&self, key: &str, values: Vec<String>, listener: &Bound<'_, PyAny>) -> PyResult<reports::SweepTable> {
        let Self { scene, integrals, flags, .. } = self.clone();
        let sweep = wos::Sweep::new(key, values);
        let table = run(listener.py(), flags.threads, Some(listener), move |monitor| {
            let control = control_of(None, flags.checkpoint.as_ref())?;
            let options = control.into_iter().fold(flags.options(&scene.inner, monitor)?, wos::TotalsOptions::control);
            match integrals {
                Integrals::Totals => sweep.totals(&scene.inner, &options),
                Integrals::Capacitance => sweep.capacitance(&scene.inner, &options),
            }
        });
        table.map(reports::SweepTable)
    }

    /// The plan that all shards follow, and whether it calls for walks. Else the Galerkin model answers, as one task.
    fn plan(&self, listener: &Bound<'_, PyAny>) -> PyResult<(Vec<u8>, bool)> {
        let plan = self.run_as(PlanUse::Make, listener)?;
        Ok((plan.to_bytes().map_err(blocking::raised)?, plan.has_plan()))
    }
}

#[pyfunction]
fn run_command(py: Python<'_>, arguments: Vec<std::ffi::OsString>) -> u8 {
    py.detach(|| wos::internal::run_command(arguments))
}

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    // It is None where Python is embedded.
    if let Ok(interpreter) = module.py().import("sys")?.getattr("executable")?.extract() {
        wos::internal::set_python(interpreter);
    }
    module.add_class::<reports::Info>()?;
    module.add_class::<reports::Page>()?;
    module.add_class::<reports::SweepTable>()?;
    module.add_function(wrap_pyfunction!(reports::init, module)?)?;
    module.add_class::<Scene>()?;
    module.add_class::<Control>()?;
    module.add_class::<State>()?;
    module.add_class::<Field>()?;
    module.add_class::<Job>()?;
    module.add_class::<TotalsJob>()?;
    module.add_class::<totals::Tally>()?;
    module.add_class::<totals::TotalsSeries>()?;
    module.add_function(wrap_pyfunction!(train, module)?)?;
    module.add_function(wrap_pyfunction!(totals::merge_totals, module)?)?;
    module.add_function(wrap_pyfunction!(totals::merge_capacitance, module)?)?;
    module.add_function(wrap_pyfunction!(totals::save_capacitance, module)?)?;
    module.add_function(wrap_pyfunction!(totals::save_csv, module)?)?;
    module.add_function(wrap_pyfunction!(run_command, module)?)?;
    module.add("__version__", env!("CARGO_PKG_VERSION"))
}
