//! Steps at reflecting walls and in thin places, against exact answers and the textbook walk on stars.

use std::f64::consts::PI;

use wos::internal::Reference;
use wos::{Fit, Method, Options, Query, Scene, State, Training};

use crate::common::*;
use crate::cooling::{heated_box, wave_number};

const WALKS: u64 = 24_000;

/// Gives the steps of a walk.
fn check(name: &str, scene: &Scene, points: &[[f64; 3]], exact: impl Fn([f64; 3]) -> f64, scale: f64) -> f64 {
    let field = solve(scene, points, &plain(WALKS));
    let truth: Vec<f64> = points.iter().map(|&point| exact(point)).collect();
    let (u, errors) = (field.u(), field.stderr());
    assert!(agrees(u, errors, &truth, 5e-4 * scale), "{name}: {u:?} ± {errors:?}, not {truth:?}");
    assert!(errors.iter().all(|&error| error < 2.0 * scale / (WALKS as f64).sqrt()), "{name}: {errors:?}");
    assert_eq!((field.summary().escaped, field.summary().truncated), (0, 0), "{name}");
    field.summary().steps as f64 / field.summary().walks as f64
}

#[test]
fn a_foil_between_two_values_is_resolved() {
    for (thickness, is_turned) in [(1e-3, false), (1.5e-5, false), (1e-4, true)] {
        let z = if is_turned { UNTURNED[2] } else { "z" };
        let text = format!(
            "[[boundary]];where='{z} < 0.01*{thickness}';dirichlet=0;[[boundary]];where='{z} > 0.99*{thickness}';dirichlet=1;\
             [[boundary]];neumann=0"
        );
        let place = |point: [f64; 3]| if is_turned { turned(point) } else { point };
        let points = [0.2, 0.7].map(|share| place([0.5, 0.3, share * thickness]));
        let exact = |point: [f64; 3]| if point == points[0] { 0.2 } else { 0.7 };
        check("foil", &scene(&slab([1.0, 1.0, thickness], is_turned), &text), &points, exact, 1.0);
    }
}

#[test]
fn steps_along_a_foil_are_far_longer_than_it_is_thick() {
    for is_turned in [false, true] {
        let x = if is_turned { UNTURNED[0] } else { "x" };
        let text = format!(
            "[pde];source=2;[[boundary]];where='{x} < 1e-6 || {x} > 1 - 1e-6';dirichlet=0;[[boundary]];neumann=0"
        );
        let point = if is_turned { turned([0.3, 0.4, 1e-5]) } else { [0.3, 0.4, 1e-5] };
        let steps = check("along a foil", &scene(&slab([1.0, 1.0, 2e-5], is_turned), &text), &[point], |_| 0.21, 0.25);
        assert!(steps < 200.0, "{steps} steps");
    }
}

/// Fins and pins whose root has the profile of their first mode.
#[test]
#[ignore = "slow"]
fn fins_and_pins_lose_their_heat() {
    for (width, biot) in [(0.1, 0.05), (0.02, 0.002), (1e-3, 2e-6), (0.2, 1.0)] {
        let k = wave_number(biot, 0) / width;
        let across = move |y: f64| (k * (y - 0.5 * width)).cos();
        let along = move |rate: f64, x: f64| (rate * k * (1.0 - x)).cosh() / (rate * k).cosh();
        let text = |profile: String| {
            let mu = biot / width;
            format!(
                "[[boundary]];where='x < 1e-9';dirichlet='20 + {profile}';[[boundary]];where='x > 1 - 1e-9';neumann=0;\
                 [[boundary]];robin={{coefficient={mu}, value={}}}",
                20.0 * mu
            )
        };
        let profile = |axis: &str| format!("80*cos({k}*({axis} - {width}/2))");
        let fin = scene(&outline(&[[0.0, 0.0], [1.0, 0.0], [1.0, width], [0.0, width]]), &text(profile("y")));
        let points = [[0.1, 0.3 * width, 0.0], [0.6, width, 0.0]];
        check("fin", &fin, &points, |[x, y, _]| 20.0 + 80.0 * across(y) * along(1.0, x), 80.0);
        let pin = scene(&slab([1.0, width, width], false), &text(format!("{}*{}/80", profile("y"), profile("z"))));
        check("pin", &pin, &points, |[x, y, z]| 20.0 + 80.0 * across(y) * across(z) * along(2f64.sqrt(), x), 80.0);
    }
}

