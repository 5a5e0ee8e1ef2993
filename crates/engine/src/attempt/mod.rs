//! One try of one task: its inputs, what it was seen to use, its output and its deadline.
//!
//! The worker's thread owns the `Attempt`, in its `Session`. What the supervisor may see of it is in a `Monitor`. Both
//! find it by its id, so a late message cannot reach another attempt.

mod inputs;
mod monitor;
mod observations;
mod output;
mod prepare;
mod product;
mod seen;
mod session;
mod task;
#[cfg(test)]
mod tests;

use std::sync::Arc;

pub use inputs::{Opened, Source};
pub use monitor::{Ended, Monitor};
pub use output::Unsent;
pub use prepare::TaskBuilder;
pub use product::ValueDetails;
pub use session::Session;
pub use task::{Action, Answer, Input, Product, Report, RetryAdvice, Task};

use crate::cache::Values;
use crate::family::ItemsWriter;
use crate::files::Files;
use crate::plan::Plan;

/// From 1. It is never reused within a run, or within a runner.
pub type AttemptId = u32;

/// What an attempt reads and writes through.
pub struct Resources {
    /// The worker's own load of the plan.
    pub plan: Arc<Plan>,
    pub values: Arc<Values>,
    pub files: Arc<Files>,
}

pub struct Attempt {
    task: Arc<Task>,
    resources: Arc<Resources>,
    inputs: inputs::Inputs,
    began: std::time::SystemTime,
    seen: rmake_observe::Seen,
    observations: observations::Observations,
    /// For a slicer: the items cut so far.
    items: ItemsWriter,
    /// Each is the JSON of a `Problem`.
    warnings: Vec<String>,
    /// For the error that it fails with.
    pub advice: RetryAdvice,
}

impl Attempt {
    pub fn task(&self) -> &Task {
        &self.task
    }

    /// Its declaration in the worker's own load of the plan.
    pub fn declaration(&self) -> Option<u32> {
        self.resources.plan.locate(&self.task.declaration)
    }

    /// Has the run report a problem when this attempt ends.
    pub fn warn(&mut self, problem: &crate::error::Problem) {
        self.warnings.extend(serde_json::to_string(problem));
    }
}
