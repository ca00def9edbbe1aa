//! The distributions that steps draw from, and the kernels of a ball. Nothing here knows a scene.

pub mod ball;
pub mod maps;
pub mod sampler;
