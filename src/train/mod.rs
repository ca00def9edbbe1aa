//! Training a control variate.

mod amplitudes;
mod cache;
pub mod checkpoint;
pub mod checkpointer;
mod factored;
mod first_leaves;
mod learner;
mod networks;
mod optimiser;
pub mod settings;
mod source;
mod thresholds;
pub mod trainer;
