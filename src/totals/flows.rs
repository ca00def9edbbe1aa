//! The area, flow and mean of each boundary entry, and their balance.

use std::path::Path;
use std::sync::Arc;

use serde::Serialize;

use super::cover::NARROWEST;
use super::figure_list::{Fault, FigureList, ListedBoundary};
use super::form::{Figures, LinearForm};
use super::functional::{Asked, answer};
use super::integral_set::{AFAR, EntryIntegrals, IntegralSet, SINK, has_sink, inflow, value_integral};
use super::junction::find_jump;
use super::options::TotalsOptions;
use super::parts::{self, ContactTotals, Extremes, FlowParts, MaterialTotals, Storage};
use super::tally::Tally;
use super::units;
use crate::error::{Error, Result, bad, require};
use crate::math::{short, with_threads};
use crate::pde::error_scale::ErrorScale;
use crate::pde::problem::Problem;
use crate::pde::survey::Survey;
use crate::pde::units::Units;
use crate::progress::{Monitor, UNTRUSTED};
use crate::scene::handle::Scene;

/// An imbalance is out of the ordinary from this many errors on, and from this share of the largest flow.
const IMBALANCE_ERRORS: f64 = 5.0;
const IMBALANCE_SHARE: f64 = 1e-9;

/// What goes through the walls of a scene. All is SI if it has a unit, and in 2D for a unit of depth.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Totals {
    /// In seconds from the start. None for the steady state.
    #[serde(rename = "t", skip_serializing_if = "Option::is_none")]
    pub time: Option<f64>,
    /// One for each boundary entry, in the scene's order.
    pub boundaries: Vec<BoundaryTotals>,
    /// One for each material, in the scene's order. A scene that states none has one, named `domain`.
    pub materials: Vec<MaterialTotals>,
    /// One for each pair of materials that touch.
    pub contacts: Vec<ContactTotals>,
    /// What all sources give, less what screening takes. It is NaN on an unbounded domain with screening.
    pub sources: f64,
    /// Its standard error.
    pub sources_stderr: f64,
    /// The flow in from infinity, on an unbounded domain in 3D. Elsewhere it is 0.
    pub from_infinity: f64,
    /// Its standard error.
    pub from_infinity_stderr: f64,
    /// What the heat capacity has taken up. None for the steady state.
    #[serde(flatten)]
    pub storage: Option<Storage>,
    /// The sum of all flows and sources less the rate of storage, each as it was found on its own. Its truth is 0, so
    /// it checks them. The figures above have it shared out among them, the noisiest first. It is NaN if one of them is
    /// no number.
    pub imbalance: f64,
    /// Its standard error.
    pub imbalance_stderr: f64,
    /// Whether the flows and means of the boundaries are those of the Galerkin model, and not of walks.
    pub galerkin: bool,
    /// Those of the Galerkin model, or 0.
    pub cells: usize,
    /// Of all runs that went into it.
    pub walks: u64,
    /// Likewise, with their set-up.
    pub seconds: f64,
    /// Why a flow is no number, and anything else that may affect the answer.
    pub warnings: Vec<String>,
    /// Why its state could not be saved.
    #[serde(skip)]
    pub(crate) unsaved: Option<Error>,
    #[serde(skip)]
    pub(crate) units: Units,
}

/// What goes through the walls of one boundary entry.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct BoundaryTotals {
    /// The entry's name, or else its group, or else `boundary N`.
    pub name: String,
    /// With both sides of a sheet.
    pub area: f64,
    /// `∫k ∂u/∂n`, so heat that enters the domain is positive. It is infinite or NaN where a warning says so.
    pub flow: f64,
    /// Its standard error.
    pub flow_stderr: f64,
    /// Of `u`. It is NaN if the entry matches no element.
    pub mean: f64,
    /// Its standard error.
    pub mean_stderr: f64,
    /// The lowest and the highest value on it.
    #[serde(flatten)]
    pub extremes: Extremes,
    /// How its flow comes about. None unless the scene has radiation.
    #[serde(flatten)]
    pub parts: Option<FlowParts>,
}

/// The figures as they are read, and the sum of the flows among them if that must be 0.
struct Flows {
    forms: Vec<LinearForm>,
    balance: LinearForm,
}

impl Figures for Flows {
    fn forms(&self, variances: &[f64]) -> Vec<LinearForm> {
        let steadied = self.forms.iter().map(|form| form.clone().steadied(&self.balance, variances));
        steadied.chain([self.balance.clone()]).collect()
    }
}

