//! Capacitances by walks on boxes, and single rows by every method.

use std::f64::consts::PI;

use wos::{Boxes, Capacitance, Galerkin, Method, Scene, TotalsOptions};

use crate::boxes::*;
use crate::capacitance::{VACUUM, conductors, to};
use crate::common::*;

const GROUND: &str = "[[boundary]];name='ground';where='z < 1e-6';dirichlet=0;";
const INSULATED: &str = "[[boundary]];neumann=0";

fn on_boxes(error: f64) -> TotalsOptions {
    to(error).boxes(Boxes::On)
}

fn materials(list: &[(&str, f64)]) -> String {
    list.iter().map(|(name, own)| format!("[[material]];group='{name}';permittivity={own};")).collect()
}

type Block = (String, [f64; 3], [f64; 3]);

fn mesh_of(blocks: &[Block], place: impl Fn([f64; 3]) -> [String; 3] + Copy) -> String {
    blocks.iter().map(|(name, low, high)| placed_block(name, *low, *high, place)).collect()
}

fn exactly(point: [f64; 3]) -> [String; 3] {
    point.map(|part| part.to_string())
}

/// The groups `even` and `odd` in turn, from z = 0 to 1.
fn layers(count: usize, width: f64) -> Vec<Block> {
    let level = |layer: usize| layer as f64 / count as f64;
    (0..count)
        .map(|at| (["even", "odd"][at % 2].into(), [0.0, 0.0, level(at)], [width, width, level(at + 1)]))
        .collect()
}

/// Two wires that cross over a plate. One has a thin liner, and a block of high permittivity touches the other.
fn crossing() -> (Vec<Block>, String) {
    let parts = [
        ("plate", [0.0, 0.0, -0.1], [2.0, 2.0, 0.0]),
        ("a", [0.3, 0.9, 0.2], [1.7, 1.1, 0.4]),
        ("liner", [0.28, 0.88, 0.18], [1.72, 1.12, 0.42]),
        ("b", [0.9, 0.3, 0.55], [1.1, 1.6, 0.7]),
        ("high", [1.1, 0.7, 0.45], [1.3, 1.3, 0.65]),
    ];
    let blocks = parts.into_iter().map(|(name, low, high)| (name.into(), low, high)).chain(layers(7, 2.0)).collect();
    let dielectrics = materials(&[("liner", 7.5), ("high", 20.0), ("even", 2.5), ("odd", 4.2)]);
    (blocks, dielectrics + &conductors(&["a", "b", "plate"]) + INSULATED)
}

fn crossing_scene() -> Scene {
    let (blocks, rest) = crossing();
    scene(&mesh_of(&blocks, exactly), &rest)
}

/// Those of each entry of `found`, against the same entry of a whole matrix.
fn scores(found: &Capacitance, other: &Capacitance) -> Vec<f64> {
    let row = |(own, name): (usize, &String)| {
        let its = other.rows.iter().position(|other| other == name).unwrap();
        (0..found.conductors.len()).map(move |column| {
            (found.matrix[own][column] - other.matrix[its][column])
                / found.stderr[own][column].hypot(other.stderr[its][column])
        })
    };
    found.rows.iter().enumerate().flat_map(row).collect()
}

fn assert_agree(found: &Capacitance, other: &Capacitance) {
    let scores = scores(found, other);
    assert!(scores.iter().all(|score| score.abs() < 4.0), "{scores:?}\n{found}\n{other}");
}

