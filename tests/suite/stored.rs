//! Files that each version of each format wrote still open. The fixtures are never written again.

use wos::{Control, Method, Options, Scene, State};

use crate::common::*;

#[test]
fn checkpoints_still_fit_their_scene_and_cut_its_variance() {
    let bundled = Scene::from_bundle(&std::fs::read(fixture("v1.bundle")).unwrap()).unwrap();
    let (scene, point) = (Scene::load(fixture("v1.toml")).unwrap(), [[0.4, 0.5, 0.0]]);
    assert_eq!(bundled.fingerprint(), scene.fingerprint());
    for model in ["factored-siren", "cat-siren", "mod-siren", "grid-siren", "flow"] {
        let control = Control::load(fixture(&format!("v1-{model}.safetensors"))).unwrap();
        let field = solve(&scene, &point, &Options::default().control(control).walks(4096));
        assert!(
            field.summary().method != Method::Plain && agrees(field.u(), field.stderr(), &[0.564], 1e-3),
            "{model}"
        );
        assert!(field.summary().variance < 0.6 * solve(&scene, &point, &plain(4096)).summary().variance, "{model}");
    }
}

/// Baseline vectors round otherwise, and so may send a walk or two another way.
#[test]
fn stored_networks_give_the_results_that_they_gave_on_every_vector_width() {
    let folder = Folder::empty();
    folder.write("p.csv", "0.4,0.5\n");
    for (model, value, error) in [
        ("v1-cat-siren", 0.563_846, 2.1212e-3),
        ("v1-mod-siren", 0.567_371, 1.9535e-3),
        ("v1-grid-siren", 0.563_402, 2.1763e-3),
        ("v1-flow", 0.563_244, 0.9359e-3),
        ("v2-chosen-steps", 0.564_274, 0.8607e-3),
        ("v3-grid-siren", 0.565_524, 1.3270e-3),
    ] {
        for level in ["widest", "avx2", "baseline"] {
            let mut command = folder.command("solve --points p.csv --walks 4096 --out u.csv");
            command.args(["--config", &fixture("v1.toml"), "--checkpoint", &fixture(&format!("{model}.safetensors"))]);
            assert!(command.env("WOS_SIMD", level).output().unwrap().status.success());
            let table = folder.read("u.csv");
            let row: Vec<f64> = table.lines().nth(1).unwrap().split(',').map(|cell| cell.parse().unwrap()).collect();
            assert!((row[2] - value).abs() < 5e-5 && (row[3] - error).abs() < 5e-5, "{model}, {level}: {row:?}");
        }
    }
}

#[test]
fn a_state_still_opens_and_extends() {
    let (field, folder) = (State::load(fixture("v1.state")).unwrap().field(), Folder::empty());
    assert!(field.walks() == [1001] && agrees(field.u(), field.stderr(), &[0.625], 1e-3));
    std::fs::copy(fixture("v1.state"), folder.path("s.state")).unwrap();
    let (scene, options) =
        (Scene::load(fixture("v1.toml")).unwrap(), Options::default().walks(2000).state(folder.path("s.state")));
    let longer = wos::solve(&scene, field.query(), &options).unwrap();
    assert!(longer.walks() == [2000] && longer.summary().method == Method::Neural);
}

/// Its overlapping squares, and its circle, were cut into other pieces then.
#[test]
fn states_and_checkpoints_of_scenes_that_were_repaired_otherwise_still_fit() {
    let (scene, folder) = (Scene::load(fixture("overlap.toml")).unwrap(), Folder::empty());
    let control = Control::load(fixture("v2-overlap.safetensors")).unwrap();
    assert!(control.fits(&scene) && !control.fits(&Scene::load(fixture("v1.toml")).unwrap()));
    std::fs::copy(fixture("v2-overlap.state"), folder.path("s.state")).unwrap();
    let longer = solve(&scene, &[[30.0, 70.0, 0.0]], &plain(2000).state(folder.path("s.state")));
    assert!(longer.walks() == [2000] && agrees(longer.u(), longer.stderr(), &[30.0], 0.01));
}

#[test]
fn a_state_of_version_2_keeps_its_least_error_bars() {
    let field = State::load(fixture("v2.state")).unwrap().field();
    assert_eq!((field.u(), field.walks()), (&[0.0][..], &[100][..]));
    assert!((field.stderr()[0] - 0.01).abs() < 1e-9 && field.gradient_stderr().iter().all(|&error| error > 0.03));
}

