//! Writes polynomials in the monomials of another box.

use faer::linalg::solvers::SolveLstsq;
use faer::{Mat, MatRef};
use glam::{DMat3, DVec3};

use super::basis::Basis;
use super::quadrature::Node;
use crate::geometry::brick::Brick;

pub struct Transfer<'a> {
    basis: &'a Basis,
    /// A grid in the box from -1 to 1.
    places: Vec<DVec3>,
    /// Takes the values there to coefficients.
    fit: Mat<f64>,
}

impl<'a> Transfer<'a> {
    pub fn new(basis: &'a Basis) -> Self {
        let dimension = basis.dimension;
        let count = basis.degree + 1;
        let coordinate = |at: usize, axis: u32| 2.0 * (at / count.pow(axis) % count) as f64 / basis.degree as f64 - 1.0;
        let place = |at: usize| {
            DVec3::from([0, 1, 2].map(|axis| if (axis as usize) < dimension { coordinate(at, axis) } else { 0.0 }))
        };
        let places: Vec<DVec3> = (0..count.pow(dimension as u32)).map(place).collect();
        let nodes: Vec<Node> = places.iter().map(|&at| Node { at, ..Node::default() }).collect();
        let unit_box = Brick { centre: DVec3::ZERO, axes: DMat3::IDENTITY, half: DVec3::ONE, dimension };
        let table = basis.values(&unit_box, &nodes, basis.size());
        Self { basis, fit: table.matrix().qr().solve_lstsq(Mat::<f64>::identity(nodes.len(), nodes.len())), places }
    }

    /// The coefficients go by column.
    pub fn between(&self, from: &Brick, to: &Brick, coefficients: MatRef<f64>) -> Mat<f64> {
        let node = |place: &DVec3| Node { at: to.centre + to.axes * (to.half * place), ..Node::default() };
        let nodes: Vec<Node> = self.places.iter().map(node).collect();
        &self.fit * self.basis.values(from, &nodes, self.basis.size()).times(coefficients)
    }
}
