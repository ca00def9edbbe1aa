//! FastCap's files, and SPICE netlists.

use std::f64::consts::{PI, TAU};

use wos::{Capacitance, Scene};

use crate::boxes::block;
use crate::capacitance::{VACUUM, conductors, to};
use crate::common::*;

/// The panels of a box, wound any way. `skipped` is a face to leave out.
fn panels(name: &str, low: [f64; 3], high: [f64; 3], skipped: Option<usize>) -> String {
    let corner = |at: usize| [0, 1, 2].map(|axis| [low, high][at >> axis & 1][axis].to_string()).join(" ");
    let face = |number: usize| {
        let mut corners = CUBE_FACES[number].map(corner);
        corners[..4 * (number % 2)].reverse();
        format!("Q {name} {}\n", corners.join("  "))
    };
    (0..6).filter(|&number| Some(number) != skipped).map(face).collect()
}

/// With `cube.qui`, a unit cube, and these other files.
fn folder(files: &[(&str, &str)]) -> Folder {
    let folder = Folder::empty();
    folder.write("cube.qui", format!("0 a cube\n* a comment\n{}", panels("1", [0.0; 3], [1.0; 3], None)));
    files.iter().for_each(|(name, text)| folder.write(name, text));
    folder
}

fn solved(folder: &Folder, name: &str) -> Capacitance {
    wos::capacitance(&Scene::load_fastcap(folder.path(name)).unwrap(), &to(0.005)).unwrap()
}

fn assert_same(found: &Capacitance, other: &Capacitance) {
    let errors: Vec<f64> =
        found.stderr.concat().iter().zip(other.stderr.concat()).map(|(own, its)| own.hypot(its)).collect();
    assert!(agrees(&found.matrix.concat(), &errors, &other.matrix.concat(), 0.0), "{found}\n{other}");
}

#[test]
fn a_panel_file_is_a_conductor_in_open_space() {
    let folder = folder(&[("in-oil.lst", "C cube.qui 2.5 7 0 0\n")]);
    for (name, permittivity) in [("cube.qui", 1.0), ("in-oil.lst", 2.5)] {
        let found = solved(&folder, name);
        assert_eq!(found.conductors, ["1"]);
        assert!(agrees(&found.matrix[0], &found.stderr[0], &[permittivity * 4.0 * PI * VACUUM * 0.660_678_15], 0.0));
    }
}

#[test]
fn lists_place_join_and_name_conductors() {
    let list =
        "* four cubes\nC cube.qui 1 0 0 0 +\nC cube.qui 1 2 0 0\nG far\nc cube.qui 1.0 0 3 0\nC named.qui 1 0 0 3\n";
    let named = format!("0\n{}N 1 lid\n", panels("1", [0.0; 3], [1.0; 3], None));
    let found = solved(&folder(&[("a.lst", list), ("named.qui", &named)]), "a.lst");
    assert_eq!(found.conductors, ["1%GROUP1", "1%far", "lid"]);
    let cube = |name: &str, low: [f64; 3]| block(name, low, low.map(|part| part + 1.0));
    let mesh =
        cube("a", [0.0; 3]) + &cube("a", [2.0, 0.0, 0.0]) + &cube("b", [0.0, 3.0, 0.0]) + &cube("c", [0.0, 0.0, 3.0]);
    let stated = scene(&mesh, &format!("domain='exterior';{}", conductors(&["a", "b", "c"])));
    assert_same(&found, &wos::capacitance(&stated, &to(0.005)).unwrap());
}

