//! `auto` on the clock, against plain walks and against itself with no fit. Loading, set-up and training count.

use wos::{Field, Fit, Options};

use crate::scenes::{load, measured_mse, plain, seconds_per_walk};
use crate::{ONLY_SCENE, Outcome, medians, timed, times};

const EXAMPLES: [&str; 8] =
    ["spot", "spot-texture", "knot", "urchin", "poisson2d", "heat-sink", "capacitor", "diffusion-curves"];
/// Plain error falls as one over the walks, so a run of this many seconds gives that of a longer one.
const PLAIN_SECONDS: f64 = 4.0;

/// A solve from a cold start, and the seconds that it really took.
fn run(name: &str, options: Options, seconds: f64) -> Outcome<(Field, f64)> {
    // Four plain walks from each pixel of the heat sink at 512 would outlast the shorter budgets.
    let resolution = if name == "heat-sink" { 64 } else { 512 };
    timed(|| {
        let ((scene, query), loading) = timed(|| load(name, resolution))?;
        Ok(wos::solve(&scene, &query, &options.time(seconds - loading))?)
    })
}

/// The MSE of plain walks that take so long.
fn plain_mse(name: &str, seconds: f64, seed: u64) -> Outcome<f64> {
    let (field, taken) = run(name, plain().seed(!seed), seconds.min(PLAIN_SECONDS))?;
    let summary = field.summary();
    let walks = (seconds - taken).max(0.0) / seconds_per_walk(&field) + summary.walks as f64;
    Ok(summary.mse * summary.walks as f64 / walks)
}

fn table(seconds: f64, runs: u64) -> Outcome<Vec<String>> {
    let mut lines = vec![
        "Scene | RMS error | Fit | Lower MSE than plain | Than with no fit | Measured over claimed MSE".to_string(),
    ];
    let only = std::env::var(ONLY_SCENE).ok();
    for name in EXAMPLES.into_iter().filter(|name| only.as_ref().is_none_or(|only| only == name)) {
        let mut fields: Vec<Field> = Vec::new();
        let [own, plain, unfitted, taken] = medians(runs, |seed| {
            let (unfitted, _) = run(name, Options::default().fit(Fit::Off).seed(seed), seconds)?;
            let (field, taken) = run(name, Options::default().seed(seed), seconds)?;
            let own = field.summary().mse;
            fields.push(field);
            Ok([own, plain_mse(name, seconds, seed)?, unfitted.summary().mse, taken])
        })?;
        let honesty = |seed: u64| {
            let [first, second] = [seed, (seed + 1) % runs].map(|seed| &fields[seed as usize]);
            Ok([2.0 * measured_mse(first.u(), second.u()) / (first.summary().mse + second.summary().mse)])
        };
        let honesty = if runs > 1 { format!("{:.2}", medians(runs, honesty)?[0]) } else { "-".into() };
        let late = if taken > 1.2 * seconds { format!(" (took {taken:.1} s)") } else { String::new() };
        let fits = fields.iter().filter(|field| field.summary().fit).count();
        let gains = format!("{} | {}", times(plain / own), times(unfitted / own));
        lines.push(format!("{name}{late} | {:.1e} | {fits} of {runs} | {gains} | {honesty}", own.sqrt()));
    }
    Ok(lines)
}

pub fn one_second() -> Outcome<Vec<String>> {
    table(1.0, 5)
}

pub fn ten_seconds() -> Outcome<Vec<String>> {
    table(10.0, 3)
}

pub fn one_minute() -> Outcome<Vec<String>> {
    table(60.0, 1)
}
