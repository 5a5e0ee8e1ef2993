//! RocksDB. It is opened read-only until the first write, because opening it for writing costs several syncs.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::Duration;

use parking_lot::RwLock;
use rocksdb::{
    BlockBasedOptions, BottommostLevelCompaction, CompactOptions, DB, DBCompactionStyle, DBCompressionType, InfoLogger,
    LogLevel, Options, ReadOptions, WaitForCompactOptions, WriteBatch,
};

use crate::durable::sync_folder;
use crate::keys::key;
use crate::{Error, Result};

/// Each run adds a table file. Short runs end before they are merged, so with more than this `close` waits for that.
const MAX_UNMERGED: u64 = 8;
/// How often a reader tries to open the database between two changes of its file set.
const SNAPSHOT_TRIES: u32 = 40;

pub(crate) struct Database {
    path: PathBuf,
    state: RwLock<State>,
}

enum State {
    /// Nothing was ever written.
    Absent,
    Reading(DB),
    Writing(DB),
    Closed,
}

impl Database {
    /// For the holder of the lock.
    pub fn exclusive(path: PathBuf) -> Result<Self> {
        let state = open_read_only(&path)?;
        Ok(Self { path, state: RwLock::new(state) })
    }

    /// The database as it is now, which may be while another process writes to it.
    pub fn snapshot(path: PathBuf) -> Result<Self> {
        let state = open_beside_writer(&path)?;
        Ok(Self { path, state: RwLock::new(state) })
    }

    fn reading<T: Default>(&self, read: impl FnOnce(&DB) -> Result<T>) -> Result<T> {
        match &*self.state.read_recursive() {
            State::Absent => Ok(T::default()),
            State::Reading(db) | State::Writing(db) => read(db),
            State::Closed => Err(Error::NotOpen("reading")),
        }
    }

    fn writing(&self, write: impl FnOnce(&DB) -> Result<()>) -> Result<()> {
        if matches!(*self.state.read(), State::Absent | State::Reading(_)) {
            let mut state = self.state.write();
            if matches!(*state, State::Absent | State::Reading(_)) {
                let db = DB::open(&options()?, &self.path)?;
                if matches!(*state, State::Absent) {
                    // The database folder and the store folder may both be new, so their parents are synced.
                    self.path.ancestors().skip(1).take(2).for_each(|folder| drop(sync_folder(folder)));
                }
                *state = State::Writing(db);
            }
        }
        match &*self.state.read() {
            State::Writing(db) => write(db),
            _ => Err(Error::NotOpen("writing")),
        }
    }

    pub fn get(&self, table: u8, rest: &[u8]) -> Result<Option<Vec<u8>>> {
        self.reading(|db| Ok(db.get(key(table, rest))?))
    }

    /// Visits, in order, the entries of `table` whose keys start with `prefix`.
    pub fn scan(&self, table: u8, prefix: &[u8], mut visit: impl FnMut(&[u8], &[u8]) -> Result<()>) -> Result<()> {
        self.reading(|db| {
            let mut options = within(key(table, prefix));
            options.fill_cache(!prefix.is_empty());
            let mut cursor = db.raw_iterator_opt(options);
            cursor.seek_to_first();
            while let Some((key, value)) = cursor.item() {
                visit(&key[1..], value)?;
                cursor.next();
            }
            Ok(cursor.status()?)
        })
    }

    pub fn last_key(&self, table: u8) -> Result<Option<Vec<u8>>> {
        self.reading(|db| {
            let mut cursor = db.raw_iterator_opt(within(vec![table]));
            cursor.seek_to_last();
            cursor.status()?;
            Ok(cursor.key().map(|key| key[1..].to_vec()))
        })
    }

    /// The batch reaches the system before this returns, so it outlives the process; only `close` outlives the machine.
    pub fn write(&self, batch: WriteBatch) -> Result<()> {
        self.writing(|db| Ok(db.write(batch)?))
    }

    /// Makes what was written outlive a loss of power.
    pub fn sync(&self) -> Result<()> {
        self.writing(|db| Ok(db.flush_wal(true)?))
    }

    /// Opens the database anew. After a write has failed, RocksDB refuses further ones until then.
    pub fn reopen(&self) -> Result<()> {
        let mut state = self.state.write();
        *state = State::Closed;
        *state = open_read_only(&self.path)?;
        Ok(())
    }

