//! `gc`: marks what kept records reach, and sweeps the rest.

use std::fs::DirEntry;
use std::path::{Path, PathBuf};

use serde::Serialize;

use super::live::{Live, Planned};
use super::{family_of, is_shown};
use crate::folder::{DATABASE, own_entries, remove};
use crate::history::identity;
use crate::keys::{HISTORY, NODE, RECORD, RUN, SOURCE, STAMP, VALUE, hash_of, stamped_name};
use crate::time::microseconds_now;
use crate::{Batch, Record, Result, Store};

/// What `gc` keeps besides current results.
#[derive(Clone, Copy, Debug, Default)]
pub struct GcOptions<'a> {
    /// This many past results of each target.
    pub keep: usize,
    /// Results built in the last this many days.
    pub keep_days: f64,
    /// Everything: only count.
    pub dry_run: bool,
    /// Only results of this plan's targets count as current.
    pub planned: Option<&'a Planned>,
}

impl GcOptions<'_> {
    fn is_removed(&self, name: &str, family: Option<&str>) -> bool {
        self.planned.is_some_and(|planned| planned.lacks(name, family))
    }

    /// Whether to keep a past result that `age` others have followed.
    fn keeps(&self, record: &Record, age: usize) -> bool {
        let microseconds = microseconds_now().saturating_sub(record.detail.attempt.started);
        age < self.keep || (microseconds as f64) < self.keep_days * 86_400e6
    }
}

/// What `gc` freed, or would free.
#[derive(Debug, Default, PartialEq, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Collected {
    pub records: u64,
    /// Values and kept files. A value small enough to live in its record counts as that record.
    pub values: u64,
    pub bytes: u64,
    pub dry_run: bool,
}

#[derive(Default)]
struct Garbage {
    batch: Batch,
    files: Vec<PathBuf>,
    counts: Collected,
}

impl Store {
    /// Frees old records and whatever only they refer to. A dry run needs no lock.
    pub fn gc(&self, options: GcOptions) -> Result<Collected> {
        let (mut live, mut garbage) = (Live::default(), Garbage::default());
        self.mark_records(options, &mut live, &mut garbage)?;
        self.sweep_database(&live, &mut garbage)?;
        self.sweep_stamps(&live, &mut garbage)?;
        self.sweep_values(&live, &mut garbage)?;
        self.sweep_lost(&mut garbage)?;
        sweep_kept(&self.kept_folder(), Path::new(""), &live, &mut garbage)?;
        if !options.dry_run {
            self.free(garbage.files, garbage.batch)?;
        }
        Ok(Collected { dry_run: options.dry_run, ..garbage.counts })
    }

    /// Files go first, because on a full disk the database needs their room. A past record without its file is harmless.
    fn free(&self, files: Vec<PathBuf>, batch: Batch) -> Result<()> {
        if files.is_empty() && batch.is_empty() {
            return Ok(());
        }
        self.require_hold()?;
        files.iter().try_for_each(|file| remove(file))?;
        self.write(batch)?;
        self.database.compact()
    }

    fn mark_records(&self, options: GcOptions, live: &mut Live, garbage: &mut Garbage) -> Result<()> {
        let records = self.records()?;
        for (name, bytes) in records.iter() {
            let record = Record::decode(bytes)?;
            if options.is_removed(name, family_of(&record)) && !options.keeps(&record, 0) {
                garbage.add_record(RECORD, name.as_bytes(), &record);
            } else {
                self.mark(&record, live)?;
            }
        }
        for (name, history) in self.all_past()? {
            let current = records.get(&name).map(Record::decode).transpose()?.map(|record| identity(&name, &record));
            let latest = &history[0].record;
            // A withdrawn record is the last good value of a target that then failed, and `read` still gives it.
            let withdrawn =
                current.is_none() && !latest.detail.cleaned && !options.is_removed(&name, family_of(latest));
            let (copies, others): (Vec<_>, _) =
                history.iter().partition(|past| Some(identity(&name, &past.record)) == current);
            // A restored record has a copy here, which is written again when it is next replaced.
            copies.iter().for_each(|copy| garbage.batch.remove(HISTORY, &copy.key(&name)));
            for (index, past) in others.into_iter().enumerate() {
                if index.checked_sub(withdrawn.into()).is_none_or(|age| options.keeps(&past.record, age)) {
                    self.mark(&past.record, live)?;
                } else {
                    garbage.add_record(HISTORY, &past.key(&name), &past.record);
                }
            }
        }
        for (name, failed) in self.failures()? {
            if options.is_removed(&name, failed.family.as_deref()) {
                garbage.batch.remove_failure(&name);
            } else {
                live.runs.insert(failed.attempt.run);
            }
        }
        // Run numbers must never be used again.
        live.runs.insert(self.next_run()? - 1);
        Ok(())
    }

