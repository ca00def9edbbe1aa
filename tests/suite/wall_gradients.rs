//! Gradients on walls, and the flux through a surface.

use std::f64::consts::TAU;

use wos::{Method, Options, SurfaceQuery};

use crate::boxes::*;
use crate::common::*;
use crate::shapes::round;

fn with_gradient() -> Options {
    Options::default().gradient(true)
}

#[test]
fn a_target_error_bounds_the_gradient_on_a_wall() {
    const TARGET: f64 = 1e-4;
    let scene = scene(&cube(), "[[boundary]];dirichlet='exp(5*x)*sin(3*y)*cos(4*z)/100'");
    let points = [[1.0, 0.3, 0.6], [0.4, 0.0, 0.2], [0.5, 1.0, 1.0]];
    let exact = |[x, y, z]: [f64; 3]| {
        let [(sin_y, cos_y), (sin_z, cos_z)] = [3.0 * y, 4.0 * z].map(f64::sin_cos);
        [5.0 * sin_y * cos_z, 3.0 * cos_y * cos_z, -4.0 * sin_y * sin_z].map(|own| own * (5.0 * x).exp() / 100.0)
    };
    let field = solve(&scene, &points, &with_gradient().target_error(TARGET));
    assert!(
        field.summary().galerkin && greatest(field.gradient_stderr().to_vec()) <= TARGET && field.stderr() == [0.0; 3]
    );
    assert!(agrees(field.gradient(), field.gradient_stderr(), points.map(exact).as_flattened(), 0.0), "{field:?}");
    let walked = solve(&scene, &points, &with_gradient().method(Method::Plain).walks(4));
    assert!(walked.gradient().iter().all(|slope| slope.is_nan()));
}

/// The field beside the end of a plate, whose singularity lies far from the points.
#[test]
fn a_far_singularity_counts_in_the_error_of_a_gradient_on_a_wall() {
    let rest = "[[boundary]];where='y < 1e-9 && x < 0.5';neumann=0;[[boundary]];dirichlet='sqrt((sqrt((x-0.5)^2 + y^2) - (x-0.5))/2)'";
    let points = [[0.7, 0.0, 0.0], [0.95, 0.0, 0.0]];
    let truth = points.map(|[x, ..]| [0.0, 0.5 / (x - 0.5f64).sqrt()]);
    for target in [1e-2, 1e-4] {
        let field = solve(&scene(&square(), rest), &points, &with_gradient().target_error(target));
        assert!(greatest(field.gradient_stderr().to_vec()) <= target);
        assert!(agrees(field.gradient(), field.gradient_stderr(), truth.as_flattened(), 0.0), "{field:?}");
    }
}

#[test]
fn there_is_no_gradient_where_it_is_infinite_or_has_two_limits() {
    let outside = scene(&cube(), "domain='exterior';[[boundary]];dirichlet=1");
    let field = solve(&outside, &[[1.0, 1.0, 0.5], [1.0, 0.5, 0.5]], &with_gradient().walks(4));
    assert!(field.gradient()[..3].iter().all(|slope| slope.is_nan()) && field.gradient()[3] < -0.5, "{field:?}");
    let sheet = scene("v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n", "domain='everywhere';[[boundary]];dirichlet=1");
    assert!(solve(&sheet, &[[0.2, 0.2, 0.0]], &with_gradient().walks(4)).gradient()[2].is_nan());
}

