//! Meshes, their repair, and the queries that a walk makes.
//!
//! 2D and 3D share all code: an outline lies at z = 0, and a segment `[a, b]` is stored as `[a, b, b]`.
//! Files are read in `f64` and in their own units. Walks run in `f32`, in the [`Frame`](frame::Frame) in which the
//! bounding box is centred and has a diagonal of 1.

pub mod area_sampler;
pub mod assembly;
pub mod bodies;
pub mod brick;
pub mod element;
pub mod former;
pub mod frame;
pub mod mesh;
pub mod net;
pub mod numbering;
pub mod panel;
pub mod polygon;
pub mod repair;
pub mod search;
pub mod sets;
pub mod surface;
#[cfg(test)]
mod tests;
pub mod topology;
pub mod tree;
pub mod winding;
