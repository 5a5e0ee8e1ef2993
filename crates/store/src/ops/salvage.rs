//! Rebuilds a damaged database from all that can still be read.
//!
//! Losing entries is safe. A record states only that a fingerprint gave a value, so an older record that reappears is
//! still true, and a target without one is rebuilt.

use std::fs;
use std::path::Path;

use rocksdb::{DB, WriteBatch};

use crate::error::Context;
use crate::lock::Lock;
use crate::{Result, Store, database, folder};

const BATCH_BYTES: usize = 4 << 20;
/// Bounds the search for the end of a bad block.
const LONGEST_PROBE: usize = 64;

/// Repairs the database in the store `dir`, and holds the store. Unreadable files move to `db/lost`.
pub(super) fn salvage(dir: &Path) -> Result<Store> {
    let dir = std::path::absolute(dir).context("find", dir)?;
    let lock = Lock::take(&dir)?;
    let path = dir.join(folder::DATABASE);
    fs::create_dir_all(&path).context("create", &path)?;
    // RocksDB's repair gives up a whole table file for one bad block. This keeps the file open as it is moved away.
    let before = DB::open_for_read_only(&database::options()?, &path, false);
    DB::repair(&database::options()?, &path)?;
    let store = Store::with_lock(dir, lock)?;
    if let Ok(before) = before {
        copy_readable(&before, &store)?;
    }
    Ok(store)
}

fn copy_readable(from: &DB, to: &Store) -> Result<()> {
    let mut batch = WriteBatch::default();
    each_readable(from, |key, value| {
        batch.put(key, value);
        if batch.size_in_bytes() < BATCH_BYTES { Ok(()) } else { to.database.write(std::mem::take(&mut batch)) }
    })?;
    to.database.write(batch)?;
    to.database.compact()
}

/// Walks forwards to a bad block, jumps to some key beyond it, and walks back from there to its other side.
fn each_readable(db: &DB, mut visit: impl FnMut(&[u8], &[u8]) -> Result<()>) -> Result<()> {
    let mut cursor = db.raw_iterator();
    let mut reached = vec![0];
    loop {
        cursor.seek(&reached);
        while let Some((key, value)) = cursor.item() {
            visit(key, value)?;
            key.clone_into(&mut reached);
            cursor.next();
        }
        if cursor.status().is_ok() {
            return Ok(());
        }
        let is_readable = |key: &Vec<u8>| {
            cursor.seek(key);
            cursor.status().is_ok()
        };
        let Some(beyond) = keys_after(&reached).find(is_readable) else { return Ok(()) };
        cursor.seek_for_prev(&beyond);
        while let Some((key, value)) = cursor.item().filter(|(key, _)| **key > *reached) {
            visit(key, value)?;
            cursor.prev();
        }
        reached = beyond;
    }
}

/// Ascending keys, in ever longer strides.
fn keys_after(key: &[u8]) -> impl Iterator<Item = Vec<u8>> {
    let places = (0..key.len().min(LONGEST_PROBE)).rev();
    places.flat_map(move |at| (key[at]..u8::MAX).map(move |byte| [&key[..at], &[byte + 1]].concat()))
}
