//! A run, as the thread that supervises it sees it.

use std::path::Path;
use std::sync::Arc;

use napi::bindgen_prelude::Buffer;
use napi_derive::napi;
use rmake_engine::Error;
use rmake_store::Holder;

use crate::monitor::{AttemptUpdate, WorkerMonitor};
use crate::shared::{PLANS, RUNS, ended, json, parse, thrown};

/// An open store, ready for one run.
#[napi]
pub struct StoreSnapshot {
    inner: Result<rmake_engine::StoreSnapshot, Option<Holder>>,
}

#[napi]
impl StoreSnapshot {
    #[napi(constructor, catch_unwind)]
    pub fn new(dir: String, for_writing: bool) -> napi::Result<Self> {
        match rmake_engine::StoreSnapshot::open(Path::new(&dir), for_writing) {
            Ok(snapshot) => Ok(Self { inner: Ok(snapshot) }),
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
pub struct RunUpdate {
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
    /// The attempt's.
    pub id: u32,
    pub is_pooled: bool,
}

/// What one pass of a run hands to the next.
#[napi]
pub struct NextPass {
    inner: rmake_engine::Carry,
}

#[napi]
pub struct Run {
    inner: Option<Arc<rmake_engine::Run>>,
}

#[napi]
impl Run {
    /// `plan` is a handle, and `options` JSON.
    #[napi(constructor, catch_unwind)]
    pub fn new(
        plan: u32,
        snapshot: &mut StoreSnapshot,
        options: String,
        pass: Option<&mut NextPass>,
    ) -> napi::Result<Self> {
        let carry = pass.map(|pass| std::mem::take(&mut pass.inner)).unwrap_or_default();
        let snapshot = std::mem::replace(&mut snapshot.inner, Err(None)).map_err(|_| ended())?;
        Ok(Self {
            inner: Some(rmake_engine::Run::new(PLANS.get(plan)?, snapshot, parse(&options)?, carry).map_err(thrown)?),
        })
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
    pub fn poll(&self) -> napi::Result<RunUpdate> {
        let update = self.run()?.poll();
        Ok(RunUpdate { events: update.events, workers_wanted: update.workers_wanted, is_over: update.is_over })
    }

    /// A snapshot as JSON, unless the engine is busy.
    #[napi(catch_unwind)]
    pub fn progress(&self) -> napi::Result<Option<String>> {
        Ok(self.run()?.progress().as_ref().map(json))
    }

    /// How far the transfers to and from the remote have come, as JSON.
    #[napi(catch_unwind)]
    pub fn transferred(&self) -> napi::Result<String> {
        Ok(json(&self.run()?.transferred()))
    }

    #[napi(catch_unwind)]
    pub fn add_worker(&self, monitor: &WorkerMonitor) -> napi::Result<()> {
        self.run().map(|run| run.add_worker(monitor.inner.clone()))
    }

    /// Says that its plan was kept from an earlier run, so that it is no worker's own load.
    #[napi(catch_unwind)]
    pub fn mark_plan_as_kept(&self) -> napi::Result<()> {
        self.run().map(|run| run.mark_plan_as_kept())
    }

    /// Gives up on a worker. Its attempts fail with `cause`, which is JSON; with `culprits`, the others run again.
    #[napi(catch_unwind)]
    pub fn drop_worker(
        &self,
        monitor: &WorkerMonitor,
        is_first: bool,
        cause: String,
        culprits: Option<Vec<u32>>,
    ) -> napi::Result<()> {
        self.run()?.drop_worker(&monitor.inner, is_first, &parse(&cause)?, culprits.as_deref());
        Ok(())
    }

    #[napi(catch_unwind)]
    pub fn next_job(&self) -> napi::Result<Option<PackedJob>> {
        Ok(self.run()?.next_job().map(|job| PackedJob {
            job: json(&job),
            id: job.id,
            is_pooled: job.is_pooled,
            payload: job.payload.into(),
        }))
    }

    /// Takes in what a back end tells of its job.
    #[napi(catch_unwind)]
    pub fn update_job(&self, id: u32, update: AttemptUpdate, host: Option<String>) -> napi::Result<()> {
        self.run()?.jobs().with(id, |activity| {
            update.output.iter().for_each(|text| activity.output.write(false, text));
            update.done.iter().for_each(|done| activity.set_progress(*done, update.total));
            activity.host = host.or(activity.host.take());
        });
        Ok(())
    }

    /// Ends a job with its runner's report. Its files may take `latency` seconds to appear.
    #[napi(catch_unwind)]
    pub fn finish_job(&self, id: u32, report: &[u8], output: String, latency: f64) -> napi::Result<()> {
        let latency = std::time::Duration::try_from_secs_f64(latency).unwrap_or_default();
        self.run().map(|run| run.finish_job(id, report, output, latency))
    }

    /// Ends a job with a failure, which is JSON.
    #[napi(catch_unwind)]
    pub fn fail_job(&self, id: u32, cause: String, output: String, report: Option<&[u8]>) -> napi::Result<()> {
        self.run()?.fail_job(id, parse(&cause)?, report, output);
        Ok(())
    }

    /// Fails a job that had succeeded.
    #[napi(catch_unwind)]
    pub fn revoke_job(&self, id: u32, cause: String) -> napi::Result<()> {
        self.run()?.revoke_job(id, parse(&cause)?);
        Ok(())
    }

    /// Whether a runner's report from an earlier run may still be used.
    #[napi(catch_unwind)]
    pub fn is_current(&self, report: &[u8]) -> napi::Result<bool> {
        self.run().map(|run| run.is_current(report))
    }

    /// Starts nothing more, and keeps no result that comes in from now on, but for those of pools if it `spares_pools`.
    #[napi(catch_unwind)]
    pub fn interrupt(&self, spares_pools: bool) -> napi::Result<()> {
        self.run().map(|run| run.interrupt(spares_pools))
    }

    /// The folder of values, and the back end's own.
    #[napi(catch_unwind)]
    pub fn folders(&self) -> napi::Result<String> {
        Ok(json(&self.run()?.folders()))
    }

    /// JSON of the paths that were read, of those only listed or asked about, and of those written.
    #[napi(catch_unwind)]
    pub fn touched(&self) -> napi::Result<String> {
        Ok(json(&self.run()?.touched()))
    }

    /// Answers a question about a survey that is over. Both are JSON.
    #[napi(catch_unwind)]
    pub fn query(&self, query: String) -> napi::Result<String> {
        self.run()?.query(parse(&query)?).map_err(thrown)
    }

    /// Whether a worker may still change a database by closing it, so that it must end before the run closes.
    #[napi(catch_unwind)]
    pub fn has_open_files(&self) -> napi::Result<bool> {
        Ok(self.run()?.has_open_files())
    }

    /// Once the run is over: what to begin another pass with, if there must be one.
    #[napi(catch_unwind)]
    pub fn next_pass(&self) -> napi::Result<Option<NextPass>> {
        Ok(self.run()?.next_pass().map(|inner| NextPass { inner }))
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

/// Ends the process if this thread does not call `signalHeard` soon after an interrupt. Its handlers must be in place.
#[napi(catch_unwind)]
pub fn exit_on_unheard_signal() {
    rmake_engine::exit_on_unheard_signal();
}

#[napi(catch_unwind)]
pub fn signal_heard() {
    rmake_engine::signal_heard();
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
