//! Grey, diffuse radiation, to the surroundings and between walls.

use std::f64::consts::{SQRT_2, TAU};

use wos::{Options, Scene, TotalsOptions};

use crate::boxes::*;
use crate::common::*;
use crate::modelled::*;
use crate::scores::coverage;
use crate::shapes::*;

const SIGMA: f64 = 5.670_374_419e-8;
const KELVIN: &str = "[pde];temperature='kelvin'";

/// Of a function that rises through 0 between 0 and 1e5.
fn root(function: impl Fn(f64) -> f64) -> f64 {
    let halve = |[low, high]: [f64; 2], _| match low.midpoint(high) {
        middle if function(middle) < 0.0 => [middle, high],
        middle => [low, middle],
    };
    (0..80).fold([0.0, 1e5], halve)[0]
}

fn radiated(entry: &wos::BoundaryTotals) -> [f64; 2] {
    entry.parts.map(|parts| [parts.radiated, parts.radiated_stderr]).unwrap()
}

#[test]
fn a_bar_whose_end_radiates_is_exact() {
    let text = format!(
        "unit='mm';{KELVIN};[[material]];conductivity=55.6;[[boundary]];where='nx < -0.5';dirichlet=1000;\
         [[boundary]];where='nx > 0.5';radiation={{emissivity=0.98, ambient=300}};[[boundary]];neumann=0"
    );
    let end = root(|u| 0.98 * SIGMA * (u.powi(4) - 300f64.powi(4)) - 556.0 * (1000.0 - u));
    for dimension in [2, 3] {
        let bar = scene(&solid(dimension, "bar", [0.0; 3], [100.0, 10.0, 10.0]), &text);
        check_points(
            &bar,
            &[at(dimension, 100.0, 5.0), at(dimension, 50.0, 0.0)],
            |[x, _, _]| 1000.0 + (end - 1000.0) * x / 100.0,
            1e-4,
        );
    }
}

#[test]
fn totals_part_what_is_convected_from_what_is_radiated() {
    let text = "unit='mm';[pde];temperature='celsius';[[material]];conductivity=1e8;power=6;[[boundary]];name='air';\
                convection={coefficient='3.2*abs(u - 20)^0.25', ambient=20};radiation={emissivity=0.9, ambient=-10}";
    let area = 6.0 * 0.03 * 0.03;
    let by_radiation = |u: f64| area * 0.9 * SIGMA * ((u + 273.15).powi(4) - 263.15f64.powi(4));
    let u = 20.0 + root(|rise| area * 3.2 * rise.powf(1.25) + by_radiation(20.0 + rise) - 6.0);
    let mesh = cube_at([0.0; 3], 30.0);
    let air = &balanced_totals(&scene(&mesh, text), 1e-5).boundaries[0];
    let parts = air.parts.unwrap();
    check_figure([air.mean, air.mean_stderr], u, 1e-7);
    check_figure(radiated(air), -by_radiation(u), 1e-7);
    check_figure([parts.convected, parts.convected_stderr], by_radiation(u) - 6.0, 1e-7);

    let folder = Folder::with_scene(&mesh, text);
    assert!(folder.run("totals --config scene.toml --out t.csv", 0).0.contains("radiated in (W)"));
    assert!(folder.read("t.csv").starts_with("name,area,flow,flow_stderr,mean,mean_stderr,convected,"));
    let first = folder.json("totals --config scene.toml --state s");
    assert!(first["boundaries"][0]["radiated"].is_f64());
    assert_eq!(folder.json("merge s")["boundaries"], first["boundaries"]);
    folder.refuses("totals --config scene.toml --state s --set boundary.air.radiation.emissivity=0.5", "scene");
}

#[test]
fn a_part_in_space_warms_up_from_absolute_zero() {
    let text = format!(
        "{KELVIN};[[material]];conductivity=1e12;power=6e5;[[boundary]];radiation={{emissivity=0.1, ambient=0}}"
    );
    check_points(&scene(&cube(), &text), &[[0.5; 3]], |_| (1e6 / SIGMA).powf(0.25), 1e-2);
}

