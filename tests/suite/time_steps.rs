//! Problems in time that take steps: those that are not linear, have floating conductors, or have loads that move.

use std::f64::consts::PI;

use wos::{Options, TotalsOptions};

use crate::boxes::*;
use crate::common::*;
use crate::exact_in_time::*;
use crate::modelled::*;
use crate::scores::coverage;

const SIGMA: f64 = 5.670_374_419e-8;
const INSULATED: &str = "[[boundary]];neumann=0";
/// A square that stays at one temperature, and holds 4e4 J/K.
const LUMP: &str = "[pde];temperature='kelvin';[[material]];conductivity=1e9;density=4e4;specific_heat=1";
const MIDDLE: [[f64; 3]; 1] = [[0.5, 0.5, 0.0]];

#[test]
fn steps_agree_with_superposition() {
    let text = format!(
        "[transient];initial='y';{PLAIN};group='a';source='if(t < 0.2, 8, 0) ZERO';[[material]];conductivity=5;density=1;\
         specific_heat=9;[[boundary]];where='x < 1e-3';dirichlet='sin(9*t) ZERO';[[boundary]];where='y < 1e-3';\
         neumann='min(t, 0.3) ZERO';[[boundary]];convection={{coefficient=3, ambient='(t > 0.1) ZERO'}}"
    );
    let [summed, stepped] = ["", "+ 0*x"].map(|zero| scene(&pair(2), &text.replace("ZERO", zero)));
    let points = [[0.2, 0.3, 0.0], [1.0, 1.0, 0.0], [1.7, 0.1, 0.0]];
    let options = Options::default().target_error(5e-4);
    let [summed, stepped] =
        [summed, stepped].map(|own| solve_at(&own, &points, &[0.0, 0.05, 0.2, 0.21, 1.0], &options));
    for (summed, stepped) in summed.fields().iter().zip(stepped.fields()) {
        let errors: Vec<f64> = summed.stderr().iter().zip(stepped.stderr()).map(|(a, b)| a.hypot(*b)).collect();
        assert!(agrees(summed.u(), &errors, stepped.u(), 0.0) && greatest(errors) < 1e-3, "{summed:?} {stepped:?}");
    }
}

fn cooling_lump() -> wos::Scene {
    scene(&square(), &format!("[transient];initial=1500;{LUMP};[[boundary]];radiation={{emissivity=0.8, ambient=0}}"))
}

fn cooled_by_radiation(time: f64) -> f64 {
    (1500f64.powi(-3) + 3.0 * 0.8 * SIGMA * 1e-4 * time).powf(-1.0 / 3.0)
}

#[test]
fn a_lump_cools_by_radiation() {
    check_history(&cooling_lump(), &MIDDLE, &[1.0, 100.0, 1e5], |_, time| cooled_by_radiation(time), 1.0);
}

#[test]
fn a_fire_heats_by_radiation_and_by_convection() {
    let fire = "'293 + 150*ln(8*t/60 + 1)'";
    let walls = format!(
        "[[boundary]];convection={{coefficient='25 + 0.01*u', ambient={fire}}};radiation={{emissivity=0.7, ambient={fire}}}"
    );
    let gas = |time: f64| 293.0 + 150.0 * (8.0 * time / 60.0 + 1.0).ln();
    let radiated = |time: f64, u: f64| 4.0 * 0.7 * SIGMA * (gas(time).powi(4) - u.powi(4));
    let convected = |time: f64, u: f64| 4.0 * (25.0 + 0.01 * u) * (gas(time) - u);
    for totals in
        balanced_history(&scene(&square(), &format!("[transient];initial=293;{LUMP};{walls}")), &[60.0, 600.0], 2e-3)
    {
        let time = totals.time.unwrap();
        let u = lumped(|time, u| (radiated(time, u) + convected(time, u)) / 4e4, 293.0, time);
        let parts = totals.boundaries[0].parts.unwrap();
        check_figure([parts.radiated, parts.radiated_stderr], radiated(time, u), 1e-6);
        check_figure([parts.convected, parts.convected_stderr], convected(time, u), 1e-6);
        check_figure(stored_heat(&totals), 4e4 * (u - 293.0), 1e-6);
    }
}

#[test]
fn radiation_within_a_closed_gap_conserves_heat() {
    let frame =
        tile("outer", [-1.0; 2], [2.0; 2]) + &tile("gap", [-0.1; 2], [1.1; 2]) + &tile("inner", [0.0; 2], [1.0; 2]);
    let text = format!(
        "[transient];initial='if(max(abs(x - 0.5), abs(y - 0.5)) < 0.55, 1000, 300)';{LUMP};[[boundary]];\
         where='max(abs(x - 0.5), abs(y - 0.5)) > 1';neumann=0;[[boundary]];radiation={{emissivity=1}}"
    );
    let totals = &wos::totals_at(&scene(&frame, &text), &[200.0], &TotalsOptions::default().relative_error(0.03))
        .unwrap()
        .totals[0];
    let outer_of = |inner: f64| 300.0 + (1000.0 - inner) / (9.0 - 1.44);
    let inner = lumped(|_, u| 1e-4 * SIGMA * (outer_of(u).powi(4) - u.powi(4)), 1000.0, 200.0);
    let extremes = &totals.materials[0].extremes;
    check_figure([extremes.max, extremes.max_stderr], inner, 0.0);
    assert!(stored_heat(totals)[0].abs() < 1e-3 * 4e4 * (1000.0 - inner) && extremes.max_stderr < 10.0, "{totals:?}");
}

