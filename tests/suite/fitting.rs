//! Walks for what a fit leaves: no bias, honest error bars, much less noise, and every way to run.

use std::collections::BTreeMap;

use safetensors::tensor::{Dtype, SafeTensors, TensorView};
use sha2::{Digest, Sha256};
use wos::internal::PlanUse;
use wos::{Control, Fit, Method, Model, Options, Query, Reuse, Scene, Training};

use crate::common::*;
use crate::scores::*;

fn fitted(walks: u64) -> Options {
    plain(walks).fit(Fit::On)
}

const SQUARE_SHEET: &str = "v -1 -1 0\nv 1 -1 0\nv 1 1 0\nv -1 1 0\nf 1 2 3 4\n";

/// The solid angle of that sheet over 2π, which is 1 on its front and -1 on its back.
fn of_square_sheet(x: f64, y: f64, z: f64) -> f64 {
    let corner = |a: f64, b: f64| (a * b / (z * a.hypot(b).hypot(z))).atan();
    let angle =
        corner(1.0 - x, 1.0 - y) + corner(1.0 + x, 1.0 - y) + corner(1.0 - x, 1.0 + y) + corner(1.0 + x, 1.0 + y);
    angle / std::f64::consts::TAU
}

#[rustfmt::skip]
fn more_cases() -> Vec<(&'static str, Scene, Exact)> {
    let harmonic = "[[boundary]];dirichlet='z + exp(x)*sin(y)'";
    let exact: Exact = |x, y, z| z + x.exp() * y.sin();
    vec![
        ("overlapping", scene(&(cube() + &cube_at([0.4, 0.5, 0.2], 1.0)), harmonic), exact),
        ("nested", scene(&(cube() + &cube_at([0.2; 3], 0.6) + &cube_at([0.4; 3], 0.2)), harmonic), exact),
        ("outside in the plane", scene(&square(), "domain='exterior';[[boundary]];dirichlet='2 + (x-0.6)/((x-0.6)^2 + (y-0.2)^2)'"),
            |x, y, _| 2.0 + (x - 0.6) / ((x - 0.6).powi(2) + (y - 0.2).powi(2))),
        ("screened", scene(&ell(), "[pde];screening=9;source='9*x*y';[[boundary]];dirichlet='x*y + exp(3*x - 6)'"),
            |x, y, _| x * y + (3.0 * x - 6.0).exp()),
        ("weakly screened", scene(&torus(), "[pde];screening=1e-4;source='1e-4*x^2 - 2';[[boundary]];dirichlet='x^2'"), |x, _, _| x * x),
        ("screened outside", scene(&cube_at([-0.5; 3], 1.0), "domain='exterior';[pde];screening=4;\
            [[boundary]];dirichlet='exp(-2*(x^2+y^2+z^2)^0.5)*(x^2+y^2+z^2)^-0.5'"),
            |x, y, z| { let r = x.hypot(y).hypot(z); (-2.0 * r).exp() / r }),
        ("insulated and heated", scene(&ell(), "[[boundary]];where='y<0.001';neumann=0;[[boundary]];where='x>0.9 && y>0.9';\
            neumann='nx*exp(x)*cos(y) - ny*exp(x)*sin(y)';[[boundary]];dirichlet='exp(x)*cos(y)'"), |x, y, _| x.exp() * y.cos()),
    ]
}

const LEAST_COVERAGE: f64 = 0.9;

/// With no allowance for the shell. Each seed has a fit of its own.
#[test]
#[ignore = "slow"]
fn every_kind_of_problem_is_unbiased_with_honest_error_bars() {
    let mut faults = Vec::new();
    for (name, scene, exact) in cases().into_iter().chain(more_cases()) {
        for (reuse, gradient) in [(Reuse::Off, false), (Reuse::Off, true), (Reuse::Auto, false), (Reuse::Auto, true)] {
            let across = if reuse == Reuse::Off { 10 } else { 24 };
            let walks = if reuse == Reuse::Off || name.contains("tiny") { 512 } else { 64 };
            let scores = scores_over_seeds(&scene, across, &fitted(walks).reuse(reuse).gradient(gradient), 8, exact);
            let rate = coverage(scores.iter().map(|score| score.1));
            if rate < LEAST_COVERAGE {
                faults.push(format!("{name}, reuse {reuse}, gradient {gradient}: {rate}"));
            }
        }
    }
    assert!(faults.is_empty(), "{faults:#?}");
}

