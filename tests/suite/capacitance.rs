//! Capacitance matrices, against exact answers.

use std::f64::consts::{PI, TAU};

use wos::{Capacitance, Fit, Scene, TotalsOptions};

use crate::boxes::*;
use crate::common::*;

pub const VACUUM: f64 = 8.854_187_818_8e-12;

pub fn to(error: f64) -> TotalsOptions {
    TotalsOptions::default().relative_error(error)
}

pub fn conductors(names: &[&str]) -> String {
    names.iter().map(|name| format!("[[boundary]];group='{name}';dirichlet=7;")).collect()
}

fn circle(name: &str, centre: f64, radius: f64) -> String {
    let corner = |step: u32| TAU * f64::from(step) / 720.0;
    format!("o {name}\n")
        + &outline(&(0..720).map(corner).map(|t| [centre + radius * t.cos(), radius * t.sin()]).collect::<Vec<_>>())
}

/// Each couples only to its neighbours.
fn chain_of(couplings: &[f64]) -> Vec<Vec<f64>> {
    let mut matrix = vec![vec![0.0; couplings.len() + 1]; couplings.len() + 1];
    for (at, coupling) in couplings.iter().enumerate() {
        for (row, column, sign) in [(at, at, 1.0), (at + 1, at + 1, 1.0), (at, at + 1, -1.0), (at + 1, at, -1.0)] {
            matrix[row][column] += sign * coupling;
        }
    }
    matrix
}

/// Each with its matrix over ε₀.
#[rustfmt::skip]
fn cases() -> Vec<(&'static str, Scene, Vec<Vec<f64>>)> {
    let rings: String = ["a", "b", "c", "d", "e"].iter().zip([1.0, 2.0, 3.0, 5.0, 6.0]).map(|(name, radius)| circle(name, 0.0, radius)).collect();
    let between_rings = [2.0, 1.5, 5.0 / 3.0, 1.2].map(|ratio: f64| TAU / ratio.ln());
    let layers = format!("unit='um';[[material]];group='a';permittivity=4;source=9;[[material]];permittivity=12;{ENDS}");
    let coated = circle("a", 0.0, 1.0) + &circle("coat", 0.0, 2.0) + &circle("b", 0.0, 4.0);
    let plate = "o a\nv 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\nf 1 2 3 4\n";
    let leaky = "[[boundary]];where='x < 0.001';dirichlet=0;[[boundary]];where='x > 0.999';robin={coefficient=3, value=5};[[boundary]];neumann=0";
    vec![
        ("cube", scene(&block("a", [0.0; 3], [2.0; 3]), &format!("domain='exterior';unit='cm';{}", conductors(&["a"]))),
            vec![vec![0.02 * 4.0 * PI * 0.660_678_15]]),
        ("plate", scene(plate, &format!("domain='everywhere';{}", conductors(&["a"]))), vec![vec![4.0 * PI * 0.366_787_4]]),
        ("wires", scene(&(circle("a", -1.5, 1.0) + &circle("b", 1.5, 1.0)), &format!("domain='exterior';{}", conductors(&["a", "b"]))),
            chain_of(&[PI / 1.5f64.acosh()])),
        ("rings", scene(&rings, &format!("domain='everywhere';{}", conductors(&["a", "b", "c", "d", "e"]))), chain_of(&between_rings)),
        ("layers", scene(&pair(3), &layers), chain_of(&[3e-6])),
        ("coat", scene(&coated, &format!("domain='everywhere';[[material]];group='coat';permittivity=3;[[material]];{}", conductors(&["a", "b"]))),
            chain_of(&[TAU / (2f64.ln() / 3.0 + 2f64.ln())])),
        ("coat inside", scene(&coated, &format!("[[material]];group='coat';permittivity=3;[[material]];{}", conductors(&["a", "b"]))),
            chain_of(&[TAU / (2f64.ln() / 3.0 + 2f64.ln())])),
        ("leak", scene(&square(), leaky), vec![vec![0.75]]),
    ]
}

fn scores(name: &str, found: &Capacitance, truth: &[Vec<f64>]) -> Vec<f64> {
    let mut scores = Vec::new();
    for (row, column) in (0..truth.len()).flat_map(|row| (0..=row).map(move |column| (row, column))) {
        let [got, error] = [&found.matrix, &found.stderr].map(|matrix| matrix[row][column] / VACUUM);
        // The circles are polygons.
        let slack = 1e-5 * truth[row][row];
        assert!(
            (got - truth[row][column]).abs() <= 4.5 * error + slack,
            "{name}: {got} ± {error}, not {truth:?}\n{found}"
        );
        assert_eq!(found.matrix[row][column], found.matrix[column][row]);
        scores.extend((truth[row][column] != 0.0).then_some((got - truth[row][column]) / error));
    }
    scores
}

