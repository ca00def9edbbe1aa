//! Gmsh's types of element. Of those with curved sides, only the corners are used, which come first.

use crate::error::{Result, bad};

pub struct ElementShape {
    pub dimension: usize,
    pub corners: usize,
    /// Each with its corners in order. A triangle or a quadrangle is its own face.
    pub faces: &'static [&'static [usize]],
}

const POINT: ElementShape = ElementShape { dimension: 0, corners: 1, faces: &[] };
const LINE: ElementShape = ElementShape { dimension: 1, corners: 2, faces: &[] };
const TRIANGLE: ElementShape = ElementShape { dimension: 2, corners: 3, faces: &[&[0, 1, 2]] };
const QUADRANGLE: ElementShape = ElementShape { dimension: 2, corners: 4, faces: &[&[0, 1, 2, 3]] };
const TETRAHEDRON: ElementShape =
    ElementShape { dimension: 3, corners: 4, faces: &[&[0, 1, 2], &[0, 1, 3], &[0, 2, 3], &[1, 2, 3]] };
const PYRAMID: ElementShape =
    ElementShape { dimension: 3, corners: 5, faces: &[&[0, 1, 2, 3], &[0, 1, 4], &[1, 2, 4], &[2, 3, 4], &[3, 0, 4]] };
const PRISM: ElementShape = ElementShape {
    dimension: 3,
    corners: 6,
    faces: &[&[0, 1, 2], &[3, 4, 5], &[0, 1, 4, 3], &[1, 2, 5, 4], &[2, 0, 3, 5]],
};
const HEXAHEDRON: ElementShape = ElementShape {
    dimension: 3,
    corners: 8,
    faces: &[&[0, 1, 2, 3], &[4, 5, 6, 7], &[0, 1, 5, 4], &[1, 2, 6, 5], &[2, 3, 7, 6], &[3, 0, 4, 7]],
};

/// Each shape with the number of each of its types, and that type's nodes.
const TYPES: [(&ElementShape, &[(i32, usize)]); 8] = [
    (&TETRAHEDRON, &[(4, 4), (11, 10), (29, 20), (30, 35), (31, 56)]),
    (&TRIANGLE, &[(2, 3), (9, 6), (20, 9), (21, 10), (22, 12), (23, 15), (24, 15), (25, 21)]),
    (&LINE, &[(1, 2), (8, 3), (26, 4), (27, 5), (28, 6)]),
    (&QUADRANGLE, &[(3, 4), (10, 9), (16, 8), (36, 16), (37, 25), (38, 36)]),
    (&HEXAHEDRON, &[(5, 8), (12, 27), (17, 20), (92, 64), (93, 125)]),
    (&PRISM, &[(6, 6), (13, 18), (18, 15)]),
    (&PYRAMID, &[(7, 5), (14, 14), (19, 13)]),
    (&POINT, &[(15, 1)]),
];

/// The shape and the number of nodes.
pub fn of_type(number: i32) -> Result<(&'static ElementShape, usize)> {
    let among = |(shape, types): (&'static ElementShape, &[(i32, usize)])| {
        Some((shape, types.iter().find(|own| own.0 == number)?.1))
    };
    TYPES
        .into_iter()
        .find_map(among)
        .ok_or_else(|| bad!("the element type {number} is not known; mesh it with `-order 1`"))
}

impl ElementShape {
    /// Its faces, as triangles. A quadrangle is cut from its lowest vertex, so that both its cells cut it alike.
    pub fn triangles(&self, vertices: &[u32]) -> impl Iterator<Item = [u32; 3]> {
        self.faces.iter().flat_map(move |face| {
            let lowest = (0..face.len()).min_by_key(|&at| vertices[face[at]]).unwrap_or(0);
            (2..face.len())
                .map(move |last| [0, last - 1, last].map(|step| vertices[face[(lowest + step) % face.len()]]))
        })
    }
}