#[test]
fn a_biased_estimator_fails_that_check() {
    for (name, scene, exact) in cases().into_iter().filter(|case| ["torus", "waves"].contains(&case.0)) {
        let options = stopping_short(fitted(512), &scene, 0.05);
        let rate = coverage(scores_over_seeds(&scene, 10, &options, 2, exact).iter().map(|score| score.1));
        assert!(rate < LEAST_COVERAGE, "{name}: {rate}");
    }
}

#[test]
#[ignore = "slow"]
fn the_fit_cuts_the_noise_of_every_smooth_problem() {
    let is_smooth = |name: &str| !name.contains("jump") && !name.contains("tiny");
    for (name, scene, _) in cases().into_iter().chain(more_cases()).filter(|case| is_smooth(case.0)) {
        let query = picture(&scene, 12);
        let [with, without] = [fitted(4096), plain(64)].map(|options| wos::solve(&scene, &query, &options).unwrap());
        let cut = without.summary().variance / with.summary().variance;
        assert!(with.summary().fit && !without.summary().fit && cut > 100.0, "{name}: {cut}");
    }
}

#[test]
fn a_sheet_in_space_has_the_right_value_on_each_side_and_on_itself() {
    let points = [[0.2, 0.1, 0.5], [0.9, -0.7, -0.01], [1.5, 0.0, 0.2], [3.0, 4.0, -9.0], [0.3, 0.2, 0.0]];
    let sided = scene(SQUARE_SHEET, "domain='everywhere';[[boundary]];dirichlet={front=1, back=-1}");
    let field = solve(&sided, &points, &fitted(4096));
    let truth = points.map(|[x, y, z]| if z == 0.0 { 1.0 } else { of_square_sheet(x, y, z) });
    assert!(agrees(field.u(), field.stderr(), &truth, 0.0) && field.summary().mse < 1e-10, "{:?}", field.u());

    // The capacitance of a unit square is 0.3667874 times 4πε₀.
    let charged = scene(SQUARE_SHEET, "domain='everywhere';[[boundary]];dirichlet=1");
    let field = solve(&charged, &[[600.0, 0.0, 800.0]], &fitted(400_000));
    assert!(agrees(field.u(), field.stderr(), &[2.0 * 0.366_787_4 / 1000.0], 1e-9), "{:?}", field.u());
    let without = solve(&charged, &[[600.0, 0.0, 800.0]], &plain(4096));
    assert!(field.summary().variance < without.summary().variance / 100.0);
}

#[test]
fn an_open_mesh_gives_what_plain_walks_give() {
    let lidless: String = cube().lines().take(13).map(|line| format!("{line}\n")).collect();
    let scene = scene(&lidless, "allow_open=true;[[boundary]];dirichlet='x*y + 3*z'");
    let points = [[0.5, 0.5, 0.5], [0.85, 0.3, 0.4]];
    let [with, without] = [fitted(100_000), plain(400_000).seed(1)].map(|options| solve(&scene, &points, &options));
    let errors = [0, 1].map(|at| with.stderr()[at].hypot(without.stderr()[at]));
    assert!(with.summary().fit && with.summary().escaped > 0 && agrees(with.u(), &errors, without.u(), 0.0));
}

/// A state without walks, which holds the layers that a run has chosen.
fn plan(scene: &Scene, query: &Query, options: Options) -> Vec<u8> {
    wos::solve_to_state(scene, query, &options.plan_use(PlanUse::Make)).unwrap().to_bytes().unwrap()
}

const FIT_ENTRY: &str = "0.fit";

/// The stored form of a fit, as JSON.
fn stored_fit(scene: &Scene) -> serde_json::Value {
    let plan = plan(scene, &picture(scene, 8), fitted(20_000));
    serde_json::from_slice(SafeTensors::deserialize(&plan).unwrap().tensor(FIT_ENTRY).unwrap().data()).unwrap()
}

