//! The one kind of state, which every run fills and saves. It is a list of independent parts, each with its seed and
//! its sums. Resuming and merging both add to that list, and neither can make a result worse.

pub mod combine;
pub mod file;
pub mod merge;
mod migration;
pub mod part;
pub mod question;
pub mod results;
pub mod subject;
