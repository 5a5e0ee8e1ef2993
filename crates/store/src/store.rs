//! An open store.

use std::path::{Path, PathBuf};

use parking_lot::Mutex;
use rmake_hash::Hash;
use serde::de::DeserializeOwned;

use crate::codec::decode;
use crate::database::Database;
use crate::error::Context;
use crate::keys::{FAILURE, NODE, RECORD, RUN, SOURCE, STAMP, VALUE};
use crate::lock::Lock;
use crate::{Batch, Error, FactKind, Failed, Head, Node, Record, Result, Run, Stored, ValueFolder, ValueReader};
use crate::{DATABASE_LIMIT, INLINE_LIMIT, durable, folder};

/// Records, history and values in one folder. Any number of threads can share it.
pub struct Store {
    dir: PathBuf,
    values: ValueFolder,
    pub(crate) database: Database,
    /// `None` for a reader, and once closed.
    writer: Mutex<Option<Writer>>,
}

/// The state of a store that is open for writing.
struct Writer {
    /// Files to sync on closing: those that new records refer to. Other processes may have written them.
    unsynced: Vec<PathBuf>,
    _lock: Lock,
}

impl Store {
    /// The store as it is now, even while a run writes to it. A missing folder is an empty store. Changes nothing.
    pub fn read(dir: &Path) -> Result<Self> {
        let dir = std::path::absolute(dir).context("find", dir)?;
        folder::inspect(&dir)?;
        Ok(Self::new(Database::snapshot(dir.join(folder::DATABASE))?, dir, None))
    }

    /// Opens the store as its only writer, creating it if need be. Fails with `Error::Locked` if it has one.
    pub fn hold(dir: &Path) -> Result<Self> {
        let dir = std::path::absolute(dir).context("find", dir)?;
        folder::prepare(&dir)?;
        let lock = Lock::take(&dir)?;
        Self::with_lock(dir, lock)
    }

    pub(crate) fn with_lock(dir: PathBuf, lock: Lock) -> Result<Self> {
        let after_crash = lock.after_crash;
        let database = Database::exclusive(dir.join(folder::DATABASE))?;
        let store = Self::new(database, dir, Some(Writer { unsynced: Vec::new(), _lock: lock }));
        if after_crash {
            store.tidy_after_crash();
        }
        Ok(store)
    }

    fn new(database: Database, dir: PathBuf, writer: Option<Writer>) -> Self {
        Self { values: ValueFolder::new(dir.join(folder::VALUES)), dir, database, writer: Mutex::new(writer) }
    }

    /// Neither step is needed for correctness, and on a full disk `gc` must be able to start without them.
    fn tidy_after_crash(&self) {
        if !self.values.dir().is_symlink() {
            folder::remove(&self.values.partial_folder()).ok();
        }
        self.database.recover().ok();
    }

    /// Whether `dir` holds a store, of any format.
    pub fn exists(dir: &Path) -> bool {
        matches!(folder::version(dir), Ok(Some(_)))
    }

    /// The store's folder, as an absolute path.
    pub fn dir(&self) -> &Path {
        &self.dir
    }

    /// The files of large values.
    pub fn values(&self) -> &ValueFolder {
        &self.values
    }

    /// Where the outputs of `context.file()` go. Whoever writes there creates it.
    pub fn kept_folder(&self) -> PathBuf {
        self.dir.join(folder::KEPT)
    }

    /// Where back ends keep their own files. Whoever writes there creates it.
    pub fn state_folder(&self) -> PathBuf {
        self.dir.join(folder::STATE)
    }

    /// Where the remote's lists of results are cached. Anything in it can be deleted, and it needs no lock.
    pub fn remote_folder(&self) -> PathBuf {
        Self::remote_folder_of(&self.dir)
    }

    /// `remote_folder` of the store in `dir`.
    pub fn remote_folder_of(dir: &Path) -> PathBuf {
        dir.join(folder::REMOTE)
    }

    pub(crate) fn decoded<T: DeserializeOwned>(&self, table: u8, key: &[u8]) -> Result<Option<T>> {
        self.database.get(table, key)?.map(|bytes| decode(&bytes)).transpose()
    }

    /// The current record of `name`.
    pub fn record(&self, name: &str) -> Result<Option<Record>> {
        self.decoded(RECORD, name.as_bytes())
    }

    /// The last attempt of `name`, if it failed.
    pub fn failure(&self, name: &str) -> Result<Option<Failed>> {
        self.decoded(FAILURE, name.as_bytes())
    }

    /// Every target whose last attempt failed, sorted by name.
    pub fn failures(&self) -> Result<Vec<(String, Failed)>> {
        self.by_name(FAILURE)
    }

    /// Every name that must run whatever its record says, with the cause.
    pub fn due(&self) -> Result<Vec<(String, crate::Cause)>> {
        self.by_name(crate::keys::DUE)
    }

