//! The walks: walk on spheres (Muller 1956; Sawhney and Crane 2020), and near reflecting walls walk on
//! stars (Sawhney, Miller, Gkioulekas and Crane 2023). All lengths here are in the unit frame.

mod axis;
pub mod ball;
pub mod batch;
pub mod coefficients;
pub mod contacts;
mod detours;
pub mod engine;
mod far;
mod fold;
pub mod gradient;
mod lanes;
mod linear_shell;
pub mod maps;
pub mod measure;
mod mirror;
mod near_walls;
mod quick_star;
pub mod reference;
pub mod sampler;
pub mod search;
pub mod shell;
mod side;
mod sources;
pub mod special;
pub mod stamina;
pub mod steps;
mod wall_step;
pub mod workers;
