//! Flows and means, against exact answers.

use std::f64::consts::PI;

use wos::{Fit, Galerkin, Scene, Shard, Totals, TotalsOptions};

use crate::boxes::*;
use crate::common::*;

fn to(error: f64) -> TotalsOptions {
    TotalsOptions::default().relative_error(error)
}

fn walked(error: f64) -> TotalsOptions {
    to(error).galerkin(Galerkin::Off)
}

/// A scene, the flow and the mean of its first entries, and what its sources give.
type Case = (&'static str, Scene, Vec<[f64; 2]>, f64);

fn ends(low: &str, high: &str) -> String {
    format!("[[boundary]];where='x < 0.001';{low};[[boundary]];where='x > 0.999';{high};[[boundary]];neumann=0")
}

#[rustfmt::skip]
fn cases() -> Vec<Case> {
    let [x, y, _] = UNTURNED;
    let touching = |x: &str, y: &str| format!("[[boundary]];where='{x} > 0.999';dirichlet='1 + {y}';[[boundary]];dirichlet='{x}*(1 + {y})'");
    let walls = "[pde];source=-2;[[boundary]];where='x > 0.999';robin={coefficient=8, value='10 + 8*y'};\
        [[boundary]];where='y < 0.001';dirichlet='x^2';[[boundary]];where='y > 0.999';dirichlet='x^2 + 1';[[boundary]];neumann=0";
    let grounded = ends("dirichlet=0", "dirichlet=0");
    let spike = "[pde];source='exp(-((x-0.9)^2 + (y-0.4)^2)/1e-6)/(pi*1e-6)'";
    let heated = format!("unit='mm';[[material]];group='a';conductivity=2;power=0.006;[[material]];conductivity=4;{ENDS}");
    let resisting = format!("[[material]];group='a';[[material]];group='b';conductivity=2;[[contact]];between=['a', 'b'];resistance=0.5;{ENDS}");
    let plate = "v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\nf 1 2 3 4\n";
    let skins = tile("a", [0.0; 2], [0.5, 1.0]) + &tile("foam", [0.5, 0.0], [1.5, 1.0]) + &tile("b", [1.5, 0.0], [2.0, 1.0]);
    let cosh = 3f64.cosh();
    vec![
        ("a bar", scene(&cube(), &ends("dirichlet=300", "dirichlet=302")), vec![[-2.0, 300.0], [2.0, 302.0], [0.0, 301.0]], 0.0),
        ("touching entries", scene(&slab([1.0; 3], true), &touching(x, y)), vec![[1.5, 1.5], [-1.5, 0.6]], 0.0),
        ("touching lines", scene(&square(), &touching("x", "y")), vec![[1.5, 1.5], [-1.5, 0.5]], 0.0),
        ("walls", scene(&square(), walls), vec![[2.0, 1.5], [-1.0, 1.0 / 3.0], [1.0, 4.0 / 3.0], [0.0, 0.5]], -2.0),
        ("a varying flux", scene(&square(), &ends("dirichlet=0", "neumann='2*y'")), vec![[-1.0, 0.0], [1.0, 1.0]], 0.0),
        ("a varying source", scene(&cube(), &format!("[pde];source='6*x';{grounded}")), vec![[-1.0, 0.0], [-2.0, 0.0], [0.0, 0.25]], 3.0),
        ("a tiny source", scene(&square(), &format!("{spike};{grounded}")), vec![[-0.1, 0.0], [-0.9, 0.0]], 1.0),
        ("a point source", scene(&cube(), &format!("[[pde.point_source]];at=[0.3, 0.4, 0.6];strength=1;{grounded}")), vec![[-0.7, 0.0], [-0.3, 0.0]], 1.0),
        ("screening", scene(&square(), &format!("[pde];screening=9;{}", ends("dirichlet=1", "dirichlet='cosh(3)'"))),
            vec![[0.0, 1.0], [3.0 * 3f64.sinh(), cosh]], -3.0 * 3f64.sinh()),
        ("a heated material", scene(&pair(3), &heated), vec![[-0.016 / 3.0, 0.0], [-0.002 / 3.0, 1.0]], 0.006),
        ("a resistance", scene(&pair(2), &resisting), vec![[-0.5, 0.0], [0.5, 1.0], [0.0, 0.5625]], 0.0),
        ("metal skins", scene(&skins, &format!("[[material]];group='foam';conductivity=0.03;[[material]];conductivity=400;{ENDS}")),
            vec![[-0.03 / 1.000_075, 0.0], [0.03 / 1.000_075, 1.0]], 0.0),
        ("open space", scene(&cube(), "domain='exterior';[[boundary]];dirichlet=2"), vec![[8.0 * PI * 0.660_678_15, 2.0]], 0.0),
        ("a sheet", scene(plate, "domain='everywhere';[[boundary]];dirichlet=1"), vec![[4.0 * PI * 0.366_787_4, 1.0]], 0.0),
    ]
}

/// The error of each figure over its error bar. A figure with no error bar must be right.
fn scores(name: &str, totals: &Totals, truths: &[[f64; 2]], sources: f64) -> Vec<f64> {
    let mut figures =
        vec![(totals.sources, totals.sources_stderr, sources), (totals.imbalance, totals.imbalance_stderr, 0.0)];
    for (own, [flow, mean]) in totals.boundaries.iter().zip(truths) {
        figures.extend([(own.flow, own.flow_stderr, *flow), (own.mean, own.mean_stderr, *mean)]);
    }
    for &(got, error, truth) in &figures {
        assert!(
            (got - truth).abs() <= 4.5 * error + 1e-9 * (1.0 + truth.abs()),
            "{name}: {got} ± {error}, not {truth}\n{totals}"
        );
    }
    figures
        .into_iter()
        .filter(|&(_, error, _)| error > 1e-12)
        .map(|(got, error, truth)| (got - truth) / error)
        .collect()
}

#[test]
#[ignore = "slow"]
fn flows_and_means_meet_their_goal_and_balance() {
    let both = cases().into_iter().flat_map(|case| [(case.clone(), to(0.004)), (case, walked(0.004))]);
    for ((name, scene, truths, sources), options) in both {
        let totals = wos::totals(&scene, &options).unwrap();
        scores(name, &totals, &truths, sources);
        let flows = || totals.boundaries.iter().map(|own| own.flow).chain([totals.sources, totals.from_infinity]);
        let largest = greatest(flows().map(f64::abs));
        assert!(totals.boundaries.iter().all(|own| own.flow_stderr <= 0.004 * largest), "{name}\n{totals}");
        assert!(flows().sum::<f64>().abs() < 1e-9 * largest && totals.warnings.is_empty(), "{name}\n{totals}");
    }
}

#[test]
#[ignore = "slow"]
fn error_bars_of_totals_are_honest() {
    let mut all = Vec::new();
    for (name, scene, truths, sources) in cases() {
        let of_seed =
            |seed: u64| scores(name, &wos::totals(&scene, &walked(0.05).seed(seed)).unwrap(), &truths, sources);
        all.extend((1..=6).flat_map(of_seed));
    }
    let spread = (all.iter().map(|score| score * score).sum::<f64>() / all.len() as f64).sqrt();
    assert!(all.len() > 250 && (0.8..1.2).contains(&spread), "{spread} of {}", all.len());
}

#[test]
#[ignore = "slow"]
fn a_fit_leaves_the_totals_as_they_are() {
    let fitted =
        ["a bar", "touching entries", "touching lines", "a varying flux", "a point source", "open space", "a sheet"];
    for (name, scene, truths, sources) in cases().into_iter().filter(|case| fitted.contains(&case.0)) {
        let [with, without] = [Fit::On, Fit::Off].map(|fit| wos::totals(&scene, &walked(0.02).fit(fit)).unwrap());
        scores(name, &with, &truths, sources);
        assert!(with.imbalance_stderr < without.imbalance_stderr, "{name}\n{with}\n{without}");
    }
    let heated = scene(&square(), "[pde];source=1;[[boundary]];dirichlet=0");
    assert!(wos::totals(&heated, &to(0.02).fit(Fit::On)).unwrap_err().to_string().contains("cannot be fitted"));
}

/// NAFEMS T4, whose flux is singular where the held wall meets the cooled one.
#[test]
#[ignore = "slow"]
fn a_bar_is_no_shorter_than_the_bias_of_its_shell() {
    let walls = "[[material]];conductivity=52;[[boundary]];where='y < 1e-4';dirichlet=100;[[boundary]];where='x < 1e-4';neumann=0;\
        [[boundary]];convection={coefficient=750, ambient=0}";
    let plate = scene(&tile("plate", [0.0; 2], [0.6, 1.0]), walls);
    for options in [walked(1e-3), walked(1e-3).epsilon(1e-3), walked(1e-3).epsilon(1e-3).seed(2)] {
        let base = &wos::totals(&plate, &options.fit(Fit::On)).unwrap().boundaries[0];
        assert!((base.flow - 10_287.95).abs() < 3.0 * base.flow_stderr, "{base:?}");
    }
    // This is the sum of its series.
    let base = &wos::totals(&plate, &to(1e-7)).unwrap().boundaries[0];
    assert!((base.flow - 10_287.949_164).abs() < 3.0 * base.flow_stderr && base.flow_stderr < 1.1e-3, "{base:?}");
}

#[test]
fn the_galerkin_model_finds_the_flows_of_a_part_that_loses_little() {
    let rest = "unit='mm';[[material]];group='a';conductivity=400;[[material]];conductivity=20;\
        [[boundary]];name='base';where='x < 0.001';power=2e-4;\
        [[boundary]];where='x > 1.999';convection={coefficient=10, ambient=25};[[boundary]];neumann=0";
    let totals = wos::totals(&scene(&pair(3), rest), &to(1e-3)).unwrap();
    scores("pair", &totals, &[[2e-4, 45.0105], [-2e-4, 45.0], [0.0, 45.007_625]], 0.0);
    let base = &totals.boundaries[0];
    assert!(
        base.name == "base" && (base.area - 1e-6).abs() < 1e-15 && base.flow_stderr == 0.0 && base.mean_stderr < 1e-3
    );
    assert_eq!(totals.boundaries[2].name, "boundary 3");
}

#[test]
fn walls_that_touch_at_different_values_have_an_infinite_flow() {
    for mesh in [square(), cube()] {
        let rest = "[[boundary]];name='lid';where='y > 0.999';dirichlet=1;[[boundary]];name='side';where='x < 0.001';dirichlet=0;\
            [[boundary]];where='y < 0.001';neumann=3;[[boundary]];neumann=0";
        let totals = wos::totals(&scene(&mesh, rest), &to(0.02)).unwrap();
        let flows: Vec<f64> = totals.boundaries.iter().map(|own| own.flow).collect();
        assert!(flows[..2] == [f64::INFINITY, f64::NEG_INFINITY] && (flows[2] - 3.0).abs() < 1e-9, "{flows:?}");
        assert!(
            totals.imbalance.is_nan() && totals.warnings[0].contains("`lid` is infinite: it touches `side` at (0, 1")
        );
    }
    // In 3D, a point lets through a finite flow.
    let corner = block("a", [0.0; 3], [1.0; 3]) + &block("b", [1.0; 3], [2.0; 3]);
    let rest = "domain='exterior';[[boundary]];group='a';dirichlet=1;[[boundary]];dirichlet=-1";
    let totals = wos::totals(&scene(&corner, rest), &to(0.02)).unwrap();
    assert!((8.0..20.0).contains(&totals.boundaries[0].flow), "{totals}");
}

#[test]
fn flows_that_are_nothing_end_the_run() {
    for options in [to(0.01), walked(0.01)] {
        let even = wos::totals(&scene(&square(), &ends("dirichlet=5", "dirichlet=5")), &options).unwrap();
        assert!(even.boundaries.iter().all(|own| own.flow.abs() < 1e-9 && (own.mean - 5.0).abs() < 1e-9), "{even}");
        let odd = scene(&square(), &ends("dirichlet='y - 0.5'", "dirichlet=0"));
        scores("odd", &wos::totals(&odd, &options).unwrap(), &[[0.0; 2]; 3], 0.0);
        assert!(even.cells < 1000, "{even}");
    }
    let odd = Folder::with_scene(&square(), &ends("dirichlet='y - 0.5'", "dirichlet=0"));
    assert!(
        odd.run("totals --config scene.toml --galerkin off --relative-error 0.01", 0)
            .1
            .contains("too small to repay training")
    );
}

#[test]
fn totals_resume_merge_and_ignore_the_threads() {
    let folder = Folder::with_scene(&cube(), &ends("dirichlet=0", "dirichlet=1"));
    let run =
        |options: TotalsOptions| wos::totals(&folder.scene(), &options.fit(Fit::Off).galerkin(Galerkin::Off)).unwrap();
    let whole = run(to(0.02).threads(1));
    assert_eq!(whole.to_string(), run(to(0.02).threads(3).state(folder.path("a.state"))).to_string());
    assert_eq!(run(to(0.02).state(folder.path("a.state"))).walks, whole.walks);
    let longer = run(to(0.004).state(folder.path("a.state")));
    assert!(longer.walks > whole.walks && longer.boundaries[1].flow_stderr < 0.0041);

    for index in 0..2 {
        run(to(0.004).shard(Shard::new(index, 2).unwrap()).state(folder.path(&format!("{index}.state"))));
    }
    let merged = Totals::merge(&[folder.path("0.state"), folder.path("1.state")]).unwrap();
    scores("merged", &merged, &[[-1.0, 0.0], [1.0, 1.0]], 0.0);
    assert!(merged.boundaries[1].flow_stderr < 0.0042);
    assert_eq!(
        folder.json("merge 0.state 1.state --out both.state")["boundaries"][1]["flow"],
        merged.boundaries[1].flow
    );
    folder.refuses("capacitance --config scene.toml --state a.state", "not of `wos capacitance`");
    folder.write("other.toml", folder.read("scene.toml").replace("dirichlet=1", "dirichlet=2"));
    folder.refuses(
        "totals --config other.toml --state a.state",
        "a.state: this state belongs to a different problem: it has another scene",
    );
}

#[test]
fn the_command_prints_a_table_and_keeps_names_as_text() {
    let rest = "[[boundary]];name='=1+1,\"hot\"';where='x < 0.001';dirichlet=1;[[boundary]];where='x > 9';neumann=1;\
        [[boundary]];convection={coefficient=1, ambient=0}";
    let folder = Folder::with_scene(&square(), rest);
    let (table, _) = folder.run("totals --config scene.toml --relative-error 0.02 --out flows.csv", 0);
    assert!(table.starts_with("boundary ") && table.contains("(imbalance)") && table.contains("unknown"), "{table}");
    let rows = folder.read("flows.csv");
    assert!(rows.starts_with("name,area,flow,flow_stderr,mean,mean_stderr\n\"'=1+1,\"\"hot\"\"\",1,"), "{rows}");
    assert!(folder.json("totals --config scene.toml --time 0.3")["boundaries"][1]["mean"].is_null());
    folder.refuses("totals --config scene.toml --out flows.png", "must be .csv");
    folder.refuses("totals --config scene.toml --relative-error 0", "the relative error must be");
    folder.refuses("totals --config scene.toml --shard 0/2", "needs `--state");
    let colours = Folder::with_scene(&square(), "[[boundary]];dirichlet=[1, 0, 0]");
    colours.refuses("totals --config scene.toml", "one channel");
    let open: String = cube().lines().take(13).map(|line| format!("{line}\n")).collect();
    Folder::with_scene(&open, "allow_open=true;[[boundary]];dirichlet=1")
        .refuses("totals --config scene.toml", "has holes");
}
