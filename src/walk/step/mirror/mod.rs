//! The mirror step goes to a sphere that may be far larger than the domain is thick, and is mirrored back in at the
//! walls. That is the method of images, so the walls must be flat, and parallel or at right angles.

pub mod axis;
mod side;
pub mod source;
pub mod take;
mod wall_pair;
