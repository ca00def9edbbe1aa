//! Maxwell's capacitance matrix. Entry `(i, j)` is the flow in through conductor `i`, where `j` is at 1 and all others
//! at 0.

use std::path::Path;

use serde::Serialize;

use super::cover::NARROWEST;
use super::figure_list::FigureList;
use super::form::{Figures, LinearForm};
use super::functional::{Asked, answer};
use super::integral_set::{AFAR, IntegralSet, inflow};
use super::junction::Junction;
use super::on_boxes;
use super::options::TotalsOptions;
use super::tally::Tally;
use super::units;
use crate::error::{Error, Result, bad, suggest};
use crate::limits;
use crate::math::{short, with_threads};
use crate::pde::problem::Problem;
use crate::pde::units::Units;
use crate::progress::Monitor;
use crate::scene::handle::Scene;

/// Maxwell's capacitance matrix, in farads, or in 2D farads a metre.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Capacitance {
    /// The names of the scene's Dirichlet entries.
    pub conductors: Vec<String>,
    /// Those that have a row: all of them, unless [`TotalsOptions::conductor`] named some.
    pub rows: Vec<String>,
    /// By row and column: the charge on one conductor, where another is at 1 V and the rest at 0. If it is whole, it is
    /// symmetric.
    pub matrix: Vec<Vec<f64>>,
    /// The standard error of each.
    pub stderr: Vec<Vec<f64>>,
    /// Whether the Galerkin model answered, and not walks.
    pub galerkin: bool,
    /// Those of the Galerkin model, or 0.
    pub cells: usize,
    /// Whether walks on boxes answered.
    pub boxes: bool,
    /// Of all runs that went into it.
    pub walks: u64,
    /// Likewise, with their set-up.
    pub seconds: f64,
    /// Anything that may affect the answer.
    pub warnings: Vec<String>,
    /// Why its state could not be saved.
    #[serde(skip)]
    pub(crate) unsaved: Option<Error>,
    #[serde(skip)]
    pub(crate) units: Units,
}

/// Where the charges of one column go that are on no conductor.
#[derive(PartialEq)]
enum Leak {
    Nowhere,
    ToInfinity,
    /// To Robin walls, or by screening.
    Unread,
}

struct MatrixFigures<'a> {
    conductors: &'a [usize],
    farads: f64,
    leak: Leak,
}

impl Figures for MatrixFigures<'_> {
    fn forms(&self, variances: &[f64]) -> Vec<LinearForm> {
        let count = self.conductors.len();
        let read =
            |row: usize, column: usize| LinearForm::of(inflow(self.conductors[row]) * count + column, self.farads);
        let mut forms = vec![LinearForm::default(); count * count];
        for (row, column) in (0..count).flat_map(|row| (0..row).map(move |column| (row, column))) {
            let skew = read(row, column).plus(-1.0, &read(column, row));
            forms[row * count + column] = read(row, column).steadied(&skew, variances);
            forms[column * count + row] = forms[row * count + column].clone();
        }
        for row in 0..count {
            let others =
                forms[row * count..][..count].iter().fold(LinearForm::default(), |sum, form| sum.plus(1.0, form));
            let rest = others.plus(1.0, &LinearForm::of(AFAR * count + row, self.farads));
            forms[row * count + row] = match self.leak {
                Leak::Nowhere => rest.times(-1.0),
                Leak::ToInfinity => read(row, row).steadied(&rest.plus(1.0, &read(row, row)), variances),
                Leak::Unread => read(row, row),
            };
        }
        forms
    }
}

/// Single rows. The integrals are those of their conductors, in their order.
struct RowFigures<'a> {
    rows: &'a [usize],
    columns: usize,
    farads: f64,
    leak: Leak,
}

impl Figures for RowFigures<'_> {
    fn forms(&self, _: &[f64]) -> Vec<LinearForm> {
        let row = |(row, &own): (usize, &usize)| {
            let read = |column: usize| LinearForm::of(inflow(row) * self.columns + column, self.farads);
            let mut forms: Vec<LinearForm> = (0..self.columns).map(read).collect();
            if self.leak == Leak::Nowhere {
                forms[own] = LinearForm::default();
                forms[own] = forms.iter().fold(LinearForm::default(), |sum, form| sum.plus(-1.0, form));
            }
            forms
        };
        self.rows.iter().enumerate().flat_map(row).collect()
    }
}

/// The numbers of the conductors with these names, each once.
fn rows_named(names: &[String], conductors: &[String]) -> Result<Vec<usize>> {
    let mut rows = Vec::new();
    for name in names {
        let Some(row) = conductors.iter().position(|own| own == name) else {
            let known: Vec<&str> = conductors.iter().map(String::as_str).collect();
            return Err(bad!("there is no conductor `{name}`; {}", suggest(name, &known)));
        };
        rows.extend((!rows.contains(&row)).then_some(row));
    }
    Ok(rows)
}

fn leak_of(problem: &Problem) -> Leak {
    let is_robin = |&entry: &u32| problem.spec.boundaries[entry as usize].leaks();
    match problem.equation().is_screened() || problem.conditions.iter().any(is_robin) {
        true => Leak::Unread,
        false if problem.loses_afar() => Leak::ToInfinity,
        false => Leak::Nowhere,
    }
}