/// Each with its first entry over ε₀.
fn exact_cases() -> Vec<(&'static str, Scene, f64)> {
    let stack = mesh_of(&layers(40, 1.0), exactly);
    let dielectrics = materials(&[("even", 2.0), ("odd", 22.0)]);
    let across = format!("{dielectrics}{GROUND}[[boundary]];where='z > 0.999999';dirichlet=1;{INSULATED}");
    let along = format!(
        "{dielectrics}[[boundary]];where='x < 1e-6';dirichlet=0;[[boundary]];where='x > 0.999999';dirichlet=1;{INSULATED}"
    );
    // By duality, a chequerboard conducts as the geometric mean of its two materials does.
    let squares = [("even", 0.0, 0.0), ("odd", 1.0, 0.0), ("odd", 0.0, 1.0), ("even", 1.0, 1.0)];
    let chequer: String =
        squares.iter().map(|&(name, x, y)| block(name, [x, y, 0.0], [x + 1.0, y + 1.0, 1.0])).collect();
    let plate = "o a\nv 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\nf 1 2 3 4\n";
    let open = |domain: &str| format!("domain='{domain}';{}", conductors(&["a"]));
    vec![
        ("in series", scene(&stack, &across), 2.0 / (1.0 / 2.0 + 1.0 / 22.0)),
        ("side by side", scene(&stack, &along), 12.0),
        ("chequer", scene(&chequer, &(materials(&[("even", 1.0), ("odd", 9.0)]) + ENDS)), 3.0),
        ("cube", scene(&unit_solid(3), &open("exterior")), 4.0 * PI * 0.660_678_15),
        ("plate", scene(plate, &open("everywhere")), 4.0 * PI * 0.366_787_4),
    ]
}

#[test]
fn walks_on_boxes_give_exact_answers() {
    for (name, scene, truth) in exact_cases() {
        let found = wos::capacitance(&scene, &on_boxes(0.01)).unwrap();
        let [value, error] = [found.matrix[0][0], found.stderr[0][0]].map(|own| own / VACUUM);
        assert!(found.boxes && found.warnings.is_empty() && error <= 0.01 * value, "{name}: {found:?}");
        assert!(agrees(&[value], &[error], &[truth], 0.0), "{name}: {value} ± {error} for {truth}");
    }
}

#[test]
#[ignore = "slow"]
fn error_bars_of_walks_on_boxes_are_honest() {
    const SEEDS: u64 = 20;
    let mut squares = Vec::new();
    for (name, scene, truth) in exact_cases() {
        let score = |seed: u64| {
            let found = wos::capacitance(&scene, &on_boxes(0.015).seed(seed)).unwrap();
            (found.matrix[0][0] - VACUUM * truth) / found.stderr[0][0]
        };
        let scores: Vec<f64> = (0..SEEDS).map(score).collect();
        let of_mean = scores.iter().sum::<f64>() / (SEEDS as f64).sqrt();
        assert!(of_mean.abs() < 4.0, "{name}: {scores:?}");
        squares.extend(scores.iter().map(|score| score * score));
    }
    let spread = (squares.iter().sum::<f64>() / squares.len() as f64).sqrt();
    assert!((0.7..1.3).contains(&spread), "{spread}");
}

#[test]
fn lined_wires_agree_with_the_model_however_they_are_turned() {
    let (blocks, rest) = crossing();
    let modelled = wos::capacitance(&crossing_scene(), &to(0.004).galerkin(Galerkin::On)).unwrap();
    let meshes = [
        mesh_of(&blocks, exactly),
        mesh_of(&blocks, |point| exactly(turned(point))),
        mesh_of(&blocks, |point| turned(point).map(|part| format!("{part:.6}"))),
    ];
    for mesh in meshes {
        let found = wos::capacitance(&scene(&mesh, &rest), &on_boxes(0.012)).unwrap();
        assert_agree(&found, &modelled);
        assert_eq!(found.matrix[0][1], found.matrix[1][0]);
        assert!(found.matrix.iter().all(|row| row.iter().sum::<f64>().abs() < 1e-9 * found.matrix[0][0]));
    }
}

#[test]
fn dielectrics_in_open_space_agree_with_plain_walks() {
    let mesh = block("a", [0.0; 3], [1.0; 3])
        + &block("coat", [-0.2; 3], [1.2, 1.2, 0.7])
        + &block("b", [1.6, 0.0, 0.0], [2.0, 1.0, 2.0]);
    let scene = scene(&mesh, &format!("domain='exterior';{}{}", materials(&[("coat", 5.0)]), conductors(&["a", "b"])));
    let plain = wos::capacitance(&scene, &to(0.01).method(Method::Plain)).unwrap();
    assert!(!plain.boxes && !plain.galerkin);
    assert_agree(&wos::capacitance(&scene, &on_boxes(0.01)).unwrap(), &plain);
}

