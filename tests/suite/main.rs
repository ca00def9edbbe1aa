//! Tests through the public API and the command. They are one program, so that burn is linked once.

mod assemblies;
mod boxes;
mod budgets;
mod capacitance;
mod command;
mod common;
mod cooling;
mod devices;
mod drawings;
mod error_bars;
mod fitting;
mod formats;
mod galerkin;
mod gltf;
mod gmsh;
mod integrate;
mod known_answers;
mod layers;
mod long_runs;
mod materials;
mod parsers;
mod parts;
mod pictures;
mod repair;
mod scores;
mod sharing;
#[cfg(unix)]
mod signals;
mod stored;
mod surfaces;
mod tables;
mod three_mf;
mod totals;
mod training;
mod walls;
