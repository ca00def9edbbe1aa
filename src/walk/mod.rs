//! The walks: walk on spheres (Muller 1956; Sawhney and Crane 2020), and near reflecting walls walk on
//! stars (Sawhney, Miller, Gkioulekas and Crane 2023). All lengths here are in the unit frame.
//!
//! `reference` is the whole walk on one screen. Read that first.

pub mod control_variate;
pub mod gradient;
mod lanes;
pub mod probe;
pub mod reference;
pub mod sampling;
mod select;
pub mod setup;
pub mod step;
pub mod trace;