#[test]
fn every_method_gives_single_rows() {
    let mesh = block("a", [0.0; 3], [1.0; 3])
        + &block("small", [1.3, 0.0, 0.0], [1.5, 0.2, 0.2])
        + &block("c", [0.0, 1.5, 0.0], [1.0, 2.0, 1.0]);
    let open = scene(&mesh, &format!("domain='exterior';{}", conductors(&["a", "small", "c"])));
    let rows = |options: TotalsOptions| options.conductor("c").conductor("small").conductor("c");
    let whole = wos::capacitance(&open, &to(0.001)).unwrap();
    assert_eq!(whole.rows, whole.conductors);
    let methods = [
        on_boxes(0.015),
        to(0.015).galerkin(Galerkin::On),
        to(0.015).method(Method::Plain),
        to(0.015).fit(wos::Fit::On),
    ];
    for options in methods {
        let found = wos::capacitance(&open, &rows(options)).unwrap();
        assert_eq!(found.rows, ["c", "small"]);
        assert_agree(&found, &whole);
        assert!(greatest(found.stderr[1].clone()) <= 0.015 * found.matrix[1][1], "{found}");
    }
}

/// Cubes on a grid in open space, each a conductor of its own.
fn many_cubes(side: usize) -> Folder {
    let names: Vec<String> = (0..side * side).map(|at| format!("c{at}")).collect();
    let cube = |(at, name): (usize, &String)| {
        let [x, y] = [at % side, at / side].map(|place| 2.0 * place as f64);
        block(name, [x, y, 0.0], [x + 1.0, y + 1.0, 1.0])
    };
    let entries = conductors(&names.iter().map(String::as_str).collect::<Vec<_>>());
    Folder::with_scene(&names.iter().enumerate().map(cube).collect::<String>(), &format!("domain='exterior';{entries}"))
}

#[test]
fn a_row_may_have_more_conductors_than_a_matrix() {
    let folder = many_cubes(25);
    folder.refuses("capacitance --config scene.toml", "625 conductors; the limit is 500. Name a `conductor`");
    folder.refuses("capacitance --config scene.toml --conductor c3l2", "did you mean `c3");
    folder.refuses("totals --config scene.toml --conductor c312", "for a capacitance matrix");
    let row = "capacitance --config scene.toml --conductor c312 --relative-error 0.02";
    let [boxes, spheres] = ["--boxes on", ""].map(|flags| folder.json(&format!("{row} {flags} --out row.csv")));
    assert!(boxes["boxes"] == true && spheres["boxes"] == false && boxes["rows"][0] == "c312");
    for column in [311, 312, 337] {
        let [own, other] =
            [&boxes, &spheres].map(|found| ["matrix", "stderr"].map(|key| found[key][0][column].as_f64().unwrap()));
        assert!(agrees(&[own[0]], &[own[1].hypot(other[1])], &[other[0]], 0.0), "{own:?} {other:?}");
    }
    assert_eq!(folder.read("row.csv").lines().filter(|line| line.starts_with("\"c312\",")).count(), 625);
}

#[test]
fn runs_on_boxes_resume_and_merge() {
    let folder = many_cubes(2);
    let run = |flags: &str| folder.json(&format!("capacitance --config scene.toml --conductor c0 {flags}"));
    let unbroken = run("--boxes on --relative-error 0.01 --threads 1");
    run("--boxes on --relative-error 0.03 --state a.state");
    assert_eq!(run("--boxes on --relative-error 0.01 --state a.state")["matrix"], unbroken["matrix"]);
    let mixed = run("--method plain --relative-error 0.007 --state a.state");
    assert!(mixed["walks"].as_u64() > unbroken["walks"].as_u64());
    folder.refuses("capacitance --config scene.toml --conductor c1 --state a.state", "choice of `conductor`");

    for shard in 0..2 {
        run(&format!("--boxes on --relative-error 0.01 --shard {shard}/2 --plan plan.state --state {shard}.state"));
    }
    let merged = folder.json("merge 0.state 1.state --out merged.sp");
    for other in [&merged, &mixed] {
        let [value, error] =
            ["matrix", "stderr"].map(|key| [other, &unbroken].map(|own| own[key][0][0].as_f64().unwrap()));
        assert!(error[0] < 0.011 * value[0] && agrees(&[value[0]], &[error[0].hypot(error[1])], &[value[1]], 0.0));
    }
    assert!(folder.read("merged.sp").contains("C3 c0 c3 "));
}

