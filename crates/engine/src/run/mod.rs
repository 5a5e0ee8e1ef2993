//! One run over a plan. Its workers share it: each takes a ready step and commits the result itself.

mod accept;
pub(crate) mod arrival;
mod axes;
mod commit;
mod conflicts;
mod decide;
mod expand;
mod facts;
mod journal;
mod looks;
mod names;
mod needs;
mod options;
mod outputs;
mod progress;
mod reasons;
mod remote;
mod request;
mod schedule;
pub(crate) mod state;
pub(crate) mod step;
mod stock;
mod tasks;

use std::path::PathBuf;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use parking_lot::{Condvar, Mutex, MutexGuard};
use rmake_store::{DATABASE_LIMIT, Failure, Store};
use serde_json::Value;

pub use options::Options;
use options::Purpose;
pub use remote::Job;
use state::State;
pub use stock::Stock;

use crate::error::Result;
use crate::files::Files;
use crate::plan::Plan;
use crate::seat::{Ended, Seat};
use crate::task::{Answer, Task};
use crate::values::{Home, Values};

/// A result is written at once unless it is one of very many that each took less than this. Those wait for `poll`.
const BATCHED_SECONDS: f32 = 1e-3;
const UNBATCHED_RESULTS: u64 = 256;
const BATCH_LIMIT: usize = 8192;
/// The supervisor waits this long for a thread that is adding a large family, then goes on without news.
const PATIENCE: Duration = Duration::from_millis(20);
/// Starting a program takes longer than this.
const SPAWN_SECONDS: f32 = 2e-4;
const URL_THREADS: usize = 8;

pub enum Taken {
    Task(Arc<Task>),
    Nothing,
    Over,
}

/// What the supervisor hears.
pub struct News {
    /// A JSON array.
    pub events: String,
    pub workers_wanted: u32,
    pub is_over: bool,
}

pub struct Run {
    pub(crate) plan: Arc<Plan>,
    pub(crate) values: Arc<Values>,
    pub(crate) files: Arc<Files>,
    store: Arc<Store>,
    purpose: Purpose,
    pub(crate) state: Mutex<State>,
    work_waits: Condvar,
    /// The events of what has been written. It is held while writing, which keeps batches in order.
    outbox: Mutex<Vec<u8>>,
}

impl Run {
    /// Decides all that can be decided without a worker.
    pub fn new(plan: Arc<Plan>, stock: Stock, options: Options) -> Result<Arc<Self>> {
        let (store, purpose) = (stock.store.clone(), options.purpose);
        let home = if purpose == Purpose::Make { Home::Store(store.clone()) } else { Home::Survey(store.clone()) };
        let (values, files) = (Arc::new(Values::new(home)), Arc::new(Files::with_store(&plan, &store)));
        let mut state = State::new(plan.clone(), stock, options, values.clone(), files.clone());
        state.start()?;
        state.advance();
        state.fatal.take().map_or(Ok(()), Err)?;
        let (state, work_waits, outbox) = (Mutex::new(state), Condvar::new(), Mutex::default());
        let run = Arc::new(Self { plan, values, files, store, purpose, state, work_waits, outbox });
        run.change(|_| {});
        Ok(run)
    }

    fn change<T>(self: &Arc<Self>, action: impl FnOnce(&mut State) -> T) -> T {
        let mut state = self.state.lock();
        let result = action(&mut state);
        self.follow_up(&mut state);
        result
    }

    fn follow_up(self: &Arc<Self>, state: &mut State) {
        state.advance();
        for key in state.looks.unstarted.drain(..) {
            let (run, is_url) = (self.clone(), rmake_hash::is_url(&key));
            let look = move || {
                let seen = run.files.hash(&key);
                run.change(|state| state.looked(key, seen));
            };
            if is_url { url_pool().spawn(look) } else { rayon::spawn(look) }
        }
        if state.scheduler.idle > 0 && (state.scheduler.has_work() || state.is_over()) {
            self.work_waits.notify_all();
        }
    }

    /// Counts a worker thread, which may still be loading the plan.
    pub fn add_seat(&self, seat: Arc<Seat>) {
        self.state.lock().scheduler.seats.push(seat);
    }

    /// Gives up on a worker, failing what it was running. `is_first` says that its load of the plan is the run's.
    pub fn drop_seat(self: &Arc<Self>, seat: &Arc<Seat>, is_first: bool, cause: Failure) {
        self.change(|state| {
            state.scheduler.seats.retain(|other| !Arc::ptr_eq(other, seat));
            state.scheduler.has_first_worker &= !is_first;
            seat.close(cause).into_iter().for_each(|ended| state.finish(ended));
        });
    }