impl Flows {
    fn new(problem: &Problem, integral_set: &IntegralSet, entries: &[ListedBoundary]) -> Self {
        let unit = problem.flow_unit();
        let mut forms = Vec::new();
        for (number, (wall, entry)) in integral_set.list.iter().zip(entries).enumerate() {
            let mu = wall.elements.first().and_then(|&element| problem.law_of(element)).map_or(0.0, |[mu, _]| mu);
            let flow = LinearForm::of(inflow(number), unit).plus(-mu, &LinearForm::of(value_integral(number), unit));
            forms.push(if entry.fault.is_none() { flow } else { LinearForm::default() });
            forms.push(if wall.area > 0.0 {
                LinearForm::of(value_integral(number), wall.area.recip())
            } else {
                LinearForm::default()
            });
        }
        let afar = LinearForm::of(AFAR, unit);
        forms.push(if has_sink(problem) { LinearForm::of(SINK, -unit) } else { LinearForm::default() });
        let balance = forms.iter().step_by(2).fold(afar.clone(), |sum, flow| sum.plus(1.0, flow));
        forms.push(afar);
        let is_whole = has_sink(problem) && entries.iter().all(|entry| entry.fault.is_none());
        Self { forms, balance: if is_whole { balance } else { LinearForm::default() } }
    }
}

fn fault_of(problem: &Problem, wall: &EntryIntegrals, name: &str, span: f64) -> Result<Option<Fault>> {
    if wall.is_dirichlet && wall.area > 0.0 && wall.cutoff.is_none() {
        let near = short(NARROWEST * problem.diagonal(), 2);
        let text = format!(
            "the flow through `{name}` is not known: too much of it lies within {near} of other Dirichlet walls"
        );
        return Ok(Some(Fault { text, sign: 0 }));
    }
    let Some(jump) = find_jump(problem, &wall.slivers, span)? else { return Ok(None) };
    let other = jump.junction.describe(problem);
    let text = format!(
        "the flow through `{name}` is infinite: it touches {other}, where their values differ. \
         Leave an insulated strip between them, or give one of them `convection`"
    );
    Ok(Some(Fault { text, sign: jump.flow.signum() as i8 }))
}

fn entries_of(problem: &Problem, integral_set: &IntegralSet) -> Result<Vec<ListedBoundary>> {
    let names = problem.spec.entry_names();
    let span = ErrorScale::of(problem, &Survey::of(problem)).any;
    let entry = |(wall, name): (&EntryIntegrals, &String)| {
        let fault = fault_of(problem, wall, name, span)?;
        Ok(ListedBoundary { name: name.clone(), area: wall.area * units::of_area(problem), fault })
    };
    integral_set.list.iter().zip(&names).map(entry).collect()
}

/// The steady state has no times.
pub(super) fn figure_list(problem: &Problem, integral_set: &IntegralSet, times: &[f64]) -> Result<FigureList> {
    let materials = parts::materials_of(problem);
    let contacts = parts::contacts_of(problem, &materials);
    let mut list = FigureList::Flows {
        entries: entries_of(problem, integral_set)?,
        has_sources: has_sink(problem) || !times.is_empty(),
        materials,
        contacts,
        has_radiation: problem.spec.has_radiation(),
        has_storage: !times.is_empty(),
    };
    // Walls that touch may agree at the start, and part later.
    let may_part = !problem.spec.timed_loads.is_empty() && integral_set.list.iter().any(|own| !own.slivers.is_empty());
    for &time in times.iter().filter(|_| may_part) {
        list.add_faults(entries_of(&problem.at_time(time)?, integral_set)?);
    }
    Ok(list)
}

/// Estimates the flow through each boundary entry and the mean of `u` on it, with their standard errors.
///
/// ```
/// use wos::{Boundary, Material, Mesh, Scene, TotalsOptions};
///
/// // A wall that is 2 thick and 1 high, between 0 and 10 degrees.
/// let corners = [[0.0, 0.0], [2.0, 0.0], [2.0, 1.0], [0.0, 1.0]];
/// let scene = Scene::builder(Mesh::from_segments(&corners, &[[0, 1], [1, 2], [2, 3], [3, 0]])?)
///     .material(Material::new(0.5))
///     .boundary(Boundary::dirichlet(10.0).only_where("x > 1.999")?.named("warm"))
///     .boundary(Boundary::dirichlet(0.0).only_where("x < 0.001")?)
///     .boundary(Boundary::neumann(0.0))
///     .build()?;
/// let warm = &wos::totals(&scene, &TotalsOptions::default().relative_error(0.01))?.boundaries[0];
/// assert!((warm.flow - 2.5).abs() < 4.0 * warm.flow_stderr);
/// # Ok::<(), wos::Error>(())
/// ```
pub fn totals(scene: &Scene, options: &TotalsOptions) -> Result<Totals> {
    let tally = tally_of(scene, options)?;
    let totals = Totals::of(&tally)?;
    tally.warn_of(&totals.warnings, &options.0.monitor);
    Ok(totals)
}

