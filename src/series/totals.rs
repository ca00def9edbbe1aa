//! The totals of a scene, at several times.

use std::fmt;
use std::path::Path;

use serde::Serialize;

use super::table::table_over;
use crate::error::{Result, require};
use crate::files;
use crate::io::write::totals::save;
use crate::scene::handle::Scene;
use crate::sweep::rows::{SweepRow, distinct};
use crate::sweep::table::SweepTable;
use crate::totals::flows::{Totals, tally_of};
use crate::totals::options::TotalsOptions;
use crate::totals::shards::Shards;
use crate::totals::tally::Tally;

/// What [`totals_at`] has found. It prints as a table with a row for each time.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct TotalsSeries {
    /// In seconds from the start, in rising order and each once.
    pub times: Vec<f64>,
    /// One for each time.
    pub totals: Vec<Totals>,
    /// Those of all times.
    pub warnings: Vec<String>,
}

/// Like [`totals`](crate::totals()), at times in seconds from the start, and with the heat that is stored. Errors are
/// measured against the largest figure of their kind at any of the times.
pub fn totals_at(scene: &Scene, times: &[f64], options: &TotalsOptions) -> Result<TotalsSeries> {
    totals_series(scene, &TotalsOptions(options.0.at(times)?))
}

/// For options that have their times, or none.
pub fn totals_series(scene: &Scene, options: &TotalsOptions) -> Result<TotalsSeries> {
    let tally = tally_of(scene, options)?;
    let series = TotalsSeries::of(&tally)?;
    tally.warn_of(&series.warnings, &options.0.monitor);
    Ok(series)
}

impl TotalsSeries {
    /// A tally without times gives its one set of totals.
    pub(crate) fn of(tally: &Tally) -> Result<Self> {
        let totals: Vec<Totals> =
            (0..tally.question.results()).map(|number| Totals::at(tally, number)).collect::<Result<_>>()?;
        let warnings = distinct(totals.iter().flat_map(|own| own.warnings.clone()));
        Ok(Self { times: tally.question.times().into(), totals, warnings })
    }

    /// As [`Totals::merge`], for states that have times.
    pub fn merge(states: &[impl AsRef<Path>]) -> Result<Self> {
        let (shards, warnings) = Shards::merge(states)?;
        let mut merged = shards.series()?;
        merged.warnings.extend(warnings);
        Ok(merged)
    }

    /// With a row for each time: each material's values, the flows and the stored heat. It saves as a plot.
    pub fn table(&self) -> SweepTable {
        let rows: Vec<SweepRow> =
            self.totals[..self.times.len()].iter().map(|own| SweepRow::of_totals(own, true)).collect();
        table_over(&self.times, &rows, self.totals[0].units)
    }

    /// With a row for each time and boundary entry.
    pub fn to_csv(&self) -> String {
        let rows_of = |own: &Totals| own.to_csv().split_once('\n').map_or(String::new(), |(_, rows)| rows.into());
        self.totals[0].to_csv() + &self.totals[1..].iter().map(rows_of).collect::<String>()
    }

    /// Whether they could be saved there.
    pub(crate) fn check(path: &Path) -> Result<()> {
        let is_known = ["csv", "png", "svg"].contains(&&*files::extension(path));
        require!(is_known, "{}: totals in time are written as .csv, or as a plot in .png or .svg", path.display());
        files::check_writable(path)
    }

    /// Writes that to a `.csv`, or a plot over time to a `.png` or an `.svg`, by rename.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        let path = path.as_ref();
        Self::check(path)?;
        if files::extension(path) == "csv" { save(path, &self.to_csv()) } else { self.table().save(path) }
    }
}

/// One time gets the full tables of its totals.
impl fmt::Display for TotalsSeries {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.totals[..] {
            [only] => only.fmt(out),
            _ => write!(out, "{}\nThe JSON has all figures of each time.", self.table().to_table()),
        }
    }
}

impl Shards {
    /// The result, if it is of totals in time.
    pub fn series(&self) -> Result<TotalsSeries> {
        TotalsSeries::of(&self.0)
    }
}