#[test]
#[ignore = "slow"]
fn matrices_are_symmetric_and_right() {
    for (name, scene, truth) in cases() {
        let found = wos::capacitance(&scene, &to(0.003)).unwrap();
        scores(name, &found, &truth);
        let largest = greatest(found.matrix.concat());
        assert!(found.stderr.iter().flatten().all(|&error| error <= 0.003 * largest), "{name}\n{found}");
    }
}

#[test]
#[ignore = "slow"]
fn error_bars_of_capacitances_are_honest() {
    let mut all = Vec::new();
    for (name, scene, truth) in cases() {
        all.extend(
            (1..=10).flat_map(|seed| scores(name, &wos::capacitance(&scene, &to(0.05).seed(seed)).unwrap(), &truth)),
        );
    }
    let spread = (all.iter().map(|score| score * score).sum::<f64>() / all.len() as f64).sqrt();
    assert!(all.len() > 150 && (0.75..1.25).contains(&spread), "{spread} of {}", all.len());
}

#[test]
#[ignore = "slow"]
fn a_fit_cuts_the_noise_of_a_matrix_and_of_the_way_back_from_afar() {
    for (name, scene, truth) in cases().into_iter().take(3) {
        let [with, without] = [Fit::On, Fit::Off].map(|fit| wos::capacitance(&scene, &to(0.002).fit(fit)).unwrap());
        scores(name, &with, &truth);
        let noise = |found: &Capacitance| found.stderr[0][0].powi(2) * found.walks as f64;
        assert!(noise(&with) < noise(&without) / 5.0, "{name}: {} against {}", noise(&with), noise(&without));
    }
}

#[test]
fn a_matrix_gives_the_flows_of_any_voltages() {
    let boxes = [("a", 0.0, 0.0), ("b", 1.2, 0.0), ("c", 0.5, 1.5), ("d", 4.0, 0.3)];
    let mesh: String = boxes.map(|(name, x, z)| block(name, [x, 0.0, z], [x + 1.0, 2.0, z + 1.0])).concat();
    let voltages = [1.0, -2.0, 0.0, 3.0];
    let entries =
        boxes.iter().zip(voltages).map(|((name, ..), volts)| format!("[[boundary]];group='{name}';dirichlet={volts};"));
    let scene = scene(&mesh, &format!("domain='exterior';{}", entries.collect::<String>()));
    let found = wos::capacitance(&scene, &to(0.005).fit(Fit::Off)).unwrap();
    for (row, own) in wos::totals(&scene, &to(0.005)).unwrap().boundaries.iter().enumerate() {
        let charge: f64 = found.matrix[row].iter().zip(voltages).map(|(own, volts)| own * volts / VACUUM).sum();
        let error: f64 = found.stderr[row].iter().zip(voltages).map(|(own, volts)| (own * volts / VACUUM).abs()).sum();
        assert!((charge - own.flow).abs() < 3.0 * error.hypot(own.flow_stderr), "{charge} ± {error}, {own:?}");
    }
}

#[test]
fn the_command_gives_the_matrix_or_says_why_there_is_none() {
    let wires = tile("a", [0.0; 2], [1.0; 2]) + &tile("b", [2.0, 0.0], [3.0, 1.0]);
    let folder = Folder::with_scene(&wires, &format!("domain='exterior';{}", conductors(&["a", "b"])));
    let (table, _) = folder.run("capacitance --config scene.toml --relative-error 0.02 --out c.csv --state c.state", 0);
    assert!(
        table.starts_with("pF/m ") && folder.read("c.csv").starts_with("row,column,capacitance,stderr\n\"a\",\"a\",")
    );
    let merged = folder.json("merge c.state");
    assert!(
        merged["conductors"][1] == "b"
            && merged["matrix"][0][1].as_f64().unwrap() < 0.0
            && merged["stderr"][1][1] != 0.0
    );

    let refusals = [
        (wires.clone(), "domain='exterior';[[boundary]];dirichlet=0".to_string(), "one conductor has no capacitance"),
        (square(), "[[boundary]];robin={coefficient=1, value=0}".into(), "there is no conductor"),
        (pair(3), format!("domain='exterior';{}", conductors(&["a", "b"])), "scene.toml:6: `a` touches `b` at (1,"),
    ];
    for (mesh, rest, hint) in refusals {
        Folder::with_scene(&mesh, &rest).refuses("capacitance --config scene.toml", hint);
    }
}