fn require_apart(problem: &Problem, integral_set: &IntegralSet, names: &[String]) -> Result<()> {
    let near = short(NARROWEST * problem.diagonal(), 2);
    for wall in integral_set.list.iter().filter(|wall| wall.is_dirichlet && wall.area > 0.0) {
        let name = &names[wall.entry];
        let place = &problem.spec.boundaries[wall.entry].place;
        if let Some(junction) = wall.slivers.iter().find_map(|sliver| Junction::at(problem, sliver)) {
            let other = junction.describe(problem);
            let error = bad!(
                "`{name}` touches {other}, or comes within {near} of it, so their capacitance is infinite. \
                 Part them, or make them one entry"
            );
            return Err(error.at(place));
        }
        if wall.cutoff.is_none() {
            return Err(bad!("`{name}` lies against other conductors, or within {near} of them").at(place));
        }
    }
    Ok(())
}

/// Estimates the capacitance matrix, or some of its rows. Each Dirichlet entry is a conductor, whatever its value, and
/// each material's number is its relative permittivity. Sources and fluxes do not count. Lengths are metres unless the
/// scene has a unit. Floating entries are left out of the matrix, and carry no net charge.
pub fn capacitance(scene: &Scene, options: &TotalsOptions) -> Result<Capacitance> {
    let capacitance = Capacitance::of(&tally_of(scene, options)?)?;
    let unsaved = capacitance.unsaved.iter().map(|error| format!("the state is not saved: {error}"));
    capacitance.warnings.iter().cloned().chain(unsaved).for_each(|text| options.0.monitor.warn(text));
    Ok(capacitance)
}

pub(super) fn tally_of(scene: &Scene, options: &TotalsOptions) -> Result<Tally> {
    let options = &options.for_engine()?;
    let problem = &scene.problem;
    let spec = &problem.spec;
    units::require_closed(problem)?;
    if !options.times.is_empty() {
        return Err(bad!("a capacitance matrix does not change with time, so it takes no `at`"));
    }
    if let Some(place) = spec.first_nonlinear() {
        return Err(
            bad!("this depends on `u`, so the scene has no capacitance matrix; `totals` gives its flows").at(place)
        );
    }
    let conductors: Vec<usize> = (0..spec.stated().len()).filter(|&at| spec.boundaries[at].is_held()).collect();
    let names = spec.entry_names();
    let own_names: Vec<String> = conductors.iter().map(|&entry| names[entry].clone()).collect();
    let rows = rows_named(&options.rows, &own_names).map_err(|error| error.at(&spec.place))?;
    let leak = leak_of(problem);
    let refusal = match conductors.len() {
        0 => Some("there is no conductor: each `dirichlet` entry is one".into()),
        1 if leak == Leak::Nowhere => {
            Some("one conductor has no capacitance in 2D or in a closed domain; add its return".into())
        }
        count if count > limits::CONDUCTORS && rows.is_empty() => Some(format!(
            "there are {count} conductors; the limit is {}. Name a `conductor` to get only its row",
            limits::CONDUCTORS
        )),
        count if count * rows.len() > limits::CONDUCTORS.pow(2) => Some(format!(
            "these rows have {} entries; the limit is {}. Ask for fewer at a time",
            count * rows.len(),
            limits::CONDUCTORS.pow(2)
        )),
        _ => None,
    };
    refusal.map_or(Ok(()), |text: String| Err(bad!("{text}").at(&spec.place)))?;
    with_threads(options.threads, || {
        let list = FigureList::Matrix { conductors: own_names, rows: rows.clone() };
        if let Some(tally) = on_boxes::answer(scene, &conductors, &list, options)? {
            return Ok(tally);
        }
        let farads = units::of_capacitance(problem);
        let (integral_set, figures): (IntegralSet, &dyn Figures) = if rows.is_empty() {
            (IntegralSet::new(problem, false), &MatrixFigures { conductors: &conductors, farads, leak })
        } else {
            let entries: Vec<usize> = rows.iter().map(|&row| conductors[row]).collect();
            (
                IntegralSet::of_flows(problem, &entries),
                &RowFigures { rows: &rows, columns: conductors.len(), farads, leak },
            )
        };
        require_apart(problem, &integral_set, &names)?;
        answer(scene, Asked { conductors: Some(&conductors), integral_set: &integral_set, list, figures }, options)
    })
}

impl Capacitance {
    /// Joins the state files of runs on one scene, such as its shards. A run that is there twice counts once.
    pub fn merge(states: &[impl AsRef<Path>]) -> Result<Self> {
        let (monitor, heard) = Monitor::keeping_warnings();
        let mut merged = Self::of(&Tally::merge_files(states, false, &monitor)?)?;
        merged.warnings.extend(heard.try_iter());
        Ok(merged)
    }

    pub(crate) fn of(tally: &Tally) -> Result<Self> {
        let FigureList::Matrix { conductors, rows: numbers } = &tally.subject else {
            return Err(bad!("these states hold totals, not capacitances"));
        };
        // Adding 0 takes the sign off a negative 0.
        let rows =
            |all: Vec<f64>| all.chunks(conductors.len()).map(|row| row.iter().map(|own| own + 0.0).collect()).collect();
        let [matrix, stderr] = tally.figures().map(rows);
        Ok(Self {
            conductors: conductors.clone(),
            rows: match numbers.is_empty() {
                true => conductors.clone(),
                false => numbers.iter().map(|&row| conductors[row].clone()).collect(),
            },
            boxes: tally.leading_model().is_none() && tally.parts.iter().any(|part| part.recipe().has_boxes),
            matrix,
            stderr,
            galerkin: tally.leading_model().is_some(),
            cells: tally.cells(),
            walks: tally.walks(),
            seconds: tally.seconds().total(),
            unsaved: tally.unsaved.clone(),
            units: tally.question.units,
            warnings: tally.warnings(),
        })
    }
}
