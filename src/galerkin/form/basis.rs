//! The polynomials of a cell: monomials in the coordinates of its box, which run from -1 to 1. They go by rising
//! degree.

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatMut, MatRef, Par};
use glam::DVec3;

use super::quadrature::Node;
use crate::geometry::brick::Brick;
use crate::math::doubles::{Octet, Triple, WIDTH, all, load};
use crate::math::simd::*;

/// In a cell.
const MOST_UNKNOWNS: usize = 20;

#[derive(Clone)]
pub struct Basis {
    pub dimension: usize,
    pub degree: usize,
    /// Up to twice the degree, for the products of two polynomials.
    pub exponents: Vec<[usize; 3]>,
    /// Each but the first is an earlier one, times the coordinate along an axis.
    steps: Vec<(usize, usize)>,
    /// By the three exponents.
    numbers: Vec<usize>,
}

/// The rows that turn an offset from a box's centre into its coordinates.
fn to_box(frame: &Brick) -> [[f64; 3]; 3] {
    [0, 1, 2]
        .map(|axis| if axis < frame.dimension { (frame.axes.col(axis) / frame.half[axis]).into() } else { [0.0; 3] })
}

impl Basis {
    pub fn new(dimension: usize, degree: usize) -> Self {
        let side = 2 * degree + 1;
        let mut exponents: Vec<[usize; 3]> =
            (0..side.pow(dimension as u32)).map(|at| [at % side, at / side % side, at / side / side]).collect();
        exponents.retain(|powers| powers.iter().sum::<usize>() < side);
        exponents.sort_by_key(|powers| powers.iter().sum::<usize>());
        let mut basis = Self { dimension, degree, exponents, steps: Vec::new(), numbers: vec![0; side.pow(3)] };
        for (number, &[x, y, z]) in basis.exponents.iter().enumerate() {
            basis.numbers[x + side * (y + side * z)] = number;
        }
        let step = |&(mut powers): &[usize; 3]| {
            let Some(axis) = powers.iter().position(|&power| power > 0) else { return (0, 0) };
            powers[axis] -= 1;
            (basis.number_of(powers), axis)
        };
        basis.steps = basis.exponents.iter().map(step).collect();
        basis
    }

    pub fn number_of(&self, [x, y, z]: [usize; 3]) -> usize {
        let side = 2 * self.degree + 1;
        self.numbers[x + side * (y + side * z)]
    }

    pub fn number_of_product(&self, a: usize, b: usize) -> usize {
        self.number_of([0, 1, 2].map(|axis| self.exponents[a][axis] + self.exponents[b][axis]))
    }

    /// How many monomials there are up to a degree.
    pub fn count_to(&self, degree: usize) -> usize {
        (1..=self.dimension).fold(1, |count, axis| count * (degree + axis) / axis)
    }

    /// The unknowns of a cell.
    pub fn size(&self) -> usize {
        self.count_to(self.degree)
    }

    /// The values of the first `count` monomials.
    pub fn values(&self, frame: &Brick, nodes: &[Node], count: usize) -> NodeTable {
        self.tabulate::<false>(frame, nodes, count).0
    }

    /// The values of a cell's monomials, and their slopes along each node's normal.
    pub fn traces(&self, frame: &Brick, nodes: &[Node]) -> Traces {
        let (values, slopes) = self.tabulate::<true>(frame, nodes, self.size());
        Traces { values, slopes }
    }

    fn tabulate<const HAS_SLOPES: bool>(&self, frame: &Brick, nodes: &[Node], count: usize) -> (NodeTable, NodeTable) {
        let mut values = NodeTable::new(nodes.len(), count);
        let mut slopes = NodeTable::new(nodes.len(), if HAS_SLOPES { count } else { 0 });
        let height = values.height;
        let rows = to_box(frame);
        vectorized!(simd => for (row, nodes) in nodes.chunks(WIDTH).enumerate() {
            let node = |lane: usize| &nodes[lane.min(nodes.len() - 1)];
            let offset = Triple::gather(simd, |lane| node(lane).at).minus(frame.centre.into());
            let place = [offset.along(rows[0]), offset.along(rows[1]), offset.along(rows[2])];
            let normal = Triple::gather(simd, |lane| if HAS_SLOPES { node(lane).normal } else { DVec3::ZERO });
            let rate = [normal.along(rows[0]), normal.along(rows[1]), normal.along(rows[2])];
            all(simd, 1.0).store_array(&mut values.octets[row]);
            for (number, &(earlier, axis)) in self.steps[..count].iter().enumerate().skip(1) {
                let value = load(simd, &values.octets[earlier * height + row]);
                (value * place[axis]).store_array(&mut values.octets[number * height + row]);
                if HAS_SLOPES {
                    let slope = load(simd, &slopes.octets[earlier * height + row]);
                    slope.mul_add(place[axis], value * rate[axis]).store_array(&mut slopes.octets[number * height + row]);
                }
            }
        });
        (values, slopes)
    }

