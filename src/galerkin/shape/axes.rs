//! The tight box around a solid. A thin layer gets a flat one, however it is turned.

use glam::{DMat3, DVec3};

use super::polyhedron::{Face, Polyhedron};
use crate::geometry::brick::Brick;

/// Other axes replace those at hand only if their box has at most this share of the volume.
const SMALLER: f64 = 0.9;
/// Each axis is turned to point this way, so that boxes which lie alike are also cut alike.
pub const FORWARD: DVec3 = DVec3::new(0.802_1, 0.531_7, 0.271_9);
const JACOBI_SWEEPS: usize = 6;

/// Of a symmetric matrix, by Jacobi's rotations. In 2D the last is z.
fn eigenvectors(mut matrix: DMat3) -> DMat3 {
    let mut vectors = DMat3::IDENTITY;
    for (i, j) in [(0, 1), (0, 2), (1, 2)].into_iter().cycle().take(3 * JACOBI_SWEEPS) {
        if matrix.col(j)[i] == 0.0 {
            continue;
        }
        let (sin, cos) = (0.5 * (2.0 * matrix.col(j)[i] / (matrix.col(i)[i] - matrix.col(j)[j])).atan()).sin_cos();
        let mut turn = DMat3::IDENTITY;
        *turn.col_mut(i) = cos * DVec3::AXES[i] + sin * DVec3::AXES[j];
        *turn.col_mut(j) = cos * DVec3::AXES[j] - sin * DVec3::AXES[i];
        matrix = turn.transpose() * matrix * turn;
        vectors *= turn;
    }
    vectors
}

/// The principal axes of the faces' normals.
fn along_most_area(shape: &Polyhedron) -> DMat3 {
    let spread = |&Face { normal, area, .. }: &Face| {
        DMat3::from_cols(normal * normal.x, normal * normal.y, normal * normal.z) * area
    };
    eigenvectors(shape.faces.iter().map(spread).sum())
}

/// Across the largest face, and along its edge with the face that stands out most from it.
fn along_largest_face(shape: &Polyhedron) -> Option<DMat3> {
    let largest = |size: &dyn Fn(&Face) -> f64| shape.faces.iter().max_by(|a, b| size(a).total_cmp(&size(b)));
    let first = largest(&|face| face.area)?.normal;
    let other = largest(&|face| face.area * face.normal.cross(first).length_squared())?.normal;
    let third = if shape.dimension == 3 { first.cross(other).try_normalize()? } else { DVec3::Z };
    Some(DMat3::from_cols(first, third.cross(first), third))
}

pub fn tight_box(shape: &Polyhedron, inherited: Option<DMat3>) -> Brick {
    let around = |axes: DMat3| {
        let [x, y, z] = [0, 1, 2].map(|axis| axes.col(axis) * axes.col(axis).dot(FORWARD).signum());
        Brick::around(shape.corners.iter().copied(), DMat3::from_cols(x, y, z), shape.dimension)
    };
    let inherited = inherited.map(around);
    if let Some(filled) = inherited.filter(|own| shape.volume() > SMALLER * own.volume()) {
        return filled;
    }
    let principal = around(along_most_area(shape));
    let boxes = inherited.into_iter().chain(along_largest_face(shape).map(around)).chain([principal]);
    boxes.reduce(|best, next| if next.volume() < SMALLER * best.volume() { next } else { best }).unwrap_or(principal)
}
