//! The accesses of one attempt, or of one load of a plan.

use std::ffi::OsString;
use std::fs::Metadata;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use parking_lot::Mutex;
use rustc_hash::FxHashMap;

use crate::access::absolute;
use crate::{Access, Footprint, Kind, Rules, Seen, Source};

/// Whose accesses an observation collects.
pub enum Role {
    /// An attempt's. The packages that its own thread loads are left out, since they count by version already.
    Attempt,
    /// A load's. It also keeps a [`Footprint`] of every path, whether or not that counts.
    Load,
    /// A Worker's, which belong to whoever uses that Worker.
    Worker(Arc<Source>),
}

pub struct Observation {
    rules: Arc<Rules>,
    role: Role,
    state: Mutex<State>,
    pending_work: AtomicU32,
}

#[derive(Default)]
struct State {
    seen: Seen,
    /// Each access's place in `seen`.
    places: FxHashMap<(Kind, OsString, Option<String>), usize>,
    /// Once `mark` has been called, the place of each access as it was made, repeated ones too.
    log: Option<Vec<usize>>,
    footprint: Footprint,
    sources: Vec<Arc<Source>>,
    is_over: bool,
}

impl Observation {
    pub fn new(rules: Arc<Rules>, role: Role) -> Arc<Self> {
        Arc::new(Self { rules, role, state: Mutex::default(), pending_work: AtomicU32::new(0) })
    }

    pub fn rules(&self) -> &Arc<Rules> {
        &self.rules
    }

    /// Notes what JavaScript on the observation's own thread is about to do. False if that does not count.
    pub fn note(&self, kind: Kind, path: &Path, pattern: Option<String>) -> bool {
        let packages = !matches!(self.role, Role::Attempt);
        self.judge(kind, absolute(path), packages, |kind, path| {
            self.state.lock().add(kind, path, pattern.clone(), |path| path.metadata().ok());
        })
    }

    /// Notes an access that is no dependency of any command, but on which the outcome of a load depends.
    pub fn note_uncounted(&self, kind: Kind, path: &Path) {
        if matches!(self.role, Role::Load) {
            self.state.lock().footprint.note(kind, &absolute(path));
        }
    }

    pub fn take_footprint(&self) -> Footprint {
        std::mem::take(&mut self.state.lock().footprint)
    }

    /// Notes what a source is about to do for it.
    pub(crate) fn add(&self, kind: Kind, path: PathBuf) {
        self.judge(kind, path, true, |kind, path| self.state.lock().add(kind, path, None, |path| path.metadata().ok()));
    }

    /// Notes what was read earlier and left in a cache. It keeps the state that the file had then.
    ///
    /// A database that was opened earlier may be changed through that handle, so it counts as opened anew, with its log.
    pub fn inherit(&self, earlier: &Access) {
        if earlier.kind == Kind::Update {
            for ending in ["", ".wal", "-wal"] {
                let mut path = earlier.path.clone().into_os_string();
                path.push(ending);
                if ending.is_empty() || Path::new(&path).exists() {
                    self.add(Kind::Update, path.into());
                }
            }
        }
        if earlier.kind.is_change() {
            return;
        }
        self.judge(earlier.kind, earlier.path.clone(), true, |kind, path| {
            let before = |path: &Path| if path == earlier.path { earlier.before.clone() } else { path.metadata().ok() };
            self.state.lock().add(kind, path, earlier.pattern.clone(), before);
        });
    }

    fn judge(&self, kind: Kind, path: PathBuf, packages: bool, count: impl Fn(Kind, PathBuf)) -> bool {
        if let Role::Worker(source) = &self.role {
            source.note(kind, path);
            return true;
        }
        self.note_uncounted(kind, &path);
        let mut counts = false;
        self.rules.judge(kind, path, packages, &mut |kind, path| {
            counts = true;
            count(kind, path);
        });
        counts
    }

    /// Notes that something could not be seen.
    pub fn note_gap(&self, gap: &str) {
        if let Role::Worker(source) = &self.role {
            return source.note_gap(gap);
        }
        let gaps = &mut self.state.lock().seen.gaps;
        if !gaps.iter().any(|known| known == gap) {
            gaps.push(gap.to_owned());
        }
    }

    /// The present moment, for `since`.
    pub fn mark(&self) -> usize {
        self.state.lock().log.get_or_insert_default().len()
    }

    /// The places in [`Seen::accesses`] of those made since `mark`, also if they had been made before.
    pub fn since(&self, mark: usize) -> Vec<usize> {
        let mut places = self.state.lock().log.as_ref().and_then(|log| log.get(mark..)).unwrap_or_default().to_vec();
        places.sort_unstable();
        places.dedup();
        places
    }

    /// Looks at what it has seen so far.
    pub fn with_seen<T>(&self, look: impl FnOnce(&Seen) -> T) -> T {
        look(&self.state.lock().seen)
    }

    /// How many pieces of work it has given to addons that are not done.
    pub fn pending_work(&self) -> u32 {
        self.pending_work.load(Ordering::Acquire)
    }

    pub fn begin_work(&self) {
        self.pending_work.fetch_add(1, Ordering::AcqRel);
    }

    pub fn end_work(&self) {
        self.pending_work.fetch_sub(1, Ordering::AcqRel);
    }

    pub(crate) fn is_over(&self) -> bool {
        self.state.lock().is_over
    }

    /// Remembers to leave `source` at the end. False if that has come already.
    pub(crate) fn join(&self, source: Arc<Source>) -> bool {
        let mut state = self.state.lock();
        if !state.is_over {
            state.sources.push(source);
        }
        !state.is_over
    }

    /// Ends the observation, once it has inherited what its sources may have cached. Later accesses are dropped.
    pub fn finish(&self) {
        let sources = std::mem::take(&mut self.state.lock().sources);
        sources.iter().for_each(|source| source.leave(self));
        let mut state = self.state.lock();
        state.is_over = true;
        state.places = FxHashMap::default();
    }
}

impl State {
    fn add(
        &mut self,
        kind: Kind,
        path: PathBuf,
        pattern: Option<String>,
        before: impl FnOnce(&Path) -> Option<Metadata>,
    ) {
        if self.is_over {
            return;
        }
        let accesses = &mut self.seen.accesses;
        let place = *self.places.entry((kind, path.clone().into_os_string(), pattern.clone())).or_insert_with(|| {
            let before = before(&path);
            // A folder is opened for reading to sync it, or to look up names in it.
            let kind =
                if kind == Kind::Read && before.as_ref().is_some_and(Metadata::is_dir) { Kind::Stat } else { kind };
            accesses.push(Access { path, kind, pattern, before });
            accesses.len() - 1
        });
        if let Some(log) = &mut self.log {
            log.push(place);
        }
    }
}
