//! One run over a plan: the loop that joins the engine's parts.
//!
//! The `Coordinator` decides, under one lock, and never touches the disk. `Run` does the disk work that it asks for,
//! outside that lock, and brings back the answers.

mod background;
mod commit;
mod coordinator;
mod decide;
mod dispatch;
pub(crate) mod events;
mod expand;
mod files;
mod jobs;
mod log;
mod max_builds;
mod options;
mod passes;
pub(crate) mod progress;
mod reads;
mod request;
mod results;
mod retry;
mod worker;

use std::path::PathBuf;
use std::sync::{Arc, LazyLock};
use std::time::Duration;

use parking_lot::{Condvar, Mutex, MutexGuard};
use rayon::prelude::*;
use rmake_store::{DATABASE_LIMIT, Failure, Store};

pub(crate) use coordinator::Coordinator;
use options::Purpose;
pub use options::RunOptions;
pub use passes::Carry;
use progress::{Progress, Summary};
pub(crate) use request::Request;
pub(crate) use results::remote::Sharing;
pub use results::remote::{Pulled, remote_error};
pub(crate) use results::rename::Renames;
pub use worker::{Taken, Worker};

use crate::attempt::{Answer, AttemptId, Ended, Monitor, Resources};
use crate::cache::{Home, Recaller, Storage, StoreSnapshot, Values};
use crate::error::{Result, failure};
use crate::files::{Claims, Files};
use crate::plan::Plan;

/// A result is written at once unless it is one of very many that each took less than this. Those wait for `poll`.
const BATCHED_SECONDS: f32 = 1e-3;
const UNBATCHED_RESULTS: u64 = 256;
const BATCH_LIMIT: usize = 8192;
/// The supervisor waits this long for a thread that is adding a large family, then goes on without an update.
const PATIENCE: Duration = Duration::from_millis(20);
/// Starting a program takes longer than this.
const SPAWN_SECONDS: f32 = 2e-4;
/// Fewer reads of the store than this are not worth other threads.
const PARALLEL_READS: usize = 64;

/// This many files are hashed for each visit of the lock.
const FILES_AT_ONCE: usize = 128;

/// Servers are waited for on threads of their own, so that a slow one holds up no file.
static URL_THREADS: LazyLock<rayon::ThreadPool> =
    LazyLock::new(|| rayon::ThreadPoolBuilder::new().num_threads(8).build().expect("threads can be started"));

/// What the supervisor hears.
pub struct RunUpdate {
    /// A JSON array.
    pub events: String,
    pub workers_wanted: u32,
    pub is_over: bool,
}

pub struct Run {
    resources: Resources,
    store: Arc<Store>,
    recaller: Recaller,
    storage: Storage,
    purpose: Purpose,
    coordinator: Mutex<Coordinator>,
    /// The attempts that a back end is running.
    jobs: Arc<Monitor>,
    work_waits: Condvar,
    /// The events of what has been written. It is held while writing, which keeps batches in order.
    outbox: Mutex<Vec<u8>>,
    log_entry: Mutex<Option<log::OpenEntry>>,
}

impl Run {
    /// Decides all that can be decided without a worker.
    pub fn new(plan: Arc<Plan>, snapshot: StoreSnapshot, options: RunOptions, carry: Carry) -> Result<Arc<Self>> {
        let (snapshot, renames) = match &options.moved {
            Some(names) => Renames::carry(&plan, snapshot, names, options.seed)?,
            None => (snapshot, Renames::default()),
        };
        let (store, purpose, jobs) = (snapshot.store().clone(), options.purpose, Arc::<Monitor>::default());
        let home = if purpose == Purpose::Make { Home::Store(store.clone()) } else { Home::Survey(store.clone()) };
        let (values, files) = (Arc::new(Values::new(home)), Arc::new(Files::with_store(&plan, &store)));
        let recaller = Recaller::new(plan.clone(), &snapshot);
        let storage = Storage::new(plan.clone(), store.clone(), files.clone(), values.clone(), purpose.writes());
        let claims = Claims::new(&plan, snapshot.records(), files.listings().clone());
        let mut coordinator =
            Coordinator::new(plan.clone(), snapshot, claims, options, carry, values.clone(), jobs.clone());
        coordinator.renames = renames;
        coordinator.start()?;
        coordinator.check_shared_files(&files, &store);
        coordinator.advance();
        coordinator.outcome()?;
        let (resources, coordinator) = (Resources { plan, values, files }, Mutex::new(coordinator));
        let (work_waits, outbox, log_entry) = Default::default();
        let run = Arc::new(Self {
            resources,
            store,
            recaller,
            storage,
            purpose,
            coordinator,
            jobs,
            work_waits,
            outbox,
            log_entry,
        });
        run.change(|_| {});
        Ok(run)
    }

