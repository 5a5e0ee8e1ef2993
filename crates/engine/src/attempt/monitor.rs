//! The open attempts of one worker, as the worker and the thread that supervises it both see them.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use rmake_store::Failure;
use rmake_store::time::microseconds_now;

use super::output::{Output, Unsent};
use super::{Answer, AttemptId, Report, RetryAdvice, Task};
use crate::error::failure;
use crate::os::{CpuClock, Parent};

/// A worker that spends this much CPU time with no attempt open is given up.
const STALL_SECONDS: f64 = 3.0;
const CLOCK_STEP: Duration = Duration::from_micros(500);

/// What the supervisor sees of an open attempt.
pub struct Activity {
    pub task: Arc<Task>,
    pub worker: u32,
    pub since: Instant,
    started: u64,
    /// The CPU time that it has used, but for its present turn on the thread.
    cpu_seconds: f64,
    pub output: Output,
    pub done: Option<f64>,
    pub total: Option<f64>,
    pub host: Option<String>,
    /// The command has asked for its abort signal.
    pub listens: bool,
    /// Set once a limit is passed or the attempt is revoked. It replaces whatever the command then answers.
    pub verdict: Option<Failure>,
}

impl Activity {
    pub fn set_progress(&mut self, done: f64, total: Option<f64>) {
        (self.done, self.total) = (Some(done), total.or(self.total));
    }

    fn check_limits(&mut self, present_turn: impl FnOnce() -> f64) {
        let wall = self.task.timeout.filter(|limit| self.since.elapsed().as_secs_f64() > *limit);
        let cpu = self.task.cpu_timeout.filter(|limit| self.cpu_seconds + present_turn() > *limit);
        if self.verdict.is_none() {
            let wall = wall.map(|limit| format!("It ran for longer than its timeout of {limit} s."));
            let cpu = cpu.map(|limit| format!("It used more CPU time than its cpuTimeout of {limit} s."));
            self.verdict = wall.or(cpu).map(|message| failure("timeout", message));
        }
    }
}

/// An attempt that is over.
pub struct Ended {
    pub id: AttemptId,
    pub task: Arc<Task>,
    pub report: Report,
    pub unsent: Unsent,
}

#[derive(Default)]
struct Thread {
    handle: Option<(Option<CpuClock>, Parent)>,
    /// For systems without a CPU clock: how long its event loop has been busy in all.
    busy: f64,
    /// The last reading of the CPU clock, and when it was taken.
    reading: Option<(Instant, f64)>,
    /// While it has no attempt: its number of crossings, and its CPU time when that was first seen.
    absence: Option<(u32, f64)>,
}

impl Thread {
    fn cpu_seconds(&self) -> f64 {
        self.handle.and_then(|(clock, _)| clock?.seconds()).unwrap_or(self.busy)
    }

    /// Reading the clock costs more than a trivial command, so the thread counts as busy since a very recent reading.
    fn cpu_seconds_at(&mut self, now: Instant) -> f64 {
        match self.reading {
            Some((then, seconds)) if now - then < CLOCK_STEP => seconds + (now - then).as_secs_f64(),
            _ => self.reading.insert((now, self.cpu_seconds())).1,
        }
    }
}

#[derive(Default)]
struct Inner {
    open: BTreeMap<AttemptId, Activity>,
    thread: Thread,
    /// The attempt whose code the thread ran last, and the thread's CPU time when that turn began.
    turn: Option<(AttemptId, f64)>,
    /// One of its attempts is past a limit and has not stopped, so the worker takes no more.
    is_retiring: bool,
    is_closed: bool,
}

impl Inner {
    /// Charges the turn that ends, and begins one for `next`.
    fn pass_turn(&mut self, next: Option<AttemptId>, now: Instant) {
        let cpu_now = self.thread.cpu_seconds_at(now);
        if let Some((id, cpu_before)) = std::mem::replace(&mut self.turn, next.map(|id| (id, cpu_now)))
            && let Some(activity) = self.open.get_mut(&id)
        {
            activity.cpu_seconds += (cpu_now - cpu_before).max(0.0);
        }
    }
}

#[derive(Default)]
pub struct Monitor {
    number: u32,
    inner: Mutex<Inner>,
    /// How often the worker has entered or left the engine: odd while it is inside.
    crossings: AtomicU32,
}

impl Monitor {
    pub fn new(number: u32) -> Self {
        Self { number, ..Self::default() }
    }

    pub(crate) fn number(&self) -> u32 {
        self.number
    }

    /// The calling thread is the worker.
    pub(super) fn attach_thread(&self) {
        self.inner.lock().thread.handle = Some((CpuClock::of_this_thread(), Parent::this_thread()));
    }

    /// Runs a call of the worker into the engine, which may take long and is no stall.
    pub(crate) fn in_engine<T>(&self, call: impl FnOnce() -> T) -> T {
        self.crossings.fetch_add(1, Ordering::Relaxed);
        let result = call();
        self.crossings.fetch_add(1, Ordering::Relaxed);
        result
    }

