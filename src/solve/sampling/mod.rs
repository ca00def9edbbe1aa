//! Spends a budget on the walks of some points, which take them `alone` or `shared`.

pub mod alone;
mod pace;
mod progress;
pub mod shared;
mod tails;
mod target;
mod wave;