    fn change<T>(self: &Arc<Self>, action: impl FnOnce(&mut Coordinator) -> T) -> T {
        let mut coordinator = self.coordinator.lock();
        let result = action(&mut coordinator);
        self.advance(&mut coordinator);
        result
    }

    /// The loop of a run: decide, do the disk work that deciding asked for, and decide again.
    fn advance(self: &Arc<Self>, coordinator: &mut MutexGuard<Coordinator>) {
        loop {
            coordinator.advance();
            self.hash_in_background(coordinator.take_files_to_hash());
            self.start_background(coordinator);
            let reads = coordinator.take_reads();
            if reads.is_empty() {
                break;
            }
            let perform = |read: reads::Read| read.perform(&self.recaller, &self.resources.values);
            let answers: Vec<_> = MutexGuard::unlocked(coordinator, || match reads.len() {
                ..PARALLEL_READS => reads.into_iter().map(perform).collect(),
                _ => reads.into_par_iter().map(perform).collect(),
            });
            answers.into_iter().for_each(|answer| coordinator.deliver_read(answer));
        }
        if coordinator.should_wake_workers() {
            self.work_waits.notify_all();
        }
    }

    fn hash_in_background(self: &Arc<Self>, keys: Vec<String>) {
        let work = |keys: Vec<String>| {
            let run = self.clone();
            move || {
                let hashes: Vec<_> = keys.par_iter().map(|key| run.resources.files.hash(key)).collect();
                run.change(|coordinator| {
                    keys.into_iter().zip(hashes).for_each(|(key, hash)| coordinator.deliver_hash(key, hash))
                });
            }
        };
        let (urls, paths): (Vec<_>, Vec<_>) = keys.into_iter().partition(|key| rmake_hash::is_url(key));
        urls.into_iter().for_each(|url| URL_THREADS.spawn(work(vec![url])));
        let size = if paths.len() > FILES_AT_ONCE { FILES_AT_ONCE } else { 1 };
        paths.chunks(size).for_each(|paths| rayon::spawn(work(paths.to_vec())));
    }

    /// Counts a worker thread, which may still be loading the plan.
    pub fn add_worker(&self, monitor: Arc<Monitor>) {
        self.coordinator.lock().workers.add(monitor);
    }

    /// Says that the run's plan was kept from an earlier run, so that it is no worker's own load.
    pub fn mark_plan_as_kept(&self) {
        self.coordinator.lock().workers.mark_plan_as_kept();
    }

    /// Gives up on a worker. `is_first` says that its load of the plan is the run's. The `culprits` among its attempts
    /// fail, with their own verdict or else with `cause`, and the others run again. If the culprits are not known, an
    /// only attempt is one.
    pub fn drop_worker(
        self: &Arc<Self>,
        monitor: &Arc<Monitor>,
        is_first: bool,
        cause: &Failure,
        culprits: Option<&[AttemptId]>,
    ) {
        let open = monitor.close(cause);
        let spared = if culprits.is_some() { retry::DISPLACED } else { retry::SUSPECT };
        let is_alone = open.len() == 1;
        self.change(|coordinator| {
            coordinator.workers.remove(monitor, is_first);
            for mut ended in open {
                if !culprits.map_or(is_alone, |culprits| culprits.contains(&ended.id)) {
                    ended.report.answer = Answer::Failed(failure(spared, ""));
                }
                coordinator.finish(ended);
            }
        });
    }

    fn finish(self: &Arc<Self>, ended: Ended) {
        if ended.report.seconds >= SPAWN_SECONDS && crate::os::signal_has_arrived() {
            self.interrupt(true);
        }
        self.keep_outputs(&ended);
        let is_batched = ended.report.product().is_some_and(|product| product.value.size <= DATABASE_LIMIT)
            && ended.report.seconds < BATCHED_SECONDS;
        let is_urgent = self.change(|coordinator| {
            coordinator.finish(ended);
            coordinator.workers.attempts_ended() <= UNBATCHED_RESULTS
                || coordinator.cache.unwritten_changes() >= BATCH_LIMIT
        });
        if is_urgent || !is_batched {
            self.flush();
        }
    }

