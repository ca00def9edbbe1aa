//! The shapes of cells: polyhedra, or in 2D polygons, that planes cut out of the domain.
//!
//! A shape is only ever its own boundary, as a list of convex faces. It may be concave, and have holes and cavities.

pub mod axes;
mod components;
pub mod polyhedron;
pub mod search;
pub mod section;
pub mod split;
#[cfg(test)]
pub mod tests;