    pub(crate) fn take(self: &Arc<Self>, seat: &Seat, plan: &Arc<Plan>, wait: Duration) -> Taken {
        let mut state = self.state.lock();
        for may_wait in [!wait.is_zero(), false] {
            if seat.is_closed() {
                return Taken::Over;
            }
            let begun = state.next_for(plan).map(|id| state.begin(id, seat));
            self.follow_up(&mut state);
            if let Some((task, must_flush)) = begun {
                drop(state);
                if must_flush {
                    self.flush();
                }
                return Taken::Task(task);
            } else if state.is_over() {
                return Taken::Over;
            } else if !may_wait {
                break;
            }
            self.wait(&mut state, wait);
        }
        Taken::Nothing
    }

    fn wait(&self, state: &mut MutexGuard<State>, wait: Duration) {
        state.scheduler.idle += 1;
        self.work_waits.wait_for(state, wait);
        state.scheduler.idle -= 1;
    }

    pub(crate) fn finish(self: &Arc<Self>, ended: Ended) {
        if ended.report.seconds >= SPAWN_SECONDS && crate::signals::has_arrived() {
            self.interrupt();
        }
        let is_batched = matches!(&ended.report.answer, Answer::Built(product) if product.value.size <= DATABASE_LIMIT)
            && ended.report.seconds < BATCHED_SECONDS;
        let is_urgent = self.change(|state| {
            state.finish(ended);
            state.scheduler.attempts_ended() <= UNBATCHED_RESULTS || state.journal.page.batch.len() >= BATCH_LIMIT
        });
        if is_urgent || !is_batched {
            self.flush();
        }
    }

    pub(crate) fn revoke(self: &Arc<Self>, step: u32, error: Failure) {
        self.change(|state| state.revoke(step, error));
    }

    /// Writes what has been committed. An `accept` writes only when it closes, so that it is all or nothing.
    fn flush(&self) {
        if self.purpose == Purpose::Make {
            self.write();
        }
    }

    fn write(&self) {
        let mut outbox = self.outbox.lock();
        let mut page = std::mem::take(&mut self.state.lock().journal.page);
        for (key, stamp) in self.files.cache.take_changes() {
            page.batch.put_stamp(&key, &stamp);
        }
        match self.store.write(page.batch) {
            Ok(()) => {
                self.values.unpin(&page.pinned);
                outbox.append(&mut page.events);
            }
            Err(error) => self.state.lock().abort(error.into()),
        }
    }

    pub fn poll(self: &Arc<Self>) -> News {
        let Some(mut state) = self.state.try_lock_for(PATIENCE) else {
            return News { events: "[]".into(), workers_wanted: 0, is_over: false };
        };
        let State { scheduler, journal, .. } = &mut *state;
        for (name, fresh) in scheduler.seats.iter().chain(&scheduler.job_seats).filter_map(|seat| seat.take_fresh()) {
            journal.emit_output(&name, &fresh);
        }
        let (workers_wanted, is_over) = (state.workers_wanted() as u32, state.is_over());
        drop(state);
        self.flush();
        let events = String::from_utf8(std::mem::take(&mut *self.outbox.lock())).expect("JSON is UTF-8");
        News { events: ["[", events.trim_end_matches(','), "]"].concat(), workers_wanted, is_over }
    }

    pub fn progress(&self) -> Option<Value> {
        Some(self.state.try_lock_for(PATIENCE)?.progress())
    }

    /// Starts nothing more, and keeps no result that comes in from now on.
    pub fn interrupt(self: &Arc<Self>) {
        self.change(|state| {
            state.scheduler.is_interrupted = true;
            state.stop();
        });
    }

    /// The folders that a back end may use: for values, and for its own files.
    pub fn folders(&self) -> [PathBuf; 2] {
        [self.store.values().dir().into(), self.store.state_folder()]
    }

    /// The files that steps were seen to read, and to write. `Plan::files` has those known before the run.
    pub fn touched(&self) -> [Vec<PathBuf>; 2] {
        let state = self.state.lock();
        let keys = state.claims.inputs().chain(state.recorded_inputs());
        let read = keys.filter(|key| !rmake_hash::is_url(key)).map(|key| self.files.path(key));
        [read.collect(), state.claims.outputs().map(|key| self.files.path(key)).collect()]
    }

    /// Syncs and closes the store, and gives the summary or the error that ended the run.
    pub fn close(&self) -> Result<Value> {
        self.state.lock().stop();
        if self.purpose == Purpose::Make || self.purpose == Purpose::Accept && self.state.lock().fatal.is_none() {
            self.write();
        }
        self.values.clear();
        let closed = self.store.close();
        let mut state = self.state.lock();
        state.fatal.take().map_or(Ok(()), Err)?;
        closed?;
        Ok(state.summary())
    }
}

/// Servers are waited for on threads of their own, so that a slow one holds up no file.
fn url_pool() -> &'static rayon::ThreadPool {
    static POOL: OnceLock<rayon::ThreadPool> = OnceLock::new();
    POOL.get_or_init(|| {
        rayon::ThreadPoolBuilder::new().num_threads(URL_THREADS).build().expect("threads can be started")
    })
}
