//! Holds the Galerkin model to known answers, on scenes that walks cannot solve.

use wos::{FieldSeries, Options, Query, Scene, Totals, TotalsOptions};

use crate::common::*;

/// The error bars must cover the truth, and be below `widest`.
#[track_caller]
pub fn check_points(scene: &Scene, points: &[[f64; 3]], exact: impl Fn([f64; 3]) -> f64, widest: f64) {
    let field = solve(scene, points, &Options::default().walks(64).target_error(0.5 * widest));
    let truth: Vec<f64> = points.iter().map(|&point| exact(point)).collect();
    let [u, errors] = [field.u(), field.stderr()];
    assert!(agrees(u, errors, &truth, 1e-3 * widest), "{u:?} ± {errors:?}, not {truth:?}");
    assert!(greatest(errors.iter().copied()) < widest && field.summary().galerkin, "{errors:?}");
}

/// They must balance, and have no warning.
#[track_caller]
pub fn balanced_totals(scene: &Scene, relative_error: f64) -> Totals {
    let totals = wos::totals(scene, &TotalsOptions::default().relative_error(relative_error)).unwrap();
    let largest = greatest(totals.boundaries.iter().map(|own| own.flow.abs()));
    assert!(totals.imbalance.abs() <= 1e-6 * largest && totals.warnings.is_empty(), "{totals:?}");
    totals
}

/// `share` of the truth is allowed on top of the error bar, for the facets of a curved shape or for rounding.
#[track_caller]
pub fn check_figure([value, error]: [f64; 2], truth: f64, share: f64) {
    assert!(agrees(&[value], &[error], &[truth], share * truth.abs()), "{value} ± {error}, not {truth}");
}

/// The message that `wos totals` refuses a scene with must hold the hint.
#[track_caller]
pub fn check_refusal(mesh: &str, text: &str, hint: &str) {
    Folder::with_scene(mesh, text).refuses("totals --config scene.toml", hint);
}

pub fn solve_at(scene: &Scene, points: &[[f64; 3]], times: &[f64], options: &Options) -> FieldSeries {
    wos::solve_at(scene, &Query::points(points).unwrap(), times, options).unwrap()
}

/// As [`check_points`], for a truth that also takes the time.
#[track_caller]
pub fn check_history(
    scene: &Scene,
    points: &[[f64; 3]],
    times: &[f64],
    exact: impl Fn([f64; 3], f64) -> f64,
    widest: f64,
) {
    let series = solve_at(scene, points, times, &Options::default().walks(1024).target_error(0.5 * widest));
    assert!(series.times() == times && series.warnings().is_empty(), "{:?}", series.warnings());
    for (field, &time) in series.fields().iter().zip(times) {
        let truth: Vec<f64> = points.iter().map(|&point| exact(point, time)).collect();
        let [u, errors] = [field.u(), field.stderr()];
        assert!(agrees(u, errors, &truth, 1e-3 * widest), "at {time}: {u:?} ± {errors:?}, not {truth:?}");
        assert!(greatest(errors.iter().copied()) < widest, "at {time}: {errors:?}");
    }
}

/// At each time, the flows and the sources must come to the rate of storage.
#[track_caller]
pub fn balanced_history(scene: &Scene, times: &[f64], relative_error: f64) -> Vec<Totals> {
    let series = wos::totals_at(scene, times, &TotalsOptions::default().relative_error(relative_error)).unwrap();
    assert!(series.warnings.is_empty(), "{:?}", series.warnings);
    let flows_of =
        |totals: &Totals| totals.boundaries.iter().map(|own| own.flow).chain([totals.sources]).collect::<Vec<_>>();
    let largest = greatest(series.totals.iter().flat_map(flows_of).map(f64::abs));
    for totals in &series.totals {
        let miss = flows_of(totals).iter().sum::<f64>() - totals.storage.unwrap().storage_rate;
        assert!(
            miss.abs() <= 1e-6 * largest + 1e-9 && (miss - totals.imbalance).abs() <= 1e-9 * largest + 1e-12,
            "{totals:?}"
        );
    }
    series.totals
}

pub fn stored_heat(totals: &Totals) -> [f64; 2] {
    totals.storage.map(|own| [own.stored_heat, own.stored_heat_stderr]).unwrap()
}
