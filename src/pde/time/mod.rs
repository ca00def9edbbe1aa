//! Problems in time: `ρc·∂u/∂t` joins the equation, and loads may use `t`.
//!
//! A problem always holds its loads as they are at one time, at first the start, so no other code meets `t`. `loads`
//! keeps their formulas, and gives the problem at another time. A `timeline` has the times that a run asks for, with a
//! `signal` for each way in which the loads change.

mod formula;
pub mod loads;
pub mod signal;
pub mod timeline;
mod transient;
mod value;
