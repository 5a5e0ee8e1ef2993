//! An open store with what a run reads from it first. That can be done while the plan loads.

use std::path::Path;
use std::sync::Arc;

use rmake_store::{Cause, Records, Result, Store};
use rustc_hash::{FxHashMap, FxHashSet};

pub struct StoreSnapshot {
    pub(super) store: Arc<Store>,
    pub(super) records: Arc<Records>,
    pub(super) failures: FxHashSet<String>,
    pub(super) due: FxHashMap<String, Cause>,
    pub(super) has_history: bool,
    pub(super) run: u32,
}

impl StoreSnapshot {
    pub fn open(dir: &Path, for_writing: bool) -> Result<Self> {
        let store = if for_writing { Store::hold(dir)? } else { Store::read(dir)? };
        Ok(Self {
            records: Arc::new(store.records()?),
            failures: store.failures()?.into_iter().map(|(name, _)| name).collect(),
            due: store.due()?.into_iter().collect(),
            has_history: store.has_history()?,
            run: store.next_run()?,
            store: Arc::new(store),
        })
    }

    pub(crate) fn store(&self) -> &Arc<Store> {
        &self.store
    }
}
