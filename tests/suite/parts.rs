//! The figures of materials and contacts, and the extremes, against exact answers.

use wos::{Extremes, Galerkin, Totals, TotalsOptions};

use crate::boxes::*;
use crate::common::*;

/// `a` is heated, and cooled only through a resistance and `b`. So `u = 0.5·(2 - x)` in `b`, and `3.5 - x²` in `a`.
const HEATED_PAIR: &str = "[[material]];group='a';conductivity=1;source=2;[[material]];group='b';conductivity=4;\
    [[contact]];between=['b', 'a'];resistance=1;[[boundary]];name='cold';where='x > 1.999';dirichlet=0;[[boundary]];neumann=0";

fn holds(value: f64, error: f64, truth: f64) -> bool {
    agrees(&[value], &[error], &[truth], 1e-9) && error < 3.5e-3
}

fn spans(extremes: &Extremes, [min, max]: [f64; 2]) -> bool {
    holds(extremes.min, extremes.min_stderr, min) && holds(extremes.max, extremes.max_stderr, max)
}

#[test]
fn each_material_and_contact_has_its_figures() {
    for dimension in [2, 3] {
        let totals = wos::totals(&scene(&pair(dimension), HEATED_PAIR), &TotalsOptions::default()).unwrap();
        let [a, b] = &totals.materials[..] else { panic!("{totals}") };
        assert!(
            a.name == "a" && (a.volume - 1.0).abs() < 1e-9 && holds(a.mean, a.mean_stderr, 3.5 - 1.0 / 3.0),
            "{totals}"
        );
        assert!(spans(&a.extremes, [2.5, 3.5]) && spans(&b.extremes, [0.0, 0.5]), "{totals}");
        assert!(a.extremes.max_at.len() == dimension && a.extremes.max_at[0].abs() < 0.01, "{totals}");
        assert!(spans(&totals.boundaries[0].extremes, [0.0; 2]) && spans(&totals.boundaries[1].extremes, [0.0, 3.5]));
        let [contact] = &totals.contacts[..] else { panic!("{totals}") };
        assert!(contact.between == ["a", "b"] && (contact.area - 1.0).abs() < 1e-9, "{totals}");
        assert!(holds(contact.flow, contact.flow_stderr, 2.0) && totals.galerkin, "{totals}");
    }
}

#[test]
fn a_peak_inside_a_scene_without_materials_is_found() {
    let text = "[pde];source='3*pi^2*sin(pi*x)*sin(pi*y)*sin(pi*z)';[[boundary]];dirichlet=0";
    let totals = wos::totals(&scene(&cube(), text), &TotalsOptions::default()).unwrap();
    let domain = &totals.materials[0];
    assert!(
        domain.name == "domain" && holds(domain.mean, domain.mean_stderr, std::f64::consts::FRAC_2_PI.powi(3)),
        "{totals}"
    );
    assert!(
        spans(&domain.extremes, [0.0, 1.0]) && domain.extremes.max_at.iter().all(|at| (at - 0.5).abs() < 0.02),
        "{totals}"
    );
}

/// The source is too weak to lift anything above the hot wall, whose value jumps at its ends.
#[test]
fn a_jump_in_the_boundary_values_makes_no_false_peak() {
    let text = "[pde];source=0.1;[[boundary]];where='y > 0.999';dirichlet=1;[[boundary]];dirichlet=0";
    let totals = wos::totals(&scene(&square(), text), &TotalsOptions::default()).unwrap();
    assert!(spans(&totals.materials[0].extremes, [0.0, 1.0]), "{totals}");
}

#[test]
fn what_has_no_figure_says_so() {
    let folder = Folder::with_scene(&pair(2), HEATED_PAIR);
    let walked =
        wos::totals(&folder.scene(), &TotalsOptions::default().galerkin(Galerkin::Off).relative_error(0.05)).unwrap();
    assert!(!walked.galerkin && walked.materials[0].mean.is_nan() && walked.contacts[0].flow.is_nan());

    let open =
        scene(&cube(), "domain='exterior';[[pde.point_source]];at=[2, 2, 2];strength=1;[[boundary]];dirichlet=0");
    let space = &wos::totals(&open, &TotalsOptions::default().relative_error(0.02)).unwrap().materials[0];
    assert!(space.volume.is_infinite() && space.mean.is_nan() && space.extremes.max == f64::INFINITY, "{space:?}");
}

#[test]
fn the_command_prints_them_and_states_keep_them() {
    let folder = Folder::with_scene(&pair(3), HEATED_PAIR);
    let found = folder.json("totals --config scene.toml --state a.state");
    assert!(
        (found["materials"][0]["max"].as_f64().unwrap() - 3.5).abs() < 1e-3 && found["boundaries"][0]["min"] == 0.0
    );
    assert_eq!(found["contacts"][0]["between"], serde_json::json!(["a", "b"]));
    assert_eq!(folder.json("merge a.state")["materials"], found["materials"]);
    assert!(Totals::merge(&[folder.path("a.state")]).unwrap().to_string().contains("a → b"));
}
