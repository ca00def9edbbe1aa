//! `wos merge`

use std::path::PathBuf;

use super::console::Console;
use super::solve::Outputs;
use super::totals::{Answer, deliver};
use crate::error::{Result, require};
use crate::lock::Lock;
use crate::run::state::file::holds_integrals;
use crate::totals::figure_list::FigureList;
use crate::totals::tally::Tally;
use crate::{Capacitance, Picture, State, Totals, TotalsSeries, files};

#[derive(clap::Args)]
pub struct Arguments {
    /// Files that `--state` wrote, all of `solve`, `totals` or `capacitance`
    #[arg(required = true)]
    states: Vec<PathBuf>,
    /// .exr, .png, .csv, .vti, .vtp, .npy or .pvd, or .state for the joined sums; may repeat
    #[arg(long, value_name = "FILE")]
    out: Vec<PathBuf>,
    /// Write a slice's .png with one pixel for each point, and no frame or colour bar
    #[arg(long)]
    bare: bool,
    /// Print only warnings and errors
    #[arg(long)]
    quiet: bool,
    /// Print a summary as one JSON object on standard output
    #[arg(long)]
    json: bool,
}

pub fn run(Arguments { states, out, bare, quiet, json }: Arguments, console: &Console) -> Result<()> {
    console.set_quiet(quiet);
    let monitor = &console.monitor;
    states.iter().try_for_each(|path| files::check_readable(path))?;
    let is_state = |path: &PathBuf| {
        let extension = files::extension(path);
        let is_field = ["exr", "png", "csv", "vti", "vtp", "npy", "pvd", "svg"].contains(&&*extension);
        !is_field && (extension == "state" || extension == files::extension(&states[0]))
    };
    let (sums, fields): (Vec<PathBuf>, Vec<PathBuf>) = out.into_iter().partition(is_state);
    sums.iter().chain(&fields).try_for_each(|path| files::check_writable(path))?;
    let _locks: Vec<Lock> = sums.iter().map(|path| Lock::take(path)).collect::<Result<_>>()?;
    super::lookup::require_apart(&fields, &states)?;
    if holds_integrals(&states[0]) {
        require!(!bare, "`--bare` is for a picture, and these states hold totals");
        return merge_tallies(&states, &sums, &fields, json, console);
    }
    require!(json || !sums.is_empty() || !fields.is_empty(), "give `--out FILE` or `--json`");
    let merged = State::merge_files(&states, !sums.is_empty(), monitor)?;
    for path in &sums {
        merged.save(path)?;
        monitor.note(format!("wrote {}", path.display()));
    }
    let series = merged.series();
    let outputs = Outputs { paths: &fields, picture: &Picture { is_bare: bare, ..Picture::default() } };
    outputs.check_bare(series.query())?;
    super::solve::deliver(&series, outputs, json, !sums.is_empty(), console)
}

fn merge_tallies(
    states: &[PathBuf],
    sums: &[PathBuf],
    tables: &[PathBuf],
    as_json: bool,
    console: &Console,
) -> Result<()> {
    let tally = Tally::merge_files(states, !sums.is_empty(), &console.monitor)?;
    let has_times = !tally.question.times().is_empty();
    let check = match tally.subject {
        FigureList::Flows { .. } if has_times => TotalsSeries::check,
        FigureList::Flows { .. } => Totals::check,
        FigureList::Matrix { .. } => Capacitance::check,
    };
    tables.iter().try_for_each(|path| check(path))?;
    for path in sums {
        tally.save(path)?;
        console.monitor.note(format!("wrote {}", path.display()));
    }
    let warn_of = |warnings: &[String]| warnings.iter().for_each(|text| console.monitor.warn(text));
    match tally.subject {
        FigureList::Flows { .. } if has_times => {
            deliver(&TotalsSeries::of(&tally).inspect(|own| warn_of(&own.warnings))?, tables, as_json, console)
        }
        FigureList::Flows { .. } => {
            deliver(&Totals::of(&tally).inspect(|own| warn_of(&own.warnings))?, tables, as_json, console)
        }
        FigureList::Matrix { .. } => {
            deliver(&Capacitance::of(&tally).inspect(|own| warn_of(&own.warnings))?, tables, as_json, console)
        }
    }
}
