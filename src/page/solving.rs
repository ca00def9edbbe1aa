//! Solves what a page shows.

use std::time::Instant;

use super::hot_spot::HotSpot;
use crate::error::{Result, require};
use crate::math::with_threads;
use crate::pde::bounds::Bounds;
use crate::pde::units::Units;
use crate::progress::Event;
use crate::run::method::Method;
use crate::run::options::Options;
use crate::scene::handle::Scene;
use crate::scene::part_surfaces::PartSurfaces;
use crate::scene::surface_query::SurfaceQuery;
use crate::series::fields::{FieldSeries, solve_series};
use crate::series::totals::{TotalsSeries, totals_series};
use crate::solve::field::Field;
use crate::totals::flows::Totals;
use crate::totals::options::TotalsOptions;

/// The totals get this share of the time. Without one, they end at this error or after this many seconds.
const TOTALS_SHARE: f64 = 0.35;
const TOTALS_ERROR: f64 = 2e-4;
const TOTALS_SECONDS: f64 = 6.0;
/// The slider has as many times as fit in so many values, and at least so many.
const MOST_VALUES: usize = 1_500_000;
const LEAST_TIMES: usize = 8;

/// What [`page`] has solved. It saves as one `.html` file that needs no network.
pub struct Page {
    pub(super) scene: Scene,
    pub(super) surfaces: PartSurfaces,
    pub(super) series: FieldSeries,
    pub(super) totals: Result<TotalsSeries>,
    /// The number of the field that it opens with.
    pub(super) first_shown: usize,
    pub(super) command: Option<String>,
}

fn totals_options(options: &Options, began: Instant) -> TotalsOptions {
    let seconds = options.time.map(|time| (TOTALS_SHARE * (time - began.elapsed().as_secs_f64())).max(1e-3));
    TotalsOptions(Options {
        walks: None,
        target_error: None,
        relative_error: seconds.is_none().then_some(TOTALS_ERROR),
        time: seconds.or(Some(TOTALS_SECONDS)),
        method: options.method.filter(|&method| method != Method::Poly),
        began: None,
        // The user has not set this budget, so a miss is no news.
        monitor: options.monitor.filtered(|event| !matches!(event, Event::Note(_) | Event::Warning(_))),
        ..options.clone()
    })
}

/// The time at which the hot spot is hottest, if there are times, and that spot.
fn hottest(totals: &TotalsSeries) -> Option<(Option<f64>, HotSpot)> {
    let spots = totals.totals.iter().filter_map(|own| Some((own.time, HotSpot::of(own)?)));
    spots.max_by(|a, b| a.1.value.total_cmp(&b.1.value))
}

/// Those of some times that the slider has room for. They are spread evenly, and one of them is `kept`.
fn slider_times(times: &[f64], points: usize, kept: Option<f64>) -> Vec<f64> {
    let count = (MOST_VALUES / points.max(1)).max(LEAST_TIMES);
    if times.len() <= count {
        return times.into();
    }
    let mut chosen: Vec<f64> =
        (0..count).map(|number| times[number * (times.len() - 1) / (count - 1)]).chain(kept).collect();
    chosen.sort_by(f64::total_cmp);
    chosen.dedup();
    chosen
}

/// Finds the totals, and solves all around each material and on three cuts through the hot spot. `surface` gives the
/// resolution, the first view, and a cut to take in place of one of those.
pub fn page(scene: &Scene, surface: &SurfaceQuery, options: &Options) -> Result<Page> {
    let is_whole = options.state.is_none() && options.shard.is_none() && options.plan.is_none();
    require!(is_whole, "a page is solved at once, at points of its own, so it takes no `state`, `shard` or `plan`");
    options.check()?;
    let began = options.began.unwrap_or_else(Instant::now);
    with_threads(options.threads, || {
        let options = Options { began: Some(began), gradient: false, threads: None, is_page: true, ..options.clone() };
        let totals = totals_series(scene, &totals_options(&options, began));
        totals.iter().flat_map(|totals| &totals.warnings).for_each(|text| options.monitor.warn(text));
        let (time, hot_spot) = totals.as_ref().ok().and_then(hottest).filter(|_| has_hot_spot(scene)).unzip();
        let surfaces = PartSurfaces::new(scene, surface, hot_spot.and_then(|spot| Some((spot.material?, spot.at))))?;
        let times = slider_times(&options.times, surfaces.query.count(), time.flatten());
        let first_shown = times.iter().position(|&own| Some(own) == time.flatten()).unwrap_or(0);
        let series = solve_series(scene, &surfaces.query, &Options { times, ..options })?;
        Ok(Page { scene: scene.clone(), surfaces, series, totals, first_shown, command: None })
    })
}

/// The same at times in seconds from the start, with a slider for them and a plot over them.
pub fn page_at(scene: &Scene, surface: &SurfaceQuery, times: &[f64], options: &Options) -> Result<Page> {
    page(scene, surface, &options.at(times)?)
}

fn has_hot_spot(scene: &Scene) -> bool {
    Units::of(&scene.problem).is_thermal() || Bounds::of(&scene.problem).range[1].is_infinite()
}

impl Page {
    /// The values at all its points. Of several times, they are those at the time that it opens with.
    pub fn field(&self) -> &Field {
        &self.series.fields()[self.first_shown]
    }

    /// Those at each time of its slider.
    pub fn series(&self) -> &FieldSeries {
        &self.series
    }

    /// At the time of its [`field`](Self::field). None for a scene that has no totals, such as one with several
    /// channels.
    pub fn totals(&self) -> Option<&Totals> {
        self.totals_of(self.field())
    }

    pub(super) fn totals_of(&self, field: &Field) -> Option<&Totals> {
        self.totals.as_ref().ok()?.totals.iter().find(|own| own.time == field.time())
    }

    /// The command or the call that made it, for the page to show.
    pub fn command(self, text: &str) -> Self {
        Self { command: Some(text.into()), ..self }
    }
}
