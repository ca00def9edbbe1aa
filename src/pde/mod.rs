//! The problem: `-Δu + σu = f` in the domain, with `u = g`, `∂u/∂n = h` or `∂u/∂n + μu = h` on its boundary.

pub mod boundary;
pub mod footing;
pub mod formula;
mod hot_spots;
pub mod image;
mod interval;
mod operation;
mod parser;
mod probe;
pub mod problem;
pub mod residual;
pub mod setup;
pub mod spec;
pub mod survey;
mod take_off;
pub mod thickness;
mod uniqueness;
pub mod value;
pub mod worth;
