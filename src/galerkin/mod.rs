//! The Galerkin model: a polynomial on each cell of the domain, for scenes in which walks would be long.
//!
//! Planes cut the domain's own `shape` into the cells of a `mesh`, so no volume mesh has to fit its surface. The `form`
//! has the integrals of a discontinuous Galerkin method on those cells, and the `solver` gives a `solution`. Its
//! `residual` says which cells spoil the `outputs`. The `rounds` cut those, and take the `error_bars` from how the
//! outputs converge. Each round solves for the `steady` state, or follows a `transient`.

pub mod budget;
mod coefficients;
mod equations;
mod error_bars;
mod floating;
mod form;
mod inherited;
mod load;
mod marking;
mod mean;
mod mesh;
mod model;
mod nonlinear;
pub mod outputs;
mod radiation;
pub mod record;
mod residual;
pub mod rounds;
pub mod setting;
mod shape;
mod solution;
mod solver;
mod steady;
pub mod suitability;
mod transient;
