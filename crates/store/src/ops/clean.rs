//! `clean`: forgets results, or the whole store.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use super::{family_of, is_shown};
use crate::error::{Context, if_present};
use crate::history::Past;
use crate::lock::{LOCK, Lock};
use crate::{Batch, Result, Store, folder};

impl Store {
    /// Forgets these targets and families, or all if there are none, and gives the names of those that had a result.
    /// Their records stay in history until `gc`, but are never restored.
    pub fn clean(&self, names: &[String]) -> Result<Vec<String>> {
        let names = if names.is_empty() { self.all_names()? } else { self.with_members(names)? };
        let mut batch = Batch::default();
        let (mut cleaned, mut families) = (Vec::new(), BTreeSet::new());
        for name in &names {
            let latest = self.latest(name)?.filter(|record| !record.detail.cleaned);
            families.extend(latest.as_ref().and_then(family_of).map(str::to_owned));
            if latest.is_some_and(|record| is_shown(&record)) {
                cleaned.push(name.clone());
            }
            self.forget(name, &mut batch)?;
        }
        // A family's record lists its members, so it cannot outlive one.
        families.difference(&names).try_for_each(|family| self.forget(family, &mut batch))?;
        self.write(batch)?;
        Ok(cleaned)
    }

    fn all_names(&self) -> Result<BTreeSet<String>> {
        let mut names: BTreeSet<_> = self.records()?.iter().map(|(name, _)| name.to_owned()).collect();
        names.extend(self.all_past()?.into_keys());
        names.extend(self.failures()?.into_iter().map(|(name, _)| name));
        Ok(names)
    }

    fn forget(&self, name: &str, batch: &mut Batch) -> Result<()> {
        let current = self.record(name)?.map(Past::now);
        if current.is_some() {
            batch.remove_record(name);
        }
        if self.failure(name)?.is_some() {
            batch.remove_failure(name);
        }
        for mut past in self.past(name)?.into_iter().chain(current).filter(|past| !past.record.detail.cleaned) {
            past.record.detail.cleaned = true;
            batch.put_past(name, &past);
        }
        Ok(())
    }

    /// Removes the store in `dir`, even a damaged one, and says whether there was one. Links are never followed.
    pub fn destroy(dir: &Path) -> Result<bool> {
        if !folder::inspect(dir)? {
            return Ok(false);
        }
        let lock = Lock::take(dir)?;
        // The database goes first and at once, and the marker last: a store that is half removed is an empty store.
        let (database, removed) = (dir.join(folder::DATABASE), dir.join("db.removed"));
        folder::remove(&removed)?;
        if_present(fs::rename(&database, &removed)).context("remove", &database)?;
        for entry in fs::read_dir(dir).context("read", dir)?.flatten() {
            if entry.file_name() != folder::MARKER && entry.file_name() != LOCK {
                folder::remove(&entry.path())?;
            }
        }
        folder::remove(&dir.join(LOCK))?;
        folder::remove(&dir.join(folder::MARKER))?;
        drop(lock);
        // A link to the store, or a mount point, stays as an empty folder.
        fs::remove_dir(dir).ok();
        Ok(true)
    }
}
