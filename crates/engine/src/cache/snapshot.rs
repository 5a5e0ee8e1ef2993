//! An open store with what a run reads from it first. That can be done while the plan loads.

use std::path::Path;
use std::sync::Arc;

use rmake_hash::Hash;
use rmake_store::{Absent, Cause, Records, Result, Store};
use rustc_hash::{FxHashMap, FxHashSet};

pub struct StoreSnapshot {
    pub(super) store: Arc<Store>,
    pub(super) records: Arc<Records>,
    pub(super) failures: FxHashSet<String>,
    pub(super) due: FxHashMap<String, Cause>,
    pub(super) has_history: bool,
    pub(super) run: u32,
    absent: FxHashMap<Hash, Absent>,
    /// The objects on remotes that earlier runs found damaged.
    lost: FxHashSet<[u8; 32]>,
}

impl StoreSnapshot {
    pub fn open(dir: &Path, for_writing: bool) -> Result<Self> {
        Self::of(Arc::new(if for_writing { Store::hold(dir)? } else { Store::read(dir)? }))
    }

    /// The same store as it is after a write.
    pub(crate) fn reread(self) -> Result<Self> {
        Self::of(self.store)
    }

    fn of(store: Arc<Store>) -> Result<Self> {
        Ok(Self {
            records: Arc::new(store.records()?),
            failures: store.failures()?.into_iter().map(|(name, _)| name).collect(),
            due: store.due()?.into_iter().collect(),
            has_history: store.has_history()?,
            run: store.next_run()?,
            absent: store.all_absent()?,
            lost: rmake_remote::damaged_objects(&store.remote_folder()),
            store,
        })
    }

    /// The values that the store lacks, and the objects on remotes that are known to be damaged.
    pub(crate) fn take_absent(&mut self) -> (FxHashMap<Hash, Absent>, FxHashSet<[u8; 32]>) {
        (std::mem::take(&mut self.absent), std::mem::take(&mut self.lost))
    }

    pub(crate) fn records(&self) -> &Records {
        &self.records
    }

    pub(crate) fn store(&self) -> &Arc<Store> {
        &self.store
    }
}
