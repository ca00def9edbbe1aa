//! The Galerkin model at points, against known answers.

use std::f64::consts::PI;

use wos::{Field, Galerkin, Options, Scene, Shard};

use crate::boxes::*;
use crate::common::*;
use crate::cooling::heated_box;
use crate::scores::{Exact, cases, coverage, picture, z_scores};

const IN_CUBE: [[f64; 3]; 3] = [[0.5, 0.5, 0.5], [0.1, 0.8, 0.0], [1.0, 0.0, 1.0]];
const IN_SQUARE: [[f64; 3]; 3] = [[0.5, 0.5, 0.0], [0.1, 0.8, 0.0], [1.0, 0.0, 0.0]];

fn auto(walks: u64) -> Options {
    Options::default().walks(walks)
}

fn heated(mesh: &str, mu: f64) -> Scene {
    scene(mesh, &format!("[pde];source=1;[[boundary]];robin={{coefficient={mu}, value=0}}"))
}

/// `auto` must take the model, and its error bars must be below `widest`.
fn check(name: &str, scene: &Scene, points: &[[f64; 3]], exact: impl Fn([f64; 3]) -> f64, widest: f64) {
    let field = solve(scene, points, &auto(24));
    let truth: Vec<f64> = points.iter().map(|&point| exact(point)).collect();
    let last = |values: &[f64]| {
        values.iter().copied().skip(field.channels() - 1).step_by(field.channels()).collect::<Vec<_>>()
    };
    let (u, errors, summary) = (last(field.u()), last(field.stderr()), field.summary());
    assert!(agrees(&u, &errors, &truth, 1e-7), "{name}: {u:?} ± {errors:?}, not {truth:?}");
    assert!(errors.iter().all(|&error| error < widest), "{name}: {errors:?}");
    assert!(summary.galerkin && summary.steps == 0, "{name}: {summary:?}");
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

/// The small loss magnifies any error in the integrals of the data.
#[test]
fn data_may_vary_and_walls_may_be_curved() {
    let flux = |slope: &str, u: &str| format!("[[boundary]];robin={{coefficient=1e-3, value='{slope} + 1e-3*({u})'}}");
    let saddle = flux("nx*y + ny*x", "50 + x*y");
    check("torus", &scene(&torus(), &saddle), &[[1.0, 0.0, 0.0], [0.8, 0.8, 0.1]], |[x, y, _]| 50.0 + x * y, 1e-4);
    check("ell", &scene(&ell(), &saddle), &[[0.5, 1.9, 0.0], [1.0, 1.0, 0.0]], |[x, y, _]| 50.0 + x * y, 1e-4);
    let waves = "[pde];source=[1, 0, '(1e-3 + pi^2)*cos(pi*x)'];screening=1e-3;[[boundary]];neumann=0";
    check("waves", &scene(&ell(), waves), &IN_SQUARE, |[x, _, _]| (PI * x).cos(), 1e-4);
    let outside =
        format!("domain='exterior';{}", flux("(nx*(y^2 - x^2) - 2*ny*x*y)/(x^2 + y^2)^2", "5 + x/(x^2 + y^2)"));
    let flower = polar(|t| 1.0 + 0.2 * (3.0 * t).cos());
    check("outside", &scene(&flower, &outside), &[[2.0, 0.0, 0.0]], |_| 5.5, 1e-3);
}

/// Heat goes in at a point, or near it, and is lost at the far end of a duct.
#[test]
fn small_sources_are_not_missed() {
    let walls = "[[boundary]];where='x > 19.999';robin={coefficient=1e-5, value=0};[[boundary]];neumann=0";
    let exact = |[x, _, _]: [f64; 3]| 1e5 + 20.0 - x;
    let points = [[6.0, 0.5, 0.0], [20.0, 0.0, 0.0]];
    check(
        "point",
        &scene(&duct(), &format!("[[pde.point_source]];at=[0, 0];strength=1;{walls}")),
        &points,
        exact,
        1e-3,
    );
    let spot = "[pde];source='exp(-((x - 1)^2 + (y - 0.4)^2)/1e-4)/(pi*1e-4)'";
    check("spot", &scene(&duct(), &format!("{spot};{walls}")), &points, exact, 1.0);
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
#[ignore = "slow"]
fn error_bars_cover_every_kind_of_scene() {
    for (name, scene, exact) in cases() {
        for has_gradient in [false, true] {
            let options = auto(36).galerkin(Galerkin::On).gradient(has_gradient);
            let field = wos::solve(&scene, &picture(&scene, 12), &options).unwrap();
            let scores = z_scores(&field, exact);
            // A difference quotient of the exact answer has rounding of its own.
            let is_exact = has_gradient && field.gradient_stderr().iter().all(|&error| error.is_nan() || error < 1e-3);
            let covered = coverage(scores.iter().map(|(_, score)| *score).filter(|score| !score.is_nan()));
            assert!(is_exact || covered > 0.85, "{name}: {covered} covered, gradient {has_gradient}");
            assert!(field.summary().mse.sqrt() < 0.01, "{name}: {:?}", field.summary());
        }
    }
}

/// `r^⅔·cos(⅔θ)` around the inner corner of an L, and of a turned prism over it.
#[test]
#[ignore = "slow"]
fn error_bars_are_near_the_true_errors_at_a_reentrant_corner() {
    let exact: Exact = |x, y, _| {
        let angle = (1.0 - x).atan2(y - 1.0).rem_euclid(2.0 * PI);
        (x - 1.0).hypot(y - 1.0).powf(2.0 / 3.0) * (2.0 / 3.0 * angle).cos()
    };
    let text = "[[boundary]];where='x > 0.999 && y > 0.999 && x < 1.999 && y < 1.999';neumann=0;\
                [[boundary]];where='z < 1e-9 && abs(nz) > 0.5 || z > 0.999';neumann=0;[[boundary]];\
                dirichlet='hypot(x - 1, y - 1)^(2/3)*cos(2/3*(atan2(x - y, 2 - x - y) + 0.75*pi))'";
    let prism = block("low", [0.0; 3], [2.0, 1.0, 1.0]) + &block("high", [0.0, 1.0, 0.0], [1.0, 2.0, 1.0]);
    for (mesh, walks) in [(ell(), 1), (prism, 16)] {
        let scene = scene(&mesh, text);
        let query = picture(&scene, 24);
        let errors_of = |walks: u64, seed: u64| {
            let field = wos::solve(&scene, &query, &auto(walks).galerkin(Galerkin::On).seed(seed)).unwrap();
            let scores = z_scores(&field, exact);
            let bars = field.stderr().iter().filter(|bar| bar.is_finite());
            let squares: f64 = scores.iter().zip(bars).map(|((_, score), bar)| (score * bar).powi(2)).sum();
            let error = (squares / scores.len() as f64).sqrt();
            let bar = field.summary().mse.sqrt();
            assert!(coverage(scores.iter().map(|(_, score)| *score)) > 0.9 && bar < 10.0 * error, "{error} ± {bar}");
            error
        };
        let rough = -greatest((0..3).map(|seed| -errors_of(walks, seed)));
        assert!(errors_of(16 * walks, 0) < 0.25 * rough);
    }
}

/// Heat must go all the way round a slit that is a ten-thousandth as wide as it is long.
#[test]
fn parts_that_nearly_touch_stay_apart() {
    let gap = 1e-3;
    let hairpin = [
        [0.0, 0.0],
        [10.0, 0.0],
        [10.0, 0.2 + gap],
        [0.0, 0.2 + gap],
        [0.0, 0.1 + gap],
        [9.9, 0.1 + gap],
        [9.9, 0.1],
        [0.0, 0.1],
    ];
    let text = "[[boundary]];where='x < 1e-9 && y < 0.1';dirichlet=0;[[boundary]];where='x < 1e-9';neumann=1;[[boundary]];neumann=0";
    let field =
        solve(&scene(&outline(&hairpin), text), &[[5.0, 0.1, 0.0], [5.0, 0.1 + gap, 0.0], [0.0, 0.15, 0.0]], &auto(4));
    let u = field.u();
    assert!((u[0] - 5.0).abs() < 1e-3 && (u[2] - u[1] - 5.0).abs() < 1e-3 && (u[1] - 14.95).abs() < 0.1, "{field:?}");
}

/// A film and a contact resistance in series, turned off the axes.
#[test]
fn thin_turned_layers_and_any_resistance_are_exact() {
    let [x, ..] = UNTURNED;
    let layer = |name: &str, from: f64, to: f64| {
        placed_block(name, [from, 0.0, 0.0], [to, 1.0, 1.0], |point| turned(point).map(|part| part.to_string()))
    };
    let mesh = layer("a", 0.0, 1.0) + &layer("film", 1.0, 1.001) + &layer("b", 1.001, 2.0);
    for resistance in [1e-9, 1.0, 1e6] {
        let text = format!(
            "[[material]];group='a';conductivity=400;[[material]];group='film';conductivity=0.002;[[material]];group='b';\
             conductivity=2;[[contact]];between=['film', 'b'];resistance={resistance};[[boundary]];where='{x} < 1e-6';neumann=1;\
             [[boundary]];where='{x} > 2 - 1e-6';dirichlet=0;[[boundary]];neumann=0"
        );
        let exact = 0.4995 + resistance + 0.5 + 0.5 / 400.0;
        check("layers", &scene(&mesh, &text), &[turned([0.5, 0.3, 0.9])], |_| exact, 1e-5 * exact);
    }
}

/// Far from it, a small die is a point source. So is a small patch, of twice the strength.
#[test]
#[ignore = "slow"]
fn a_small_die_and_a_small_patch_need_no_flag() {
    let around = cube_at([-50.0; 3], 100.0);
    let die = format!("o block\n{around}o die\n{}", cube_at([-0.5; 3], 1.0));
    let held = "[[boundary]];dirichlet='1/(4*pi*sqrt(x^2 + y^2 + z^2))'";
    let scene_of_die = scene(&die, &format!("[[material]];group='die';power=1;[[material]];{held}"));
    let patch = block("block", [-50.0, -50.0, 0.0], [50.0; 3]) + &block("stud", [-0.2, -0.2, -0.1], [0.2, 0.2, 0.0]);
    let walls = format!("[[boundary]];where='z < -0.099';power=0.5;[[boundary]];where='z < 0.001';neumann=0;{held}");
    for scene in [scene_of_die, scene(&patch, &walls)] {
        let field = solve(&scene, &[[0.0, 0.0, 10.0]], &Options::default());
        assert!((field.u()[0] * 40.0 * PI - 1.0).abs() < 1e-3 && field.stderr()[0] < 1e-5, "{field:?}");
    }
}

/// The values are those of NGSolve, with order 5 on a mesh of the same solids by Gmsh. It is too coarse at the LED
/// itself.
#[test]
fn the_led_on_its_bracket_agrees_with_finite_elements() {
    let points = [[-14.0, 14.0, -0.4], [18.4, 4.0, -15.0], [31.0, 0.0, -28.0], [26.0, 8.0, -35.0]];
    let field = solve(&Scene::example("led-bracket").unwrap(), &points, &Options::default().target_error(0.005));
    assert!(agrees(field.u(), field.stderr(), &[64.7330, 54.8398, 50.1784, 41.2219], 0.001), "{field:?}");
}

/// A slender rod is held at its far end, which is the only way out of a large heated block.
#[test]
fn a_tiny_dirichlet_patch_takes_all_the_heat() {
    let mesh = block("block", [-50.0, -50.0, 0.0], [50.0; 3]) + &block("rod", [-0.1, -0.1, -2.0], [0.1, 0.1, 0.0]);
    let text =
        "[[boundary]];where='z < -1.999';dirichlet=0;[[boundary]];where='z > 49.999';power=1;[[boundary]];neumann=0";
    check("rod", &scene(&mesh, text), &[[0.0, 0.0, -1.0]], |_| 25.0, 0.05);
}

/// No Gauss point of the wall lies in the patch.
#[test]
fn a_small_patch_in_a_formula_is_not_lost() {
    let flux = "if(abs(x - 0.313) < 0.002 && abs(y - 0.627) < 0.002, 1/0.004^2, 0)";
    let text = format!(
        "[[boundary]];where='z < 0.001';neumann='{flux}';[[boundary]];where='z > 0.999';robin={{coefficient=1e-3, value=0}};[[boundary]];neumann=0"
    );
    let field = solve(&scene(&cube(), &text), &[[0.5, 0.5, 1.0]], &Options::default());
    assert!(agrees(field.u(), field.stderr(), &[1000.0], 0.1) && field.stderr()[0] < 20.0, "{field:?}");
}

/// All the heat of a small ball leaves through the one cooled wall.
#[test]
fn a_small_source_with_a_sharp_edge_is_not_lost() {
    let source = "if((x - 0.313)^2 + (y - 0.627)^2 + (z - 0.2)^2 < 1e-4, 0.75/(pi*1e-6), 0)";
    let text = format!(
        "[pde];source='{source}';[[boundary]];where='z > 0.999';robin={{coefficient=1e-3, value=0}};[[boundary]];neumann=0"
    );
    let field = solve(&scene(&cube(), &text), &[[0.5, 0.5, 1.0]], &Options::default());
    assert!(agrees(field.u(), field.stderr(), &[1000.0], 0.1) && field.stderr()[0] < 20.0, "{field:?}");
}

#[test]
fn too_little_time_gives_a_rough_answer_that_says_so() {
    let scene = scene(&ell(), "[pde];source=1;[[boundary]];where='x < 0.001';dirichlet=0;[[boundary]];neumann=0");
    let [rough, fine] = [Options::default().time(1e-6), auto(64)]
        .map(|options| solve(&scene, &[[1.9, 0.5, 0.0]], &options.galerkin(Galerkin::On)));
    assert!(
        agrees(rough.u(), rough.stderr(), fine.u(), 0.0) && rough.stderr()[0] > 1e3 * fine.stderr()[0],
        "{rough:?}"
    );
}

#[test]
fn the_flag_chooses_and_conflicts_are_refused() {
    let folder = Folder::with_scene(&square(), "[pde];source=1;[[boundary]];robin={coefficient=1e-5, value=0}");
    let solve = "solve --config scene.toml --res 4";
    for flags in ["", "--galerkin on", "--method plain --reuse auto", "--reuse off", "--method plain --galerkin auto"] {
        assert_eq!(folder.json(&format!("{solve} {flags}"))["galerkin"], true, "{flags}");
    }
    folder.refuses(&format!("{solve} --galerkin off"), "hardly ever end");
    folder.refuses(&format!("{solve} --method plain"), "hardly ever end");
    folder.refuses(&format!("{solve} --galerkin on --fit on"), "takes no walks");
    folder.run(&format!("{solve} --state s.state"), 0);
    folder.refuses(&format!("{solve} --state s.state --galerkin off"), "another choice of `galerkin`");
    let kept = Folder::with_scene(
        &pair(2),
        &format!("[[material]];group='a';conductivity=2;[[material]];{ENDS};[solve];galerkin='off'"),
    );
    assert_eq!(kept.json(solve)["galerkin"], false);
}

#[test]
fn threads_shards_and_resumed_runs_give_the_same_numbers() {
    let corner = block("low", [0.0; 3], [2.0, 1.0, 1.0]) + &block("high", [0.0, 1.0, 0.0], [1.0, 2.0, 1.0]);
    for scene in [heated(&ell(), 1e-4), heated(&corner, 1e-4)] {
        let query = picture(&scene, 24);
        let state = |options: Options| wos::solve_to_state(&scene, &query, &options).unwrap();
        let numbers =
            |field: Field| field.u().iter().chain(field.stderr()).map(|value| value.to_bits()).collect::<Vec<_>>();
        let whole = numbers(state(auto(12)).field());
        assert_eq!(numbers(state(auto(12).threads(1)).field()), whole);

        let mut merged = state(auto(12).shard(Shard::new(0, 2).unwrap()));
        merged.merge(state(auto(12).shard(Shard::new(1, 2).unwrap()))).unwrap();
        assert_eq!(numbers(merged.field()), whole);

        let folder = Folder::empty();
        state(auto(2).state(folder.path("run.state")));
        for walks in [12, 2] {
            assert_eq!(numbers(state(auto(walks).state(folder.path("run.state"))).field()), whole);
        }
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