    /// Fails an attempt after its command has returned, for an error in work that it left behind.
    pub fn revoke(self: &Arc<Self>, id: AttemptId, error: Failure) {
        self.change(|coordinator| coordinator.revoke(id, error));
    }

    /// Writes what has been committed. An `accept` writes only when it closes, so that it is all or nothing.
    fn flush(&self) {
        if self.purpose.writes() {
            self.write();
        }
    }

    /// An event is told only once all that was committed before it is written.
    fn write(&self) {
        let mut outbox = self.outbox.lock();
        if self.purpose == Purpose::Make {
            self.open_log_entry();
        }
        let (mut unwritten, mut events) = self.coordinator.lock().take_unwritten();
        for (key, stamp) in self.resources.files.take_stamps() {
            unwritten.batch.put_stamp(&key, &stamp);
        }
        match self.store.write(unwritten.batch) {
            Ok(()) => {
                self.resources.values.unpin(&unwritten.pinned);
                outbox.append(&mut events);
            }
            Err(error) => self.coordinator.lock().abort(error.into()),
        }
    }

    pub fn poll(self: &Arc<Self>) -> RunUpdate {
        let Some(mut coordinator) = self.coordinator.try_lock_for(PATIENCE) else {
            return RunUpdate { events: "[]".into(), workers_wanted: 0, is_over: false };
        };
        coordinator.enqueue_due();
        self.advance(&mut coordinator);
        coordinator.collect_output();
        let (workers_wanted, is_over) = (coordinator.workers_wanted() as u32, coordinator.is_over());
        drop(coordinator);
        self.flush();
        let events = String::from_utf8(std::mem::take(&mut *self.outbox.lock())).expect("JSON is UTF-8");
        RunUpdate { events: ["[", events.trim_end_matches(','), "]"].concat(), workers_wanted, is_over }
    }

    pub fn progress(&self) -> Option<Progress> {
        Some(self.coordinator.try_lock_for(PATIENCE)?.progress())
    }

    /// Starts nothing more, and keeps no result that comes in from now on, but for those of pools if it `spares_pools`.
    pub fn interrupt(self: &Arc<Self>, spares_pools: bool) {
        self.change(|coordinator| coordinator.schedule.interrupt(spares_pools));
    }

    /// The folders that a back end may use: for values, and for its own files.
    pub fn folders(&self) -> [PathBuf; 2] {
        [self.store.values().dir().into(), self.store.state_folder()]
    }

    /// The paths that steps were seen to read, only to list or ask about, and to write.
    pub fn touched(&self) -> [Vec<PathBuf>; 3] {
        self.coordinator.lock().touched().map(|keys| keys.iter().map(|key| self.resources.files.path(key)).collect())
    }

    /// Lets a query look at a run that is over.
    pub(crate) fn inspect<T>(&self, look: impl FnOnce(&Coordinator, &Store, &Values) -> Result<T>) -> Result<T> {
        let coordinator = self.coordinator.lock();
        coordinator.outcome()?;
        look(&coordinator, &self.store, &self.resources.values)
    }

    /// Syncs and closes the store, and gives the summary or the error that ended the run.
    pub fn close(&self) -> Result<Summary> {
        self.coordinator.lock().schedule.stop();
        if self.purpose == Purpose::Make {
            self.close_shared_files();
        }
        self.storage.progress().stop();
        if self.purpose.writes() || self.purpose == Purpose::Accept && self.coordinator.lock().outcome().is_ok() {
            self.write();
        }
        let logged = if self.purpose == Purpose::Make { self.close_log_entry() } else { Ok(()) };
        self.resources.values.clear();
        let temporary = self.coordinator.lock().droppable_at_end();
        let dropped = temporary.iter().try_for_each(|value| self.storage.drop_value(value));
        let closed = self.store.close().and(dropped);
        let coordinator = self.coordinator.lock();
        coordinator.outcome()?;
        closed?;
        logged?;
        coordinator.check_max_builds()?;
        Ok(coordinator.summary())
    }
}
