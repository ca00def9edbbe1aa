//! Finds the leaf of an octree (a quadtree in 2D) that holds a point, in two loads and no branch.
//!
//! A dense top grid points into *bricks*. Each brick is a dense grid of leaf numbers, as fine as the
//! finest leaf in its top cell.

use glam::{UVec3, Vec3};

use crate::math::simd::*;

/// A brick has at most this many levels.
const FINE: u32 = 7;

/// A cube of the tree: `at` counts cubes of its size from the lowest corner of the root.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Cube {
    pub depth: u32,
    pub at: UVec3,
}

impl Cube {
    pub fn children(self, dimension: usize) -> impl Iterator<Item = Cube> {
        (0..1u32 << dimension)
            .map(move |i| Cube { depth: self.depth + 1, at: 2 * self.at + UVec3::new(i & 1, i >> 1 & 1, i >> 2) })
    }

    /// All cells of one depth.
    pub fn level(depth: u32, dimension: usize) -> Vec<Cube> {
        (0..depth)
            .fold(vec![Cube::default()], |cells, _| cells.iter().flat_map(|cell| cell.children(dimension)).collect())
    }
}

/// The root cube, centred on the origin.
#[derive(Clone, Copy, Debug)]
pub struct Root {
    pub dimension: usize,
    pub half: f32,
}

impl Root {
    pub fn half_of(self, cell: Cube) -> f32 {
        self.half / (1 << cell.depth) as f32
    }

    pub fn centre_of(self, cell: Cube) -> Vec3 {
        let centre = ((2 * cell.at + 1).as_dvec3() * f64::from(self.half_of(cell)) - f64::from(self.half)).as_vec3();
        if self.dimension == 3 { centre } else { centre.with_z(0.0) }
    }

    fn top_depth(self) -> u32 {
        if self.dimension == 3 { 6 } else { 8 }
    }

    pub fn max_depth(self) -> u32 {
        if self.dimension == 3 { 11 } else { 14 }
    }
}

#[derive(Clone)]
pub struct CellIndex {
    pub root: Root,
    top_depth: u32,
    /// The depth of the cell's brick in the low three bits, and above them its start.
    top: Vec<u32>,
    bricks: Vec<u32>,
}

impl CellIndex {
    /// `leaves` must tile the root, and are numbered in their order.
    pub fn new(root: Root, leaves: &[Cube]) -> Self {
        let dimension = root.dimension as u32;
        let top_depth = leaves.iter().map(|leaf| leaf.depth).max().unwrap_or(0).min(root.top_depth());
        let top_of = |leaf: &Cube| linear(leaf.at >> (leaf.depth - top_depth), top_depth);
        let mut top = vec![0; 1 << (dimension * top_depth)];
        for leaf in leaves.iter().filter(|leaf| leaf.depth > top_depth) {
            top[top_of(leaf)] = top[top_of(leaf)].max(leaf.depth - top_depth);
        }
        // The bricks of depth 0 come first, so that their loads stay close together.
        let mut size = leaves.iter().filter(|leaf| leaf.depth <= top_depth).count() as u32;
        for entry in top.iter_mut().filter(|depth| **depth > 0) {
            (*entry, size) = (size << 3 | *entry, size + (1 << (dimension * *entry)));
        }
        let (mut bricks, mut flat) = (vec![0; size as usize], 0);
        for (number, leaf) in leaves.iter().enumerate() {
            if leaf.depth <= top_depth {
                fill(&mut top, top_depth, *leaf, root.dimension, flat << 3);
                bricks[flat as usize] = number as u32;
                flat += 1;
            } else {
                let (entry, depth) = (top[top_of(leaf)], leaf.depth - top_depth);
                let within = Cube { depth, at: leaf.at & ((1 << depth) - 1) };
                fill(&mut bricks[entry as usize >> 3..], entry & 7, within, root.dimension, number as u32);
            }
        }
        Self { root, top_depth, top, bricks }
    }

    /// Writes the leaf of each of the first `rows` rows of points. A point outside gets the nearest leaf.
    #[inline(always)]
    pub fn locate<S: Simd>(&self, simd: S, points: &PointColumn, rows: usize, leaves: &mut Column) {
        leaves.reserve(rows * LANES);
        for (row, out) in leaves.rows[..rows].iter_mut().enumerate() {
            let at = self.finest_cell(simd, points, row);
            out.store_ints(
                (at[0] >> FINE) | (at[1] >> FINE << self.top_depth) | (at[2] >> FINE << (2 * self.top_depth)),
            );
        }
        look_up(&self.top, &mut leaves.ints_mut()[..rows * LANES]);
        for (row, out) in leaves.rows[..rows].iter_mut().enumerate() {
            let (at, entry) = (self.finest_cell(simd, points, row), out.load_ints(simd));
            let (depth, start) = (entry & 7, entry >> 3);
            let coarser = Ints::splat(simd, FINE) - depth;
            let [x, y, z] = [(at[0] & 127) >> coarser, (at[1] & 127) >> coarser, (at[2] & 127) >> coarser];
            out.store_ints(start + (x | (y | z << depth) << depth));
        }
        look_up(&self.bricks, &mut leaves.ints_mut()[..rows * LANES]);
    }

    #[inline(always)]
    fn finest_cell<S: Simd>(&self, simd: S, points: &PointColumn, row: usize) -> [Ints<S>; 3] {
        let side = (1u32 << (self.top_depth + FINE)) as f32;
        let mut at = [Ints::splat(simd, 0); 3];
        for (at, axis) in at.iter_mut().zip(&points.0).take(self.root.dimension) {
            let scaled = axis.rows[row].load(simd).mul_add(0.5 * side / self.root.half, 0.5 * side);
            *at = scaled.max_precise(0.0).min(side - 1.0).to_int::<fearless_simd::i32x16<S>>().bitcast();
        }
        at
    }
}

/// Replaces each index by its entry. In a loop this tight, many cache misses overlap.
#[inline(never)]
fn look_up(table: &[u32], indices: &mut [u32]) {
    for index in indices.as_chunks_mut::<4>().0 {
        *index = index.map(|at| table[at as usize]);
    }
}

fn linear(at: UVec3, depth: u32) -> usize {
    (at.x | (at.y | at.z << depth) << depth) as usize
}

/// Sets the part of a dense grid of the given depth that `cell` covers.
fn fill(grid: &mut [u32], depth: u32, cell: Cube, dimension: usize, value: u32) {
    let (side, first) = (1 << (depth - cell.depth), cell.at << (depth - cell.depth));
    for z in 0..if dimension == 3 { side } else { 1 } {
        for y in 0..side {
            grid[linear(first + UVec3::new(0, y, z), depth)..][..side as usize].fill(value);
        }
    }
}