#[test]
fn a_state_of_shared_walks_opens_and_extends() {
    let (field, folder) = (State::load(fixture("v2-shared.state")).unwrap().field(), Folder::empty());
    assert!(field.summary().reuse && field.walks() == [41; 16]);
    std::fs::copy(fixture("v2-shared.state"), folder.path("s.state")).unwrap();
    let options = Options::default().walks(400).state(folder.path("s.state"));
    let longer = wos::solve(&Scene::load(fixture("v1.toml")).unwrap(), field.query(), &options).unwrap();
    assert!(longer.summary().reuse && longer.walks() == [400; 16] && longer.summary().mse < field.summary().mse / 4.0);
    assert!(agrees(field.u(), field.stderr(), longer.u(), 0.0));
}

#[test]
fn a_checkpoint_and_a_state_with_a_fit_open_and_keep_it() {
    let (scene, point) = (Scene::load(fixture("v1.toml")).unwrap(), [[0.4, 0.5, 0.0]]);
    let control = Control::load(fixture("v2-fit.safetensors")).unwrap();
    let field = solve(&scene, &point, &Options::default().control(control).walks(1024));
    assert!(field.summary().fit && field.stderr()[0] < 1e-4 && agrees(field.u(), field.stderr(), &[0.564], 0.0));

    let (field, folder) = (State::load(fixture("v2-fit.state")).unwrap().field(), Folder::empty());
    std::fs::copy(fixture("v2-fit.state"), folder.path("s.state")).unwrap();
    let longer =
        wos::solve(&scene, field.query(), &Options::default().walks(1600).state(folder.path("s.state"))).unwrap();
    assert!(longer.summary().fit && longer.summary().mse < field.summary().mse / 4.0);
    assert!(agrees(field.u(), field.stderr(), longer.u(), 0.0));
}

#[test]
fn the_states_of_totals_and_of_a_surface_open_and_extend() {
    let (scene, folder) = (Scene::load(fixture("v1.toml")).unwrap(), Folder::empty());
    let saved = wos::Totals::merge(&[fixture("v1-totals.state")]).unwrap();
    std::fs::copy(fixture("v1-totals.state"), folder.path("t.state")).unwrap();
    let longer =
        wos::totals(&scene, &wos::TotalsOptions::default().relative_error(2e-3).state(folder.path("t.state"))).unwrap();
    let [before, after] = [&saved, &longer].map(|totals| totals.boundaries.last().unwrap().clone());
    assert!(longer.walks >= saved.walks && agrees(&[before.mean], &[before.mean_stderr], &[after.mean], 0.0));
    let matrix = wos::Capacitance::merge(&[fixture("v1-capacitance.state")]).unwrap();
    assert!(
        matrix.conductors == ["top", "bottom"]
            && matrix.matrix[0][1] == -matrix.matrix[1][1]
            && matrix.stderr[0][0] > 0.0
    );

    let field = State::load(fixture("v2-surface.state")).unwrap().field();
    let query = wos::SurfaceQuery::default().resolution(2).over(&scene).unwrap();
    assert!(!query.cells().is_empty() && *field.query() == query);
}

#[test]
fn states_of_a_chain_open_merge_and_extend() {
    let (scene, folder) = (Scene::load(fixture("chain.toml")).unwrap(), Folder::empty());
    let exact = [[0.5, 0.5], [0.1, 0.8]].map(|point| crate::cooling::heated_box(1e-4, &point));
    let mut merged = State::load(fixture("v2-chain-0.state")).unwrap();
    merged.merge(State::load(fixture("v2-chain-1.state")).unwrap()).unwrap();
    let chained = merged.field();
    assert!(!chained.summary().galerkin && agrees(chained.u(), chained.stderr(), &exact, 0.0));

    std::fs::copy(fixture("v2-chain-0.state"), folder.path("s.state")).unwrap();
    let options = Options::default().walks(64).shard(wos::Shard::new(0, 2).unwrap()).state(folder.path("s.state"));
    wos::solve(&scene, chained.query(), &options).unwrap();
    let mut extended = State::load(folder.path("s.state")).unwrap();
    extended.merge(State::load(fixture("v2-chain-1.state")).unwrap()).unwrap();
    let field = extended.field();
    assert!(field.summary().galerkin && field.summary().mse < chained.summary().mse / 100.0);
    assert!(agrees(field.u(), field.stderr(), &exact, 1e-6), "{field:?}");

    let saved = wos::Totals::merge(&[fixture("v1-chain-totals.state")]).unwrap();
    std::fs::copy(fixture("v1-chain-totals.state"), folder.path("t.state")).unwrap();
    let longer = wos::totals(&scene, &wos::TotalsOptions::default().state(folder.path("t.state"))).unwrap();
    assert!(saved.materials.is_empty() && longer.walks == saved.walks && longer.materials[0].name == "domain");
    assert!([saved, longer].iter().all(|totals| (totals.boundaries[0].mean - 2500.0).abs() < 1e-3));
}

