//! What one worker is doing. The worker and the thread that supervises it share this.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use rmake_store::time::microseconds_now;
use rmake_store::{Attempt, Failure};

use crate::children::Parent;
use crate::clock::CpuClock;
use crate::task::{Answer, Report, Task, failure};

/// A record keeps this many bytes from the end of a command's output.
const KEPT_OUTPUT: usize = 32 << 10;
/// Output that no one has collected is dropped beyond this many bytes.
const FRESH_OUTPUT: usize = 16 << 20;

/// A worker that spends this much CPU time between two tasks is given up.
const STALL_SECONDS: f64 = 3.0;

const CLOCK_STEP: Duration = Duration::from_micros(500);

/// Pieces of output, each with whether it went to standard error.
pub type Fresh = Vec<(bool, String)>;

pub struct Activity {
    pub task: Arc<Task>,
    pub since: Instant,
    started: u64,
    cpu_before: f64,
    output: String,
    fresh: Fresh,
    fresh_size: usize,
    pub done: Option<f64>,
    pub total: Option<f64>,
    pub host: Option<String>,
    /// The command has asked for its abort signal.
    listens: bool,
    /// Set once a limit is passed. It replaces whatever the command then answers.
    overdue: Option<Failure>,
}

impl Activity {
    pub fn last_line(&self) -> Option<String> {
        let line = self.output.trim_end().rsplit(['\n', '\r']).next()?;
        (!line.is_empty()).then(|| line.chars().take(300).collect())
    }
}

/// An attempt that is over.
pub struct Ended {
    pub task: Arc<Task>,
    pub report: Report,
    pub fresh: Fresh,
}

#[derive(Default)]
struct Inner {
    activity: Option<Activity>,
    thread: Option<(Option<CpuClock>, Parent)>,
    busy: f64,
    /// The last reading of the CPU clock, and when it was taken.
    reading: Option<(Instant, f64)>,
    /// While it has no task: its number of crossings, and its CPU time when that was first seen.
    absence: Option<(u32, f64)>,
    is_closed: bool,
}

impl Inner {
    fn cpu_seconds(&self) -> f64 {
        self.thread.and_then(|(clock, _)| clock?.seconds()).unwrap_or(self.busy)
    }

    /// Reading the clock costs more than a trivial command, so the thread counts as busy since a very recent reading.
    fn cpu_seconds_at(&mut self, now: Instant) -> f64 {
        match self.reading {
            Some((then, seconds)) if now - then < CLOCK_STEP => seconds + (now - then).as_secs_f64(),
            _ => self.reading.insert((now, self.cpu_seconds())).1,
        }
    }
}

pub struct Seat {
    pub number: u32,
    inner: Mutex<Inner>,
    /// How often the worker has entered or left the engine: odd while it is inside.
    crossings: AtomicU32,
}

impl Seat {
    pub fn new(number: u32) -> Self {
        Self { number, inner: Mutex::default(), crossings: AtomicU32::new(0) }
    }

    /// The calling thread is the worker.
    pub(crate) fn sit(&self) {
        self.inner.lock().thread = Some((CpuClock::of_this_thread(), Parent::this_thread()));
    }

    /// Runs a call of the worker into the engine, which may take long and is no stall.
    pub(crate) fn visit<T>(&self, call: impl FnOnce() -> T) -> T {
        self.crossings.fetch_add(1, Ordering::Relaxed);
        let result = call();
        self.crossings.fetch_add(1, Ordering::Relaxed);
        result
    }

    /// The failure of a worker that has no task, and is too busy to ask for one.
    fn stall(&self, inner: &mut Inner) -> Option<Failure> {
        let (crossings, now) = (self.crossings.load(Ordering::Relaxed), inner.cpu_seconds());
        let absence = inner.absence.filter(|(seen, _)| *seen == crossings && crossings % 2 == 0);
        let (_, since) = *inner.absence.insert(absence.unwrap_or((crossings, now)));
        let message = "A worker was ended, because work that a command left behind kept it busy.";
        (inner.thread.is_some() && crossings > 0 && now - since > STALL_SECONDS).then(|| failure("stalled", message))
    }

    pub(crate) fn begin(&self, task: Arc<Task>) {
        let (mut inner, since) = (self.inner.lock(), Instant::now());
        inner.activity = Some(Activity {
            task,
            since,
            started: microseconds_now(),
            cpu_before: inner.cpu_seconds_at(since),
            output: String::new(),
            fresh: Vec::new(),
            fresh_size: 0,
            done: None,
            total: None,
            host: None,
            listens: false,
            overdue: None,
        });
    }

    pub(crate) fn with<T>(&self, action: impl FnOnce(&mut Activity) -> T) -> Option<T> {
        self.inner.lock().activity.as_mut().map(action)
    }