#[test]
fn dielectric_panels_fill_the_spaces_that_they_close_off() {
    let coat = panels("x", [-0.5; 3], [1.5; 3], None);
    let one_file = format!(
        "For FasterCap\nC core 4 0 0 0\nD coat 1 4 0 0 0 0.5 0.5 0.5 -\nEnd\nFile core\n0 title\n{}End\nFile coat\n{coat}End\n",
        panels("1", [0.0; 3], [1.0; 3], None)
    );
    // Each panel may have a reference point of its own, which moves with it.
    let pointed = coat.replace('\n', " 0.5 0.5 0.5\n");
    let folder = folder(&[
        ("coat.qui", &coat),
        ("pointed.qui", &pointed),
        ("inside.lst", "C cube.qui 4 9 0 0\nD coat.qui 1 4 9 0 0 9.5 0.5 0.5 -\n"),
        ("outside.lst", "C cube.qui 4 9 0 0\nD pointed.qui 4 1 9 0 0 0 0 0\n"),
        ("nested.lst", "C inside.lst 1 0 5 0\n"),
        ("one.lst", &one_file),
    ]);
    let mesh = block("a", [0.0; 3], [1.0; 3]) + &block("coat", [-0.5; 3], [1.5; 3]);
    let stated =
        scene(&mesh, &format!("domain='exterior';[[material]];group='coat';permittivity=4;{}", conductors(&["a"])));
    let truth = wos::capacitance(&stated, &to(0.005)).unwrap();
    ["inside.lst", "outside.lst", "nested.lst", "one.lst"]
        .iter()
        .for_each(|name| assert_same(&solved(&folder, name), &truth));

    let scene = Scene::load_fastcap(folder.path("nested.lst")).unwrap();
    assert_eq!(Scene::from_bundle(&scene.to_bundle().unwrap().unwrap()).unwrap().fingerprint(), scene.fingerprint());
}

/// Only the plates close the dielectric between them.
#[test]
fn a_dielectric_may_end_on_conductors() {
    let [low, high] = [[0.0; 3], [2.0, 2.0, 0.5]];
    let all: Vec<String> = panels("a", low, high, None).lines().map(|line| format!("{line}\n")).collect();
    let list = "B bottom.qui 1 4 0 0 0 1 1 0.2 -\nB top.qui 1 4 0 0 0 1 1 0.2 -\nD sides.qui 1 4 0 0 0 1 1 0.2 -\n";
    let folder =
        folder(&[("bottom.qui", &all[0]), ("top.qui", &all[1]), ("sides.qui", &all[2..].concat()), ("a.lst", list)]);
    let sheet = |name: &str, z: f64| format!("o {name}\nv 0 0 {z}\nv 2 0 {z}\nv 2 2 {z}\nv 0 2 {z}\nf -4 -3 -2 -1\n");
    let mesh = block("film", low, high) + &sheet("a", 0.0) + &sheet("b", 0.5);
    let stated = scene(
        &mesh,
        &format!("domain='exterior';[[material]];group='film';permittivity=4;{}", conductors(&["a", "b"])),
    );
    assert_same(&solved(&folder, "a.lst"), &wos::capacitance(&stated, &to(0.005)).unwrap());
}

#[test]
fn segments_make_a_2d_scene() {
    let ring = |radius: f64| {
        let corner = |step: u32| (TAU * f64::from(step) / 360.0).sin_cos();
        let side =
            |step: u32| [step, (step + 1) % 360].map(corner).map(|(y, x)| format!("{} {}", radius * x, radius * y));
        (0..360).map(|step| format!("S r{radius} {}\n", side(step).join(" "))).collect::<String>()
    };
    let list = "* 2D coaxial cable\nC 1.txt 3 0 0\nD 2.txt 1 3 0 0 0 0 -\nC 4.txt 1 0 0\n";
    let found = solved(
        &folder(&[("1.txt", &ring(1.0)), ("2.txt", &ring(2.0)), ("4.txt", &ring(4.0)), ("a.lst", list)]),
        "a.lst",
    );
    let truth = VACUUM * TAU / (2f64.ln() / 3.0 + 2f64.ln());
    assert!(agrees(&found.matrix[0], &found.stderr[0], &[truth, -truth], 1e-4 * truth), "{found}");
}

