//! What capacitances take by walks, and whether their error bars are honest.

use wos::{Fit, Scene, TotalsOptions};

use crate::shapes::{block, scene};
use crate::validation::{CUBE, SPHERE, cube};
use crate::{Outcome, timed, times};

const SEEDS: u64 = 20;

/// The first figure of a scene with its error, and the seconds it took.
type Run = ([f64; 2], f64);

fn first_capacitance(scene: &Scene, options: &TotalsOptions) -> Outcome<[f64; 2]> {
    let found = wos::capacitance(scene, options)?;
    Ok([found.matrix[0][0] / SPHERE, found.stderr[0][0] / SPHERE])
}

/// Ten bars over ten others, each as far from the next as it is wide.
fn crossing() -> Outcome<Scene> {
    let bars = |bar: u32| {
        let at = f64::from(1 + 2 * bar);
        block(&format!("x{bar}"), [0.0, at, 0.0], [21.0, at + 1.0, 1.0])
            + &block(&format!("y{bar}"), [at, 0.0, 2.0], [at + 1.0, 21.0, 3.0])
    };
    let conductors =
        |bar: u32| format!(";[[boundary]];group='x{bar}';dirichlet=0;[[boundary]];group='y{bar}';dirichlet=0");
    scene(
        &(0..10).map(bars).collect::<String>(),
        &format!("domain='exterior'{}", (0..10).map(conductors).collect::<String>()),
    )
}

pub fn table() -> Outcome<Vec<String>> {
    type Row = (&'static str, fn() -> Outcome<Scene>, f64, Option<f64>);
    let rows: [Row; 2] = [
        ("the unit cube's capacitance", cube, 1e-5, Some(CUBE)),
        ("the matrix of 10 x 10 crossing bars", crossing, 4e-3, None),
    ];
    let mut lines = vec!["Figures | Relative error | Seconds | Gain of the fit | Error over the bar".to_string()];
    for (name, make, error, truth) in rows {
        let run = |options: TotalsOptions| timed(|| first_capacitance(&make()?, &options));
        let runs: Vec<Run> = (0..SEEDS)
            .map(|seed| run(TotalsOptions::default().relative_error(error).seed(seed)))
            .collect::<Outcome<_>>()?;
        let mean = |of: &dyn Fn(&Run) -> f64| runs.iter().map(of).sum::<f64>() / SEEDS as f64;
        let seconds = mean(&|run| run.1);
        let (truth, freedom) = truth.map_or((mean(&|run| run.0[0]), 1.0 - 1.0 / SEEDS as f64), |truth| (truth, 1.0));
        let honesty = (mean(&|run| ((run.0[0] - truth) / run.0[1]).powi(2)) / freedom).sqrt();
        let ([_, unfitted], taken) = run(TotalsOptions::default().fit(Fit::Off).time(seconds))?;
        let gain = unfitted * unfitted * taken / (mean(&|run| run.0[1].powi(2)) * seconds);
        lines.push(format!("{name} | {error:e} | {seconds:.1} | {} | {honesty:.2}", times(gain)));
    }
    Ok(lines)
}
