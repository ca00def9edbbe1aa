//! Nearly insulated scenes, which only a chain of short walks can solve.

use std::f64::consts::PI;

use wos::{Field, Options, Query, Scene, Shard};

use crate::common::*;
use crate::cooling::heated_box;
use crate::scores::{Exact, coverage, picture, z_scores};

const IN_CUBE: [[f64; 3]; 3] = [[0.5, 0.5, 0.5], [0.1, 0.8, 0.0], [1.0, 0.0, 1.0]];
const IN_SQUARE: [[f64; 3]; 3] = [[0.5, 0.5, 0.0], [0.1, 0.8, 0.0], [1.0, 0.0, 0.0]];

fn auto(walks: u64) -> Options {
    Options::default().walks(walks)
}

fn heated(mesh: &str, mu: f64) -> Scene {
    scene(mesh, &format!("[pde];source=1;[[boundary]];robin={{coefficient={mu}, value=0}}"))
}

/// Error bars must be below `widest`, and walks short.
fn check(name: &str, scene: &Scene, points: &[[f64; 3]], exact: impl Fn([f64; 3]) -> f64, widest: f64) {
    let field = solve(scene, points, &auto(24));
    let truth: Vec<f64> = points.iter().map(|&point| exact(point)).collect();
    let last = |values: &[f64]| {
        values.iter().copied().skip(field.channels() - 1).step_by(field.channels()).collect::<Vec<_>>()
    };
    let (u, errors, summary) = (last(field.u()), last(field.stderr()), field.summary());
    assert!(agrees(&u, &errors, &truth, 0.0), "{name}: {u:?} ± {errors:?}, not {truth:?}");
    assert!(errors.iter().all(|&error| error < widest), "{name}: {errors:?}");
    assert!(summary.reuse && summary.steps < 400 * summary.walks && summary.truncated == 0, "{name}: {summary:?}");
}

#[test]
fn the_error_does_not_grow_as_walls_lose_less() {
    for mu in [1e-3, 1e-5] {
        check("square", &heated(&square(), mu), &IN_SQUARE, |point| heated_box(mu, &point[..2]), 5e-4);
        check("cube", &heated(&cube(), mu), &IN_CUBE, |point| heated_box(mu, &point), 1e-3);
    }
}

#[test]
fn weak_screening_is_solved() {
    let text = "[pde];screening=1e-4;[[boundary]];where='x > 0.999 || y > 0.999';neumann=1;[[boundary]];neumann=0";
    let exact = |[x, y, _]: [f64; 3]| ((0.01 * x).cosh() + (0.01 * y).cosh()) / (0.01 * 0.01f64.sinh());
    check("square", &scene(&square(), text), &IN_SQUARE, exact, 3e-3);
    check("cube", &scene(&cube(), text), &IN_CUBE, exact, 1e-2);
}

/// Data that vary leave some noise in the balance, which the small loss magnifies.
#[test]
fn data_may_vary_and_walls_may_be_curved() {
    let flux = |slope: &str, u: &str| format!("[[boundary]];robin={{coefficient=1e-3, value='{slope} + 1e-3*({u})'}}");
    let saddle = flux("nx*y + ny*x", "50 + x*y");
    check("torus", &scene(&torus(), &saddle), &[[1.0, 0.0, 0.0], [0.8, 0.8, 0.1]], |[x, y, _]| 50.0 + x * y, 2.0);
    check("ell", &scene(&ell(), &saddle), &[[0.5, 1.9, 0.0], [1.0, 1.0, 0.0]], |[x, y, _]| 50.0 + x * y, 0.5);
    let waves = "[pde];source=[1, 0, '(1e-3 + pi^2)*cos(pi*x)'];screening=1e-3;[[boundary]];neumann=0";
    check("waves", &scene(&ell(), waves), &IN_SQUARE, |[x, _, _]| (PI * x).cos(), 10.0);
    let outside =
        format!("domain='exterior';{}", flux("(nx*(y^2 - x^2) - 2*ny*x*y)/(x^2 + y^2)^2", "5 + x/(x^2 + y^2)"));
    let flower = polar(|t| 1.0 + 0.2 * (3.0 * t).cos());
    check("outside", &scene(&flower, &outside), &[[2.0, 0.0, 0.0]], |_| 5.5, 0.5);
}

/// Heat goes in at a point, or near it, and is lost at the far end of a duct.
#[test]
fn small_sources_are_not_missed() {
    let walls = "[[boundary]];where='x > 19.999';robin={coefficient=1e-5, value=0};[[boundary]];neumann=0";
    let exact = |[x, _, _]: [f64; 3]| 1e5 + 20.0 - x;
    let points = [[6.0, 0.5, 0.0], [20.0, 0.0, 0.0]];
    check("point", &scene(&duct(), &format!("[[pde.point_source]];at=[0, 0];strength=1;{walls}")), &points, exact, 2.0);
    let spot = "[pde];source='exp(-((x - 1)^2 + (y - 0.4)^2)/1e-4)/(pi*1e-4)'";
    check("spot", &scene(&duct(), &format!("{spot};{walls}")), &points, exact, 2e3);
}

