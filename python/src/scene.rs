//! Scenes from files and from arrays.

use std::path::PathBuf;

use numpy::PyReadonlyArray2;
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use wos::{Boundary, Material, Mesh};

use crate::blocking::{raised, run};
use crate::values::{Cause, value};

/// Keys of a scene, each with its new value as TOML.
pub type Changes = Vec<(String, String)>;

pub fn loading(changes: Changes, monitor: &wos::Monitor) -> wos::Loading {
    changes.into_iter().fold(wos::Loading::default().monitor(monitor.clone()), |own, (key, value)| own.set(&key, value))
}

/// Rows of two or three numbers, as three.
pub fn triples(points: &PyReadonlyArray2<f64>) -> Vec<[f64; 3]> {
    points
        .as_array()
        .rows()
        .into_iter()
        .map(|row| [0, 1, 2].map(|axis| row.get(axis).copied().unwrap_or(0.0)))
        .collect()
}

#[derive(FromPyObject)]
enum Scalar {
    Formula(String),
    Number(f64),
}

impl Scalar {
    fn load(&self) -> PyResult<wos::Value> {
        match self {
            Self::Formula(text) => wos::Value::formula(text).map_err(raised),
            Self::Number(number) => Ok((*number).into()),
        }
    }
}

#[derive(FromPyObject)]
enum Conductivity {
    Formulas(Vec<String>),
    Number(f64),
}

