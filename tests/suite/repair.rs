//! Meshes as they come: repaired on load, with the right inside.

use crate::common::*;

const HEATED: &str = "[pde];source=1;[[boundary]];dirichlet=0";

#[test]
fn faults_of_a_cube_do_not_change_its_answer() {
    let reversed = |line: &str| {
        format!("f {}\n", line.split(' ').skip(1).collect::<Vec<_>>().into_iter().rev().collect::<Vec<_>>().join(" "))
    };
    let turn = |every: usize| {
        cube()
            .lines()
            .enumerate()
            .map(|(i, line)| if i >= 8 && i % every == 0 { reversed(line) } else { format!("{line}\n") })
            .collect()
    };
    let corners = cube_corners([0.0; 3], 1.0);
    let loose = |(n, face): (usize, &[usize; 4])| {
        face.map(|i| format!("v {} {} {}\n", corners[i][0] + 2e-16 * n as f64, corners[i][1], corners[i][2])).concat()
            + "f -4 -3 -2 -1\n"
    };
    let meshes: [(String, &str); 6] = [
        (turn(1), "turned 12"),
        (turn(2), "turned 6"),
        (CUBE_FACES.iter().enumerate().map(loose).collect(), "welded 16"),
        (cube() + &"f 1 3 4\n".repeat(1000), "1000 triangles given twice"),
        (cube() + "v 0.5 0 0\nf 1 9 2\n", "1 triangle of no size"),
        (cube() + "v 1e9 nan 0\n", "1 unused vertex"),
    ];
    for (mesh, note) in meshes {
        let scene = scene(&mesh, HEATED);
        let field = solve(&scene, &[[0.5; 3], [1.1, 0.5, 0.5]], &plain(8192));
        assert!(scene.notes()[0].contains(note), "{:?}", scene.notes());
        assert!(agrees(field.u(), field.stderr(), &[0.0562128, f64::NAN], 5e-5), "{note}");
    }
}

#[test]
fn cavities_and_overlaps_get_the_right_inside() {
    let linear = "[[boundary]];dirichlet='x'";
    let nested = cube_at([0.0; 3], 5.0) + &cube_at([1.0; 3], 3.0) + &cube_at([2.0; 3], 1.0);
    let field = solve(&scene(&nested, linear), &[[0.5; 3], [1.5; 3], [2.5; 3]], &plain(4096));
    assert!(agrees(field.u(), field.stderr(), &[0.5, f64::NAN, 2.5], 1e-3));
    let folder = Folder::with_scene(&(cube() + &cube_at([0.5; 3], 1.0)), HEATED);
    assert!((folder.json("info mesh.obj")["volume"].as_f64().unwrap() - 1.875).abs() < 1e-9);
    // A buried wall is no boundary: on it, u is far from 0.
    assert!(solve(&folder.scene(), &[[0.75, 0.75, 0.99], [0.75; 3]], &plain(4096)).u().iter().all(|&u| u > 0.04));
    let rectangle = |x: f64, width: f64| outline(&[[x, 0.0], [x + width, 0.0], [x + width, 1.0], [x, 1.0]]);
    for halves in [rectangle(0.0, 0.5) + &rectangle(0.5, 0.5), rectangle(0.0, 0.7) + &rectangle(0.4, 0.6)] {
        let field = solve(&scene(&halves, HEATED), &[[0.5, 0.5, 0.0]], &plain(8192));
        assert!(agrees(field.u(), field.stderr(), &[0.07367135], 5e-5), "{:?}", field.u());
    }
}

#[test]
fn an_outline_may_lie_in_any_axis_plane() {
    let upright = "v 0 7 0\nv 1 7 0\nv 1 7 2\nv 0 7 2\nl 1 2 3 4 1\n";
    let field = solve(&scene(upright, "[[boundary]];dirichlet='y'"), &[[0.5, 1.5, 0.0]], &plain(4096));
    assert!(agrees(field.u(), field.stderr(), &[1.5], 0.0));
    let folder = Folder::with_scene("v 0 0 0\nv 1 0 1\nv 0 1 0\nl 1 2 3 1\n", HEATED);
    assert_eq!(folder.json("info mesh.obj")["elements"], 3);
    folder.refuses("solve --config scene", "no plane");
}
