//! The log of runs: writing a run's entry, listing runs, and comparing two. It never runs or decides a step.

mod diff;
mod find;
mod git;
mod listing;
mod surroundings;
pub mod texts;

pub use diff::{DiffRequest, diff};
pub use find::has_params;
pub use listing::list;
pub use surroundings::{Sources, Surroundings};
