//! Writers: a file for each format of a field, and one for totals.

mod columns;
pub mod csv;
mod exr;
pub mod npy;
pub mod pvd;
pub mod save;
mod spice;
pub mod totals;
mod vti;
mod vtk;
mod vtp;