/// Black, a unit apart, at 1000 K and at 0 K.
fn facing_plates(dimension: usize) -> Scene {
    let mesh = solid(dimension, "hot", [-0.1, 0.0, 0.0], [0.0, 1.0, 1.0])
        + &solid(dimension, "cold", [1.0, 0.0, 0.0], [1.1, 1.0, 1.0]);
    let text = format!(
        "{KELVIN};[[material]];conductivity=1e9;\
         [[boundary]];group='cold';where='nx < -0.5';radiation={{emissivity=1, ambient=0}};\
         [[boundary]];group='hot';where='nx > 0.5';radiation={{emissivity=1, ambient=0}};\
         [[boundary]];where='nx < -0.5';dirichlet=1000;[[boundary]];where='nx > 0.5';dirichlet=0;[[boundary]];neumann=0"
    );
    scene(&mesh, &text)
}

const VIEW_FACTORS: [(usize, f64); 2] = [(2, SQRT_2 - 1.0), (3, 0.199_824_895_7)];

#[test]
fn facing_plates_have_their_view_factor() {
    for (dimension, view_factor) in VIEW_FACTORS {
        let totals = balanced_totals(&facing_plates(dimension), 5e-3);
        check_figure(radiated(&totals.boundaries[0]), view_factor * SIGMA * 1e12, 0.0);
        check_figure(radiated(&totals.boundaries[1]), -SIGMA * 1e12, 1e-7);
    }
}

/// A black floor at 1000 K in a slot that is as deep as it is wide.
#[test]
fn walls_that_do_not_radiate_reflect() {
    const CLAUSING_FACTOR: f64 = 0.6844;
    let slot = [[-1.0, -1.0], [2.0, -1.0], [2.0, 1.0], [1.0, 1.0], [1.0, 0.0], [0.0, 0.0], [0.0, 1.0], [-1.0, 1.0]];
    let text = format!(
        "{KELVIN};[[material]];conductivity=1e9;[[boundary]];where='ny > 0.5 && y < 0.5';\
         radiation={{emissivity=1, ambient=0}};[[boundary]];where='ny < -0.5';dirichlet=1000;[[boundary]];neumann=0"
    );
    let totals = balanced_totals(&scene(&outline(&slot), &text), 3e-3);
    check_figure(radiated(&totals.boundaries[0]), -CLAUSING_FACTOR * SIGMA * 1e12, 5e-4);
}

/// A heated rod of radius 1 in a tube from 2 to 3, which is held at 300 K outside. Also gives `u` on the rod.
fn rod_in_tube(emissivities: [f64; 2], power: f64) -> (Scene, f64) {
    const SIDES: u32 = 360;
    let [first, second] = emissivities;
    let mesh = round("rod", 1.0, SIDES) + &round("bore", 2.0, SIDES) + &round("tube", 3.0, SIDES);
    let text = format!(
        "unit='cm';{KELVIN};[[material]];at=[0, 0];conductivity=20;power={power};[[material]];at=[2.5, 0];conductivity=0.2;\
         [[boundary]];group='rod';radiation={{emissivity={first}}};[[boundary]];group='bore';radiation={{emissivity={second}}};\
         [[boundary]];dirichlet=300"
    );
    let bore = 300.0 + power * 1.5f64.ln() / (TAU * 0.2);
    let resistance = (1.0 / first + 0.5 * (1.0 / second - 1.0)) / (TAU * 0.01);
    (scene(&mesh, &text), (bore.powi(4) + power * resistance / SIGMA).powf(0.25))
}

#[test]
fn a_body_may_lose_its_heat_only_to_another() {
    for (emissivities, power) in [([0.5, 0.8], 100.0), ([0.9, 0.05], 3000.0)] {
        let (scene, exact) = rod_in_tube(emissivities, power);
        let totals = balanced_totals(&scene, 1e-2);
        let [rod, bore] = [&totals.boundaries[0], &totals.boundaries[1]];
        check_figure([rod.mean, rod.mean_stderr], exact, 3e-5);
        check_figure(radiated(bore), power, 1e-6);
    }
}

#[test]
fn a_cavity_at_one_temperature_exchanges_nothing() {
    let mesh = cube_at([0.0; 3], 3.0) + &block("cavity", [1.0, 0.5, 1.0], [2.0, 2.5, 1.5]);
    let text = format!("{KELVIN};[[boundary]];group='cavity';radiation={{emissivity=0.3}};[[boundary]];dirichlet=2000");
    check_points(&scene(&mesh, &text), &[[1.0, 1.0, 1.2], [0.5; 3]], |_| 2000.0, 1e-5);
}

