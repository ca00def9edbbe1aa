//! `auto` against plain walks on the clock, with loading, set-up and training counted.

use wos::{Field, Options};

use crate::scenes::{is_available, load, plain, seconds_per_walk};
use crate::{Outcome, medians, timed, times};

const EXAMPLES: [&str; 8] =
    ["spot", "spot-texture", "knot", "urchin", "poisson2d", "heat-sink", "capacitor", "diffusion-curves"];
/// Their minute is run three times; that of the other examples once.
const HEADLINES: [&str; 4] = ["spot", "poisson2d", "spot, gray texture", "blub"];

/// A solve of a 512 slice from a cold start, and the seconds that it really took.
fn run(name: &str, options: Options, seconds: f64) -> Outcome<(Field, f64)> {
    timed(|| {
        let ((scene, query), loading) = timed(|| load(name, 512))?;
        Ok(wos::solve(&scene, &query, &options.time(seconds - loading))?)
    })
}

pub fn short_budgets() -> Outcome<Vec<String>> {
    let mut lines = vec!["Scene | 1 s | 10 s".to_string()];
    for name in EXAMPLES {
        let cell = |seconds: f64| -> Outcome<String> {
            // The heat sink's four walks from each pixel outlast both budgets, so one run tells all.
            let [gain, taken] = medians(
                if name == "heat-sink" {
                    1
                } else if seconds < 2.0 {
                    5
                } else {
                    3
                },
                |seed| {
                    let ((plain, _), (auto, taken)) =
                        (run(name, plain().seed(seed), seconds)?, run(name, Options::default().seed(seed), seconds)?);
                    Ok([plain.summary().mse / auto.summary().mse, taken])
                },
            )?;
            Ok(times(gain) + &if taken > 1.2 * seconds { format!(" (took {taken:.0} s)") } else { String::new() })
        };
        lines.push(format!("{name} | {} | {}", cell(1.0)?, cell(10.0)?));
    }
    Ok(lines)
}

pub fn one_minute() -> Outcome<Vec<String>> {
    let mut lines = vec!["Scene | Runs | Method | Lower MSE than plain | Measured over claimed MSE".to_string()];
    for name in
        HEADLINES.into_iter().chain(EXAMPLES.into_iter().filter(|name| !HEADLINES.contains(name))).filter(is_available)
    {
        let (runs, mut fields) = (if HEADLINES.contains(&name) { 3 } else { 1 }, Vec::new());
        let [gain] = medians(runs, |seed| {
            // Plain error falls as one over the walks, so a short run gives its minute.
            let (plain, taken) = run(name, plain().seed(!seed), 4.0)?;
            let walks = (60.0 - taken + plain.summary().seconds.solve) / seconds_per_walk(&plain);
            fields.push(run(name, Options::default().seed(seed), 60.0)?.0);
            Ok([plain.summary().variance * plain.summary().inside as f64 / walks / fields[seed as usize].summary().mse])
        })?;
        let honesty = if let [a, b, ..] = &fields[..] { format!("{:.2}", honesty(a, b)) } else { "-".into() };
        lines.push(format!("{name} | {runs} | {} | {} | {honesty}", fields[0].summary().method, times(gain)));
    }
    Ok(lines)
}

/// The mean squared difference of two independent runs, over what their error bars claim.
fn honesty(a: &Field, b: &Field) -> f64 {
    let squares: Vec<f64> =
        a.u().iter().zip(b.u()).map(|(a, b)| (a - b).powi(2)).filter(|square| !square.is_nan()).collect();
    squares.iter().sum::<f64>() / squares.len() as f64 / (a.summary().mse + b.summary().mse)
}
