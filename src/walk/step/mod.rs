//! The steps. `kind` lists them, and each has a file that says where it goes and what it adds to its walk. Which of
//! them a walk takes is not decided here, but in `select`.

pub mod contact;
pub mod far_jump;
pub mod kind;
pub mod lift;
pub mod mirror;
pub mod ray;
mod shell_exit;
pub mod singular_edge;
pub mod slab;
pub mod source;
pub mod sphere;
pub mod star;