#[test]
fn auto_leaves_simple_wiring_to_the_model() {
    let rest = format!("{}{GROUND}{}{INSULATED}", materials(&[("even", 4.0), ("odd", 7.0)]), conductors(&["a"]));
    let wire = block("a", [0.4, 0.2, 0.41], [0.6, 0.8, 0.59]);
    let answer = |count: usize, options: TotalsOptions| {
        let found =
            wos::capacitance(&scene(&(mesh_of(&layers(count, 1.0), exactly) + &wire), &rest), &options).unwrap();
        [found.boxes, found.galerkin]
    };
    assert_eq!(answer(2, to(0.05)), [false, true]);
    assert_eq!(answer(2, to(0.05).galerkin(Galerkin::Off)), [true, false]);
    assert_eq!(answer(50, to(0.05)), [true, false]);
}

#[test]
fn walks_on_boxes_say_why_they_cannot_answer() {
    let why = |mesh: &str, rest: &str| wos::capacitance(&scene(mesh, rest), &on_boxes(0.1)).unwrap_err().to_string();
    let outside = format!("domain='exterior';{}", conductors(&["a"]));
    assert!(why(&format!("o a\n{}", torus()), &outside).contains("not all rectangles"));
    let triangle = "o a\nv 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n";
    assert!(why(triangle, &outside.replace("exterior", "everywhere")).contains("not all rectangles"));
    assert!(why(&pair(2), ENDS).contains("it is 2D"));
    assert!(why(&pair(3), &(materials(&[("a", 1.0), ("b", 1e6)]) + ENDS)).contains("too unlike"));
    assert!(why(&pair(3), &format!("domain='exterior';{}", conductors(&["a", "b"]))).contains("`a` touches `b`"));
    let options = on_boxes(0.1).galerkin(Galerkin::On);
    assert!(wos::capacitance(&crossing_scene(), &options).unwrap_err().to_string().contains("`galerkin`"));
}

/// The coordinates have four decimals, and so look rounded. A gap of two of those is meant if a solid fills it, and is
/// closed if it is empty.
#[test]
fn a_chip_that_is_drawn_to_its_last_digit_keeps_its_thinnest_layers() {
    let mut blocks: Vec<Block> = Vec::new();
    let mut resistance = 0.0;
    let mut top = 12.3457;
    for layer in 0..30 {
        let (name, permittivity) = [("even", 20.0), ("odd", 30.0)][layer % 2];
        let bottom = top + if layer == 9 { 2e-4 } else { 0.0 };
        top = bottom + (8 + layer % 7) as f64 * 1e-4;
        blocks.push((name.into(), [11.1111, 12.2222, bottom], [11.6111, 12.7222, top]));
        resistance += (top - bottom) / permittivity;
    }
    let filled = [blocks.clone(), vec![("fill".into(), blocks[0].1, blocks[29].2)]].concat();
    let dielectrics = [("even", 20.0), ("odd", 30.0), ("fill", 1.0)];
    let plates =
        format!("[[boundary]];where='nz < -0.5';dirichlet=0;[[boundary]];where='nz > 0.5';dirichlet=1;{INSULATED}");
    for (blocks, kinds, of_gap) in [(filled, 3, 2e-4), (blocks, 2, 2e-4 / 30.0)] {
        let mesh = mesh_of(&blocks, |point| point.map(|part| format!("{part:.4}")));
        let found =
            wos::capacitance(&scene(&mesh, &(materials(&dielectrics[..kinds]) + &plates)), &on_boxes(0.01)).unwrap();
        let truth = VACUUM * 0.25 / (resistance + of_gap);
        assert!(agrees(&found.matrix[0][..1], &found.stderr[0][..1], &[truth], 0.0), "{found} for {truth}");
    }
}
