//! What it takes to join the solids of an assembly.

use std::f64::consts::TAU;

use wos::{Boundary, Mesh, Scene};

use crate::{Outcome, medians, timed, times};

const SIDES: u32 = 32;
const RADIUS: f64 = 0.3;

/// The sides and both ends of a prism over a convex outline.
fn add_prism(outline: &[[f64; 2]], heights: [f64; 2], vertices: &mut Vec<[f64; 3]>, triangles: &mut Vec<[u32; 3]>) {
    let low = vertices.len() as u32;
    let count = outline.len() as u32;
    let high = low + count;
    vertices.extend(heights.into_iter().flat_map(|z| outline.iter().map(move |&[x, y]| [x, y, z])));
    for (from, to) in (0..count).map(|corner| (corner, (corner + 1) % count)) {
        triangles.extend([[low + from, low + to, high + to], [low + from, high + to, high + from]]);
    }
    triangles.extend(
        (2..count).flat_map(|corner| [[low, low + corner, low + corner - 1], [high, high + corner - 1, high + corner]]),
    );
}

fn plate_with_pins([columns, rows]: [u32; 2]) -> Outcome<Mesh> {
    let mut vertices = Vec::new();
    let mut triangles = Vec::new();
    let [width, depth] = [columns, rows].map(f64::from);
    add_prism(&[[0.0, 0.0], [width, 0.0], [width, depth], [0.0, depth]], [0.0, 1.0], &mut vertices, &mut triangles);
    for pin in 0..columns * rows {
        let [x, y] = [pin % columns, pin / columns].map(|cell| f64::from(cell) + 0.5);
        let angles = (0..SIDES).map(|corner| TAU * f64::from(corner) / f64::from(SIDES));
        let outline: Vec<[f64; 2]> = angles.map(|angle| [x + RADIUS * angle.cos(), y + RADIUS * angle.sin()]).collect();
        add_prism(&outline, [0.5, 3.0], &mut vertices, &mut triangles);
    }
    Ok(Mesh::from_triangles(&vertices, &triangles)?)
}

pub fn sunk_pins() -> Outcome<Vec<String>> {
    let mut lines = vec!["Pins | Seconds | Over the row before".to_string()];
    let mut before = None;
    for counts in [[10, 9], [30, 30], [100, 90]] {
        let mesh = plate_with_pins(counts)?;
        let build = || Ok(Scene::builder(mesh.clone()).boundary(Boundary::dirichlet(0.0)).build()?);
        let [seconds] = medians(3, |_| Ok([timed(build)?.1]))?;
        let growth = before.replace(seconds).map_or("-".into(), |before| times(seconds / before));
        lines.push(format!("{} | {seconds:.2} | {growth}", counts[0] * counts[1]));
    }
    Ok(lines)
}