pub(crate) fn tally_of(scene: &Scene, options: &TotalsOptions) -> Result<Tally> {
    let options = &options.for_totals()?;
    let problem = &scene.problem;
    units::require_closed(problem)?;
    problem.require_times(&options.times)?;
    require!(
        problem.channels == 1,
        "{}: totals are for values of one channel, and these have {}",
        problem.spec.place,
        problem.channels
    );
    with_threads(options.threads, || {
        let integral_set = &IntegralSet::new(problem, true);
        let list = figure_list(problem, integral_set, &options.times)?;
        let figures = &Flows::new(problem, integral_set, list.entries());
        answer(scene, Asked { conductors: None, integral_set, list, figures }, options)
    })
}

impl Totals {
    /// Joins the state files of runs on one scene, such as its shards. A run that is there twice counts once.
    pub fn merge(states: &[impl AsRef<Path>]) -> Result<Self> {
        let (monitor, heard) = Monitor::keeping_warnings();
        let mut merged = Self::of(&Tally::merge_files(states, false, &monitor)?)?;
        merged.warnings.extend(heard.try_iter());
        Ok(merged)
    }

    /// Of a tally with times, they are those at the last.
    pub(crate) fn of(tally: &Tally) -> Result<Self> {
        Self::at(tally, tally.question.results() - 1)
    }

    /// Those at the time with this number.
    pub(crate) fn at(tally: &Tally, number: usize) -> Result<Self> {
        let Some(&time) = tally.question.times().get(number) else { return Self::of_single(tally) };
        let model = tally.model.as_ref().map(|model| Arc::new(model.block(number, tally.question.results())));
        Ok(Self { time: Some(time), ..Self::of_single(&Tally { model, ..tally.clone() })? })
    }

    fn of_single(tally: &Tally) -> Result<Self> {
        const UNKNOWN: [f64; 2] = [f64::NAN; 2];
        let FigureList::Flows { entries, has_sources, .. } = &tally.subject else {
            return Err(bad!("these states hold capacitances, not totals"));
        };
        // Adding 0 takes the sign off a negative 0.
        let [means, errors] = tally.figures();
        let figures: Vec<[f64; 2]> = means.into_iter().zip(errors).map(|(own, error)| [own + 0.0, error]).collect();
        let of_entry = |(number, (entry, figures)): (usize, (&ListedBoundary, &[[f64; 2]]))| {
            let infinite = |fault: &Fault| [f64::from(fault.sign) * f64::INFINITY, f64::NAN];
            let [flow, flow_stderr] = entry.fault.as_ref().map_or(figures[0], infinite);
            let [mean, mean_stderr] = if entry.area > 0.0 { figures[1] } else { UNKNOWN };
            let extremes = Extremes::of(tally, number);
            BoundaryTotals {
                name: entry.name.clone(),
                area: entry.area,
                flow,
                flow_stderr,
                mean,
                mean_stderr,
                extremes,
                parts: FlowParts::of(tally, number),
            }
        };
        let boundaries: Vec<BoundaryTotals> = entries.iter().zip(figures.chunks(2)).enumerate().map(of_entry).collect();
        let mut warnings: Vec<String> =
            entries.iter().flat_map(|entry| &entry.fault).map(|own| own.text.clone()).collect();
        let rest = &figures[2 * entries.len()..];
        let [sources, sources_stderr] = if *has_sources { rest[0] } else { UNKNOWN };
        let [from_infinity, from_infinity_stderr] = rest[1];
        let [imbalance, imbalance_stderr] = if *has_sources && warnings.is_empty() { rest[2] } else { UNKNOWN };
        let largest = boundaries.iter().map(|own| own.flow.abs()).fold(0.0, f64::max);
        if imbalance.abs() > IMBALANCE_ERRORS * imbalance_stderr + IMBALANCE_SHARE * largest {
            let [by, error] = [imbalance, imbalance_stderr].map(|number| short(number, 2));
            warnings.push(format!("{UNTRUSTED}: the flows miss their balance by {by} ± {error}"));
        }
        for own in &boundaries {
            let breach = tally.question.bounds.breach(own.mean, own.mean_stderr);
            warnings.extend(breach.map(|text| format!("{UNTRUSTED}: the mean on `{}` is {text}", own.name)));
        }
        warnings.extend(tally.warnings());
        Ok(Self {
            time: None,
            storage: Storage::of(tally),
            boundaries,
            materials: MaterialTotals::all_of(tally),
            contacts: ContactTotals::all_of(tally),
            galerkin: tally.leading_model().is_some(),
            cells: tally.cells(),
            sources,
            sources_stderr,
            from_infinity,
            from_infinity_stderr,
            imbalance,
            imbalance_stderr,
            walks: tally.walks(),
            seconds: tally.seconds().total(),
            unsaved: tally.unsaved.clone(),
            units: tally.question.units,
            warnings,
        })
    }
}