#[test]
fn foils_and_separate_bodies_are_solved() {
    let text = "[[boundary]];where='x < 1e-9';neumann=1;[[boundary]];where='x > 1 - 1e-9';robin={coefficient=1e-4, value=0};[[boundary]];neumann=0";
    let foil = scene(&slab([1.0, 0.7, 3e-5], false), text);
    check("foil", &foil, &[[0.2, 0.3, 1e-5], [0.9, 0.1, 0.0]], |[x, _, _]| 1e4 + 1.0 - x, 0.02);
    let small = outline(&[[2.0, 0.0], [2.1, 0.0], [2.1, 0.1], [2.0, 0.1]]);
    let exact =
        |[x, y, _]: [f64; 3]| if x < 1.5 { heated_box(1e-4, &[x, y]) } else { 0.01 * heated_box(1e-5, &[0.5, 0.5]) };
    check("two bodies", &heated(&(square() + &small), 1e-4), &[[0.3, 0.6, 0.0], [2.05, 0.05, 0.0]], exact, 1e-3);
}

#[test]
fn error_bars_cover_the_answer_over_many_seeds() {
    let scene = heated(&square(), 1e-5);
    let exact: Exact = |x, y, _| heated_box(1e-5, &[x, y]);
    let query = Query::points(&IN_SQUARE).unwrap();
    let scores_of = |seed: u64| z_scores(&wos::solve(&scene, &query, &auto(16).seed(seed)).unwrap(), exact);
    let scores: Vec<f64> = (0..100).flat_map(scores_of).map(|(_, score)| score).collect();
    // With 16 replicates, Student's t gives 0.936. The points share most of their error, so only the seeds count.
    let covered = coverage(scores.iter().copied());
    let mean = scores.iter().sum::<f64>() / scores.len() as f64;
    assert!((0.87..0.99).contains(&covered) && mean.abs() < 0.3, "{covered} covered, with a mean score of {mean}");
    assert!(coverage(scores.iter().map(|score| score + 1.5)) < 0.8, "a bias would go unseen");
}

#[test]
fn pictures_and_gradients_are_right_up_to_the_walls() {
    let screened = "[pde];screening=1e-4;[[boundary]];where='x > 0.999';neumann=1;[[boundary]];neumann=0";
    let cases: [(Scene, Exact); 2] = [
        (heated(&square(), 1e-3), |x, y, _| heated_box(1e-3, &[x, y])),
        (scene(&square(), screened), |x, _, _| (0.01 * x).cosh() / (0.01 * 0.01f64.sinh())),
    ];
    for ((scene, exact), has_gradient) in cases.iter().flat_map(|case| [(case, false), (case, true)]) {
        let solved =
            |seed: u64| wos::solve(scene, &picture(scene, 16), &auto(24).gradient(has_gradient).seed(seed)).unwrap();
        let covered = coverage((0..12).flat_map(|seed| z_scores(&solved(seed), *exact)).map(|(_, score)| score));
        assert!((0.85..0.995).contains(&covered), "{covered} covered, gradient {has_gradient}");
    }
}

#[test]
fn a_large_picture_takes_a_chain_where_that_beats_sharing_alone() {
    let text =
        "[[boundary]];where='x < 0.001';dirichlet=0;[[boundary]];where='y > 1.999';dirichlet=1;[[boundary]];neumann=0";
    let scene = scene(&ell(), text);
    let [chained, alone] = [auto(96).fit(wos::Fit::Off), plain(96)]
        .map(|options| wos::solve(&scene, &picture(&scene, 64), &options).unwrap());
    let steps = |field: &Field| field.summary().steps as f64 / field.summary().walks as f64;
    assert!(2.0 * steps(&chained) < steps(&alone) && 1000.0 * chained.summary().mse < alone.summary().mse);
    let differences: Vec<f64> =
        chained.u().iter().zip(alone.u()).map(|(a, b)| a - b).filter(|difference| difference.is_finite()).collect();
    let error = (alone.summary().mse / differences.len() as f64).sqrt().hypot(chained.summary().mse.sqrt());
    assert!((differences.iter().sum::<f64>() / differences.len() as f64).abs() < 4.0 * error);
}

#[test]
fn threads_shards_and_resumed_runs_give_the_same_numbers() {
    let scene = heated(&ell(), 1e-4);
    for query in [picture(&scene, 24), Query::points(&IN_SQUARE).unwrap()] {
        let state = |options: Options| wos::solve_to_state(&scene, &query, &options).unwrap();
        let numbers =
            |field: Field| field.u().iter().chain(field.stderr()).map(|value| value.to_bits()).collect::<Vec<_>>();
        let whole = numbers(state(auto(12)).field());
        assert_eq!(numbers(state(auto(12).threads(1)).field()), whole);

        let mut merged = state(auto(12).shard(Shard::new(0, 2).unwrap()));
        merged.merge(state(auto(12).shard(Shard::new(1, 2).unwrap()))).unwrap();
        assert_eq!(numbers(merged.field()), whole);

        let folder = Folder::empty();
        state(auto(10).state(folder.path("run.state")));
        assert_eq!(numbers(state(auto(12).state(folder.path("run.state"))).field()), whole);
    }
}

/// Mirror steps end these walks within some hundred steps. Those that a fit leaves would hardly end at all.
#[test]
fn a_plate_in_air_meets_its_target_error() {
    for mu in [5e-5, 5e-4] {
        let text = format!(
            "[[boundary]];where='z < 0.001';neumann=0.005;[[boundary]];where='z > 4.999';robin={{coefficient={mu}, value=0}};\
             [[boundary]];neumann=0"
        );
        let plate = scene(&slab([40.0, 40.0, 5.0], false), &text);
        let field = solve(&plate, &[[20.0, 20.0, 0.0]], &Options::default().target_error(0.02));
        assert!(
            agrees(field.u(), field.stderr(), &[0.005 / mu + 0.025], 0.0) && field.stderr()[0] <= 0.02,
            "{field:?}"
        );
        assert!(!field.summary().fit && field.summary().steps < 20_000_000, "{:?}", field.summary());
    }
}
