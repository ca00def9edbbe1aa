//! Linear problems in time, whose loads are even.

use std::f64::consts::PI;

use wos::{Boundary, Material, Mesh, Options, Scene, TotalsOptions, Value};

use crate::boxes::*;
use crate::common::*;
use crate::exact_in_time::*;
use crate::modelled::*;
use crate::scores::coverage;
use crate::shapes::*;

const INSULATED: &str = "[[boundary]];neumann=0";

fn unit_scene(dimension: usize, initial: &str, rest: &str) -> Scene {
    scene(&unit_solid(dimension), &format!("[transient];initial={initial};{PLAIN};{rest}"))
}

#[test]
fn walls_that_jump_are_followed_from_early_to_late() {
    let points = [[0.01, 0.5, 0.5], [0.1, 0.03, 0.5], [0.5, 0.5, 0.5], [0.0, 0.3, 0.5]];
    let square = unit_scene(2, "1", "[[boundary]];dirichlet=0");
    check_history(
        &square,
        &points,
        &[1e-4, 1e-2, 0.3],
        |[x, y, _], time| held_slab(x, time) * held_slab(y, time),
        1e-3,
    );
    let cube = scene(&slab([1.0; 3], true), &format!("[transient];initial=1;{PLAIN};[[boundary]];dirichlet=0"));
    let places = [[0.1, 0.2, 0.5], [0.5, 0.5, 0.5]];
    let exact = |point: [f64; 3], time: f64| {
        let place = places.into_iter().find(|&place| turned(place) == point).unwrap();
        place.map(|own| held_slab(own, time)).iter().product()
    };
    check_history(&cube, &places.map(turned), &[0.005, 0.1], exact, 4e-3);
}

#[test]
fn a_flux_warms_a_thin_layer_at_first() {
    for dimension in [2, 3] {
        let heated = unit_scene(dimension, "0", &format!("[[boundary]];where='nx < -0.5';neumann=1000;{INSULATED}"));
        let exact = |[x, _, _]: [f64; 3], time: f64| {
            let depth = 2.0 * time.sqrt();
            1000.0 * (depth / PI.sqrt() * (-(x / depth).powi(2)).exp() - x * erfc(x / depth))
        };
        let points = [0.0, 0.001, 0.3].map(|x| at(dimension, x, 0.4));
        check_history(&heated, &points, &[1e-6, 1e-4], exact, 0.02);
    }
}

#[test]
fn an_ambient_value_may_oscillate() {
    let frequency = 200.0f64;
    let walls =
        format!("[[boundary]];where='nx < -0.5';convection={{coefficient=10, ambient='20 + sin(200*t)'}};{INSULATED}");
    let exact = |[x, _, _]: [f64; 3], time: f64| {
        let decay = (0.5 * frequency).sqrt();
        let lag = decay.atan2(10.0 + decay);
        20.0 + 10.0 / decay.hypot(10.0 + decay) * (-decay * x).exp() * (frequency * time - decay * x - lag).sin()
    };
    let times: Vec<f64> = (0..12).map(|number| 6.0 + 0.003 * f64::from(number)).collect();
    check_history(&unit_scene(2, "20", &walls), &[[0.0, 0.5, 0.0], [0.1, 0.5, 0.0]], &times, exact, 2e-4);
}

#[test]
fn no_pulse_is_missed_and_a_jump_is_read_just_before() {
    let cases = [
        ("if(t > 41.3 && t < 41.3001, 1e4, 0)", [0.0, 1.0, 1.0]),
        ("t - 0.1*floor(10*t) < 0.03", [12.0, 18.0, 30.0]),
        ("exp(-((t - 50)/0.001)^2)/(0.001*sqrt(pi))", [0.0, 1.0, 1.0]),
        ("if(t < 500, 1, 0)", [40.0, 60.0, 100.0]),
        ("if(t < 60, 2, 0)", [80.0, 120.0, 120.0]),
    ];
    for (power, heats) in cases {
        let all =
            balanced_history(&unit_scene(2, "5", &format!("power='{power}';{INSULATED}")), &[40.0, 60.0, 100.0], 1e-5);
        for (totals, heat) in all.iter().zip(heats) {
            let material = &totals.materials[0];
            assert!(
                (stored_heat(totals)[0] - heat).abs() < 2e-5 && (material.mean - 5.0 - heat).abs() < 2e-5,
                "{power}"
            );
        }
        assert!(!power.contains("60") || [all[1].sources, all[2].sources].map(f64::round) == [2.0, 0.0]);
    }
}