/// Solves by a plan that has been given this fit.
fn solve_with(scene: &Scene, fit: &serde_json::Value) -> wos::Result<wos::Field> {
    let query = picture(scene, 8);
    let plan = with_entry(&plan(scene, &query, fitted(16)), FIT_ENTRY, &serde_json::to_vec(fit).unwrap());
    wos::solve(scene, &query, &fitted(16).plan_use(PlanUse::Follow(plan.into())))
}

/// A stored file with one entry replaced, and a checksum to match.
fn with_entry(file: &[u8], name: &str, bytes: &[u8]) -> Vec<u8> {
    let mut metadata = SafeTensors::read_metadata(file).unwrap().1.metadata().clone().unwrap();
    let mut entries: BTreeMap<_, _> = SafeTensors::deserialize(file).unwrap().tensors().into_iter().collect();
    entries.insert(name.into(), TensorView::new(Dtype::U8, vec![bytes.len(), 1], bytes).unwrap());
    let mut checksum = Sha256::new_with_prefix(&metadata["header"]);
    entries.values().for_each(|entry| checksum.update(entry.data()));
    metadata.insert("sha256".into(), format!("{:x}", checksum.finalize()));
    safetensors::serialize(entries, Some(metadata)).unwrap()
}

#[test]
fn a_charge_that_is_not_surely_outside_is_refused() {
    // Places are in the unit frame, whose origin is the middle of the mesh.
    let text = "[[boundary]];dirichlet='x*y'";
    let nested = scene(&(cube() + &cube_at([0.2; 3], 0.6) + &cube_at([0.4; 3], 0.2)), text);
    let overlapping = scene(&(cube() + &cube_at([0.4; 3], 1.0)), text);
    let exterior = scene(&cube(), &format!("domain='exterior';{text}"));
    let side = 0.5 / 3f64.sqrt();
    let cases = [
        (&nested, [0.25, 0.0, 0.0], false),
        (&nested, [0.12, 0.0, 0.0], true),
        (&nested, [0.0; 3], false),
        (&nested, [side + 1e-7, 0.0, 0.0], false),
        (&overlapping, [0.0; 3], false),
        (&exterior, [0.0; 3], true),
        (&exterior, [2.0, 0.0, 0.0], false),
    ];
    for (scene, place, is_outside) in cases {
        let mut fit = stored_fit(scene);
        fit["boundary"]["terms"]["Charges"][3] = serde_json::json!(place);
        match solve_with(scene, &fit) {
            Ok(_) => assert!(is_outside, "{place:?}"),
            Err(error) => assert!(!is_outside && error.to_string().contains("is not outside the domain"), "{error}"),
        }
    }
    let lidless: String = cube().lines().take(13).map(|line| format!("{line}\n")).collect();
    assert!(
        solve_with(&scene(&lidless, &format!("allow_open=true;{text}")), &stored_fit(&scene(&cube(), text))).is_err()
    );
}

#[test]
fn other_unsound_fits_are_refused() {
    let sheet = scene("v -1 0\nv 1 0\nl 2 1\n", "domain='everywhere';[[boundary]];dirichlet='x'");
    let edits = [
        ("/boundary/weights/0/0", "without bound"),
        ("/boundary/terms/Panels/0/corners/0/1", "off the boundary"),
        ("/equation/decay", "another equation"),
    ];
    for (pointer, hint) in edits {
        let mut fit = stored_fit(&sheet);
        *fit.pointer_mut(pointer).unwrap() = 0.25.into();
        assert!(solve_with(&sheet, &fit).err().unwrap().to_string().contains(hint), "{hint}");
    }
}

#[test]
fn auto_fits_where_that_pays_and_says_so() {
    let smooth = Folder::with_scene(&ell(), "[[boundary]];dirichlet='exp(x)*sin(y)'");
    let line = "solve --config scene.toml --res 64 --walks 128";
    assert!(smooth.run(line, 0).1.lines().any(|line| line.starts_with("auto:") && line.contains("a fit of")));
    assert_eq!(smooth.json(&format!("{line} --fit off"))["fit"], false);
    assert_eq!(smooth.json(&format!("{line} --method plain"))["fit"], false);
    assert_eq!(smooth.json(&format!("{line} --method plain --fit auto"))["fit"], true);
    assert_eq!(smooth.json("solve --config scene.toml --res 8 --walks 8")["fit"], false);

    let rough = Folder::with_scene(&cube(), "[[boundary]];dirichlet='sin(900*x)*sin(800*y + 700*z)'");
    assert!(rough.run(line, 0).1.contains("a fit gains too little"));
    let insulating = Folder::with_scene(
        "v 0 0\nv 1 0\nv 0 1\nv 1 1\nl 1 2\nl 3 4\n",
        "domain='everywhere';[[boundary]];where='y>0.5';neumann=0;[[boundary]];dirichlet='x'",
    );
    insulating.refuses(&format!("{line} --fit on"), "cannot be fitted with Neumann or Robin walls");
}

