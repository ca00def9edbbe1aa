//! The size of each bias, on problems with exact answers. A control variate makes small biases visible.

use wos::{Method, Options, Query, Scene};

use crate::Outcome;

const GEAR: &str = "[geometry]\nmesh = 'sample:poisson2d'\n";
/// Name, scene, point, answer, and walks.
type Case = (&'static str, String, [f64; 3], f64, u64);

pub fn measure() -> Outcome<Vec<String>> {
    let square = "dirichlet = 'x^2 + y^2'\n[pde]\nsource = -4";
    let cases: [Case; 5] = [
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
