//! Training a control variate.

mod amplitudes;
mod cache;
pub mod checkpoint;
pub mod course;
mod factored;
mod first_leaves;
pub mod keeper;
mod learner;
mod networks;
mod optimiser;
pub mod settings;
mod source;
mod thresholds;