/// A heated block at one temperature, with a black cavity. It radiates as a black wall of the width of its slit would.
fn cavity_with_slit(width: f64) -> (Scene, f64) {
    let [left, right] = [0.5 - 0.5 * width, 0.5 + 0.5 * width];
    let block = [[-1.0, 1.0], [-1.0, -1.0], [2.0, -1.0], [2.0, 1.0]];
    let cavity = [[right, 1.0], [1.0, 0.9], [1.0, 0.0], [0.0, 0.0], [0.0, 0.9], [left, 1.0]];
    let text = format!(
        "{KELVIN};[[material]];conductivity=1e9;power=100;[[boundary]];where='abs(x - 0.5) < 1 && y > -0.5 && (ny < 0.5 || y < 0.5)';\
         radiation={{emissivity=1, ambient=0}};[[boundary]];neumann=0"
    );
    (scene(&outline(&[&block[..], &cavity].concat()), &text), (100.0 / (SIGMA * width)).powf(0.25))
}

#[test]
#[ignore = "slow"]
fn error_bars_cover_exact_answers_over_many_seeds() {
    let scenes = [rod_in_tube([0.5, 0.8], 100.0), cavity_with_slit(0.05), cavity_with_slit(0.005)];
    let mut scores = Vec::new();
    for seed in 0..8 {
        for (scene, exact) in &scenes {
            let field = solve(scene, &[[1.0, 0.0, 0.0]], &Options::default().walks(1).seed(seed));
            scores.push((field.u()[0] - exact) / field.stderr()[0]);
        }
        for (dimension, view_factor) in VIEW_FACTORS {
            let totals =
                wos::totals(&facing_plates(dimension), &TotalsOptions::default().relative_error(5e-3).seed(seed));
            let [flow, error] = radiated(&totals.unwrap().boundaries[0]);
            scores.push((flow - view_factor * SIGMA * 1e12) / error);
        }
    }
    let largest = greatest(scores.iter().map(|score| score.abs()));
    assert!(coverage(scores.iter().copied()) >= 0.9 && (0.2..4.0).contains(&largest), "{scores:?}");
}

#[test]
fn bad_radiation_is_named() {
    let cases = [
        ("[[boundary]];radiation={emissivity=1, ambient=20}", "scene.toml:4: radiation needs a temperature scale"),
        ("K;[[boundary]];radiation={emissivity=1.2, ambient=20}", "scene.toml:6: an emissivity must be from 0 to 1"),
        ("K;[[boundary]];radiation={emissivity=1, ambient=-5}", "a temperature of -5 is below absolute zero"),
        ("K;[[boundary]];convection={coefficient=3, ambient=-5}", "below absolute zero"),
        ("K;[[boundary]];dirichlet='300 - 400*x'", "this is below absolute zero at (1, 0.5)"),
        ("K;[[boundary]];convection={coefficient=3, ambient='300 - 400*y'}", "below absolute zero at (0.5, 1)"),
        ("K;[[boundary]];radiation={emissivity=1}", "needs the `ambient` temperature"),
        ("K;[[boundary]];radiation={emissivity=0, ambient=20}", "not unique"),
        ("K;[[boundary]];dirichlet=5;radiation={emissivity=1, ambient=20}", "cannot radiate"),
        ("K;source=[1, 2];[[boundary]];radiation={emissivity=1, ambient=20}", "one channel"),
        ("domain='everywhere';K;[[boundary]];radiation={emissivity=1, ambient=20}", "nowhere to radiate to"),
    ];
    cases.into_iter().for_each(|(text, hint)| check_refusal(&square(), &text.replace('K', KELVIN), hint));
    let hollow = square() + &tile("cavity", [0.2; 2], [0.6; 2]);
    let sealed =
        format!("{KELVIN};[[boundary]];group='cavity';radiation={{emissivity=1, ambient=20}};[[boundary]];neumann=0");
    check_refusal(&hollow, &sealed, "loses no heat");

    let drained =
        scene(&square(), &format!("{KELVIN};source=-1e4;[[boundary]];radiation={{emissivity=1, ambient=300}}"));
    let error = wos::totals(&drained, &TotalsOptions::default()).unwrap_err().to_string();
    assert!(error.contains("absolute zero") || error.contains("did not converge"), "{error}");
}
