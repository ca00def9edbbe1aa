//! Published benchmarks, each beside our figure.

use std::f64::consts::PI;

use wos::{Options, Query, Scene, TotalsOptions};

use crate::shapes::{block, outline, rectangle, scene, sphere};
use crate::{Outcome, timed};

/// 4πε₀, in farads a metre.
pub const SPHERE: f64 = 4.0 * PI * 8.854_187_818_8e-12;
pub const CUBE: f64 = 0.660_678_15;
/// Between the centres of two unit spheres.
pub const APART: f64 = 2.5;

/// A value with its standard error.
type Figure = [f64; 2];

fn materials(list: &[(&str, f64)]) -> String {
    list.iter()
        .map(|(group, conductivity)| format!("[[material]];group='{group}';conductivity={conductivity};"))
        .collect()
}

/// The inside first. Each side is where it is, its coefficient and its air. The rest is insulated.
fn between_airs(sides: [(&str, f64, f64); 2]) -> String {
    let side = |(test, coefficient, air): (&str, f64, f64)| {
        format!("[[boundary]];where='{test}';convection={{coefficient={coefficient}, ambient={air}}};")
    };
    sides.map(side).concat() + "[[boundary]];neumann=0"
}

fn roof() -> Outcome<Scene> {
    let profile =
        [[0.0, 0.0], [500.0, 0.0], [500.0, 1.5], [1.5, 1.5], [1.5, 35.0], [15.0, 35.0], [15.0, 36.5], [0.0, 36.5]];
    let mesh = outline("aluminium", &profile)
        + &rectangle("wood", [0.0, 36.5], [15.0, 41.5])
        + &rectangle("concrete", [0.0, 41.5], [500.0, 47.5])
        + &rectangle("insulation", [0.0, 0.0], [500.0, 41.5]);
    let materials = materials(&[("aluminium", 230.0), ("wood", 0.12), ("concrete", 1.15), ("insulation", 0.029)]);
    scene(
        &mesh,
        &format!(
            "unit='mm';{materials}{}",
            between_airs([("y < 0.001", 1.0 / 0.11, 20.0), ("y > 47.499", 1.0 / 0.06, 0.0)])
        ),
    )
}

fn bar() -> Outcome<Scene> {
    let mesh = block("iron", [0.45, 0.0, 0.475], [0.55, 0.6, 0.525]) + &block("insulation", [0.0; 3], [1.0, 0.2, 1.0]);
    let materials = materials(&[("iron", 50.0), ("insulation", 0.1)]);
    scene(&mesh, &(materials + &between_airs([("y > 0.19999", 10.0, 1.0), ("y < 0.00001", 10.0, 0.0)])))
}

fn plate() -> Outcome<Scene> {
    let walls = "[[boundary]];where='y < 1e-4';dirichlet=100;[[boundary]];where='x < 1e-4';neumann=0;\
        [[boundary]];convection={coefficient=750, ambient=0}";
    scene(&rectangle("plate", [0.0; 2], [0.6, 1.0]), &format!("[[material]];conductivity=52;{walls}"))
}

fn radiating_bar() -> Outcome<Scene> {
    let walls = "[[boundary]];where='nx < -0.5';dirichlet=1000;\
        [[boundary]];where='nx > 0.5';radiation={emissivity=0.98, ambient=300};[[boundary]];neumann=0";
    let text = format!("[pde];temperature='kelvin';[[material]];conductivity=55.6;{walls}");
    scene(&rectangle("bar", [0.0; 2], [0.1, 0.01]), &text)
}

fn swinging_bar(error: f64) -> Outcome<Vec<Figure>> {
    let text = "[transient];initial=0;[[material]];conductivity=35;density=7200;specific_heat=440.5;\
        [[boundary]];where='nx < -0.5';dirichlet=0;[[boundary]];where='nx > 0.5';dirichlet='100*sin(pi*t/40)';\
        [[boundary]];neumann=0";
    let bar = scene(&rectangle("bar", [0.0; 2], [0.1, 0.01]), text)?;
    let query = Query::points(&[[0.08, 0.005, 0.0]])?;
    let series = wos::solve_at(&bar, &query, &[32.0], &Options::default().target_error(error))?;
    Ok(series.fields().iter().map(|field| [field.u()[0], field.stderr()[0]]).collect())
}

/// The share of what a black square gives off that reaches another, which faces it from a side's length away.
fn view_factor(error: f64) -> Outcome<Vec<Figure>> {
    /// What the first gives off, at 1000 K.
    const WATTS: f64 = 56_703.744_19;
    let mesh = block("hot", [-0.1, 0.0, 0.0], [0.0, 1.0, 1.0]) + &block("cold", [1.0, 0.0, 0.0], [1.1, 1.0, 1.0]);
    let black = "radiation={emissivity=1, ambient=0}";
    let text = format!(
        "[pde];temperature='kelvin';[[material]];conductivity=1e9;\
         [[boundary]];group='cold';where='nx < -0.5';{black};[[boundary]];group='hot';where='nx > 0.5';{black};\
         [[boundary]];where='nx < -0.5';dirichlet=1000;[[boundary]];where='nx > 0.5';dirichlet=0;[[boundary]];neumann=0"
    );
    Ok(first_flow(&scene(&mesh, &text)?, error)?.into_iter().map(|figure| figure.map(|watts| watts / WATTS)).collect())
}

