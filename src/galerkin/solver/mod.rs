//! Solves the model's equations by conjugate gradients, for four loads at a time.
//!
//! The preconditioner has two levels. The equations of the low degrees are factored exactly, which takes care of
//! contrasts, long parts and weak losses. Gauss-Seidel sweeps over the cells take care of the high degrees.

mod blocks;
mod coarse;
pub mod conjugate_gradients;
mod matrix;
pub mod vectors;

pub use blocks::{LOADS, Loads};