    fn sweep_database(&self, live: &Live, garbage: &mut Garbage) -> Result<()> {
        for (table, hashes) in [(VALUE, &live.values), (NODE, &live.nodes), (SOURCE, &live.sources)] {
            self.sweep_table(table, garbage, |key| hash_of(key).is_some_and(|hash| hashes.contains(&hash)))?;
        }
        self.sweep_table(RUN, garbage, |key| key.try_into().is_ok_and(|id| live.runs.contains(&u32::from_be_bytes(id))))
    }

    fn sweep_table(&self, table: u8, garbage: &mut Garbage, is_live: impl Fn(&[u8]) -> bool) -> Result<()> {
        self.database.scan(table, &[], |key, bytes| {
            if !is_live(key) {
                garbage.batch.remove(table, key);
                garbage.counts.values += u64::from(table == VALUE);
                garbage.counts.bytes += bytes.len() as u64;
            }
            Ok(())
        })
    }

    /// Stamps are a cache, so they do not count as freed.
    fn sweep_stamps(&self, live: &Live, garbage: &mut Garbage) -> Result<()> {
        self.database.scan(STAMP, &[], |key, _| {
            let name = stamped_name(key);
            if !live.files.contains(name) && !name.parse().is_ok_and(|hash| live.values.contains(&hash)) {
                garbage.batch.remove(STAMP, key);
            }
            Ok(())
        })
    }

    /// What a repair of the database set aside.
    fn sweep_lost(&self, garbage: &mut Garbage) -> Result<()> {
        for entry in own_entries(&self.dir().join(DATABASE))?.iter().filter(|entry| entry.file_name() == "lost") {
            garbage.counts.bytes += size_of_tree(entry)?;
            garbage.files.push(entry.path());
        }
        Ok(())
    }

    /// Only files named as rmake names them are garbage: any other is someone else's.
    fn sweep_values(&self, live: &Live, garbage: &mut Garbage) -> Result<()> {
        for entry in own_entries(self.values().dir())? {
            let hash = entry.file_name().to_str().and_then(|name| name.parse().ok());
            if hash.is_some_and(|hash| self.values().path(hash) == entry.path() && !live.values.contains(&hash)) {
                garbage.add(&entry)?;
            } else if entry.path() == self.values().partial_folder() {
                own_entries(&entry.path())?.iter().try_for_each(|draft| garbage.add(draft))?;
            }
        }
        Ok(())
    }
}

fn sweep_kept(folder: &Path, relative: &Path, live: &Live, garbage: &mut Garbage) -> Result<()> {
    for entry in own_entries(folder)? {
        let name = relative.join(entry.file_name());
        // Paths sort by component, so what a folder holds comes straight after it.
        match live.kept.range(name.clone()..).next() {
            Some(next) if *next == name => {}
            Some(next) if next.starts_with(&name) => sweep_kept(&entry.path(), &name, live, garbage)?,
            _ => garbage.add(&entry)?,
        }
    }
    Ok(())
}

impl Garbage {
    fn add_record(&mut self, table: u8, key: &[u8], record: &Record) {
        self.batch.remove(table, key);
        self.counts.records += u64::from(is_shown(record));
        self.counts.bytes += record.encode().len() as u64;
    }

    fn add(&mut self, entry: &DirEntry) -> Result<()> {
        self.counts.values += 1;
        self.counts.bytes += size_of_tree(entry)?;
        self.files.push(entry.path());
        Ok(())
    }
}

fn size_of_tree(entry: &DirEntry) -> Result<u64> {
    match entry.metadata() {
        Ok(found) if found.is_file() => Ok(found.len()),
        _ => own_entries(&entry.path())?.iter().map(size_of_tree).sum(),
    }
}
