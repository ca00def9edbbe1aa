mod error;
mod geometry;
pub mod integrate;
mod limits;
mod math;
mod pde;
mod progress;
mod walk;
