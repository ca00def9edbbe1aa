//! A result as a page: the part in 3D or the field in 2D, the totals, and the scene that they are of.

mod hot_spot;
pub mod solving;
mod writing;