#[test]
fn auto_drops_a_fit_that_gains_less_than_the_network_could() {
    let scene = Scene::example("heat-sink").unwrap();
    let options = plain(4096).fit(Fit::Auto).reuse(Reuse::Off);
    let query = picture(&scene, 16);
    for seed in 0..3 {
        let plan = plan(&scene, &query, options.clone().seed(seed));
        let entries = SafeTensors::deserialize(&plan).unwrap();
        assert!(entries.tensor("0.sums").is_ok() && entries.tensor(FIT_ENTRY).is_err());
    }
}

#[test]
#[ignore = "slow"]
fn threads_shards_and_resumed_runs_keep_the_fit() {
    let folder = Folder::with_scene(&torus(), "[[boundary]];dirichlet='z + exp(x)*sin(y)'");
    let scene = folder.scene();
    let query = picture(&scene, 40);
    for reuse in [Reuse::Off, Reuse::On] {
        let options = fitted(200).reuse(reuse);
        let whole = wos::solve(&scene, &query, &options.clone().threads(1)).unwrap();
        let shard = |index: u32| {
            let options = options.clone().threads(3).shard(format!("{index}/2").parse().unwrap());
            wos::State::from_bytes(&wos::solve_to_state(&scene, &query, &options).unwrap().to_bytes().unwrap()).unwrap()
        };
        let mut merged = shard(0);
        merged.merge(shard(1)).unwrap();
        assert!(
            merged.field().summary().fit && agrees(merged.field().u(), &vec![0.0; query.count()], whole.u(), 1e-13)
        );

        let saved = options.state(folder.path(&format!("{reuse}.state")));
        let first = wos::solve(&scene, &query, &saved).unwrap();
        assert!(wos::solve(&scene, &query, &saved.clone().fit(Fit::Off)).err().unwrap().to_string().contains("`fit`"));
        let longer = wos::solve(&scene, &query, &saved.walks(1600)).unwrap();
        assert!((4.0..16.0).contains(&(first.summary().mse / longer.summary().mse)));
    }
}

#[test]
fn a_checkpoint_holds_its_fit_unless_a_model_is_named() {
    let scene = scene(&ell(), "[[boundary]];dirichlet='exp(x)*sin(y)'");
    let training = Training::default().walks(100_000);
    let with = Control::from_bytes(&wos::train(&scene, &training).unwrap().to_bytes().unwrap()).unwrap();
    let without = wos::train(&scene, &training.clone().model(Model::FactoredSiren)).unwrap();
    assert!(with.has_fit() && !without.has_fit() && with.variance_cut() > 100.0 * without.variance_cut());
    assert!(wos::train(&scene, &training.clone().resume(with.clone())).unwrap().has_fit());
    assert!(wos::train(&scene, &training.resume(without.clone()).fit(Fit::On)).is_err());

    let query = Query::points(&[[0.5, 0.5, 0.0]]).unwrap();
    let run = |control: &Control, options: Options| wos::solve(&scene, &query, &options.control(control.clone()));
    for options in [Options::default(), Options::default().method(Method::Neural), Options::default().fit(Fit::Off)] {
        let field = run(&with, options).unwrap();
        assert!(field.summary().fit && field.summary().method == Method::Neural);
        assert!(agrees(field.u(), field.stderr(), &[0.5f64.exp() * 0.5f64.sin()], 0.0) && field.stderr()[0] < 1e-5);
    }
    assert!(!run(&with, plain(16)).unwrap().summary().fit && !run(&without, Options::default()).unwrap().summary().fit);
    assert!(run(&without, Options::default().fit(Fit::On)).err().unwrap().to_string().contains("holds no fit"));
}
