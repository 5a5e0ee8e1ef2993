//! What one worker is doing, for its supervisor.

use std::sync::Arc;

use napi_derive::napi;

use crate::shared::{SEATS, json, parse};

#[napi(object)]
pub struct SeatNews {
    pub output: Option<String>,
    pub done: Option<f64>,
    pub total: Option<f64>,
}

#[napi]
pub struct Seat {
    pub(crate) inner: Arc<rmake_engine::Seat>,
}

#[napi]
impl Seat {
    #[napi(constructor, catch_unwind)]
    pub fn new(number: u32) -> Self {
        Self { inner: Arc::new(rmake_engine::Seat::new(number)) }
    }

    /// A handle for the worker.
    #[napi(catch_unwind)]
    pub fn share(&self) -> u32 {
        SEATS.share(&self.inner)
    }

    /// JSON of the failure of a command that has passed one of its limits.
    #[napi(catch_unwind)]
    pub fn overdue(&self) -> Option<String> {
        self.inner.overdue().as_ref().map(json)
    }

    /// Whether the running command could notice an abort.
    #[napi(catch_unwind)]
    pub fn listens(&self) -> bool {
        self.inner.listens()
    }

    /// Where there is no CPU clock: how long the worker's event loop has been busy in all.
    #[napi(catch_unwind)]
    pub fn set_busy(&self, seconds: f64) {
        self.inner.set_busy(seconds);
    }

    /// The progress, and the output since the last call.
    #[napi(catch_unwind)]
    pub fn news(&self) -> SeatNews {
        let (done, total) = self.inner.progress();
        let fresh = self.inner.take_fresh().map(|(_, fresh)| fresh).filter(|fresh| !fresh.is_empty());
        SeatNews { output: fresh.map(|fresh| fresh.into_iter().map(|(_, text)| text).collect()), done, total }
    }

    /// Takes in what a back end tells of its job.
    #[napi(catch_unwind)]
    pub fn update(&self, news: SeatNews, host: Option<String>) {
        news.output.iter().for_each(|text| _ = self.inner.write(false, text));
        news.done.iter().for_each(|done| self.inner.set_progress(*done, news.total));
        host.into_iter().for_each(|host| self.inner.set_host(host));
    }

    /// Gives up on a runner's thread, and gives the output of what it was running.
    #[napi(catch_unwind)]
    pub fn abandon(&self, cause: String) -> napi::Result<String> {
        Ok(self.inner.abandon(parse(&cause)?).map(|report| report.attempt.output).unwrap_or_default())
    }
}