    /// The values of a cell's monomials at one point. Any further ones are 1.
    pub fn monomials(&self, frame: &Brick, point: DVec3) -> [f64; MOST_UNKNOWNS] {
        let place = frame.to_local(point) / frame.half;
        let mut terms = [1.0; MOST_UNKNOWNS];
        for (number, &(earlier, axis)) in self.steps[..self.size()].iter().enumerate().skip(1) {
            terms[number] = terms[earlier] * place[axis];
        }
        terms
    }

    /// The value of a polynomial at one point.
    pub fn value(&self, frame: &Brick, coefficients: &[f64], point: DVec3) -> f64 {
        self.monomials(frame, point).iter().zip(coefficients).map(|(term, coefficient)| term * coefficient).sum()
    }

    /// The value of a polynomial at one point, and its gradient.
    pub fn evaluate(&self, frame: &Brick, coefficients: impl Iterator<Item = f64>, point: DVec3) -> (f64, DVec3) {
        let rows = to_box(frame).map(DVec3::from);
        let place = rows.map(|row| row.dot(point - frame.centre));
        let mut terms = [(1.0, DVec3::ZERO); MOST_UNKNOWNS];
        let mut value = 0.0;
        let mut gradient = DVec3::ZERO;
        for (number, (coefficient, &(earlier, axis))) in coefficients.zip(&self.steps).enumerate() {
            if number > 0 {
                let (own, slope) = terms[earlier];
                terms[number] = (own * place[axis], slope * place[axis] + own * rows[axis]);
            }
            value += coefficient * terms[number].0;
            gradient += coefficient * terms[number].1;
        }
        (value, gradient)
    }
}

/// A matrix with a row for each node.
pub struct NodeTable {
    nodes: usize,
    /// Octets in a column.
    height: usize,
    columns: usize,
    octets: Vec<Octet>,
}

impl NodeTable {
    pub fn new(nodes: usize, columns: usize) -> Self {
        let height = nodes.div_ceil(WIDTH);
        Self { nodes, height, columns, octets: vec![[0.0; WIDTH]; height * columns] }
    }

    /// `row` gives the numbers of each node.
    pub fn from_rows<const COLUMNS: usize>(nodes: usize, row: impl Fn(usize) -> [f64; COLUMNS]) -> Self {
        let mut table = Self::new(nodes, COLUMNS);
        for node in 0..nodes {
            for (column, number) in row(node).into_iter().enumerate() {
                table.octets[column * table.height + node / WIDTH][node % WIDTH] = number;
            }
        }
        table
    }

    fn column(&self, column: usize) -> &[Octet] {
        &self.octets[column * self.height..][..self.height]
    }

    pub fn matrix(&self) -> MatRef<'_, f64> {
        MatRef::from_column_major_slice(self.octets.as_flattened(), self.height * WIDTH, self.columns)
            .subrows(0, self.nodes)
    }

    /// Adds the sum over all nodes of each of its columns times each of the other's.
    pub fn add_products(&self, other: &Self, sums: MatMut<f64>) {
        matmul(sums, Accum::Add, self.matrix().transpose(), other.matrix(), 1.0, Par::Seq);
    }

    /// By node and polynomial, for polynomials with these columns of coefficients.
    pub fn times(&self, coefficients: MatRef<f64>) -> Mat<f64> {
        let mut product = Mat::zeros(self.nodes, coefficients.ncols());
        matmul(&mut product, Accum::Replace, self.matrix(), coefficients, 1.0, Par::Seq);
        product
    }
}

pub struct Traces {
    pub values: NodeTable,
    pub slopes: NodeTable,
}

impl Traces {
    /// Fills `mixed` from its column `first` on with the values and the slopes, weighted by the two columns of
    /// `weights`.
    pub fn mix(&self, weights: &NodeTable, mixed: &mut NodeTable, first: usize) {
        let height = mixed.height;
        let columns = mixed.octets[first * height..].chunks_exact_mut(height).take(self.values.columns);
        vectorized!(simd => for (column, out) in columns.enumerate() {
            let own = self.values.column(column).iter().zip(self.slopes.column(column));
            let factors = weights.column(0).iter().zip(weights.column(1));
            for ((out, (value, slope)), (of_value, of_slope)) in out.iter_mut().zip(own).zip(factors) {
                let part = load(simd, slope) * load(simd, of_slope);
                load(simd, value).mul_add(load(simd, of_value), part).store_array(out);
            }
        });
    }
}
