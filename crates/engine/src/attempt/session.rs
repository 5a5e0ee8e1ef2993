//! The attempts that are open on one worker.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::observations::Observations;
use super::{Action, Answer, Attempt, AttemptId, Ended, Monitor, Resources, Task};
use crate::error::{Error, ErrorCode, Result, failure};

pub struct Session {
    monitor: Arc<Monitor>,
    attempts: FxHashMap<AttemptId, Attempt>,
}

impl Session {
    /// The calling thread is the worker.
    pub(crate) fn new(monitor: Arc<Monitor>) -> Self {
        monitor.attach_thread();
        Self { monitor, attempts: FxHashMap::default() }
    }

    pub fn monitor(&self) -> &Arc<Monitor> {
        &self.monitor
    }

    /// Opens an attempt that the monitor has begun.
    pub(crate) fn open(&mut self, id: AttemptId, task: Arc<Task>, resources: Arc<Resources>) {
        let observations = Observations::new(&task, &resources.files);
        let (inputs, seen, items, warnings, advice) = Default::default();
        self.attempts.insert(
            id,
            Attempt {
                task,
                resources,
                began: std::time::SystemTime::now(),
                inputs,
                seen,
                observations,
                items,
                warnings,
                advice,
            },
        );
    }

    pub fn get(&mut self, id: AttemptId) -> Result<&mut Attempt> {
        self.attempts.get_mut(&id).ok_or_else(|| Error::new(ErrorCode::Usage, "The command has already ended."))
    }

    /// `None` if it had ended already, here or at the supervisor's hand.
    pub(crate) fn end(&mut self, id: AttemptId, answer: Answer) -> Option<Ended> {
        let Attempt { task, resources, inputs, seen, observations, warnings, advice, .. } =
            self.attempts.remove(&id)?;
        // A command may catch the error of a damaged input, but what it then returns cannot be trusted.
        let (answer, damaged) = match inputs.damage {
            Some((name, message)) => (Answer::Failed(failure("value", message)), Some(name)),
            None if inputs.is_early && task.action == Action::Describe => (Answer::Early, None),
            None => (answer, None),
        };
        let is_own = self.monitor.with(id, |activity| activity.verdict.is_none())?;
        let mut ended = self.monitor.end(id, answer)?;
        let report = &mut ended.report;
        (report.damaged, report.warnings) = (damaged, warnings);
        if report.product().is_none() {
            report.inputs =
                [observations.computed_inputs(), crate::files::reads_of(&resources.plan.root, &seen.accesses)].concat();
        }
        if is_own {
            report.advice = advice;
        }
        Some(ended)
    }
}