#[test]
fn a_conductivity_may_follow_the_solution() {
    let text = format!(
        "[transient];initial='(x + 1)^2/12';{PLAIN};conductivity='u';[[boundary]];dirichlet='(x + 1)^2/(12 - 6*t)'"
    );
    let exact = |[x, _, _]: [f64; 3], time: f64| (x + 1.0).powi(2) / (12.0 - 6.0 * time);
    check_history(&scene(&square(), &text), &[[0.4, 0.5, 0.0], [1.0, 0.5, 0.0]], &[0.5, 1.5], exact, 2e-4);
}

#[test]
fn floating_flows_point_sources_and_contacts_may_change() {
    let text = format!(
        "[transient];initial=0;{PLAIN};group='a';{PLAIN};group='b';[[pde.point_source]];at=[0.4, 0.5];strength='3*t^2';\
         [[contact]];between=['a', 'b'];power='t < 0.5';[[boundary]];where='nx > 0.5';floating='cos(t)';{INSULATED}"
    );
    let totals = &balanced_history(&scene(&pair(2), &text), &[2.0], 0.01)[0];
    check_figure(stored_heat(totals), 8.0 + 0.5 + 2f64.sin(), 0.0);
    assert!((totals.boundaries[0].flow - 2f64.cos()).abs() < 1e-7 && (totals.sources - 12.0).abs() < 1e-6);

    let bar = format!("[transient];initial=0;{PLAIN};[[boundary]];where='nx < -0.5';floating=2;{INSULATED}");
    let exact = |[x, _, _]: [f64; 3], time: f64| 2.0 * time + (1.0 - x).powi(2) - 1.0 / 3.0;
    check_history(&scene(&square(), &bar), &[[0.0, 0.2, 0.0], [0.6, 0.5, 0.0]], &[3.0], exact, 1e-3);
}

#[test]
fn a_source_may_move() {
    let text = format!(
        "[transient];initial=0;{PLAIN};source='exp(-((x - 0.3 - 100*t)^2 + (y - 0.5)^2)/4e-4)/(4e-4*pi)';{INSULATED}"
    );
    let exact = |[x, y, _]: [f64; 3], time: f64| {
        let of_instant = |then: f64| {
            let square = 4e-4 + 4.0 * (time - then);
            (-((x - 0.3 - 100.0 * then).powi(2) + (y - 0.5).powi(2)) / square).exp() / (PI * square)
        };
        integral(of_instant, [0.0, time])
    };
    check_history(&scene(&square(), &text), &[[0.6, 0.5, 0.0], [0.4, 0.55, 0.0]], &[3e-3], exact, 0.04);
}

#[test]
fn a_solution_that_runs_away_gives_no_number() {
    let text =
        format!("[transient];initial=300;{LUMP};power=-1e7;[[boundary]];radiation={{emissivity=1, ambient=300}}");
    let message = Folder::with_scene(&square(), &text).run("totals --config scene.toml --at 100", 2).1;
    assert!(message.contains("below absolute zero") && message.contains("at t = "), "{message}");
}

#[test]
#[ignore = "slow"]
fn error_bars_cover_the_truth_with_steps() {
    let held = scene(&square(), &format!("[transient];initial=1;{PLAIN};[[boundary]];dirichlet='0*x*t'"));
    let points = [[0.05, 0.4, 0.0], [0.5, 0.5, 0.0]];
    let mut scores = Vec::new();
    for seed in 0..8 {
        let options = Options::default().walks(1).seed(seed);
        for field in solve_at(&held, &points, &[1e-3, 0.2], &options).fields() {
            let exact =
                points.map(|[x, y, _]| [x, y].map(|own| held_slab(own, field.time().unwrap())).iter().product::<f64>());
            scores.extend((0..2).map(|point| (field.u()[point] - exact[point]) / field.stderr()[point]));
        }
        for field in
            solve_at(&cooling_lump(), &MIDDLE, &[10.0 + seed as f64, 1e4 * (1.0 + seed as f64)], &options).fields()
        {
            scores.push((field.u()[0] - cooled_by_radiation(field.time().unwrap())) / field.stderr()[0]);
        }
    }
    let largest = greatest(scores.iter().map(|score| score.abs()));
    let rms = (scores.iter().map(|score| score * score).sum::<f64>() / scores.len() as f64).sqrt();
    println!("with steps: an RMS z of {rms:.2}, and at most {largest:.2}");
    assert!(coverage(scores.iter().copied()) >= 0.93 && (0.1..4.0).contains(&largest), "{scores:?}");
}
