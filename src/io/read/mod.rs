//! Readers: a file for each format, and what they share.

mod bytes;
pub mod cad;
pub mod fastcap;
mod gltf;
pub mod image;
mod jpeg;
pub mod mesh;
mod msh;
pub mod npy;
mod obj;
pub mod paths;
mod placing;
mod ply;
pub mod points;
mod polygon;
pub mod samples;
mod stl;
mod svg;
pub mod text;
mod three_mf;
pub mod toml_node;
mod xml;