fn motz() -> Outcome<Scene> {
    let walls = "[[boundary]];where='y < 1e-4 && x < 0';dirichlet=0;[[boundary]];where='x > 0.999';dirichlet=500;[[boundary]];neumann=0";
    scene(&outline("motz", &[[-1.0, 0.0], [0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [-1.0, 1.0]]), walls)
}

pub fn cube() -> Outcome<Scene> {
    scene(&block("cube", [0.0; 3], [1.0; 3]), "domain='exterior';[[boundary]];dirichlet=0")
}

fn spheres() -> Outcome<Scene> {
    let conductors = "domain='exterior';[[boundary]];group='a';dirichlet=0;[[boundary]];dirichlet=0";
    scene(&(sphere("a", 0.0, 96) + &sphere("b", APART, 96)), conductors)
}

/// The first row of their matrix over 4πε₀, by the method of images.
fn series_for_spheres() -> [f64; 2] {
    let angle = (APART / 2.0).acosh();
    let sum =
        |first: i32| (first..200).step_by(2).map(|order| angle.sinh() / (f64::from(order) * angle).sinh()).sum::<f64>();
    [sum(1), -sum(2)]
}

fn values(scene: &Scene, points: &[[f64; 3]], error: f64) -> Outcome<Vec<Figure>> {
    let field = wos::solve(scene, &Query::points(points)?, &Options::default().target_error(error))?;
    Ok(field.u().iter().zip(field.stderr()).map(|(&value, &error)| [value, error]).collect())
}

fn first_flow(scene: &Scene, error: f64) -> Outcome<Vec<Figure>> {
    let first = &wos::totals(scene, &TotalsOptions::default().relative_error(error))?.boundaries[0];
    Ok(vec![[first.flow, first.flow_stderr]])
}

fn first_row(scene: &Scene, error: f64) -> Outcome<Vec<Figure>> {
    let found = wos::capacitance(scene, &TotalsOptions::default().relative_error(error))?;
    Ok(found.matrix[0].iter().zip(&found.stderr[0]).map(|(value, error)| [value / SPHERE, error / SPHERE]).collect())
}

pub fn table() -> Outcome<Vec<String>> {
    let mut lines = vec!["Benchmark | Figure | Published | `wos` | Seconds".to_string()];
    let mut add =
        |benchmark: &str, published: &[(&str, &str)], find: &dyn Fn() -> Outcome<Vec<Figure>>| -> Outcome<()> {
            let (figures, seconds) = timed(find)?;
            for (row, ((name, published), [value, error])) in published.iter().zip(figures).enumerate() {
                let decimals = (1.0 - error.log10().floor()).max(0.0) as usize;
                let seconds = if row == 0 { format!("{seconds:.1}") } else { "the same run".into() };
                lines.push(format!(
                    "{benchmark} | {name} | {published} | {value:.decimals$} ± {error:.decimals$} | {seconds}"
                ));
            }
            Ok(())
        };
    let on_roof =
        [("°C at A", "7.1"), ("°C at B", "0.8"), ("°C at D", "6.3"), ("°C at H", "16.8"), ("°C at I", "18.3")];
    let places = [[0.0, 47.5, 0.0], [500.0, 47.5, 0.0], [15.0, 41.5, 0.0], [0.0; 3], [500.0, 0.0, 0.0]];
    add("ISO 10211, case 2", &[("W/m", "9.5")], &|| first_flow(&roof()?, 1e-3))?;
    add("ISO 10211, case 2", &on_roof, &|| values(&roof()?, &places, 0.015))?;
    add("ISO 10211, case 4", &[("W", "0.540")], &|| first_flow(&bar()?, 2e-3))?;
    add("ISO 10211, case 4", &[("°C at the bar's outer end", "0.805")], &|| {
        values(&bar()?, &[[0.5, 0.0, 0.5]], 1e-3)
    })?;
    add("NAFEMS T2", &[("K at the radiating end", "927")], &|| values(&radiating_bar()?, &[[0.1, 0.005, 0.0]], 0.01))?;
    add("NAFEMS T3", &[("°C at 0.08 m after 32 s", "36.6")], &|| swinging_bar(0.001))?;
    add("NAFEMS T4", &[("°C at (0.6, 0.2)", "18.3")], &|| values(&plate()?, &[[0.6, 0.2, 0.0]], 0.01))?;
    add("Facing squares", &[("view factor", "0.199825")], &|| view_factor(1e-3))?;
    add("Motz", &[("u at (0, 0.5)", "176.045")], &|| values(&motz()?, &[[0.0, 0.5, 0.0]], 0.05))?;
    add("Unit cube", &[("C over 4πε₀", &CUBE.to_string())], &|| first_row(&cube()?, 5e-6))?;
    let [own, mutual] = series_for_spheres().map(|figure| format!("{figure:.6}"));
    add("Two spheres", &[("C₁₁ over 4πε₀", &own), ("C₁₂ over 4πε₀", &mutual)], &|| {
        first_row(&spheres()?, 1e-4)
    })?;
    Ok(lines)
}