#[test]
fn faults_name_their_file_and_line() {
    let open = panels("x", [-0.5; 3], [1.5; 3], Some(1));
    let folder =
        folder(&[("short.qui", "0\n\nQ 1 0 0 0 1 0 0 1 1 0\n"), ("open.qui", &open), ("empty.qui", "0 nothing\n")]);
    let cases = [
        ("C short.qui 1 0 0 0", "short.qui:3: this panel needs a name and 12 coordinates"),
        ("*\nC missing.qui 1 0 0 0", "a.lst:2: "),
        ("C cube.qui 1 0 0 zero", "a.lst:1: `zero` is not a number"),
        ("C cube.qui 1 0 0 nan", "a.lst:1: a coordinate must be a finite number"),
        ("C cube.qui 0 0 0 0", "a.lst:1: a permittivity must be"),
        ("C cube.qui 3-j0.1 0 0 0", "a.lst:1: `3-j0.1` is complex"),
        ("C cube.qui 1 0 0", "the files mix 2D and 3D"),
        ("C empty.qui 1 0 0 0", "a.lst:1: `empty.qui` holds no panels"),
        ("C a.lst 1 0 0 0", "a.lst:1: `a.lst` names itself"),
        ("X 1", "a.lst:1: `X` begins no FastCap statement"),
        ("N a b", "a.lst:1: no conductor before this line is named `a`"),
        ("D cube.qui 1 2 0 0 0 0 0.5 0.5", "a.lst:1: the reference point lies in the plane"),
        ("D cube.qui 1 2 0 0 0 0.5 0.5 0.5", "a.lst: it holds no conductor"),
        ("C cube.qui 1 0 0 0\nC cube.qui 2 3 0 0", "a.lst:2: this gives the permittivity 2"),
        ("C cube.qui 4 0 0 0\nD open.qui 1 4 0 0 0 0.5 0.5 0.5 -", "must be closed off"),
        ("C cube.qui 1 0 0 0\nEnd\nC cube.qui 1 3 0 0", "a.lst:3: this comes after `End`"),
    ];
    for (list, hint) in cases {
        folder.write("a.lst", list);
        folder.refuses("capacitance --fastcap a.lst", hint);
    }
    folder.refuses("capacitance --fastcap cube.qui --set a.b=1", "no keys to change");
    folder.refuses("capacitance --fastcap cube.qui --out a.png", "must be .csv or .sp");
}

#[test]
fn a_netlist_has_safe_names_and_the_matrix() {
    let names = ["0", "GND", "a.b", "A_b", "x\"é;$(1)"];
    let cube =
        |(at, name): (usize, &&str)| panels(name, [2.0 * at as f64, 0.0, 0.0], [2.0 * at as f64 + 1.0, 1.0, 1.0], None);
    let folder = folder(&[("five.qui", &names.iter().enumerate().map(cube).collect::<String>())]);
    let found = folder.json("capacitance --fastcap five.qui --relative-error 0.002 --out five.sp");
    let netlist = folder.read("five.sp");
    let pins = ["n0", "GND_2", "a_b", "A_b_4", "x_____1_"];
    assert!(
        netlist.is_ascii() && netlist.contains(&format!(".subckt capacitances\n+ {}\n", pins.join(" "))),
        "{netlist}"
    );
    let mut matrix = [[0.0; 6]; 6];
    for words in netlist.lines().filter(|line| line.starts_with('C')).map(|line| line.split(' ').collect::<Vec<_>>()) {
        let [from, to] = [1, 2].map(|word| pins.iter().chain(&["0"]).position(|pin| *pin == words[word]).unwrap());
        let farads: f64 = words[3].parse().unwrap();
        for (row, column, sign) in [(from, from, 1.0), (to, to, 1.0), (from, to, -1.0), (to, from, -1.0)] {
            matrix[row][column] += sign * farads;
        }
    }
    for (row, column) in (0..25).map(|at| (at / 5, at % 5)) {
        assert!(
            (matrix[row][column] - found["matrix"][row][column].as_f64().unwrap()).abs() < 1e-5 * matrix[0][0],
            "{netlist}"
        );
    }
}
