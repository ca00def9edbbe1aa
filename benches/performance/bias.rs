//! The size of each bias, on problems with exact answers. A control variate makes small biases visible.

use std::f64::consts::FRAC_PI_4;
use std::path::Path;

use wos::{Method, Options, Query, Scene};

use crate::Outcome;

const GEAR: &str = "[geometry]\nmesh = 'sample:poisson2d'\n";
/// Name, scene, point, answer, and walks.
type Case = (&'static str, String, [f64; 3], f64, u64);

/// A quarter of a square conducts ten times better than the rest. At its corner `u` goes as this power of the distance.
const CORNER_POWER: f64 = 0.731_691_778_700;
const CORNER_MESH: &str =
    "o good\nv 0 0\nv 1 -1\nv 2 0\nv 1 1\nl 1 2 3 4 1\no poor\nv 0 -2\nv 0 2\nv -2 0\nl 5 3 6 7 5\n";

fn corner(folder: &Path) -> Outcome<String> {
    let mesh = folder.join("corner.obj");
    std::fs::write(&mesh, CORNER_MESH)?;
    let outer = (CORNER_POWER * FRAC_PI_4).cos() / (3.0 * CORNER_POWER * FRAC_PI_4).cos();
    let angular = format!("if(x > abs(y), cos({CORNER_POWER}*atan2(y, x)), {outer}*cos({CORNER_POWER}*atan2(y, -x)))");
    Ok(format!(
        "[geometry]\nmesh = '{}'\n[[material]]\ngroup = 'good'\nconductivity = 10\n[[material]]\n\
         [[boundary]]\ndirichlet = 'hypot(x, y)^{CORNER_POWER}*{angular}'",
        mesh.display()
    ))
}

pub fn measure() -> Outcome<Vec<String>> {
    let folder = tempfile::tempdir()?;
    let square = "dirichlet = 'x^2 + y^2'\n[pde]\nsource = -4";
    let cases: [Case; 6] = [
        ("Shell: the gear, all Dirichlet", format!("{GEAR}[[boundary]]\n{square}"), [0.8, 0.0, 0.0], 0.64, 1 << 22),
        (
            "Least star: the gear, flux through its teeth",
            format!("{GEAR}[[boundary]]\ngroup = 'rim'\nneumann = '2*(x*nx + y*ny)'\n[[boundary]]\n{square}"),
            [0.8, 0.0, 0.0],
            0.64,
            1 << 17,
        ),
        (
            "Least star: insulated fins, screened",
            "[geometry]\nmesh = 'sample:heat-sink'\n[[boundary]]\nwhere = 'z < 0.001'\ndirichlet = 1\n[[boundary]]\nneumann = 0\n[pde]\nscreening = 1".into(),
            [0.4, 0.13, 0.4],
            0.4f64.cosh() / 0.8f64.cosh(),
            1 << 15,
        ),
        (
            "Lift: the gear, Robin with μ = 1000",
            format!("{GEAR}[[boundary]]\nrobin = {{ coefficient = 1000, value = '2*(x*nx + y*ny) + 1000*(x^2 + y^2)' }}\n[pde]\nsource = -4"),
            [0.8, 0.0, 0.0],
            0.64,
            1 << 19,
        ),
        (
            "Mirror: the heat sink, Robin with μ = 2",
            "[geometry]\nmesh = 'sample:heat-sink'\n[[boundary]]\nrobin = { coefficient = 2, value = '2*y*ny + 2*y^2' }\n[pde]\nsource = -2".into(),
            [0.4, 0.4, 0.4],
            0.16,
            1 << 16,
        ),
        ("Contact: beside the corner of a conductor", corner(folder.path())?, [0.1, 0.0, 0.0], 0.1f64.powf(CORNER_POWER), 1 << 20),
    ];
    let mut lines =
        vec!["Source and scene | u | Error at the default ε | At 10 ε | Walks at the step limit".to_string()];
    for (name, text, point, truth, walks) in cases {
        let (scene, mut truncated) = (Scene::from_toml("", &text)?, 0);
        let [min, max] = scene.bounds();
        let diagonal = (0..3).map(|axis| (max[axis] - min[axis]).powi(2)).sum::<f64>().sqrt();
        let mut error = |share: f64| -> Outcome<String> {
            let options = Options::default().method(Method::Neural).walks(walks).epsilon(share * diagonal);
            let field = wos::solve(&scene, &Query::points(&[point])?, &options)?;
            truncated += field.summary().truncated;
            Ok(format!("{:+.1e} ± {:.0e}", field.u()[0] - truth, field.stderr()[0]))
        };
        let errors = [error(1e-4)?, error(1e-3)?].join(" | ");
        lines.push(format!("{name} | {truth:.2} | {errors} | {truncated} of {}", 2 * walks));
    }
    Ok(lines)
}
