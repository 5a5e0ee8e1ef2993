//! An attempt that is sent to another process or machine.

mod job;
mod runner;
mod verify;
mod wire;

pub use job::{Job, JobTerms};
pub use runner::Runner;
pub use verify::{await_files, has_files, is_current, unshared_files};
pub use wire::decode;
