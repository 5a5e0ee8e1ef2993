//! A worker's open attempts, for its supervisor.

use std::sync::Arc;

use napi_derive::napi;
use rmake_engine::Monitor;

use crate::shared::{MONITORS, json, parse};

#[napi(object)]
#[derive(Default)]
pub struct AttemptUpdate {
    pub output: Option<String>,
    pub done: Option<f64>,
    pub total: Option<f64>,
}

#[napi(object)]
pub struct OpenAttempt {
    pub id: u32,
    /// Whether its command could notice an abort.
    pub listens: bool,
    /// JSON of its failure, once it has passed one of its limits.
    pub overdue: Option<String>,
    pub has_timeout: bool,
    pub is_pooled: bool,
    /// Its code is the last that the thread ran.
    pub is_entered: bool,
}

#[napi(object)]
pub struct AbandonedAttempt {
    pub id: u32,
    pub output: String,
}

#[napi]
pub struct WorkerMonitor {
    pub(crate) inner: Arc<Monitor>,
}

#[napi]
impl WorkerMonitor {
    #[napi(constructor, catch_unwind)]
    pub fn new(number: u32) -> Self {
        Self { inner: Arc::new(Monitor::new(number)) }
    }

    /// A handle for the worker.
    #[napi(catch_unwind)]
    pub fn share(&self) -> u32 {
        MONITORS.share(&self.inner)
    }

    /// Whether any attempt has passed one of its limits.
    #[napi(catch_unwind)]
    pub fn check_limits(&self) -> bool {
        self.inner.check_limits()
    }

    /// Oldest first.
    #[napi(catch_unwind)]
    pub fn attempts(&self) -> Vec<OpenAttempt> {
        let (mut open, entered) = (Vec::new(), self.inner.entered());
        self.inner.each(|id, activity| {
            open.push(OpenAttempt {
                id,
                listens: activity.listens,
                overdue: activity.verdict.as_ref().map(json),
                has_timeout: activity.task.timeout.is_some(),
                is_pooled: activity.task.is_pooled,
                is_entered: entered == Some(id),
            })
        });
        open
    }

    /// Gives the worker no more tasks.
    #[napi(catch_unwind)]
    pub fn retire(&self) {
        self.inner.retire();
    }

    /// JSON of the failure of a worker that has no attempt, and is too busy to ask for one.
    #[napi(catch_unwind)]
    pub fn stalled(&self) -> Option<String> {
        self.inner.stalled().as_ref().map(json)
    }

    /// Where there is no CPU clock: how long the worker's event loop has been busy in all.
    #[napi(catch_unwind)]
    pub fn set_busy(&self, seconds: f64) {
        self.inner.set_busy(seconds);
    }

    /// An attempt's progress, and its output since the last call.
    #[napi(catch_unwind)]
    pub fn update(&self, id: u32) -> AttemptUpdate {
        let update = self.inner.with(id, |activity| AttemptUpdate {
            output: activity.output.take_unsent().into_iter().map(|(_, text)| text).reduce(|all, text| all + &text),
            done: activity.done,
            total: activity.total,
        });
        update.unwrap_or_default()
    }

    /// Gives up on a runner's thread. `cause` is JSON.
    #[napi(catch_unwind)]
    pub fn abandon(&self, cause: String) -> napi::Result<Vec<AbandonedAttempt>> {
        let open = self.inner.close(&parse(&cause)?).into_iter();
        Ok(open.map(|ended| AbandonedAttempt { id: ended.id, output: ended.report.attempt.output }).collect())
    }
}
