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
use super::options::TotalsOptions;
use super::tally::Tally;
use super::units;
use crate::error::{Error, Result, bad};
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
    /// By row and column: the charge on one conductor, where another is at 1 V and the rest at 0. It is symmetric.
    pub matrix: Vec<Vec<f64>>,
    /// The standard error of each.
    pub stderr: Vec<Vec<f64>>,
    /// Whether the Galerkin model answered, and not walks.
    pub galerkin: bool,
    /// Those of the Galerkin model, or 0.
    pub cells: usize,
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

fn leak_of(problem: &Problem) -> Leak {
    let is_robin = |&entry: &u32| problem.spec.boundaries[entry as usize].coefficient.is_some_and(|mu| mu > 0.0);
    match problem.equation().is_screened() || problem.conditions.iter().any(is_robin) {
        true => Leak::Unread,
        false if problem.loses_afar() => Leak::ToInfinity,
        false => Leak::Nowhere,
    }
}

fn require_apart(problem: &Problem, integral_set: &IntegralSet, names: &[String]) -> Result<()> {
    let near = short(NARROWEST * problem.diagonal(), 2);
    for (entry, wall) in integral_set.list.iter().enumerate().filter(|(_, wall)| wall.is_dirichlet && wall.area > 0.0) {
        let name = &names[entry];
        let place = &problem.spec.boundaries[entry].place;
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

/// Estimates the whole capacitance matrix. Each Dirichlet entry is a conductor, whatever its value, and each material's
/// number is its relative permittivity. Sources and fluxes do not count. Lengths are metres unless the scene has a
/// unit. Floating entries are left out of the matrix, and carry no net charge.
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
    let leak = leak_of(problem);
    let refusal = match conductors.len() {
        0 => Some("there is no conductor: each `dirichlet` entry is one".into()),
        1 if leak == Leak::Nowhere => {
            Some("one conductor has no capacitance in 2D or in a closed domain; add its return".into())
        }
        count if count > limits::CONDUCTORS => {
            Some(format!("there are {count} conductors; the limit is {}", limits::CONDUCTORS))
        }
        _ => None,
    };
    refusal.map_or(Ok(()), |text: String| Err(bad!("{text}").at(&spec.place)))?;
    with_threads(options.threads, || {
        let integral_set = &IntegralSet::new(problem, false);
        let names = spec.entry_names();
        require_apart(problem, integral_set, &names)?;
        let list = FigureList::Matrix { conductors: conductors.iter().map(|&entry| names[entry].clone()).collect() };
        let figures = &MatrixFigures { conductors: &conductors, farads: units::of_capacitance(problem), leak };
        answer(scene, Asked { conductors: Some(&conductors), integral_set, list, figures }, options)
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
        let FigureList::Matrix { conductors } = &tally.subject else {
            return Err(bad!("these states hold totals, not capacitances"));
        };
        // Adding 0 takes the sign off a negative 0.
        let rows =
            |all: Vec<f64>| all.chunks(conductors.len()).map(|row| row.iter().map(|own| own + 0.0).collect()).collect();
        let [matrix, stderr] = tally.figures().map(rows);
        Ok(Self {
            conductors: conductors.clone(),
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