#[test]
#[ignore = "slow"]
fn heated_boxes_lose_their_heat_at_edges_and_corners() {
    for mu in [1.0, 4.0] {
        let text = format!("[pde];source=1;[[boundary]];robin={{coefficient={mu}, value=0}}");
        let points = [[0.5, 0.4, 0.0], [0.02, 0.97, 0.0], [1.0, 1.0, 0.0]];
        let scale = heated_box(mu, &[0.5, 0.5]);
        check("square", &scene(&square(), &text), &points, |point| heated_box(mu, &point[..2]), scale);
        check("cube", &scene(&cube(), &text), &points, |point| heated_box(mu, &point), scale);
    }
}

#[test]
#[ignore = "slow"]
fn unlike_walls_agree_with_the_textbook_walk() {
    let text = "[[boundary]];where='x < 1e-9';robin={coefficient=4, value=12};[[boundary]];where='y < 1e-9';neumann=2;\
                [[boundary]];where='x > 1.999 || z > 0.199';robin={coefficient=1.5, value=0};[[boundary]];neumann=0";
    let shapes = [("ell", ell(), 0.0), ("plate", slab([2.0, 0.6, 0.2], false), 0.15)];
    for ((name, mesh, z), pde) in
        shapes.iter().flat_map(|shape| ["", "[pde];source=3;screening=2;"].map(|pde| (shape, pde)))
    {
        let scene = scene(mesh, &format!("{pde}{text}"));
        let reference = Reference::new(&scene).unwrap();
        for point in [[0.01, 0.02, *z], [1.1, 0.55, *z]] {
            let (slow, slow_error) = reference.estimate(point, 3000, 1).unwrap();
            let fast = solve(&scene, &[point], &plain(WALKS / 2));
            let score = (fast.u()[0] - slow) / slow_error.hypot(fast.stderr()[0]);
            assert!(
                score.abs() < 4.0 && slow_error < 0.04 * slow,
                "{name} {pde} at {point:?}: {} and {slow} ± {slow_error}",
                fast.u()[0]
            );
        }
    }
}

#[test]
fn a_point_source_on_planes_of_symmetry_is_kept() {
    let source = "[[pde.point_source]];at=[0, 0, 0];strength=1";
    let distance = |[x, y, z]: [f64; 3]| x.hypot(y).hypot(z);
    let eighth = format!(
        "{source};[[boundary]];where='x*y*z < 1e-9';neumann=0;[[boundary]];dirichlet='2/(pi*sqrt(x^2+y^2+z^2))'"
    );
    check("eighth", &scene(&cube(), &eighth), &[[0.2, 0.1, 0.3], [0.5, 0.0, 0.0]], |at| 2.0 / (PI * distance(at)), 2.0);
    // A wedge of 30 degrees, and one of 270.
    let wedges = [
        (outline(&[[0.0, 0.0], [3f64.sqrt(), 0.0], [3f64.sqrt(), 1.0]]), "x < 1.5", PI / 6.0),
        (
            outline(&[[0.0, 0.0], [0.0, -1.0], [1.0, -1.0], [1.0, 1.0], [-1.0, 1.0], [-1.0, 0.0]]),
            "abs(x) + abs(y) < 0.6",
            1.5 * PI,
        ),
    ];
    for (mesh, sides, angle) in wedges {
        let text = format!(
            "{};[[boundary]];where='{sides}';neumann=0;[[boundary]];dirichlet='-ln(hypot(x, y))/{angle}'",
            source.replace("0, 0, 0", "0, 0")
        );
        check("wedge", &scene(&mesh, &text), &[[0.5, 0.1, 0.0]], |at| -distance(at).ln() / angle, 2.0 / angle);
    }
}

