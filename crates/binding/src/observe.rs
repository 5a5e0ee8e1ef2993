//! Seeing which files the code of a thread uses.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Arc, Weak};

use napi_derive::napi;
use parking_lot::Mutex;
use rmake_observe::system::{self, Spawning};
use rmake_observe::{Kind, Observation, Places, Role, Rules, Source};

type SharedWorker = (Weak<Source>, Arc<Rules>);

/// The Workers that are starting, by the number that each is given.
static WORKERS: Mutex<BTreeMap<u32, SharedWorker>> = Mutex::new(BTreeMap::new());

thread_local! {
    static SPAWNING: RefCell<Option<Spawning>> = const { RefCell::new(None) };
}

/// Which paths count for a project.
#[napi]
pub struct PathRules(Arc<Rules>);

#[napi]
impl PathRules {
    /// Nothing in the folders `own` counts.
    #[napi(constructor, catch_unwind)]
    pub fn new(root: String, own: Vec<String>) -> Self {
        Self(Arc::new(Rules::new(Places::here(root.into(), own.into_iter().map(PathBuf::from).collect()))))
    }
}

/// One access of a `FileLog`.
#[napi(object)]
pub struct LoggedAccess {
    pub kind: u32,
    pub path: String,
    pub pattern: Option<String>,
    /// Its number in the log.
    pub place: u32,
}

/// The accesses of one attempt, load or Worker. A kind is its place in `rmake_observe::Kind::ALL`.
#[napi]
pub struct FileLog(pub(crate) Arc<Observation>);

#[napi]
impl FileLog {
    #[napi(constructor, catch_unwind)]
    pub fn new(rules: &PathRules, is_load: bool) -> Self {
        Self(Observation::new(rules.0.clone(), if is_load { Role::Load } else { Role::Attempt }))
    }

    /// The log of the Worker that was given `number`.
    #[napi(catch_unwind)]
    pub fn of_worker(number: u32) -> Option<FileLog> {
        let (source, rules) = WORKERS.lock().remove(&number)?;
        Some(Self(Observation::new(rules, Role::Worker(source.upgrade()?))))
    }

    /// Call it before the access is made. False if the path does not count.
    #[napi(catch_unwind)]
    pub fn note(&self, kind: u32, path: String, pattern: Option<String>) -> bool {
        self.0.note(Kind::ALL[kind as usize], Path::new(&path), pattern)
    }

    /// Notes what a load depends on, though no command does.
    #[napi(catch_unwind)]
    pub fn note_uncounted(&self, kind: u32, path: String) {
        self.0.note_uncounted(Kind::ALL[kind as usize], Path::new(&path));
    }

    /// What could not be seen.
    #[napi(catch_unwind)]
    pub fn gaps(&self) -> Vec<String> {
        self.0.with_seen(|seen| seen.gaps.clone())
    }

    #[napi(catch_unwind)]
    pub fn mark(&self) -> u32 {
        self.0.mark() as u32
    }

    /// The accesses since `mark`, also those that had been made before; without one, all.
    #[napi(catch_unwind)]
    pub fn since(&self, mark: Option<u32>) -> Vec<LoggedAccess> {
        let places = mark.map(|mark| self.0.since(mark as usize));
        self.0.with_seen(|seen| {
            let logged = |place: usize| {
                let access = &seen.accesses[place];
                LoggedAccess {
                    kind: access.kind as u32,
                    path: access.path.display().to_string(),
                    pattern: access.pattern.clone(),
                    place: place as u32,
                }
            };
            places.unwrap_or_else(|| (0..seen.accesses.len()).collect()).into_iter().map(logged).collect()
        })
    }

    /// Adds what `earlier` read at these places, with the state that the files had then.
    #[napi(catch_unwind)]
    pub fn inherit(&self, earlier: &FileLog, places: Vec<u32>) {
        let chosen: Vec<_> = earlier
            .0
            .with_seen(|seen| places.iter().filter_map(|&at| seen.accesses.get(at as usize).cloned()).collect());
        chosen.iter().for_each(|access| self.0.inherit(access));
    }

    /// Says that this thread calls an addon for it, until `endAddonCall`.
    #[napi]
    pub fn begin_addon_call(&self) {
        system::set_caller(Some(self.0.clone()));
    }

    /// Whether addons have unfinished work of its.
    #[napi]
    pub fn has_pending_work(&self) -> bool {
        self.0.pending_work() > 0
    }

    #[napi(catch_unwind)]
    pub fn finish(&self) {
        self.0.finish();
    }
}

/// The addons, a child process or a Worker. Its accesses go to the logs that use it.
#[napi]
pub struct AccessSource(Arc<Source>);

#[napi]
impl AccessSource {
    /// A new one, for a child process or a Worker that `starter` starts.
    #[napi(constructor, catch_unwind)]
    pub fn new(starter: &FileLog) -> Self {
        let source = Arc::<Source>::default();
        source.enter(&starter.0, &[]);
        Self(source)
    }

    /// Starts to observe the addons that are loaded, and with `node` Node's own native code too.
    #[napi(factory, catch_unwind)]
    pub fn addons(node: bool) -> Self {
        system::set_caller(None);
        if node {
            system::watch_node();
        } else {
            system::watch_addons();
        }
        Self(system::addons().clone())
    }

    /// Makes `user` a user. `texts` are among the arguments of its call.
    #[napi(catch_unwind)]
    pub fn enter(&self, user: &FileLog, texts: Vec<String>) {
        self.0.enter(&user.0, &texts);
    }

    #[napi(catch_unwind)]
    pub fn note_gap(&self, gap: String) {
        self.0.note_gap(&gap);
    }

    /// Gives `user` the reads that no other accounts for.
    #[napi(catch_unwind)]
    pub fn stand_by(&self, user: &FileLog) {
        self.0.stand_by(&user.0);
    }

    /// Observes the process that this thread starts before `endSpawn`.
    #[napi(catch_unwind)]
    pub fn begin_spawn(&self, starter: &FileLog) {
        end_spawn();
        SPAWNING.set(Some(Spawning::begin(&self.0, &starter.0)));
    }

    /// A number for `FileLog.ofWorker`.
    #[napi(catch_unwind)]
    pub fn share(&self, starter: &FileLog) -> u32 {
        static COUNT: AtomicU32 = AtomicU32::new(0);
        let number = COUNT.fetch_add(1, Ordering::Relaxed);
        WORKERS.lock().insert(number, (Arc::downgrade(&self.0), starter.0.rules().clone()));
        number
    }
}

#[napi]
pub fn end_addon_call() {
    system::set_caller(None);
}

#[napi(catch_unwind)]
pub fn end_spawn() {
    drop(SPAWNING.take());
}

/// Whether a file of this name never counts.
#[napi]
pub fn is_litter(name: String) -> bool {
    rmake_observe::is_litter(name.as_ref())
}
