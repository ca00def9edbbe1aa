//! Training a control variate.

mod amplitudes;
mod cache;
pub mod checkpoint;
pub mod checkpointer;
mod factored;
mod first_leaves;
pub mod from_gradients;
mod learner;
mod networks;
mod optimiser;
pub mod settings;
mod source;
#[cfg(test)]
mod tests;
mod thresholds;
pub mod trainer;