#[test]
fn states_of_the_galerkin_model_open_and_extend() {
    let (scene, folder) = (Scene::load(fixture("chain.toml")).unwrap(), Folder::empty());
    let field = State::load(fixture("v3-galerkin.state")).unwrap().field();
    assert!(field.summary().galerkin && agrees(field.u(), field.stderr(), &[2_500.083_333, 2_500.020_833], 1e-5));
    std::fs::copy(fixture("v3-galerkin.state"), folder.path("s.state")).unwrap();
    let longer =
        wos::solve(&scene, field.query(), &Options::default().time(60.0).walks(4).state(folder.path("s.state")));
    assert!(longer.unwrap().walks() == [4, 4] && field.walks() == [1, 1]);

    let totals = wos::Totals::merge(&[fixture("v3-galerkin-totals.state")]).unwrap();
    let extremes = &totals.materials[0].extremes;
    assert!((extremes.max - 2_500.083_333).abs() < 1e-3 && extremes.max_at.iter().all(|at| (at - 0.5).abs() < 0.01));
}

/// The scene has every key that only the Galerkin model solves, so this also holds their fingerprint still.
#[test]
fn states_in_time_give_their_series_and_still_fit_their_scene() {
    let folder = Folder::empty();
    let series = State::load(fixture("v3-laws.state")).unwrap().series();
    assert!(series.times() == [0.0, 2.0] && series.fields()[0].u() == [300.5]);
    let saved = wos::TotalsSeries::merge(&[fixture("v3-laws-totals.state")]).unwrap();
    std::fs::copy(fixture("v3-laws-totals.state"), folder.path("t.state")).unwrap();
    let options = wos::TotalsOptions::default().relative_error(0.5).state(folder.path("t.state"));
    let resumed = wos::totals_at(&Scene::load(fixture("laws.toml")).unwrap(), &[0.0, 2.0], &options).unwrap();
    let [saved, resumed] = [saved, resumed].map(|own| own.totals[1].storage.unwrap().stored_heat);
    assert!(saved == resumed && saved > 0.0, "{saved} {resumed}");
}

#[test]
fn a_state_of_totals_keeps_its_fit_and_goes_on() {
    let folder = Folder::empty();
    std::fs::copy(fixture("v3-fit-capacitance.state"), folder.path("c.state")).unwrap();
    let saved = wos::Capacitance::merge(&[folder.path("c.state")]).unwrap();
    let goal = 0.7 * saved.stderr[0][0] / saved.matrix[0][0];
    let line = format!("capacitance --config capacitor --relative-error {goal} --state c.state");
    assert!(!folder.run(&line, 0).1.contains("a fit of"), "the fit was made again");
    let longer = wos::Capacitance::merge(&[folder.path("c.state")]).unwrap();
    assert!(longer.walks > saved.walks && longer.walks < 6 * saved.walks, "{} {}", saved.walks, longer.walks);
    assert!(agrees(&saved.matrix[0], &saved.stderr[0], &longer.matrix[0], 0.0));
}

#[test]
fn damaged_foreign_and_newer_checkpoints_are_told_apart() {
    let sound = std::fs::read(fixture("v1-flow.safetensors")).unwrap();
    let replaced = |from: &str, to: &str| {
        let at = sound.windows(from.len()).position(|window| window == from.as_bytes()).unwrap();
        [&sound[..at], to.as_bytes(), &sound[at + to.len()..]].concat()
    };
    let mut flipped = sound.clone();
    flipped[sound.len() - 9] ^= 1;
    let cases = [
        (flipped, "checksum"),
        (sound[..sound.len() / 2].into(), "damaged"),
        (replaced("wos checkpoint", "pt "), "is no checkpoint of wos"),
        (replaced("\"version\":\"1", "\"version\":\"9"), "upgrade wos"),
    ];
    for (bytes, hint) in cases {
        assert!(Control::from_bytes(&bytes).err().unwrap().to_string().contains(hint), "{hint}");
    }
}

/// This also holds the fingerprint of a FastCap file still.
#[test]
fn a_state_of_one_row_on_boxes_opens_and_goes_on() {
    let folder = Folder::empty();
    std::fs::copy(fixture("v3-boxes.state"), folder.path("c.state")).unwrap();
    let saved = wos::Capacitance::merge(&[folder.path("c.state")]).unwrap();
    assert!(saved.boxes && saved.rows == ["plate%GROUP2"] && saved.conductors.len() == 2);
    let options = wos::TotalsOptions::default().conductor("plate%GROUP2").boxes(wos::Boxes::On).relative_error(0.01);
    let scene = Scene::load_fastcap(fixture("plates.lst")).unwrap();
    let longer = wos::capacitance(&scene, &options.state(folder.path("c.state"))).unwrap();
    assert!(longer.walks > saved.walks && agrees(&saved.matrix[0], &saved.stderr[0], &longer.matrix[0], 0.0));
}