    pub(crate) fn begin(&self, id: AttemptId, task: Arc<Task>, worker: u32) {
        let (mut inner, since) = (self.inner.lock(), Instant::now());
        inner.pass_turn(Some(id), since);
        let started = microseconds_now();
        let (cpu_seconds, output, done, total, host, listens, verdict) = Default::default();
        let activity =
            Activity { task, worker, since, started, cpu_seconds, output, done, total, host, listens, verdict };
        inner.open.insert(id, activity);
    }

    /// The thread turns to this attempt's code. Only where several with time limits are open need it say so.
    pub fn enter(&self, id: AttemptId) {
        self.inner.lock().pass_turn(Some(id), Instant::now());
    }

    /// The attempt whose code the thread ran last.
    pub fn entered(&self) -> Option<AttemptId> {
        self.inner.lock().turn.map(|(id, _)| id)
    }

    /// How long the thread has computed, or waited for a core to compute on.
    pub(crate) fn seconds_computing(&self) -> f64 {
        let thread = &self.inner.lock().thread;
        thread.cpu_seconds() + thread.handle.and_then(|(clock, _)| clock?.seconds_queued()).unwrap_or(0.0)
    }

    pub(crate) fn is_busy(&self) -> bool {
        !self.inner.lock().open.is_empty()
    }

    /// Gives the worker no more tasks.
    pub fn retire(&self) {
        self.inner.lock().is_retiring = true;
    }

    pub(crate) fn is_retiring(&self) -> bool {
        self.inner.lock().is_retiring
    }

    /// `None` if the attempt is not open.
    pub fn with<T>(&self, id: AttemptId, action: impl FnOnce(&mut Activity) -> T) -> Option<T> {
        self.inner.lock().open.get_mut(&id).map(action)
    }

    /// Visits the open attempts, oldest first.
    pub fn each(&self, mut visit: impl FnMut(AttemptId, &mut Activity)) {
        self.inner.lock().open.iter_mut().for_each(|(id, activity)| visit(*id, activity));
    }

    /// Gives a verdict to each attempt that has passed one of its limits. True if any has one.
    pub fn check_limits(&self) -> bool {
        let Inner { open, thread, turn, .. } = &mut *self.inner.lock();
        for (id, activity) in open.iter_mut() {
            let own = turn.filter(|(entered, _)| entered == id);
            activity.check_limits(|| own.map_or(0.0, |(_, cpu_before)| thread.cpu_seconds() - cpu_before));
        }
        open.values().any(|activity| activity.verdict.is_some())
    }

    /// For systems without a CPU clock: how long the worker's event loop has been busy in all.
    pub fn set_busy(&self, seconds: f64) {
        self.inner.lock().thread.busy = seconds;
    }

    /// The failure of a worker that has no attempt, and is too busy to ask for one.
    pub fn stalled(&self) -> Option<Failure> {
        let Inner { open, thread, .. } = &mut *self.inner.lock();
        if !open.is_empty() {
            return None;
        }
        let (crossings, now) = (self.crossings.load(Ordering::Relaxed), thread.cpu_seconds());
        let absence = thread.absence.filter(|(seen, _)| *seen == crossings && crossings % 2 == 0);
        let (_, since) = *thread.absence.insert(absence.unwrap_or((crossings, now)));
        let message = "A worker was ended, because work that a command left behind kept it busy.";
        (thread.handle.is_some() && crossings > 0 && now - since > STALL_SECONDS).then(|| failure("stalled", message))
    }

    /// Ends an attempt. Of the worker and its supervisor, only the first to call gets it.
    pub(crate) fn end(&self, id: AttemptId, answer: Answer) -> Option<Ended> {
        let (mut inner, now) = (self.inner.lock(), Instant::now());
        if inner.turn.is_some_and(|(entered, _)| entered == id) {
            inner.pass_turn(None, now);
        }
        let Activity { task, worker, since, started, cpu_seconds, mut output, verdict, .. } = inner.open.remove(&id)?;
        output.finish();
        let unsent = output.take_unsent();
        let attempt = rmake_store::Attempt {
            run: 0,
            worker,
            started,
            cpu_seconds: cpu_seconds as f32,
            seed: task.seed,
            number: task.attempt,
            output: output.into_kept(),
        };
        let advice = RetryAdvice::default();
        let (answer, seconds) = (verdict.map_or(answer, Answer::Failed), (now - since).as_secs_f32());
        let (damaged, inputs, warnings) = Default::default();
        Some(Ended { id, task, report: Report { answer, advice, seconds, attempt, damaged, inputs, warnings }, unsent })
    }

    /// Gives up on the worker, and ends its open attempts with `cause`. Nothing it does afterwards counts.
    pub fn close(&self, cause: &Failure) -> Vec<Ended> {
        let mut inner = self.inner.lock();
        inner.is_closed = true;
        let open: Vec<_> = inner.open.keys().copied().collect();
        drop(inner);
        let ended = open.into_iter().filter_map(|id| self.end(id, Answer::Failed(cause.clone()))).collect();
        self.inner.lock().thread.handle.take().into_iter().for_each(|(_, parent)| parent.end_children());
        ended
    }

    pub(crate) fn is_closed(&self) -> bool {
        self.inner.lock().is_closed
    }
}