    fn by_name<T: DeserializeOwned>(&self, table: u8) -> Result<Vec<(String, T)>> {
        let mut entries = Vec::new();
        self.database.scan(table, &[], |name, bytes| {
            entries.push((String::from_utf8_lossy(name).into_owned(), decode(bytes)?));
            Ok(())
        })?;
        Ok(entries)
    }

    /// The node with this deep hash.
    pub fn node(&self, hash: Hash) -> Result<Option<Node>> {
        self.decoded(NODE, &hash.to_bytes())
    }

    /// The text of the function with this own hash.
    pub fn source(&self, hash: Hash) -> Result<Option<String>> {
        Ok(self.database.get(SOURCE, &hash.to_bytes())?.map(|text| String::from_utf8_lossy(&text).into_owned()))
    }

    /// An entry of the file cache. One that cannot be read only costs a rehash, so it counts as absent.
    pub fn stamp(&self, key: &str) -> Option<Vec<u8>> {
        self.database.get(STAMP, key.as_bytes()).ok().flatten()
    }

    /// The versions that a run used.
    pub fn run(&self, id: u32) -> Result<Option<Run>> {
        self.decoded(RUN, &id.to_be_bytes())
    }

    /// The number after that of the last run that was put, from 1.
    pub fn next_run(&self) -> Result<u32> {
        let last = self.database.last_key(RUN)?.and_then(|key| key.try_into().ok());
        Ok(last.map_or(0, u32::from_be_bytes) + 1)
    }

    /// Starts reading a value, wherever it is.
    pub fn open_value(&self, stored: &Stored) -> Result<ValueReader> {
        if (INLINE_LIMIT + 1..=DATABASE_LIMIT).contains(&stored.size)
            && let Some(bytes) = self.database.get(VALUE, &stored.hash.to_bytes())?
        {
            return ValueReader::of_bytes(stored, bytes.into());
        }
        self.values.open(stored)
    }

    /// Whether the store has a value's bytes. They are not checked.
    pub fn has_value(&self, stored: &Stored) -> Result<bool> {
        Ok(stored.inline.len() as u64 == stored.size
            || stored.size <= DATABASE_LIMIT && self.database.get(VALUE, &stored.hash.to_bytes())?.is_some()
            || self.values.path(stored.hash).metadata().is_ok_and(|file| file.len() == stored.size))
    }

    /// A whole value, checked against its hash.
    pub fn value_bytes(&self, stored: &Stored) -> Result<Vec<u8>> {
        let mut reader = self.open_value(stored)?;
        let mut bytes = vec![0; reader.size() as usize];
        reader.read(&mut bytes)?;
        Ok(bytes)
    }

    /// Applies all of a batch or none of it. Once this returns, killing the process cannot undo it.
    pub fn write(&self, batch: Batch) -> Result<()> {
        if batch.is_empty() {
            return Ok(());
        }
        let heads = batch.records().filter_map(|bytes| Head::decode(bytes).ok());
        let files: Vec<_> = heads.flat_map(|head| self.files_of(head)).collect();
        self.writer.lock().as_mut().ok_or(Error::NotOpen("writing"))?.unsynced.extend(files);
        self.database.write(batch.to_rocksdb())
    }

    /// Has a value file that came after its record synced when the store closes.
    pub fn sync_later(&self, value: &Stored) -> Result<()> {
        self.writer.lock().as_mut().ok_or(Error::NotOpen("writing"))?.unsynced.push(self.values.path(value.hash));
        Ok(())
    }

    pub(crate) fn require_writer(&self) -> Result<()> {
        self.writer.lock().as_ref().map(drop).ok_or(Error::NotOpen("writing"))
    }

    fn files_of(&self, head: Head) -> impl Iterator<Item = PathBuf> {
        let value = (head.value.size > DATABASE_LIMIT).then(|| self.values.path(head.value.hash));
        let kept = head.outputs.into_iter().filter(|fact| fact.kind == FactKind::Kept);
        kept.map(|fact| self.kept_folder().join(fact.name)).chain(value)
    }

    fn sync_files(&self, mut files: Vec<PathBuf>) -> Result<()> {
        files.sort_unstable();
        files.dedup();
        durable::sync_trees(&files)?;
        let mut folders: Vec<_> = files.iter().flat_map(|file| file.ancestors().skip(1)).collect();
        folders.retain(|folder| folder.starts_with(&self.dir));
        folders.sort_unstable();
        folders.dedup();
        folders.into_iter().try_for_each(durable::sync_folder)
    }

    /// Makes all that was written outlive a loss of power, and lets the next writer in even if that fails.
    /// Closing again does nothing.
    pub fn close(&self) -> Result<()> {
        let mut writer = self.writer.lock().take();
        let synced = self.sync_files(writer.as_mut().map(|it| std::mem::take(&mut it.unsynced)).unwrap_or_default());
        let closed = self.database.close();
        drop(writer);
        synced.and(closed)
    }
}

impl Drop for Store {
    fn drop(&mut self) {
        self.close().ok();
    }
}
