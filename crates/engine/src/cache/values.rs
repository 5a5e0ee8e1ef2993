//! Reads and writes encoded values, and keeps some of them in memory.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use parking_lot::Mutex;
use rmake_hash::Hash;
use rmake_store::{DATABASE_LIMIT, INLINE_LIMIT, Store, Stored, ValueFolder, ValueReader};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::error::Result;
use crate::plan::Memory;

/// `lookahead` keeps at most this many bytes.
const BUDGET: u64 = 256 << 20;
/// It keeps no value above this size: the copy would cost more than reading the file from the system's cache.
const LARGEST_KEPT: u64 = 16 << 20;

pub enum Home {
    Store(Arc<Store>),
    /// A store that must not change, so new values stay in memory.
    Survey(Arc<Store>),
    /// A runner's folder of large values. Smaller ones come with each task.
    Folder(ValueFolder),
}

#[derive(Default)]
struct InMemory {
    /// Values that may be dropped, and their total size.
    kept: FxHashMap<Hash, Arc<[u8]>>,
    size: u64,
    /// Values that the store does not have yet.
    pinned: FxHashMap<Hash, Arc<[u8]>>,
    published: FxHashSet<PathBuf>,
}

pub struct Values {
    home: Home,
    cache: Mutex<InMemory>,
}

impl Values {
    pub fn new(home: Home) -> Self {
        Self { home, cache: Mutex::default() }
    }

    pub fn folder(&self) -> &ValueFolder {
        match &self.home {
            Home::Store(store) | Home::Survey(store) => store.values(),
            Home::Folder(folder) => folder,
        }
    }

    /// Whether the values belong to a store that remembers the stamps of files.
    pub fn has_store(&self) -> bool {
        !matches!(self.home, Home::Folder(_))
    }

    fn cached(&self, hash: Hash) -> Option<Arc<[u8]>> {
        let cache = self.cache.lock();
        cache.kept.get(&hash).or_else(|| cache.pinned.get(&hash)).cloned()
    }

    fn open_stored(&self, value: &Stored) -> Result<ValueReader> {
        Ok(match &self.home {
            Home::Store(store) | Home::Survey(store) => store.open_value(value)?,
            Home::Folder(folder) => folder.open(value)?,
        })
    }

    fn has_room(&self, size: u64, memory: Memory) -> bool {
        match memory {
            Memory::Speed => true,
            Memory::Lookahead => size <= LARGEST_KEPT && self.cache.lock().size + size <= BUDGET,
            Memory::Autoclean => false,
        }
    }

    fn keep(&self, hash: Hash, bytes: Arc<[u8]>) {
        let (mut cache, size) = (self.cache.lock(), bytes.len() as u64);
        if cache.kept.insert(hash, bytes).is_none() {
            cache.size += size;
        }
    }

    pub fn open(&self, value: &Stored, memory: Memory) -> Result<ValueReader> {
        match self.cached(value.hash) {
            Some(bytes) => Ok(ValueReader::from_bytes(bytes)),
            None if self.has_room(value.size, memory) => Ok(ValueReader::from_bytes(self.bytes(value, memory)?)),
            None => self.open_stored(value),
        }
    }

    pub fn bytes(&self, value: &Stored, memory: Memory) -> Result<Arc<[u8]>> {
        if let Some(bytes) = self.cached(value.hash) {
            return Ok(bytes);
        }
        let mut bytes: Arc<[u8]> = std::iter::repeat_n(0, value.size as usize).collect();
        self.open_stored(value)?.read(Arc::make_mut(&mut bytes))?;
        if self.has_room(value.size, memory) {
            self.keep(value.hash, bytes.clone());
        }
        Ok(bytes)
    }

    /// One item of a table. A small table stays in memory, so that a family reads it once.
    pub fn item(&self, table: &Stored, offset: u64, item: &Stored) -> Result<Arc<[u8]>> {
        match self.home {
            Home::Folder(_) => self.bytes(item, Memory::Autoclean),
            _ if table.size > LARGEST_KEPT && self.cached(table.hash).is_none() => {
                Ok(self.folder().read_part(table, offset, item)?.into())
            }
            _ => Ok(self.bytes(table, Memory::Speed)?[offset as usize..][..item.size as usize].into()),
        }
    }

    /// Makes sure that a read-only file at `path` holds the value. It is checked once in a run.
    pub fn publish(&self, value: &Stored, path: &Path) -> Result<()> {
        if !self.cache.lock().published.contains(path) || !path.exists() {
            self.folder().publish(value, path, || self.open(value, Memory::Autoclean))?;
            self.cache.lock().published.insert(path.into());
        }
        Ok(())
    }

    /// Hashes a value, and writes it if it is large. The bytes come back if they belong in the database.
    pub fn put(&self, chunks: &[&[u8]], memory: Memory) -> Result<(Stored, Option<Arc<[u8]>>)> {
        let size = chunks.iter().map(|chunk| chunk.len() as u64).sum();
        if size > DATABASE_LIMIT && !matches!(self.home, Home::Survey(_)) {
            let stored = self.folder().put(chunks)?;
            if self.has_room(size, memory) {
                self.keep(stored.hash, joined(chunks, size as usize));
            }
            return Ok((stored, None));
        }
        if size <= INLINE_LIMIT {
            let inline = chunks.concat();
            return Ok((Stored { hash: rmake_hash::bytes(&inline), size, inline }, None));
        }
        let bytes = joined(chunks, size as usize);
        Ok((Stored { hash: rmake_hash::bytes(&bytes), size, inline: Vec::new() }, Some(bytes)))
    }

    pub fn pin(&self, hash: Hash, bytes: Arc<[u8]>) {
        self.cache.lock().pinned.insert(hash, bytes);
    }

    pub fn unpin(&self, hashes: &[Hash]) {
        let mut cache = self.cache.lock();
        hashes.iter().for_each(|hash| drop(cache.pinned.remove(hash)));
    }

    /// Drops a value that nothing left in the run needs.
    pub fn release(&self, hash: Hash) {
        let mut cache = self.cache.lock();
        cache.size -= cache.kept.remove(&hash).map_or(0, |bytes| bytes.len() as u64);
    }

    pub fn clear(&self) {
        *self.cache.lock() = InMemory::default();
    }
}

fn joined(chunks: &[&[u8]], size: usize) -> Arc<[u8]> {
    let mut bytes: Arc<[u8]> = std::iter::repeat_n(0, size).collect();
    let mut rest = Arc::make_mut(&mut bytes);
    for chunk in chunks {
        let (filled, after) = rest.split_at_mut(chunk.len());
        filled.copy_from_slice(chunk);
        rest = after;
    }
    bytes
}