#[test]
fn each_load_may_have_its_own_signal() {
    let text = format!(
        "unit='cm';[transient];initial=1;[pde];source='1e6*t';[[material]];group='a';conductivity=5;density=1e3;\
         specific_heat=10;power='if(t < 1, 3, 0)';[[material]];name='b';conductivity=50;density=2e3;specific_heat=500;source='1e6*sin(t)';\
         [[contact]];between=['a', 'b'];resistance=1e-4;[[boundary]];where='ny > 0.5';power='t^2';\
         [[boundary]];where='ny < -0.5';neumann='-1e4*(t > 2)';{INSULATED}"
    );
    for totals in balanced_history(&scene(&pair(3), &text), &[0.5, 3.0], 2e-3) {
        let time = totals.time.unwrap();
        let made =
            time * time + 3.0 * time.min(1.0) + 1.0 - time.cos() + time.powi(3) / 3.0 - 2.0 * (time - 2.0).max(0.0);
        assert!((stored_heat(&totals)[0] - made).abs() < 1e-6, "{totals:?}");
        let mut of_materials = [1e-2, 1.0].into_iter().zip(&totals.materials);
        assert!(
            of_materials.all(|(capacity, own)| (capacity * (own.mean - 1.0) - own.stored_heat.unwrap()).abs() < 1e-9)
        );
        assert!((totals.boundaries[0].flow - time * time).abs() < 1e-6);
        assert!(totals.materials[0].stored_heat_stderr.unwrap() < 0.1 * stored_heat(&totals)[1], "{totals:?}");
    }
}

#[test]
fn what_leaves_a_material_is_what_it_loses() {
    let text =
        format!("[transient];initial=0;{PLAIN};group='a';power='1 + sin(5*t)';{PLAIN};conductivity=300;{INSULATED}");
    let all = balanced_history(&scene(&pair(3), &text), &[0.999, 1.0, 1.001], 0.05);
    let heats = [0, 2].map(|number| all[number].materials[1].stored_heat.unwrap());
    assert!(((heats[1] - heats[0]) / 0.002 - all[1].contacts[0].flow).abs() < 2e-5, "{all:?}");
}

#[test]
fn two_solids_that_are_brought_together_meet_by_their_effusivities() {
    let text = format!(
        "[transient];initial='if(x < 1, 100, 0)';{PLAIN};group='a';[[material]];conductivity=4;density=2;specific_heat=2;{INSULATED}"
    );
    let exact = |[x, _, _]: [f64; 3], time: f64| {
        let share = erfc((x - 1.0).abs() / (2.0 * time.sqrt()).max(1e-3));
        if x < 1.0 { 100.0 - 80.0 * share } else { 20.0 * share }
    };
    let points = [[0.95, 0.5, 0.0], [1.02, 0.5, 0.0], [1.5, 0.5, 0.0]];
    check_history(&scene(&pair(2), &text), &points, &[0.0, 1e-3, 1e-2], exact, 0.02);
}

#[test]
fn an_initial_value_may_have_a_spot_or_a_jump() {
    let spot = unit_scene(2, "'exp(-((x - 0.43)^2 + (y - 0.52)^2)/4e-6)/4e-6'", INSULATED);
    let exact = |[x, y, _]: [f64; 3], time: f64| {
        let square = 4e-6 + 4.0 * time;
        (-((x - 0.43).powi(2) + (y - 0.52).powi(2)) / square).exp() / square
    };
    check_history(&spot, &[[0.43, 0.52, 0.0], [0.5, 0.5, 0.0]], &[2e-3], exact, 0.5);
    let step = unit_scene(3, "'x < 0.37'", INSULATED);
    let exact = |[x, _, _]: [f64; 3], time: f64| 0.5 * erfc((x - 0.37) / (2.0 * time.sqrt()));
    check_history(&step, &[[0.4, 0.5, 0.5], [0.3, 0.2, 0.1]], &[4e-3], exact, 0.01);
}

#[test]
fn open_space_stays_at_its_initial_value_far_away() {
    let sheet = "v 0.5 0 0\nv 1 0 0\nv 1 1 0\nf 1 2 3\n";
    let text = format!(
        "domain='everywhere';[transient];initial=300;{PLAIN};[[pde.point_source]];at=[0, 0, 0];strength=100;{INSULATED}"
    );
    let exact = |[_, _, z]: [f64; 3], time: f64| 300.0 + 100.0 * erfc(z / (2.0 * time.sqrt())) / (4.0 * PI * z);
    check_history(&scene(sheet, &text), &[[0.0, 0.0, 0.5], [0.0, 0.0, 3.0]], &[0.1, 30.0], exact, 0.05);
}

