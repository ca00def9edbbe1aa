//! The figures of each material and each contact, and the extremes. Only the Galerkin model gives them.

use serde::Serialize;

use super::figure_list::{FigureList, ListedMaterial, Touch};
use super::tally::Tally;
use super::units;
use crate::galerkin::outputs::layout::OutputLayout;
use crate::geometry::element::Element;
use crate::pde::problem::Problem;

/// The lowest and the highest value of `u` in a material or on a boundary entry. They are NaN where `galerkin` is off,
/// and one is infinite in a material that holds a point source.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Extremes {
    /// The lowest value.
    pub min: f64,
    /// Its standard error.
    pub min_stderr: f64,
    /// One place that has it, with two or three coordinates in the mesh's units. It is empty if the value is NaN.
    pub min_at: Vec<f64>,
    /// The highest value.
    pub max: f64,
    /// Its standard error.
    pub max_stderr: f64,
    /// One place that has it.
    pub max_at: Vec<f64>,
}

/// The parts of the flow through a boundary entry. Heat that enters the domain is positive.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct FlowParts {
    /// By its convection.
    pub convected: f64,
    /// Its standard error.
    pub convected_stderr: f64,
    /// What it absorbs, less what it gives off.
    pub radiated: f64,
    /// Its standard error.
    pub radiated_stderr: f64,
}

/// The heat that the whole domain has taken up.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Storage {
    /// Since the start: `∫ρc·(u - initial)`.
    pub stored_heat: f64,
    /// Its standard error.
    pub stored_heat_stderr: f64,
    /// How fast that grows. It balances the flows and the sources.
    pub storage_rate: f64,
    /// Its standard error.
    pub storage_rate_stderr: f64,
}

/// What one material holds.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct MaterialTotals {
    /// The material's name, or else its group, or else `material N`.
    pub name: String,
    /// It is infinite for a material that fills open space.
    pub volume: f64,
    /// Of `u`. It is NaN if the volume is infinite, or if `galerkin` is off.
    pub mean: f64,
    /// Its standard error.
    pub mean_stderr: f64,
    /// The lowest and the highest value in it.
    #[serde(flatten)]
    pub extremes: Extremes,
    /// The heat that it has taken up since the start. None for the steady state.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub stored_heat: Option<f64>,
    /// Its standard error.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub stored_heat_stderr: Option<f64>,
}

/// What goes through all the faces at which two materials touch.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ContactTotals {
    /// The names of the materials, in the scene's order.
    pub between: [String; 2],
    /// Of those faces.
    pub area: f64,
    /// Out of the first material. The second gets that and any heat that is made between them. It is NaN if `galerkin`
    /// is off.
    pub flow: f64,
    /// Its standard error.
    pub flow_stderr: f64,
}

pub(super) fn materials_of(problem: &Problem) -> Vec<ListedMaterial> {
    let part = |(name, &volume): (String, &f64)| ListedMaterial {
        name,
        volume: volume.is_finite().then(|| volume * units::of_volume(problem)),
    };
    problem.spec.material_names().into_iter().zip(&problem.subdomains.volumes).map(part).collect()
}

pub(super) fn contacts_of(problem: &Problem, materials: &[ListedMaterial]) -> Vec<Touch> {
    let subdomains = &problem.subdomains;
    let pairs = subdomains.touching_materials();
    let touch = |pair: &[u32; 2]| Touch { between: pair.map(|own| materials[own as usize].name.clone()), area: 0.0 };
    let mut touches: Vec<Touch> = pairs.iter().map(touch).collect();
    for contact in &subdomains.contacts {
        let [a, b] = contact.subdomains.map(|own| subdomains.materials[own as usize]);
        let corners = contact.corners.map(|corner| problem.surface.points[corner as usize]);
        if let Ok(number) = pairs.binary_search(&[a.min(b), a.max(b)]) {
            touches[number].area +=
                Element { corners, dimension: problem.dimension() }.measure() * units::of_area(problem);
        }
    }
    touches
}

/// The value and the error of one of the model's outputs.
fn figure(tally: &Tally, output: impl Fn(OutputLayout) -> usize) -> [f64; 2] {
    let Some((model, layout)) = tally.model.as_ref().zip(tally.subject.layout()) else { return [f64::NAN; 2] };
    [model.values()[output(layout)] + 0.0, model.errors[output(layout)]]
}

impl Extremes {
    /// The regions are the boundary entries, and then the materials.
    pub(super) fn of(tally: &Tally, region: usize) -> Self {
        let [[min, min_stderr], [max, max_stderr]] =
            [0, 1].map(|end| figure(tally, |layout| layout.extreme(region, end)));
        let place = |end: usize| {
            let (model, layout) = tally.model.as_ref().zip(tally.subject.layout())?;
            Some(model.facts[layout.place(region, end)..][..3].iter().copied().filter(|own| !own.is_nan()).collect())
        };
        let [min_at, max_at] = [0, 1].map(|end| place(end).unwrap_or_default());
        Self { min, min_stderr, min_at, max, max_stderr, max_at }
    }
}

impl FlowParts {
    pub(super) fn of(tally: &Tally, entry: usize) -> Option<Self> {
        tally.subject.layout().filter(|layout| layout.has_radiation)?;
        let [convected, convected_stderr] = figure(tally, |layout| layout.convected(entry));
        let [radiated, radiated_stderr] = figure(tally, |layout| layout.radiated(entry));
        Some(Self { convected, convected_stderr, radiated, radiated_stderr })
    }
}

fn has_storage(tally: &Tally) -> bool {
    tally.subject.layout().is_some_and(|layout| layout.has_storage)
}

impl Storage {
    pub(super) fn of(tally: &Tally) -> Option<Self> {
        has_storage(tally).then(|| {
            let [stored_heat, stored_heat_stderr] = figure(tally, OutputLayout::stored_heat);
            let [storage_rate, storage_rate_stderr] = figure(tally, OutputLayout::storage_rate);
            Self { stored_heat, stored_heat_stderr, storage_rate, storage_rate_stderr }
        })
    }
}

impl MaterialTotals {
    pub(super) fn all_of(tally: &Tally) -> Vec<Self> {
        let FigureList::Flows { entries, materials, .. } = &tally.subject else { return Vec::new() };
        let totals = |(number, part): (usize, &ListedMaterial)| {
            let [mean, mean_stderr] = figure(tally, |layout| layout.material_mean(number));
            let extremes = Extremes::of(tally, entries.len() + number);
            let heat = has_storage(tally).then(|| figure(tally, |layout| layout.material_heat(number)));
            Self {
                name: part.name.clone(),
                volume: part.volume.unwrap_or(f64::INFINITY),
                mean,
                mean_stderr,
                extremes,
                stored_heat: heat.map(|[heat, _]| heat),
                stored_heat_stderr: heat.map(|[_, error]| error),
            }
        };
        materials.iter().enumerate().map(totals).collect()
    }
}

impl ContactTotals {
    pub(super) fn all_of(tally: &Tally) -> Vec<Self> {
        let FigureList::Flows { contacts, .. } = &tally.subject else { return Vec::new() };
        let totals = |(number, touch): (usize, &Touch)| {
            let [flow, flow_stderr] = figure(tally, |layout| layout.contact_flow(number));
            Self { between: touch.between.clone(), area: touch.area, flow, flow_stderr }
        };
        contacts.iter().enumerate().map(totals).collect()
    }
}
