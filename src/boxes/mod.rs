//! Walks on boxes, for the capacitances of wiring: scenes whose faces all lie across three perpendicular axes.
//!
//! In a box that holds no edge, the three coordinates of a walk move independently. Each is a Brownian motion on a
//! line, which crosses a contact with the odds of the two permittivities. So a step runs three such motions until the
//! first one reaches a side of the box (walk on rectangles: Deaconu and Lejay, 2006). It ends on a conductor exactly,
//! and needs no shell.
//!
//! `alignment`, `rectangles` and `edges` make a `wiring` of the mesh. A `step` runs three `line`s, which draw from a
//! plain `interval` or from a `stack` of layers. `starts` chooses places on a conductor, and a `walker` follows the
//! walks from each.

mod alignment;
pub mod choice;
pub mod edges;
mod exit_time;
mod face;
mod interval;
mod line;
mod rectangles;
pub mod stack;
pub mod starts;
mod step;
#[cfg(test)]
mod tests;
pub mod walker;
pub mod wiring;