#[test]
fn screening_laws_and_gradients_go_with_time() {
    let rest = format!("conductivity=[2, 7];[pde];screening=3;{INSULATED}");
    let wave = unit_scene(2, "'cos(pi*x)*cos(pi*y)'", &rest);
    let left = (-(9.0 * PI * PI + 3.0) * 0.01f64).exp();
    let options = Options::default().gradient(true).walks(16);
    let series = solve_at(&wave, &[[0.25, 0.0, 0.0]], &[0.01], &options);
    let field = &series.fields()[0];
    check_figure([field.u()[0], field.stderr()[0]], left * 0.5f64.sqrt(), 0.0);
    check_figure([field.gradient()[0], field.gradient_stderr()[0]], -PI * left * 0.5f64.sqrt(), 0.0);
    assert!(field.stderr()[0] < 1e-5 && field.gradient_stderr()[0] < 1e-3);
}

#[test]
fn totals_give_the_flows_the_extremes_and_the_heat_of_a_quench() {
    let quenched = unit_scene(2, "1", "[[boundary]];convection={coefficient=8, ambient=0}");
    for totals in balanced_history(&quenched, &[0.002, 0.05, 0.5], 1e-4) {
        let profile = |x: f64| cooled_slab(8.0, x, totals.time.unwrap());
        let mean = integral(profile, [0.0, 1.0]);
        let extremes = &totals.materials[0].extremes;
        check_figure([extremes.max, extremes.max_stderr], profile(0.5).powi(2), 1e-7);
        check_figure([extremes.min, extremes.min_stderr], profile(0.0).powi(2), 1e-7);
        check_figure([totals.boundaries[0].flow, totals.boundaries[0].flow_stderr], -32.0 * profile(0.0) * mean, 1e-7);
        check_figure(stored_heat(&totals), mean * mean - 1.0, 1e-6);
    }
}

#[test]
fn a_wall_that_follows_a_signal_has_its_stated_values() {
    let walls = format!("[[boundary]];where='nx < -0.5';dirichlet='3*t';{INSULATED}");
    let ramp = unit_scene(2, "0", &walls);
    let totals = &balanced_history(&ramp, &[10.0], 1e-5)[0];
    let held = &totals.boundaries[0];
    assert!([held.mean, held.extremes.min, held.extremes.max].iter().all(|own| (own - 30.0).abs() < 1e-6), "{held:?}");
    check_figure([held.flow, held.flow_stderr], 3.0, 1e-7);
    let exact = |[x, _, _]: [f64; 3], time: f64| 3.0 * time - 3.0 * x + 1.5 * x * x;
    check_history(&ramp, &[[0.0, 0.5, 0.0], [0.7, 0.5, 0.0]], &[10.0], exact, 1e-4);
}

#[test]
fn walls_that_part_after_the_start_have_an_infinite_flow() {
    let parting = unit_scene(2, "0", "[[boundary]];where='nx < -0.5';dirichlet='t';[[boundary]];dirichlet=0");
    let series = wos::totals_at(&parting, &[1.0], &TotalsOptions::default().relative_error(0.02)).unwrap();
    assert!(series.totals[0].boundaries[0].flow.is_nan() && series.warnings[0].contains("is infinite"));
}

#[test]
fn a_late_time_is_the_steady_state_and_the_start_is_the_initial_value() {
    let mesh = Mesh::from_bytes("ell.obj", ell().as_bytes()).unwrap();
    let heated = Scene::builder(mesh)
        .material(Material::new(2.0).density(3.0).specific_heat(4.0).power(5.0))
        .boundary(Boundary::convection(6.0, 7.0))
        .initial(Value::formula("x").unwrap())
        .build()
        .unwrap();
    let options = TotalsOptions::default().relative_error(1e-4);
    let steady = wos::totals(&heated, &options).unwrap();
    let [start, late] = &wos::totals_at(&heated, &[1e9, 0.0], &options).unwrap().totals[..] else { panic!() };
    let [steady, highest] = [&steady, late].map(|own| &own.materials[0].extremes);
    assert!((steady.max - highest.max).abs() < 4.0 * steady.max_stderr.hypot(highest.max_stderr));
    assert!(
        stored_heat(start)[0] == 0.0
            && start.boundaries[0].flow.is_nan()
            && start.materials[0].extremes.min.abs() < 1e-9
    );
}

