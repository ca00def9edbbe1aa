//! The leaves that `factored-siren` starts from.
//!
//! Leaves are split where a slope shows within them. What a fit leaves waves from one of its terms to the next, and
//! shows no slope across a larger leaf. So leaves start out about as fine as the terms lie.

use glam::Vec3;

use crate::control::architecture::Architecture;
use crate::geometry::search::cells::Cube;
use crate::potential::Potential;

/// A cell is split while more than this many terms lie within this many of its half widths.
const MOST_NEAR: usize = 6;
const REACH: f32 = 3.0;

fn descend(architecture: &Architecture, cell: Cube, terms: &[Vec3], leaves: &mut Vec<Cube>) {
    let root = architecture.root();
    let centre = root.centre_of(cell);
    let reach = REACH * root.half_of(cell);
    let near: Vec<Vec3> = terms.iter().copied().filter(|term| term.distance(centre) < reach).collect();
    if near.len() > MOST_NEAR && cell.depth < architecture.deepest_leaf() {
        cell.children(root.dimension).for_each(|child| descend(architecture, child, &near, leaves));
    } else {
        leaves.push(cell);
    }
}

pub fn first_leaves(architecture: &Architecture, potential: Option<&Potential>) -> Vec<Cube> {
    let terms = potential.map_or(Vec::new(), |potential| potential.boundary.terms.places());
    let mut leaves = Vec::new();
    for cell in Cube::level(5 - architecture.dimension as u32, architecture.dimension) {
        descend(architecture, cell, &terms, &mut leaves);
    }
    leaves
}
