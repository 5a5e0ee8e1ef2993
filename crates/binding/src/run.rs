//! A run, as the thread that supervises it sees it.

use std::path::Path;
use std::sync::Arc;

use napi::bindgen_prelude::Buffer;
use napi_derive::napi;
use rmake_engine::Error;
use rmake_store::Holder;

use crate::seat::Seat;
use crate::shared::{PLANS, RUNS, ended, json, parse, thrown};

/// An open store, ready for one run.
#[napi]
pub struct Stock {
    inner: Result<rmake_engine::Stock, Option<Holder>>,
}

#[napi]
impl Stock {
    #[napi(constructor, catch_unwind)]
    pub fn new(dir: String, for_writing: bool) -> napi::Result<Self> {
        match rmake_engine::Stock::open(Path::new(&dir), for_writing) {
            Ok(stock) => Ok(Self { inner: Ok(stock) }),
            Err(rmake_store::Error::Locked(holder)) => Ok(Self { inner: Err(Some(holder)) }),
            Err(error) => Err(thrown(error.into())),
        }
    }

    /// If another run has the store: JSON of that run, and of the error for one that will not wait.
    #[napi(catch_unwind)]
    pub fn holder(&self) -> Option<String> {
        let holder = self.inner.as_ref().err()?.as_ref()?;
        Some(json(&(holder, Error::from(rmake_store::Error::Locked(holder.clone())))))
    }

    /// Lets go of a store that no run has taken.
    #[napi(catch_unwind)]
    pub fn close(&mut self) {
        self.inner = Err(None);
    }
}

#[napi(object)]
pub struct News {
    /// A JSON array.
    pub events: String,
    pub workers_wanted: u32,
    pub is_over: bool,
}

#[napi(object)]
pub struct PackedJob {
    /// JSON of the job without its payload.
    pub job: String,
    pub payload: Buffer,
    pub seat: u32,
    pub step: u32,
}

#[napi]
pub struct Run {
    inner: Option<Arc<rmake_engine::Run>>,
}

#[napi]
impl Run {
    /// `plan` is a handle, and `options` JSON.
    #[napi(constructor, catch_unwind)]
    pub fn new(plan: u32, stock: &mut Stock, options: String) -> napi::Result<Self> {
        let stock = std::mem::replace(&mut stock.inner, Err(None)).map_err(|_| ended())?;
        Ok(Self { inner: Some(rmake_engine::Run::new(PLANS.get(plan)?, stock, parse(&options)?).map_err(thrown)?) })
    }

    fn run(&self) -> napi::Result<&Arc<rmake_engine::Run>> {
        self.inner.as_ref().ok_or_else(ended)
    }

    /// A handle for the workers.
    #[napi(catch_unwind)]
    pub fn share(&self) -> napi::Result<u32> {
        Ok(RUNS.share(self.run()?))
    }

    /// Writes what is committed, and tells what has happened.
    #[napi(catch_unwind)]
    pub fn poll(&self) -> napi::Result<News> {
        let news = self.run()?.poll();
        Ok(News { events: news.events, workers_wanted: news.workers_wanted, is_over: news.is_over })
    }

    /// A snapshot as JSON, unless the engine is busy.
    #[napi(catch_unwind)]
    pub fn progress(&self) -> napi::Result<Option<String>> {
        Ok(self.run()?.progress().as_ref().map(json))
    }

    #[napi(catch_unwind)]
    pub fn add_seat(&self, seat: &Seat) -> napi::Result<()> {
        self.run().map(|run| run.add_seat(seat.inner.clone()))
    }

    /// Gives up on a worker. What it was running fails with `cause`, which is JSON.
    #[napi(catch_unwind)]
    pub fn drop_seat(&self, seat: &Seat, is_first: bool, cause: String) -> napi::Result<()> {
        self.run()?.drop_seat(&seat.inner, is_first, parse(&cause)?);
        Ok(())
    }

    #[napi(catch_unwind)]
    pub fn next_job(&self) -> napi::Result<Option<PackedJob>> {
        Ok(self.run()?.next_job().map(|job| PackedJob {
            job: json(&job),
            seat: job.seat,
            step: job.step,
            payload: job.payload.into(),
        }))
    }

    #[napi(catch_unwind)]
    pub fn job_seat(&self, number: u32) -> napi::Result<Seat> {
        Ok(Seat { inner: self.run()?.job_seat(number) })
    }

    /// Ends a job with its runner's report. Its files may take `latency` seconds to appear.
    #[napi(catch_unwind)]
    pub fn finish_job(&self, seat: &Seat, report: &[u8], output: String, latency: f64) -> napi::Result<()> {
        let latency = std::time::Duration::try_from_secs_f64(latency).unwrap_or_default();
        self.run().map(|run| run.finish_job(seat.inner.clone(), report, output, latency))
    }

    /// Ends a job with a failure, which is JSON.
    #[napi(catch_unwind)]
    pub fn fail_job(&self, seat: &Seat, cause: String, output: String, report: Option<&[u8]>) -> napi::Result<()> {
        self.run()?.fail_job(&seat.inner, parse(&cause)?, report, output);
        Ok(())
    }

    /// Fails a job that had succeeded. False if it must be called again later.
    #[napi(catch_unwind)]
    pub fn revoke_job(&self, step: u32, cause: String) -> napi::Result<bool> {
        Ok(self.run()?.revoke_job(step, parse(&cause)?))
    }

    /// Whether a runner's report from an earlier run may still be used.
    #[napi(catch_unwind)]
    pub fn is_current(&self, report: &[u8]) -> napi::Result<bool> {
        self.run().map(|run| run.is_current(report))
    }

    /// Starts nothing more, and keeps no result that comes in from now on.
    #[napi(catch_unwind)]
    pub fn interrupt(&self) -> napi::Result<()> {
        self.run().map(|run| run.interrupt())
    }

    /// The folder of values, and the back end's own.
    #[napi(catch_unwind)]
    pub fn folders(&self) -> napi::Result<String> {
        Ok(json(&self.run()?.folders()))
    }

    /// JSON of the paths that were read, and of those written.
    #[napi(catch_unwind)]
    pub fn touched(&self) -> napi::Result<String> {
        Ok(json(&self.run()?.touched()))
    }

    /// Answers a question about a survey that is over. Both are JSON.
    #[napi(catch_unwind)]
    pub fn query(&self, query: String) -> napi::Result<String> {
        self.run()?.query(parse(&query)?).map_err(thrown)
    }

    /// Syncs and closes the store, and gives the summary as JSON.
    #[napi(catch_unwind)]
    pub fn close(&mut self) -> napi::Result<String> {
        let run = self.inner.take().ok_or_else(ended)?;
        let summary = run.close();
        // Freeing a large graph takes a while, and the process may be about to end.
        std::thread::spawn(move || drop(run));
        summary.map(|summary| json(&summary)).map_err(thrown)
    }
}

/// Lets workers see an interrupt at once. The process's own handlers must be in place, and must interrupt the run.
#[napi(catch_unwind)]
pub fn watch_signals() {
    rmake_engine::watch_signals();
}

/// Ends the process without waiting for its threads, one of which may be stuck in a native call.
#[napi(catch_unwind)]
pub fn exit_now(code: i32) {
    rmake_engine::end_children();
    unsafe extern "C" {
        safe fn _exit(code: i32) -> !;
    }
    _exit(code)
}