#[test]
#[ignore = "slow"]
fn error_bars_cover_the_truth_early_and_late() {
    let points = [[0.02, 0.4, 0.5], [0.2, 0.1, 0.9], [0.5, 0.5, 0.5]];
    let times = [1e-3, 0.03, 0.3];
    let mut scores = [Vec::new(), Vec::new(), Vec::new()];
    for (dimension, coefficient) in [(2, 30.0), (3, 30.0), (2, f64::INFINITY), (3, f64::INFINITY)] {
        let cooled = format!("convection={{coefficient={coefficient}, ambient=0}}");
        let wall = if coefficient.is_finite() { &cooled } else { "dirichlet=0" };
        let left = |x: f64, time: f64| {
            if coefficient.is_finite() { cooled_slab(coefficient, x, time) } else { held_slab(x, time) }
        };
        let quenched = unit_scene(dimension, "1", &format!("[[boundary]];{wall}"));
        for seed in 0..10 {
            let series = solve_at(&quenched, &points, &times, &Options::default().walks(1 + seed % 3 * 8).seed(seed));
            for ((field, time), scores) in series.fields().iter().zip(times).zip(&mut scores) {
                let exact = points.map(|point| point[..dimension].iter().map(|&own| left(own, time)).product::<f64>());
                scores.extend((0..3).map(|point| (field.u()[point] - exact[point]) / field.stderr()[point]));
            }
        }
    }
    for (scores, time) in scores.iter().zip(times) {
        let largest = greatest(scores.iter().map(|score| score.abs()));
        let rms = (scores.iter().map(|score| score * score).sum::<f64>() / scores.len() as f64).sqrt();
        println!("at {time}: an RMS z of {rms:.2}, and at most {largest:.2}");
        assert!(coverage(scores.iter().copied()) >= 0.93 && (0.1..4.0).contains(&largest), "at {time}: {scores:?}");
    }
}

#[test]
fn bad_times_and_capacities_are_named() {
    let whole = format!("[transient];initial=0;{PLAIN};power='t';[[boundary]];dirichlet=0");
    let cases = [
        ("", "", "", "scene.toml:5: this depends on `t`, so the scene has no steady state"),
        ("", "", "--at=-1", "the time -1 is before the start"),
        ("", "", "--at 1,x", "write seconds"),
        ("", "", "--at 0:1:1e-9", "more than 10000 times"),
        ("", "", "--at 1 --method plain", "walks cannot solve a scene with results in time"),
        ("density=0.5", "density=-1", "--at 1", "scene.toml:6: a density must be positive"),
        ("heat=2", "heat=0", "--at 1", "scene.toml:7: a specific heat must be positive"),
        ("density=0.5;", "", "--at 1", "scene.toml:5: for results in time, this material needs `density`"),
        ("[transient];initial=0;", "", "--at 1", "Give `initial` under [transient]"),
        ("initial=0", "initial='t'", "--at 1", "scene.toml:4: the initial value is a number"),
        ("initial=0", "initial='sqrt(x - 0.5)'", "--at 1", "scene.toml:4: the initial value is NaN"),
        (
            "initial=0",
            "initial=-1;[pde];temperature='kelvin'",
            "--at 1",
            "scene.toml:4: a temperature of -1 is below absolute",
        ),
        (
            "dirichlet=0",
            "dirichlet='1 - t';[pde];temperature='kelvin'",
            "--at 3",
            "scene.toml:10: this falls below absolute zero",
        ),
        ("'t'", "'x*t'", "--at 1", "scene.toml:8: `power` is a number, or a formula in `t` alone"),
        ("'t'", "'sqrt(1 - t)'", "--at 2", "this is NaN at t = "),
        ("'t'", "'1/t'", "--at 2", "this is no finite number at t = 0"),
        ("power='t'", "conductivity='1 + t'", "--at 1", "unknown name `t`"),
        ("dirichlet=0", "where='t < 1';dirichlet=0", "--at 1", "unknown name `t`"),
        ("power='t';[[boundary]];dirichlet", "[[boundary]];neumann", "", "the solution is not unique"),
        (PLAIN, "[[material]]", "--at 1", "needs `density` and `specific_heat`"),
    ];
    for (old, new, flags, hint) in cases {
        let folder = Folder::with_scene(&square(), &whole.replacen(old, new, 1));
        for verb in ["solve", "totals"] {
            folder.refuses(&format!("{verb} --config scene.toml {flags}"), hint);
        }
    }
    let folder = Folder::with_scene(&square(), &whole);
    folder.refuses("capacitance --config scene.toml --at 1", "takes no `at`");
    folder.refuses("train --config scene.toml --time 1", "a load that uses `t`");
    folder.refuses("solve --config scene.toml --at 1 --set boundary.1.dirichlet=[0,1,2]", "one channel");
}
