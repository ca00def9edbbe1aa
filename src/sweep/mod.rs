//! Solves a scene for several values of one key.

mod loads;
mod plot;
pub mod rows;
pub mod table;

use std::str::FromStr;
use std::time::Instant;

use crate::error::{Error, Result, require};
use crate::galerkin::suitability::{Galerkin, is_intricate, obstacle};
use crate::io::scene_file::change::Change;
use crate::io::scene_file::load::{Draft, Loading};
use crate::limits;
use crate::math::with_threads;
use crate::pde::units::Units;
use crate::progress::{Event, Monitor};
use crate::run::method::Method;
use crate::run::options::Options;
use crate::scene::handle::Scene;
use crate::scene::query::Query;
use crate::solve::solve_to_state;
use crate::totals::blends::blended_totals;
use crate::totals::flows::totals;
use crate::totals::matrix::capacitance;
use crate::totals::options::TotalsOptions;
use loads::{LoadRange, paired};
use rows::{SweepRow, blend};
use table::SweepTable;

/// Several values for one key of a scene, as `--sweep` gives them. A time in the options is for all of them together.
///
/// If the key is a load, such as a power or an ambient value, all values come from the same walks or the same matrix.
///
/// ```
/// use wos::{Scene, Sweep, TotalsOptions};
///
/// let sweep = Sweep::new("material.die.power", [2, 5, 8]);
/// let table = sweep.totals(&Scene::example("chip")?, &TotalsOptions::default().relative_error(0.02))?;
/// let hottest = &table.columns[0];
/// assert!(table.shared && hottest.name == "die max" && hottest.values.is_sorted());
/// # Ok::<(), wos::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Sweep {
    key: String,
    values: Vec<String>,
}

/// From `key=1,2,3`. A comma within brackets or quotes is part of a value.
impl FromStr for Sweep {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let Change { key, value } = text.parse()?;
        let mut depth = 0;
        let mut is_quoted = false;
        let is_separator = |letter: char| {
            is_quoted ^= letter == '"';
            depth += i32::from(!is_quoted) * (i32::from("([{".contains(letter)) - i32::from(")]}".contains(letter)));
            letter == ',' && depth == 0 && !is_quoted
        };
        let values: Vec<&str> = value.split(is_separator).map(str::trim).collect();
        require!(!values.contains(&""), "a value is missing; write them as in `material.die.power=2,4,8`");
        Ok(Self::new(&key, values))
    }
}

/// Passes on progress, and the notes of the first solve alone.
fn hushed(monitor: &Monitor, is_first: bool) -> Monitor {
    monitor.filtered(move |event| is_first || !matches!(event, Event::Note(_)))
}

impl Sweep {
    /// The key and the values are as for [`Loading::set`].
    pub fn new(key: &str, values: impl IntoIterator<Item = impl ToString>) -> Self {
        Self { key: key.into(), values: values.into_iter().map(|value| value.to_string()).collect() }
    }

    /// The first value, with which a scene that lacks the key can be read.
    pub(crate) fn first(&self) -> Option<Change> {
        self.values.first().map(|value| Change { key: self.key.clone(), value: value.clone() })
    }

    fn draft(&self, scene: &Scene, value: impl ToString, monitor: &Monitor) -> Result<Draft> {
        Loading::default().monitor(monitor.clone()).set(&self.key, value).draft_like(scene)
    }

    /// The options for all its solves. A checkpoint is for the scene's own values alone.
    fn checked(&self, scene: &Scene, options: &Options) -> Result<Options> {
        let count = self.values.len();
        require!(
            (1..=limits::SWEEP_VALUES).contains(&count),
            "a sweep has from 1 to {} values, not {count}",
            limits::SWEEP_VALUES
        );
        let is_whole =
            options.state.is_none() && options.shard.is_none() && options.plan.is_none() && options.control.is_none();
        require!(is_whole, "a sweep solves several scenes, so it takes no `state`, `shard`, `plan` or `checkpoint`");
        require!(options.times.len() <= 1, "a sweep has a row for each value, so `at` can give it only one time");
        require!(!options.gradient, "a sweep gives no gradients");
        require!(scene.channels() == 1, "a sweep is for values of one channel, and these have {}", scene.channels());
        Ok(Options { began: options.began.or(Some(Instant::now())), ..options.clone() })
    }

    /// One solve for each of these values, with an equal share of the time that is left.
    fn each(
        &self,
        scene: &Scene,
        values: &[String],
        options: &Options,
        find: impl Fn(&Scene, &Options) -> Result<SweepRow>,
    ) -> Result<Vec<SweepRow>> {
        const LEAST_SECONDS: f64 = 1e-3;
        let monitor = &options.monitor;
        // A bad value must show before the others are solved.
        values.iter().try_for_each(|value| self.draft(scene, value, monitor).map(drop))?;
        let mut rows = Vec::new();
        for (number, value) in values.iter().enumerate() {
            let began = Instant::now();
            let spent = options.began.map_or(0.0, |first| first.elapsed().as_secs_f64());
            let time = options.time.map(|time| ((time - spent) / (values.len() - number) as f64).max(LEAST_SECONDS));
            monitor.note(format!("solving for {}={value}", self.key));
            let changed = self.draft(scene, value, monitor)?.build()?;
            let row = find(
                &changed,
                &Options { time, began: Some(began), monitor: hushed(monitor, number == 0), ..options.clone() },
            );
            if monitor.is_stopped() {
                break;
            }
            rows.push(row.map_err(|error| error.at(format!("with {}={value}", self.key)))?);
        }
        Ok(rows)
    }

