//! What is read from the model: values at points, totals, or a capacitance matrix.

pub mod blends;
pub mod evaluation;
mod extremes;
pub mod layout;
pub mod matrix;
pub mod points;
pub mod totals;
mod wall_gradient;
