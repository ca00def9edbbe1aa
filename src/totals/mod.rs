//! Flows, means and capacitances. Each is an integral of `u` itself, so each walk gives it a bounded share.
//!
//! Through a wall with a flux, the flow is `∫h - μ∫u`. For a Dirichlet entry, take a `cutoff` φ that is 1 on it and 0
//! on the others. By Green's identity its flow is
//!
//! ```text
//! -∫k u Δφ  +  ∫k u ∂φ/∂n over walls and both sides of contacts  +  ∫φ(μu - h) over walls  +  ∫φ(σu - f)
//! ```
//!
//! `integral_set` lists these integrals as `term`s, and a `design` samples them. A pilot gives each term its share of
//! the samples, the `allocation`. `functional` offers all that to the engine, which adds `replicates` to a `tally`. The
//! Galerkin model gives the same figures without walks, and those of the `parts` too.

mod allocation;
pub mod blends;
mod case;
mod cover;
mod cutoff;
mod design;
pub mod figure_list;
pub mod flows;
mod form;
mod functional;
mod good;
mod integral_set;
mod junction;
pub mod matrix;
mod on_boxes;
pub mod options;
pub mod parts;
mod replicates;
pub mod shards;
mod spread;
pub mod tally;
mod term;
mod units;
