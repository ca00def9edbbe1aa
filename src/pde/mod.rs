//! The problem: `-∇·(k∇u) + σu = f` in the domain, with `u = g`, `k∂u/∂n = h` or `k∂u/∂n + μu = h` on its boundary.

pub mod boundary;
pub mod closest_point;
pub mod error_scale;
mod filling;
pub mod former;
pub mod formula;
mod hot_spots;
pub mod image;
mod interval;
mod layout;
pub mod material;
pub mod media;
mod operation;
mod parser;
mod probe;
pub mod problem;
mod raised;
mod reduce;
pub mod residual;
pub mod setup;
pub mod spec;
pub mod subdomains;
pub mod survey;
mod take_off;
pub mod thickness;
mod uniqueness;
pub mod value;
