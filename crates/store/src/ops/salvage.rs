//! Rebuilds a damaged database from the files that can still be read.
//!
//! Losing entries is safe. A record states only that a fingerprint gave a value, so an older record that reappears is
//! still true, and a target without one is rebuilt.

use std::fs;
use std::path::Path;

use rocksdb::DB;

use crate::error::Doing;
use crate::lock::Lock;
use crate::{Result, Store, database, folder};

/// Repairs the database in the store `dir`, and holds the store. Unreadable files move to `db/lost`.
pub(super) fn salvage(dir: &Path) -> Result<Store> {
    let dir = std::path::absolute(dir).doing("find", dir)?;
    let lock = Lock::take(&dir)?;
    let path = dir.join(folder::DATABASE);
    fs::create_dir_all(&path).doing("create", &path)?;
    DB::repair(&database::options()?, &path)?;
    Store::with_lock(dir, lock)
}
