//! Chains of short walks: their cost as walls lose less, and their bias.

use wos::{Field, Options, Query, Raster, Scene};

use crate::{Outcome, medians, timed, times};

/// The time is for an RMS error of this share of the spread of `u`.
const ERROR_SHARE: f64 = 1e-3;
const SECONDS: f64 = 6.0;

/// The heat sink, with heat going in at its base.
fn heated_sink(mu: f64) -> Outcome<(Scene, Query)> {
    let text = format!(
        "[geometry]\nmesh = 'sample:heat-sink'\n[[boundary]]\ngroup = 'base'\nneumann = 1\n\
         [[boundary]]\nrobin = {{ coefficient = {mu}, value = 0 }}"
    );
    let scene = Scene::from_toml("", &text)?;
    let query = Raster::slice("z=50%".parse()?).resolution(&[128]).over(&scene)?;
    Ok((scene, query))
}

fn spread(field: &Field) -> f64 {
    let values = field.u().iter().copied();
    values.clone().fold(f64::NEG_INFINITY, f64::max) - values.fold(f64::INFINITY, f64::min)
}

pub fn as_walls_lose_less() -> Outcome<Vec<String>> {
    let mut lines = vec!["μ | Spread of u | Steps a walk | Seconds | Over the first row".to_string()];
    let mut first = None;
    for mu in [1.0, 1e-1, 1e-2, 1e-3, 1e-4, 1e-5] {
        let [spread, steps, seconds] = medians(3, |seed| {
            let (scene, query) = heated_sink(mu)?;
            let (field, taken) =
                timed(|| Ok(wos::solve(&scene, &query, &Options::default().time(SECONDS).seed(seed))?))?;
            let summary = field.summary();
            let walking = summary.seconds.solve * summary.mse / (ERROR_SHARE * spread(&field)).powi(2);
            Ok([spread(&field), summary.steps as f64 / summary.walks as f64, taken - summary.seconds.solve + walking])
        })?;
        let ratio = times(seconds / *first.get_or_insert(seconds));
        lines.push(format!("{mu:e} | {spread:.2} | {steps:.0} | {seconds:.0} | {ratio}"));
    }
    Ok(lines)
}

/// One seed's runs share a pilot, so its bias would widen their errors beyond the bars. A bias of the steps would move
/// their mean.
pub fn bias() -> Outcome<Vec<String>> {
    // Heat flows along the fins' depth, and the other walls are insulated.
    let along_fins = "[geometry]\nmesh = 'sample:heat-sink'\n[pde]\nsource = 1\n[[boundary]]\nwhere = 'z > 0.799'\n\
                      robin = { coefficient = 1e-5, value = 0 }\n[[boundary]]\nneumann = 0";
    let scene = Scene::from_toml("", along_fins)?;
    let points: Vec<[f64; 3]> = (0..12)
        .map(|at| [0.04 + 0.18 * f64::from(at / 2), [0.1, 0.5][at as usize % 2], f64::from(at % 5) / 5.0])
        .collect();
    let exact = |z: f64| 0.8 / 1e-5 + 0.5 * (0.64 - z * z);
    let mut lines =
        vec!["Walks | Seeds | Error bar | Bias over the bar | Error over the bar | Within two bars".to_string()];
    for (walks, seeds) in [(32, 40), (1024, 10)] {
        let mut bars = 0.0;
        let mut scores = vec![Vec::new(); points.len()];
        for seed in 0..seeds {
            let field = wos::solve(&scene, &Query::points(&points)?, &Options::default().walks(walks).seed(seed))?;
            bars += field.summary().mse.sqrt() / seeds as f64;
            for (at, scores) in scores.iter_mut().enumerate() {
                scores.push((field.u()[at] - exact(points[at][2])) / field.stderr()[at]);
            }
        }
        let all = scores.concat();
        let root_mean_square =
            |values: &[f64]| (values.iter().map(|v| v * v).sum::<f64>() / values.len() as f64).sqrt();
        let means: Vec<f64> = scores.iter().map(|scores| scores.iter().sum::<f64>() / seeds as f64).collect();
        let within = all.iter().filter(|score| score.abs() <= 2.0).count() as f64 / all.len() as f64;
        let bias =
            format!("{:.2}, where noise alone gives {:.2}", root_mean_square(&means), (seeds as f64).sqrt().recip());
        lines.push(format!(
            "{walks} | {seeds} | {bars:.1e} | {bias} | {:.2} | {:.0}%",
            root_mean_square(&all),
            100.0 * within
        ));
    }
    Ok(lines)
}