    /// Moves a log that a crash left behind into a table file.
    pub fn recover(&self) -> Result<()> {
        self.writing(|_| Ok(()))
    }

    /// Gives the space of removed entries back.
    pub fn compact(&self) -> Result<()> {
        let mut options = CompactOptions::default();
        options.set_bottommost_level_compaction(BottommostLevelCompaction::Force);
        self.writing(|db| {
            db.flush()?;
            db.compact_range_opt(None::<&[u8]>, None::<&[u8]>, &options);
            Ok(())
        })
    }

    /// Leaves everything in synced table files, so that the next open replays no log.
    pub fn close(&self) -> Result<()> {
        let State::Writing(db) = std::mem::replace(&mut *self.state.write(), State::Closed) else { return Ok(()) };
        db.flush()?;
        if db.property_int_value("rocksdb.num-files-at-level0")?.is_some_and(|files| files > MAX_UNMERGED) {
            // Merging only saves time later, and all is on disk already.
            db.wait_for_compact(&WaitForCompactOptions::default()).ok();
        }
        Ok(())
    }
}

pub(crate) fn options() -> Result<Options> {
    // Otherwise each log reserves 70 MB, which a nearly full disk does not have.
    let mut options = Options::default().get_options_from_string("allow_fallocate=false")?;
    options.create_if_missing(true);
    options.set_info_logger(InfoLogger::new_callback_logger(LogLevel::Header, |_, _| {}));
    options.set_stats_dump_period_sec(0);
    options.set_stats_persist_period_sec(0);
    // A reader keeps every table file open, so a writer that deletes one does it no harm.
    options.set_max_open_files(-1);
    options.set_max_file_opening_threads(1);
    options.set_compression_type(DBCompressionType::Lz4);
    // Merges the small files of small runs with each other, and not each time with all that was there before.
    options.set_compaction_style(DBCompactionStyle::Universal);
    let mut table = BlockBasedOptions::default();
    table.set_block_size(16 * 1024);
    options.set_block_based_table_factory(&table);
    Ok(options)
}

fn within(prefix: Vec<u8>) -> ReadOptions {
    let mut options = ReadOptions::default();
    options.set_iterate_range(rocksdb::PrefixRange(prefix));
    options
}

fn open_read_only(path: &Path) -> Result<State> {
    if is_absent(path)? {
        return Ok(State::Absent);
    }
    Ok(State::Reading(DB::open_for_read_only(&options()?, path, false)?))
}

/// Opening reads the list of table files, opens them all, and reads the log. A writer deletes a file only after it has
/// changed that list, so an attempt is sound if the list stood still. A RocksDB secondary would need the same check,
/// and takes a lost table file for a race: it silently shows older records.
fn open_beside_writer(path: &Path) -> Result<State> {
    for attempt in 0..SNAPSHOT_TRIES {
        let before = manifest(path);
        let opened = open_read_only(path);
        if manifest(path) == before {
            return opened;
        }
        std::thread::sleep(Duration::from_millis(attempt.into()));
    }
    Err(Error::Io(format!("Cannot read {}: it changes faster than it can be opened", path.display())))
}

/// The name and length of the append-only file that lists the table files.
fn manifest(path: &Path) -> Option<(String, u64)> {
    let name = fs::read_to_string(path.join("CURRENT")).ok()?;
    let length = fs::metadata(path.join(name.trim())).ok()?.len();
    Some((name, length))
}

/// A crash while the database is created leaves no `CURRENT` and no data. Data without it is damage.
fn is_absent(path: &Path) -> Result<bool> {
    if path.join("CURRENT").exists() {
        return Ok(false);
    }
    let holds_data = |entry: fs::DirEntry| {
        let name = entry.file_name().to_string_lossy().into_owned();
        name.strip_suffix(".sst").or(name.strip_suffix(".log")).is_some_and(|stem| stem.parse::<u64>().is_ok())
    };
    match fs::read_dir(path).into_iter().flatten().flatten().any(holds_data) {
        true => Err(Error::database_damaged(&format!("{} has no CURRENT", path.display()))),
        false => Ok(true),
    }
}
