//! The structures that answer a walk's queries: distances, rays and silhouettes.

pub mod barriers;
pub mod cells;
pub mod dense;
pub mod distance;
pub mod grid;
mod grid_build;
pub mod mirror_box;
pub mod neighbourhoods;
pub mod packet;
pub mod queries;
pub mod reference;
pub mod walls;
