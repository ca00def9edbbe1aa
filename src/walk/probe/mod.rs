//! Short trials, whose walks are not kept. They measure what a run will be like.

pub mod length;
pub mod shell_bias;
pub mod variance;
