//! Chains short walks in place of long ones. A *leg* starts on the sphere of one relay, and ends at the next that it
//! regenerates in. So the relays' values solve a linear system, whose rows are means over legs:
//!
//! ```text
//! vᵢ = mean[what a leg from i collects + its weight × the v where it ends],   or   A·v = b
//! ```
//!
//! A pilot gives a rough `v`, and `B`, which is nearly `A⁻¹`. Fresh legs then measure the defect `r = b - A·v`, and
//! `v + B·r` is right but for `(1 - BA)` times the pilot's error. A second half of the legs corrects that in turn, and
//! leaves its square. Legs do not get longer as walls lose less, and `balance` fixes the level of `u`.

mod balance;
mod legs;
mod network;
mod pilot;
mod placing;
mod shapes;
mod system;

pub use legs::{Runner, Tally};
pub use pilot::Chain;