/// The fields of the Python classes of the same names, with their values lowered.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct GivenBoundary<'py> {
    dirichlet: Option<Bound<'py, PyAny>>,
    neumann: Option<Bound<'py, PyAny>>,
    robin: Option<(f64, Bound<'py, PyAny>)>,
    convection: Option<(Scalar, Bound<'py, PyAny>)>,
    power: Option<Scalar>,
    floating: Option<Scalar>,
    radiation: Option<(f64, Option<Scalar>)>,
    test: Option<String>,
    group: Option<Vec<String>>,
    name: Option<String>,
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct GivenMaterial<'py> {
    conductivity: Conductivity,
    axes: Option<[[f64; 3]; 2]>,
    density: Option<f64>,
    specific_heat: Option<f64>,
    group: Option<Vec<String>>,
    at: Option<[f64; 3]>,
    name: Option<String>,
    source: Option<Bound<'py, PyAny>>,
    power: Option<Scalar>,
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct GivenContact {
    between: [String; 2],
    resistance: Option<f64>,
    power: Option<Scalar>,
    flux: Option<Scalar>,
}

/// All of a scene but its vertices and elements.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Statement<'py> {
    groups: Option<Vec<String>>,
    domain: String,
    allow_open: bool,
    unit: Option<String>,
    temperature: Option<String>,
    source: Bound<'py, PyAny>,
    screening: f64,
    mean: Option<f64>,
    initial: Option<Bound<'py, PyAny>>,
    point_sources: Vec<([f64; 3], Bound<'py, PyAny>)>,
    boundaries: Vec<GivenBoundary<'py>>,
    materials: Vec<GivenMaterial<'py>>,
    contacts: Vec<GivenContact>,
}

fn boundary(given: GivenBoundary, cause: &Cause) -> PyResult<Boundary> {
    let mut boundary = match &given {
        GivenBoundary { dirichlet: Some(own), .. } => Boundary::dirichlet(value(own, cause)?),
        GivenBoundary { neumann: Some(own), .. } => Boundary::neumann(value(own, cause)?),
        GivenBoundary { robin: Some((mu, own)), .. } => Boundary::robin(*mu, value(own, cause)?),
        GivenBoundary { convection: Some((coefficient, own)), .. } => match coefficient {
            Scalar::Formula(text) => Boundary::varying_convection(text, value(own, cause)?).map_err(raised)?,
            Scalar::Number(number) => Boundary::convection(*number, value(own, cause)?),
        },
        GivenBoundary { floating: Some(flow), .. } => Boundary::floating(flow.load()?),
        GivenBoundary { power: Some(power), .. } => Boundary::varying_power(power.load()?),
        _ => Boundary::neumann(0.0),
    };
    boundary = match given.radiation {
        Some((emissivity, Some(ambient))) => boundary.radiating_to(emissivity, ambient.load()?),
        Some((emissivity, None)) => boundary.radiating(emissivity, None),
        None => boundary,
    };
    boundary = given.group.iter().fold(boundary, |own, groups| own.only_groups(groups));
    boundary = given.name.iter().fold(boundary, |own, name| own.named(name));
    given.test.iter().try_fold(boundary, |own, test| own.only_where(test)).map_err(raised)
}

fn material(given: GivenMaterial, cause: &Cause) -> PyResult<Material> {
    let mut material = match given.conductivity {
        Conductivity::Formulas(formulas) => Material::varying(&formulas).map_err(raised)?,
        Conductivity::Number(number) => Material::new(number),
    };
    material = given.axes.into_iter().fold(material, |own, [first, second]| own.axes(first, second));
    material = given.group.iter().fold(material, |own, groups| own.only_groups(groups));
    material = given.at.into_iter().fold(material, Material::only_at);
    material = given.name.iter().fold(material, |own, name| own.named(name));
    material = given.density.into_iter().fold(material, Material::density);
    material = given.specific_heat.into_iter().fold(material, Material::specific_heat);
    if let Some(power) = given.power {
        material = material.varying_power(power.load()?);
    }
    given.source.iter().try_fold(material, |own, source| Ok(own.source(value(source, cause)?)))
}

#[pyclass(frozen, module = "wos._native")]
#[derive(Clone)]
pub struct Scene {
    pub inner: wos::Scene,
    cause: Cause,
}

fn with_cause<T>(cause: &Cause, outcome: PyResult<T>) -> PyResult<T> {
    let cause = cause.lock().ok().and_then(|mut cause| cause.take());
    outcome.map_err(|error| cause.unwrap_or(error))
}

impl Scene {
    /// Where a user's function raised, its own exception replaces our message.
    pub fn with_cause<T>(&self, outcome: PyResult<T>) -> PyResult<T> {
        with_cause(&self.cause, outcome)
    }

    fn made(
        py: Python<'_>,
        cause: Cause,
        make: impl FnOnce() -> wos::Result<wos::Scene> + Send + 'static,
    ) -> PyResult<Self> {
        Ok(Self { inner: with_cause(&cause, run(py, None, None, |_| make()))?, cause })
    }
}

#[pymethods]
impl Scene {
    #[new]
    fn new(
        py: Python<'_>,
        vertices: PyReadonlyArray2<f64>,
        elements: PyReadonlyArray2<u32>,
        statement: Statement,
    ) -> PyResult<Self> {
        let (vertices, indices, cause) =
            (triples(&vertices), elements.as_array().iter().copied().collect::<Vec<_>>(), Cause::default());
        let mesh = match elements.as_array().ncols() {
            3 => Mesh::from_triangles(&vertices, indices.as_chunks().0),
            _ => Mesh::from_segments(
                &vertices.iter().map(|&[x, y, _]| [x, y]).collect::<Vec<_>>(),
                indices.as_chunks().0,
            ),
        };
        let mesh = mesh.and_then(|mesh| statement.groups.iter().try_fold(mesh, |mesh, names| mesh.with_groups(names)));
        let mut builder = wos::Scene::builder(mesh.map_err(raised)?)
            .domain(statement.domain.parse().map_err(raised)?)
            .allow_open(statement.allow_open)
            .source(value(&statement.source, &cause)?)
            .screening(statement.screening);
        if let Some(unit) = statement.unit {
            builder = builder.unit(unit.parse().map_err(raised)?);
        }
        if let Some(scale) = statement.temperature {
            builder = builder.temperature(scale.parse().map_err(raised)?);
        }
        for (at, strength) in statement.point_sources {
            builder = builder.point_source(at, value(&strength, &cause)?);
        }
        for given in statement.boundaries {
            builder = builder.boundary(boundary(given, &cause)?);
        }
        for given in statement.materials {
            builder = builder.material(material(given, &cause)?);
        }
        for given in statement.contacts {
            let between = given.between.each_ref().map(String::as_str);
            builder = builder.contact(between, given.resistance.unwrap_or(0.0));
            if let Some(power) = given.power {
                builder = builder.contact_power(between, power.load()?);
            }
            if let Some(flux) = given.flux {
                builder = builder.contact_flux(between, flux.load()?);
            }
        }
        if let Some(initial) = statement.initial {
            builder = builder.initial(value(&initial, &cause)?);
        }
        builder = statement.mean.into_iter().fold(builder, wos::SceneBuilder::mean);
        Self::made(py, cause, || builder.build())
    }

    #[staticmethod]
    fn load(path: PathBuf, changes: Changes, listener: &Bound<'_, PyAny>) -> PyResult<Self> {
        let inner = run(listener.py(), None, Some(listener), move |monitor| loading(changes, monitor).scene(path))?;
        Ok(Self { inner, cause: Cause::default() })
    }

    #[staticmethod]
    fn load_fastcap(py: Python<'_>, path: PathBuf) -> PyResult<Self> {
        Self::made(py, Cause::default(), move || wos::Scene::load_fastcap(path))
    }

    #[staticmethod]
    fn example(py: Python<'_>, name: String, changes: Changes) -> PyResult<Self> {
        Self::made(py, Cause::default(), move || loading(changes, &wos::Monitor::default()).example(&name))
    }

    #[staticmethod]
    fn from_bundle(py: Python<'_>, bytes: &[u8]) -> PyResult<Self> {
        let bytes = bytes.to_vec();
        Self::made(py, Cause::default(), move || wos::Scene::from_bundle(&bytes))
    }

    fn to_bundle<'py>(&self, py: Python<'py>) -> PyResult<Option<Bound<'py, PyBytes>>> {
        Ok(self.inner.to_bundle().transpose().map_err(raised)?.map(|bytes| PyBytes::new(py, &bytes)))
    }

    fn warnings(&self) -> Vec<String> {
        self.inner.warnings().into()
    }

    /// The dimension, the channels, the bounds and the notes.
    fn facts(&self) -> (usize, usize, [[f64; 3]; 2], Vec<String>) {
        (self.inner.dimension(), self.inner.channels(), self.inner.bounds(), self.inner.notes().into())
    }
}
