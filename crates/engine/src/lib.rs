//! The graph, the rebuild decision and the scheduler. It knows nothing of JavaScript, and prints nothing.
//!
//! Each part uses only those that are declared before it.

mod error;
mod mix;
pub mod secrets;

mod os;

mod plan;

mod files;

mod graph;

mod family;

mod fingerprint;

mod cache;

mod attempt;

mod schedule;

mod remote;

mod runs;

mod run;

mod query;

pub mod protocol;

pub use attempt::{
    Action, Answer, Attempt, AttemptId, Monitor, Opened, Report, RetryAdvice, Session, Source, ValueDetails,
};
pub use cache::StoreSnapshot;
pub use error::{Error, ErrorCode, Problem, Result, failure};
#[cfg(unix)]
pub use os::OutputPipes;
pub use os::{end_children, end_descendants, exit_on_unheard_signal, signal_heard, watch_signals};
pub use plan::{Plan, spec};
pub use query::Query;
pub use remote::{Job, Runner};
pub use run::{Carry, Run, RunOptions, RunUpdate, Taken, Worker, remote_error};
pub use runs::{DiffRequest, diff as diff_runs, list as list_runs};
