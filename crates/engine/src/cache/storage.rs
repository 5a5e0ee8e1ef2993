//! The slow side of the cache: the store's files and the remote. Nothing here may run under the run's lock.

use std::io::Write;
use std::sync::Arc;

use parking_lot::Mutex;
use rmake_remote::{Progress, Remote, Result, Settings};
use rmake_store::{Batch, DATABASE_LIMIT, Location, Store, Stored, ValueReader};
use rustc_hash::FxHashMap;

use super::Values;
use crate::files::Files;
use crate::plan::Plan;

pub struct Storage {
    pub(super) plan: Arc<Plan>,
    pub(super) store: Arc<Store>,
    pub(super) files: Arc<Files>,
    values: Arc<Values>,
    /// False in a survey, which changes neither the store nor the project.
    pub(super) writes: bool,
    progress: Arc<Progress>,
    /// By address. A value may have come from another remote than the run's.
    remotes: Mutex<FxHashMap<String, Arc<Remote>>>,
}

impl Storage {
    pub fn new(plan: Arc<Plan>, store: Arc<Store>, files: Arc<Files>, values: Arc<Values>, writes: bool) -> Self {
        Self { plan, store, files, values, writes, progress: Arc::default(), remotes: Mutex::default() }
    }

    /// How far the transfers have come. Stopping it also stops restores.
    pub fn progress(&self) -> &Progress {
        &self.progress
    }

    pub fn remote(&self, address: &str) -> Result<Arc<Remote>> {
        let mut remotes = self.remotes.lock();
        if !remotes.contains_key(address) {
            let settings = Settings::new(&self.plan.env);
            let remote = Remote::open(address, &settings, self.store.remote_folder(), self.progress.clone())?;
            remotes.insert(address.into(), Arc::new(remote));
        }
        Ok(remotes[address].clone())
    }

    pub fn drop_value(&self, value: &Stored) -> rmake_store::Result<()> {
        self.store.drop_value(value)
    }

    /// Makes a value readable here: in the store, or in a survey in memory.
    pub fn fetch(&self, address: &str, value: &Stored, location: &Location) -> Result<()> {
        if self.store.open_value(value).and_then(ValueReader::check).is_ok() {
            return Ok(());
        }
        let fetch = |into: &mut dyn Write| self.remote(address)?.fetch(value, location, into);
        if self.writes && value.size > DATABASE_LIMIT {
            self.store.values().put_with(value.hash, |file| fetch(file))?;
            self.files.trust_value(value.hash);
            return Ok(self.store.sync_later(value)?);
        }
        let (mut bytes, mut batch) = (Vec::new(), Batch::default());
        fetch(&mut bytes)?;
        if self.writes {
            batch.put_value(value.hash, &bytes);
        } else {
            self.values.pin(value.hash, bytes.into());
        }
        Ok(self.store.write(batch)?)
    }
}
