//! Results at several times: fields, and totals. Their tables and plots are those of a sweep of the time.

pub mod fields;
pub mod save;
mod table;
pub mod totals;
