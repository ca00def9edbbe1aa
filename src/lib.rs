mod error;
mod geometry;
mod limits;
mod math;
mod progress;