    /// None unless the solution is linear in its values, and can have a channel for each end of their range.
    fn load_range(&self, scene: &Scene, options: &Options) -> Result<Option<LoadRange>> {
        let range = LoadRange::of(&self.key, &self.values).filter(|_| options.times.is_empty());
        let Some(range) = range else { return Ok(None) };
        let draft = self.draft(scene, &self.values[0], &options.monitor)?;
        Ok(draft.builder.spec.first_nonlinear().is_none().then_some(range))
    }

    fn end_drafts(&self, scene: &Scene, range: &LoadRange, monitor: &Monitor) -> Result<[Draft; 2]> {
        let [low, high] = range.ends.map(|end| self.draft(scene, format!("{end:?}"), monitor));
        Ok([low?, high?])
    }

    fn table(&self, scene: &Scene, rows: Vec<SweepRow>, shared: bool) -> SweepTable {
        let table = SweepTable::of_rows(&self.key, &self.values[..rows.len()], &rows, Units::of(&scene.problem));
        SweepTable { shared, ..table }
    }

    /// The value at each listed point. For a slice, a volume or a surface, it is the highest and the lowest of its
    /// points.
    pub fn solve(&self, scene: &Scene, query: &Query, options: &Options) -> Result<SweepTable> {
        let options = self.checked(scene, options)?;
        let field_of = |scene: &Scene, options: &Options| {
            let field = solve_to_state(scene, query, options)?.field();
            field.warnings().into_iter().for_each(|text| options.monitor.warn(text));
            Ok(field)
        };
        let Some(range) = self.load_range(scene, &options)? else {
            let rows = self.each(scene, &self.values, &options, |scene, options| {
                Ok(SweepRow::of_field(&field_of(scene, options)?))
            })?;
            return Ok(self.table(scene, rows, false));
        };
        let both = with_threads(options.threads, || paired(&self.end_drafts(scene, &range, &options.monitor)?))?;
        let field = field_of(&both, &options)?;
        // The load may have no effect, as an ambient value has none where the coefficient is 0.
        let width = field.channels();
        let ends_at = |point: usize| {
            [0, width - 1].map(|end| [field.u()[width * point + end], field.stderr()[width * point + end]])
        };
        let rows = range
            .shares
            .iter()
            .map(|&share| SweepRow::of_points(&field, |point| blend(ends_at(point), share)))
            .collect();
        Ok(self.table(scene, rows, true))
    }

    /// The highest, the mean and the lowest value of each material, and the flows.
    pub fn totals(&self, scene: &Scene, options: &TotalsOptions) -> Result<SweepTable> {
        let options = self.checked(scene, &options.0)?;
        let row_of = |scene: &Scene, options: &Options, has_parts: bool| {
            Ok(SweepRow::of_totals(&totals(scene, &TotalsOptions(options.clone()))?, has_parts))
        };
        let Some(range) = self.load_range(scene, &options)? else {
            let rows = self.each(scene, &self.values, &options, |scene, options| row_of(scene, options, true))?;
            return Ok(self.table(scene, rows, false));
        };
        let may_model = match options.galerkin {
            Some(Galerkin::On) => options.method != Some(Method::Neural),
            Some(Galerkin::Off) => false,
            _ => {
                let suits = !is_intricate(&scene.problem) || scene.problem.spec.beyond_walks().is_some();
                options.method.is_none_or(|method| method == Method::Auto) && suits
            }
        };
        let rows = with_threads(options.threads, || {
            if may_model
                && obstacle(&scene.problem).is_none()
                && let Some(rows) = self.by_model(scene, &range, &options)?
            {
                return Ok(rows);
            }
            let ends = range.ends.map(|end| format!("{end:?}"));
            Ok(match &self.each(scene, &ends, &options, |scene, options| row_of(scene, options, false))?[..] {
                [low, high] => range.shares.iter().map(|&share| low.towards(high, share)).collect(),
                _ => Vec::new(),
            })
        })?;
        Ok(self.table(scene, rows, true))
    }

    /// None if the load has no effect.
    fn by_model(&self, scene: &Scene, range: &LoadRange, options: &Options) -> Result<Option<Vec<SweepRow>>> {
        let drafts = self.end_drafts(scene, range, &options.monitor)?;
        let both = paired(&drafts)?;
        if both.channels() == 1 {
            return Ok(None);
        }
        let mut falling = range.shares.clone();
        falling.sort_by(|a, b| b.total_cmp(a));
        falling.dedup();
        let [low, high] = drafts.map(Draft::build);
        options.monitor.note("the Galerkin model answers, with one matrix for all values");
        let all = blended_totals(&both, [&low?, &high?], &falling, &TotalsOptions(options.clone()))?;
        all.iter().take(1).flat_map(|own| &own.warnings).for_each(|text| options.monitor.warn(text));
        let row = |share: &f64| SweepRow::of_totals(&all[falling.partition_point(|own| own > share)], true);
        Ok(Some(range.shares.iter().map(row).collect()))
    }

    /// Each entry of the capacitance matrix, on its diagonal and above, or of the rows that are asked for.
    pub fn capacitance(&self, scene: &Scene, options: &TotalsOptions) -> Result<SweepTable> {
        let options = self.checked(scene, &options.0)?;
        let row_of = |scene: &Scene, options: &Options| {
            Ok(SweepRow::of_capacitance(&capacitance(scene, &TotalsOptions(options.clone()))?))
        };
        Ok(self.table(scene, self.each(scene, &self.values, &options, row_of)?, false))
    }
}
