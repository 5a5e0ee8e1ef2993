//! A worker of a run. It takes a ready step and commits the result itself, with no message to the main thread.

use std::sync::Arc;
use std::time::Duration;

use rmake_hash::Hash;

use super::Run;
use super::dispatch::Begun;
use crate::attempt::{Answer, AttemptId, Monitor, Resources, Session};
use crate::error::{Result, failure};
use crate::os::{has_started_programs, signal_has_arrived};
use crate::plan::Plan;

pub enum Taken {
    Attempt(AttemptId),
    Nothing,
    Over,
}

pub struct Worker {
    run: Arc<Run>,
    session: Session,
    resources: Arc<Resources>,
}

impl Worker {
    /// The calling thread becomes a worker of the run. `plan` is its own load.
    pub fn new(plan: Arc<Plan>, monitor: Arc<Monitor>, run: Arc<Run>) -> Self {
        let resources = Resources { plan, values: run.resources.values.clone(), files: run.resources.files.clone() };
        Self { run, session: Session::new(monitor), resources: Arc::new(resources) }
    }

    pub fn run(&self) -> &Arc<Run> {
        &self.run
    }

    pub fn session(&mut self) -> &mut Session {
        &mut self.session
    }

    /// Opens an attempt of the next ready step, and waits this long for one.
    pub fn take(&mut self, wait: Duration) -> Taken {
        match self.session.monitor().in_engine(|| self.begin_next(wait)) {
            Ok(Begun { id, task, .. }) => {
                self.session.open(id, task, self.resources.clone());
                Taken::Attempt(id)
            }
            Err(other) => other,
        }
    }

    fn begin_next(&self, wait: Duration) -> std::result::Result<Begun, Taken> {
        let (run, monitor) = (&self.run, self.session.monitor());
        let mut coordinator = run.coordinator.lock();
        for may_wait in [!wait.is_zero(), false] {
            if monitor.is_closed() {
                return Err(Taken::Over);
            }
            let next = coordinator.next_for_worker(&self.resources.plan, monitor);
            let begun = next.map(|id| coordinator.begin(id, monitor, monitor.number()));
            run.advance(&mut coordinator);
            if let Some(begun) = begun {
                drop(coordinator);
                if begun.must_flush {
                    run.flush();
                }
                return Ok(begun);
            } else if coordinator.is_over() {
                return Err(Taken::Over);
            } else if !may_wait {
                break;
            }
            // A rate may let a pool's step start sooner.
            let opening = coordinator.schedule.until_shared().filter(|opening| !opening.is_zero());
            run.work_waits.wait_for(&mut coordinator, opening.map_or(wait, |opening| opening.min(wait)));
        }
        Err(Taken::Nothing)
    }

    pub fn answer(&mut self, id: AttemptId, answer: Answer) {
        if let Some(mut ended) = self.session.end(id, answer) {
            // Ctrl-C also ends the programs that a command has started, so what it made of them may be partial.
            if ended.task.is_pooled && has_started_programs() && signal_has_arrived() {
                ended.report.answer = Answer::Failed(failure("interrupted", "It was interrupted."));
            }
            self.session.monitor().in_engine(|| self.run.finish(ended));
        }
    }

    /// An inherited input is only a guess, so a file that the command has no right to read is left out.
    pub fn inherit_input(&mut self, id: AttemptId, path: &str, hash: Hash) -> Result<()> {
        let attempt = self.session.get(id)?;
        let key = attempt.key_of(path);
        if self.run.coordinator.lock().follows_writers(attempt.task().step, &key) {
            attempt.inherit_input(&key, hash);
        }
        Ok(())
    }
}
