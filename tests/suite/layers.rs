//! The fit, a network and the Galerkin model are weighed alike, serve every command, and stack.

use wos::{Fit, Galerkin, Method, Model, Options, Reuse, TotalsOptions, Training};

use crate::boxes::*;
use crate::common::*;
use crate::scores::*;

#[test]
#[ignore = "slow"]
fn a_weak_checkpoint_does_not_take_the_place_of_a_fit() {
    let scene = scene(&torus(), "[[boundary]];dirichlet='z + exp(x)*sin(y)'");
    let query = picture(&scene, 64);
    let options = Options::default().walks(256);
    let without = wos::solve(&scene, &query, &options).unwrap();
    for model in [Model::CatSiren, Model::Flow] {
        let control = wos::train(&scene, &Training::default().model(model).walks(3000)).unwrap();
        let with = wos::solve(&scene, &query, &options.clone().control(control)).unwrap();
        assert!(
            without.summary().fit && with.summary().fit && with.summary().mse < 1.5 * without.summary().mse,
            "{model}"
        );
    }
}

#[test]
fn totals_take_a_fit_that_gains_less_than_a_hundredfold() {
    let walls = "[[boundary]];where='y < 1e-4';dirichlet=100;[[boundary]];where='x < 1e-4';neumann=0;\
        [[boundary]];convection={coefficient=14, ambient=0}";
    let folder = Folder::with_scene(&tile("plate", [0.0; 2], [0.6, 1.0]), walls);
    let line = "totals --config scene.toml --galerkin off --relative-error 4e-3";
    let messages = folder.run(line, 0).1;
    let gain =
        messages.split("the fit reduces the work about ").nth(1).and_then(|rest| rest.split('x').next()?.parse().ok());
    assert!(gain.is_some_and(|gain: f64| (1.0..100.0).contains(&gain)), "{messages}");
}

#[test]
fn a_network_serves_totals() {
    let scene = scene(&square(), &ENDS.replace("1.999", "0.999"));
    let control = wos::train(&scene, &Training::default().fit(Fit::Off).walks(100_000)).unwrap();
    let run = |options: TotalsOptions| wos::totals(&scene, &options.relative_error(3e-3)).unwrap();
    let plain = run(TotalsOptions::default().method(Method::Plain));
    let neural = run(TotalsOptions::default().method(Method::Neural).control(control));
    let end = &neural.boundaries[1];
    assert!(
        agrees(&[end.flow], &[end.flow_stderr], &[1.0], 0.0) && 2 * neural.walks < plain.walks,
        "{neural}\n{plain}"
    );
}

#[test]
fn one_fit_or_network_serves_five_conductors() {
    let bars: String =
        (0..5).map(|at| tile(&at.to_string(), [f64::from(at), 0.0], [f64::from(at) + 0.5, 0.5])).collect();
    let entries: String = (0..5).map(|at| format!(";[[boundary]];group='{at}';dirichlet=0")).collect();
    let scene = scene(&bars, &format!("domain='exterior'{entries}"));
    let run = |options: TotalsOptions| wos::capacitance(&scene, &options.relative_error(0.01)).unwrap();
    let plain = run(TotalsOptions::default().method(Method::Plain));
    let training = Training::default().walks(50_000);
    for options in
        [TotalsOptions::default().fit(Fit::On), TotalsOptions::default().method(Method::Neural).training(training)]
    {
        let found = run(options.seed(1));
        let errors: Vec<f64> =
            found.stderr.concat().iter().zip(plain.stderr.concat()).map(|(a, b)| a.hypot(b)).collect();
        assert!(agrees(&found.matrix.concat(), &errors, &plain.matrix.concat(), 0.0), "{found}\n{plain}");
    }
}

#[test]
#[ignore = "slow"]
fn the_galerkin_model_is_a_control_variate_for_walks_alone_shared_and_fitted() {
    for (name, scene, exact) in cases().into_iter().filter(|case| ["torus", "colours", "walls"].contains(&case.0)) {
        let query = picture(&scene, 16);
        let variance = |options: &Options| wos::solve(&scene, &query, options).unwrap().summary().variance;
        let served = plain(256).method(Method::Neural).galerkin(Galerkin::On);
        assert!(
            10.0 * variance(&served) < variance(&plain(256)),
            "{name}: {}",
            variance(&plain(256)) / variance(&served)
        );
        for options in [served.clone(), served.clone().reuse(Reuse::On), served.fit(Fit::On)] {
            let rate = coverage(scores_over_seeds(&scene, 16, &options, 2, exact).iter().map(|score| score.1));
            assert!(rate > 0.88, "{name}: {rate}");
        }
    }
}
