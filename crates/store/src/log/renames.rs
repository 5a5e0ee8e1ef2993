//! The names that results were carried between, so that earlier runs can be read in today's names.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::run_of;
use crate::keys::RENAME;
use crate::{Batch, Result, Store};

/// Old names and new, by the first run that had the new.
#[derive(Default)]
pub struct Renames(BTreeMap<u32, FxHashMap<String, String>>);

impl Renames {
    /// What became of the name that `run` used.
    pub fn follow(&self, run: u32, name: &mut String) {
        for renamed in self.0.range(run.saturating_add(1)..).map(|(_, renamed)| renamed) {
            if let Some(new) = renamed.get(name) {
                name.clone_from(new);
            }
        }
    }
}

impl Batch {
    /// Notes that what runs before `run` called `old` is called `new`.
    pub fn put_rename(&mut self, run: u32, old: &str, new: &str) {
        self.put(RENAME, &[&run.to_be_bytes(), old.as_bytes()].concat(), new.as_bytes());
    }
}

impl Store {
    pub fn renames(&self) -> Result<Renames> {
        let mut renames = Renames::default();
        self.database.scan(RENAME, &[], |key, new| {
            let [old, new] = [key.get(4..).unwrap_or_default(), new].map(|name| String::from_utf8_lossy(name).into());
            renames.0.entry(run_of(key)).or_default().insert(old, new);
            Ok(())
        })?;
        Ok(renames)
    }
}
