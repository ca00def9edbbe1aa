//! Scenes on meshes that are made here.

use wos::Scene;

use crate::Outcome;

/// OBJ text for a named outline.
pub fn outline(name: &str, corners: &[[f64; 2]]) -> String {
    let vertices: String = corners.iter().map(|[x, y]| format!("v {x} {y} 0\n")).collect();
    let around: String = (1..=corners.len()).rev().chain([corners.len()]).map(|back| format!(" -{back}")).collect();
    format!("o {name}\n{vertices}l{around}\n")
}

pub fn rectangle(name: &str, [left, bottom]: [f64; 2], [right, top]: [f64; 2]) -> String {
    outline(name, &[[left, bottom], [right, bottom], [right, top], [left, top]])
}

/// The faces of the cube from -1 to 1, in so many squares along each side, mapped to where they go.
fn mapped_cube(name: &str, squares: i32, map: impl Fn([f64; 3]) -> [f64; 3]) -> String {
    let mut text = format!("o {name}\n");
    for (face, square) in (0..6).flat_map(|face| (0..squares * squares).map(move |square| (face, square))) {
        let sign = if face < 3 { 1.0 } else { -1.0 };
        for [across, up] in [[0, 0], [1, 0], [1, 1], [0, 1]] {
            let [u, v] = [square % squares + across, square / squares + up]
                .map(|at| f64::from(2 * at - squares) / f64::from(squares));
            let mut corner = [sign, sign * u, v];
            corner.rotate_right(face % 3);
            let [x, y, z] = map(corner);
            text += &format!("v {x} {y} {z}\n");
        }
        text += "f -4 -3 -2 -1\n";
    }
    text
}

pub fn block(name: &str, low: [f64; 3], high: [f64; 3]) -> String {
    mapped_cube(name, 1, |corner| [0, 1, 2].map(|axis| if corner[axis] < 0.0 { low[axis] } else { high[axis] }))
}

/// Of radius 1, with its centre on the x axis.
pub fn sphere(name: &str, centre: f64, squares: i32) -> String {
    mapped_cube(name, squares, |[x, y, z]| {
        let length = x.hypot(y).hypot(z);
        [centre + x / length, y / length, z / length]
    })
}

/// The scene's text goes on after its `mesh` key, and a `;` starts a new line.
pub fn scene(mesh: &str, rest: &str) -> Outcome<Scene> {
    let folder = tempfile::tempdir()?;
    std::fs::write(folder.path().join("mesh.obj"), mesh)?;
    Ok(Scene::from_toml(
        folder.path().join("scene.toml"),
        &format!("[geometry];mesh='mesh.obj';{rest}").replace(';', "\n"),
    )?)
}
