//! The integrals of the symmetric interior penalty method, cell by cell and interface by interface. All is in the unit
//! frame.
//!
//! ```text
//! a(u, v) = Σ over cells ∫ k∇u·∇v + σuv  +  Σ over faces ∫ a[u][v] - b({k∂u/∂n}[v] + [u]{k∂v/∂n}) - c{k∂u/∂n}{k∂v/∂n}
//! ```
//!
//! `[u]` is the jump across a face, and `{·}` a weighted mean of its two sides. `flux` has the coefficients.

pub mod basis;
pub mod bodies;
pub mod cell;
mod film;
pub mod flux;
pub mod guess;
mod hidden;
mod hot_source;
pub mod interface;
mod moments;
pub mod quadrature;
pub mod radiating;
pub mod side;
pub mod singular;
mod source;
pub mod storage;
pub mod tensor;
pub mod transfer;
mod volume_nodes;
mod wall_data;
pub mod wall_sums;
pub mod walls;
