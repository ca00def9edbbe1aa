//! What the commands write for several times, and their states.

use crate::common::*;
use crate::exact_in_time::PLAIN;

/// An insulated square at `1 + 2t`, with three points of which one lies outside.
fn warming() -> Folder {
    let folder = Folder::with_scene(
        &square(),
        &format!("[transient];initial=1;{PLAIN};power=2;[[boundary]];name='all';neumann=0"),
    );
    folder.write("p.csv", "x,y\n0.2,0.5\n5,5\n0.7,0.5\n");
    folder
}

const SOLVE: &str = "solve --config scene.toml --walks 1";

fn column(table: &str, number: usize) -> Vec<String> {
    let rounded = |cell: &str| cell.parse().map_or(cell.into(), |value: f64| format!("{value:.3}"));
    table.lines().map(|line| rounded(line.split(',').nth(number).unwrap())).collect()
}

#[test]
fn a_table_goes_by_time_and_then_by_point() {
    let folder = warming();
    let table = folder.run(&format!("{SOLVE} --points p.csv --at 3,0:0.3:0.3"), 0).0;
    assert!(table.starts_with("t,x,y,u,stderr,walks\n0,0.2,0.5,1,0,"), "{table}");
    assert_eq!(column(&table, 0)[1..], ["0.000", "0.300", "3.000"].map(|time| [time; 3]).concat());
    assert_eq!(column(&table, 3)[4..], ["1.600", "NaN", "1.600", "7.000", "NaN", "7.000"]);
    let json = folder.json(&format!("{SOLVE} --points p.csv --at 1,2"));
    assert!(json["times"] == serde_json::json!([1.0, 2.0]) && (json["u"][1][2].as_f64().unwrap() - 5.0).abs() < 1e-6);
    folder.run(&format!("{SOLVE} --points p.csv --at 1,2 --out u.npy --out plot.svg --out plot.png"), 0);
    assert!(folder.read("u.npy").contains("[('t', '<f8'), ('x'") && folder.read("u.npy").contains("'shape': (2,3,)"));
    assert!(folder.read("plot.svg").contains("point 3") && !folder.read("plot.svg").contains("point 2"));
}

#[test]
fn paraview_gets_a_series_and_pictures_share_their_colours() {
    let folder = warming();
    folder.run(&format!("{SOLVE} --res 4 --at 0.5,2 --out a&b.pvd --out p.png --bare"), 0);
    assert!(folder.read("a&b.pvd").contains(r#"<DataSet timestep="2" part="0" file="a&amp;b_001.vti"/>"#));
    assert!(folder.read("a&b_000.vti").contains("ImageData") && folder.read("p_000.png") != folder.read("p_001.png"));
    folder.run(&format!("{SOLVE} --surface --at 0.5,2"), 0);
    assert!(folder.read("field.pvd").contains("field_000.vtp") && folder.path("field_001.vtp").exists());
    folder.run(&format!("{SOLVE} --res 4 --at 2 --out one.png"), 0);
    assert!(folder.path("one.png").exists());
    let steady = Folder::with_scene(&square(), "[[boundary]];dirichlet=0");
    steady.refuses(&format!("{SOLVE} --out a.pvd"), "give `--at`");
}

#[test]
fn totals_have_a_row_for_each_time() {
    let folder = warming();
    let printed = folder.run("totals --config scene.toml --at 1,4 --out t.csv --out plot.svg", 0).0;
    assert!(
        printed.lines().count() == 4 && printed.contains("material 1 max") && printed.contains("stored heat"),
        "{printed}"
    );
    assert!(
        folder.read("t.csv").starts_with("t,name,area,flow,")
            && column(&folder.read("t.csv"), 5)[1..] == ["3.000", "9.000"]
    );
    assert!(folder.read("plot.svg").contains("material 1 max"));
    let late = &folder.json("totals --config scene.toml --at 1,4")["totals"][1];
    let numbers = [&late["t"], &late["stored_heat"], &late["storage_rate"], &late["materials"][0]["stored_heat"]];
    assert_eq!(numbers.map(|own| (1e6 * own.as_f64().unwrap()).round() / 1e6), [4.0, 8.0, 2.0, 8.0]);
    assert!(folder.run("totals --config scene.toml --at 4", 0).0.contains("(out of storage)"));
}

#[test]
fn a_sweep_takes_one_time() {
    let folder = warming();
    let line = "totals --config scene.toml --sweep material.1.power=1,3";
    let highest = &folder.json(&format!("{line} --at 2"))["columns"][0]["values"];
    assert_eq!([0, 1].map(|row| highest[row].as_f64().unwrap().round()), [3.0, 7.0]);
    folder.refuses(&format!("{line} --at 1,2"), "only one time");
}

#[test]
fn states_and_shards_know_their_times_their_start_and_their_capacities() {
    let folder = warming();
    for line in [&*format!("{SOLVE} --points p.csv"), "totals --config scene.toml"] {
        let [first, second] = ["a", "b"].map(|name| format!("{}{name}", &line[..1]));
        folder.run(&format!("{line} --at 1,2 --shard 0/2 --state {first} --out whole.csv"), 0);
        folder.run(&format!("{line} --at 1,2 --shard 1/2 --state {second}"), 0);
        folder.run(&format!("merge {first} {second} --out merged.csv"), 0);
        assert!(folder.read("merged.csv") == folder.read("whole.csv") && folder.read("whole.csv").starts_with("t,"));
        let again = format!("{line} --shard 0/2 --state {first}");
        folder.run(&format!("{again} --at 2,1 --time 5"), 0);
        folder.refuses(&format!("{again} --at 1,3"), "another set of times");
        folder.refuses(&format!("{again} --at 1,2 --set transient.initial=2"), "another initial value");
        folder.refuses(&format!("{again} --at 1,2 --set material.1.density=2"), "heat capacity");
        folder.refuses(&format!("{again} --at 1,2 --set material.1.power=\"2+t\""), "another scene");
    }
}

#[test]
fn threads_do_not_change_the_numbers() {
    let text =
        format!("[transient];initial='x';{PLAIN};[[boundary]];convection={{coefficient=5, ambient='sin(t)ZERO'}}");
    for zero in ["", "*y"] {
        let folder = Folder::with_scene(&ell(), &text.replace("ZERO", zero));
        let line = "solve --config scene.toml --walks 1 --res 4 --at 0.1:0.6:0.1 --out u.csv --threads";
        let [one, three] = [1, 3].map(|threads| (folder.run(&format!("{line} {threads}"), 0), folder.read("u.csv")).1);
        assert_eq!(one, three);
    }
}