#[test]
fn each_body_needs_its_own_level() {
    let two = cube() + &cube_at([2.0, 0.0, 0.0], 1.0);
    let folder = Folder::with_scene(&two, "[[boundary]];where='x < 0.001';dirichlet=1;[[boundary]];neumann=0");
    folder.refuses("solve --config scene.toml --out u.npy", "not unique: every wall of the body at (2");
    // A cavity's wall belongs to the body around it.
    let hollow = cube_at([-1.0; 3], 3.0) + &cube();
    let held = scene(
        &hollow,
        "[[boundary]];where='max(abs(x - 0.5), max(abs(y - 0.5), abs(z - 0.5))) < 0.6';dirichlet=7;[[boundary]];neumann=0",
    );
    assert_eq!(solve(&held, &[[1.5; 3]], &plain(64)).u(), [7.0]);
}

#[test]
fn what_is_too_thin_for_walks_is_left_to_the_galerkin_model() {
    let folder = Folder::with_scene(&slab([1.0, 1.0, 2e-6], false), "[[boundary]];dirichlet='z'");
    folder.write("points.csv", "x,y,z\n0.5,0.5,1e-6\n");
    folder.refuses("solve --config scene.toml --points points.csv --method plain", "too thin for single precision");
    let field = solve(&folder.scene(), &[[0.5, 0.5, 1e-6]], &Options::default().walks(1));
    assert!(field.summary().galerkin && (field.u()[0] - 1e-6).abs() < 1e-9, "{field:?}");
}

const NEARLY_INSULATED: &str = "[pde];source=1;[[boundary]];robin={coefficient=1e-5, value=0}";

#[test]
fn methods_that_need_walks_to_end_say_what_to_use() {
    let scene = scene(&torus(), NEARLY_INSULATED);
    let query = Query::points(&[[1.0, 0.0, 0.0]]).unwrap();
    let auto = Options::default;
    for options in [plain(16), auto().method(Method::Neural), auto().galerkin(wos::Galerkin::Off), auto().fit(Fit::On)]
    {
        let message = wos::solve(&scene, &query, &options).unwrap_err().to_string();
        assert!(message.contains("hardly ever end") && message.contains("`auto`"), "{message}");
    }
    assert!(wos::train(&scene, &Training::default()).err().unwrap().to_string().contains("hardly ever end"));
}

/// The probe follows few walks, and misses one point among many in a room that walks hardly leave.
#[test]
fn a_value_whose_walks_were_cut_short_has_a_wide_error_bar() {
    let door =
        [[1.0, 0.5], [2.0, 0.5], [2.0, 0.0], [3.0, 0.0], [3.0, 1.0], [2.0, 1.0], [2.0, 0.500_05], [1.0, 0.500_05]];
    let rooms = outline(&[&[[0.0, 0.0], [1.0, 0.0]], &door[..], &[[1.0, 1.0], [0.0, 1.0]]].concat());
    let scene = scene(&rooms, "[pde];source=1;[[boundary]];where='x < 0.001';dirichlet=0;[[boundary]];neumann=0");
    let mut points = vec![[0.0, 0.5, 0.0]; 1000];
    points[1] = [2.5, 0.5, 0.0];
    let state = wos::solve_to_state(&scene, &Query::points(&points).unwrap(), &plain(16)).unwrap();
    let field = State::from_bytes(&state.to_bytes().unwrap()).unwrap().field();
    // All the room's heat goes through the door.
    let exact = 1.0 / 5e-5;
    assert!(field.summary().truncated > 0 && field.u()[1] < 0.7 * exact, "{:?} {}", field.summary(), field.u()[1]);
    assert!((field.u()[1] - exact).abs() < 3.0 * field.stderr()[1], "{} ± {}", field.u()[1], field.stderr()[1]);
    assert_eq!(field.stderr()[0], 0.0);
    assert!(field.warnings().iter().any(|text| text.contains("reached the step limit")));
}