#[test]
fn the_flux_on_a_faceted_cable_is_that_on_a_round_one() {
    let mesh = round("core", 1.0, 64) + &round("screen", 3.0, 96);
    let rest =
        "unit='mm';[[material]];permittivity=2.5;[[boundary]];group='core';dirichlet=10;[[boundary]];dirichlet=0";
    let scene = scene(&mesh, rest);
    let query = SurfaceQuery::default().resolution(8).over(&scene).unwrap();
    let field = wos::solve(&scene, &query, &with_gradient().walks(4096)).unwrap();
    let exact = |point: usize| {
        let radius = query.point(point)[0].hypot(query.point(point)[1]);
        2.5 * 10.0 / 3f64.ln() / (radius * 1e-3) * if radius < 2.0 { 1.0 } else { -1.0 }
    };
    let truth: Vec<f64> = (0..query.count()).map(exact).collect();
    assert!(agrees(&field.flux(), &field.flux_stderr(), &truth, 0.0), "{:?}", field.flux());
    let worst = greatest(field.flux().iter().zip(&truth).map(|(own, truth)| (own / truth - 1.0).abs()));
    assert!(truth.len() == 160 && worst < 0.1 * TAU / 64.0, "{worst}");
}

#[test]
fn a_surface_is_written_with_its_flux() {
    let rest = format!("[[material]];group='a';conductivity=1;[[material]];conductivity=3;{ENDS}");
    let folder = Folder::with_scene(&pair(3), &rest);
    folder.run(
        "solve --config scene.toml --surface --res 4 --gradient --walks 4 --state a.state --out a.csv --out a.vtp",
        0,
    );
    folder.run("merge a.state --out b.csv", 0);
    let table = folder.read("b.csv");
    assert!(table == folder.read("a.csv") && folder.read("a.vtp").contains("Name=\"flux\""));
    assert!(table.lines().next().unwrap().ends_with(",flux,flux_stderr"));
    for row in table.lines().skip(1).map(|line| line.split(',').map(|cell| cell.parse().unwrap()).collect::<Vec<f64>>())
    {
        let flux = row[row.len() - 2];
        let truth = if row[0] < 1e-9 { -0.75 } else { 0.75 * f64::from(row[0] > 2.0 - 1e-9) };
        assert!((flux - truth).abs() < 1e-4 || (flux.is_nan() && (row[0] - 1.0).abs() < 1e-9), "{row:?}");
    }
}

/// Between two long plates the field is even, and outside them it is weak.
#[test]
fn each_side_of_a_sheet_has_its_own_flux() {
    let plates = "o top\nv -5 0.1 0\nv 5 0.1 0\nl 1 2\no bottom\nv -5 -0.1 0\nv 5 -0.1 0\nl 3 4\n";
    let folder =
        Folder::with_scene(plates, "domain='everywhere';[[boundary]];group='top';dirichlet=1;[[boundary]];dirichlet=0");
    folder.run("solve --config scene.toml --surface --res 4 --gradient --out a.csv", 0);
    let table = folder.read("a.csv");
    let rows =
        table.lines().skip(1).map(|line| line.split(',').map(|cell| cell.parse().unwrap()).collect::<Vec<f64>>());
    let mut middles: Vec<f64> = rows.filter(|row| row[0].abs() < 1e-9).map(|row| row[row.len() - 2]).collect();
    middles.sort_by(f64::total_cmp);
    // From afar, the plates are a strip of dipoles.
    let outside = 1.0 / (5.0 * std::f64::consts::PI);
    assert!(agrees(&middles, &[0.0; 4], &[-5.0, -outside, outside, 5.0], 0.005), "{table}");
}

#[test]
fn a_state_with_one_side_of_each_sheet_goes_on() {
    let folder = Folder::empty();
    let scene = wos::Scene::example("capacitor").unwrap();
    let query = SurfaceQuery::default().resolution(4).over(&scene).unwrap();
    wos::solve(&scene, &query, &plain(8).gradient(true).state(folder.path("a.state"))).unwrap();
    let line = "solve --config capacitor --surface --res 4 --gradient --method plain --walks 16";
    let resumed = folder.json(&format!("{line} --state a.state"));
    assert!(resumed["points"] == query.count() && resumed["walks"] == 16 * query.count(), "{resumed}");
    assert_eq!(folder.json(&format!("{line} --state b.state"))["points"], 2 * query.count());
}
