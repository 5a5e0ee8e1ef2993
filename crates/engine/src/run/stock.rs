//! An open store with what a run reads from it first. That can be done while the plan loads.

use std::path::Path;
use std::sync::Arc;

use rmake_store::{Records, Result, Store};
use rustc_hash::FxHashSet;

pub struct Stock {
    pub(super) store: Arc<Store>,
    pub(super) records: Records,
    pub(super) failures: FxHashSet<String>,
    pub(super) has_history: bool,
    pub(super) run: u32,
}

impl Stock {
    pub fn open(dir: &Path, for_writing: bool) -> Result<Self> {
        let store = if for_writing { Store::hold(dir)? } else { Store::read(dir)? };
        Ok(Self {
            records: store.records()?,
            failures: store.failures()?.into_iter().map(|(name, _)| name).collect(),
            has_history: store.has_history()?,
            run: store.next_run()?,
            store: Arc::new(store),
        })
    }
}