    /// Adds to the running command's output. False if none is running.
    pub fn write(&self, is_error: bool, text: &str) -> bool {
        let write = |activity: &mut Activity| {
            activity.output.push_str(tail(text));
            if activity.output.len() > 2 * KEPT_OUTPUT {
                activity.output = tail(&activity.output).into();
            }
            if activity.fresh_size < FRESH_OUTPUT {
                activity.fresh_size += text.len();
                match activity.fresh.last_mut() {
                    Some((stream, earlier)) if *stream == is_error => earlier.push_str(text),
                    _ => activity.fresh.push((is_error, text.into())),
                }
            }
        };
        self.with(write).is_some()
    }

    pub fn set_progress(&self, done: f64, total: Option<f64>) {
        self.with(|activity| (activity.done, activity.total) = (Some(done), total.or(activity.total)));
    }

    pub fn progress(&self) -> (Option<f64>, Option<f64>) {
        self.with(|activity| (activity.done, activity.total)).unwrap_or_default()
    }

    pub fn set_host(&self, host: String) {
        self.with(|activity| activity.host = Some(host));
    }

    pub fn listen(&self) {
        self.with(|activity| activity.listens = true);
    }

    /// Whether the running command could notice an abort.
    pub fn listens(&self) -> bool {
        self.with(|activity| activity.listens).unwrap_or(false)
    }

    /// For systems without a CPU clock: how long the worker's event loop has been busy in all.
    pub fn set_busy(&self, seconds: f64) {
        self.inner.lock().busy = seconds;
    }

    /// The output since the last call, and whose it is.
    pub fn take_fresh(&self) -> Option<(Arc<str>, Fresh)> {
        self.with(|activity| {
            activity.fresh_size = 0;
            (activity.task.name.clone(), std::mem::take(&mut activity.fresh))
        })
    }

    /// The failure of a command that has passed one of its limits. It stays so until the attempt ends.
    pub fn overdue(&self) -> Option<Failure> {
        let mut inner = self.inner.lock();
        if inner.activity.is_none() {
            return self.stall(&mut inner);
        }
        let cpu_now = inner.activity.as_ref()?.task.cpu_timeout.map(|_| inner.cpu_seconds());
        let activity = inner.activity.as_mut()?;
        let wall = activity.task.timeout.filter(|limit| activity.since.elapsed().as_secs_f64() > *limit);
        let cpu = activity.task.cpu_timeout.filter(|limit| cpu_now.unwrap_or(0.0) - activity.cpu_before > *limit);
        if activity.overdue.is_none() {
            let wall = wall.map(|limit| format!("It ran for longer than its timeout of {limit} s."));
            let cpu = cpu.map(|limit| format!("It used more CPU time than its cpuTimeout of {limit} s."));
            activity.overdue = wall.or(cpu).map(|message| failure("timeout", message));
        }
        activity.overdue.clone()
    }

    /// Ends the attempt. Of the worker and its supervisor, only the first to call gets it.
    pub(crate) fn end(&self, answer: Answer) -> Option<Ended> {
        let mut inner = self.inner.lock();
        let Activity { task, since, started, cpu_before, output, fresh, overdue, .. } = inner.activity.take()?;
        let now = Instant::now();
        let attempt = Attempt {
            run: 0,
            worker: self.number,
            started,
            cpu_seconds: (inner.cpu_seconds_at(now) - cpu_before).max(0.0) as f32,
            seed: task.seed,
            number: task.attempt,
            output: if output.len() > KEPT_OUTPUT { tail(&output).into() } else { output },
        };
        let (answer, seconds) = (overdue.map_or(answer, Answer::Failed), (now - since).as_secs_f32());
        Some(Ended { task, report: Report { answer, seconds, attempt, damaged: None, inputs: Vec::new() }, fresh })
    }

    /// `end` for a job. Its runner's `output` replaces what was relayed, which may have gaps.
    pub(crate) fn end_with_output(&self, answer: Answer, output: &str) -> Option<Ended> {
        if output.is_empty() {
            return self.end(answer);
        }
        if self.with(|activity| activity.output.is_empty())? {
            self.write(false, output);
        }
        self.with(|activity| activity.output = tail(output).into());
        self.end(answer)
    }

    /// Gives up on the worker, failing what it was running. Nothing it does afterwards counts.
    pub(crate) fn close(&self, cause: Failure) -> Option<Ended> {
        let ended = self.end(Answer::Failed(cause));
        let mut inner = self.inner.lock();
        inner.is_closed = true;
        if let Some((_, parent)) = inner.thread.take() {
            parent.end_children();
        }
        ended
    }

    /// `close` for a seat that belongs to no run. Gives the report of what it was running.
    pub fn abandon(&self, cause: Failure) -> Option<Report> {
        self.close(cause).map(|ended| ended.report)
    }

    pub(crate) fn is_closed(&self) -> bool {
        self.inner.lock().is_closed
    }
}

pub fn tail(text: &str) -> &str {
    &text[text.ceil_char_boundary(text.len().saturating_sub(KEPT_OUTPUT))..]
}
