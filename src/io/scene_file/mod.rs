//! Scene files, and bundles of a scene file with all that it names.

mod arrays;
pub mod change;
mod describe;
mod fastcap;
pub mod load;
mod values;
