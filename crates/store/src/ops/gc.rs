//! `gc`: marks what the kept records refer to, and sweeps the rest.

use std::fs::DirEntry;
use std::path::{Path, PathBuf};

use serde::Serialize;

use super::live::Live;
use super::{GcOptions, is_shown};
use crate::folder::{ALTERED, DATABASE, own_entries, remove, size_of_tree};
use crate::keys::{ABSENT, LISTING, NODE, RUN, SOURCE, STAMP, VALUE, hash_of, stamped_name};
use crate::{Batch, Error, Record, Result, Store};

/// What `gc` freed, or would free.
#[derive(Debug, Default, PartialEq, Serialize, ts_rs::TS)]
#[serde(rename_all = "camelCase")]
#[ts(optional_fields)]
pub struct Collected {
    pub records: u64,
    /// Values and kept files. A value small enough to live in its record counts as that record.
    pub values: u64,
    pub bytes: u64,
    pub dry_run: bool,
    /// With `outputs`: the output files that were removed, relative to the root.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub outputs: Option<Vec<String>>,
    /// With `max_size`: by how many bytes the results that must be kept exceed it, if they do.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub excess: Option<u64>,
}

/// What is to be removed.
#[derive(Default)]
pub(super) struct Garbage {
    pub batch: Batch,
    files: Vec<PathBuf>,
    pub counts: Collected,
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
        if options.altered {
            own_entries(&self.dir().join(ALTERED))?.iter().try_for_each(|entry| garbage.add(entry))?;
        }
        // Output files go before their records, which a later `gc` needs to find them if this one is killed.
        let outputs = options.outputs.map(|root| self.remove_orphans(root, options)).transpose()?;
        if !options.dry_run {
            self.free(garbage.files, garbage.batch)?;
        }
        Ok(Collected { dry_run: options.dry_run, outputs, ..garbage.counts })
    }

    /// Records go before their files, so that a `gc` that is killed leaves no record without its value.
    fn free(&self, files: Vec<PathBuf>, batch: Batch) -> Result<()> {
        if files.is_empty() && batch.is_empty() {
            return Ok(());
        }
        self.require_writer()?;
        let remove_records = || self.database.write(batch.to_rocksdb()).and_then(|()| self.database.sync());
        let mut files = files.iter();
        // On a full disk the database needs room first, so only as many files go early as make that room.
        let mut early = 1;
        while let Err(error) = remove_records() {
            if !matches!(error, Error::Full(_)) || files.len() == 0 {
                return Err(error);
            }
            files.by_ref().take(early).try_for_each(|file| remove(file))?;
            early *= 2;
            self.database.reopen()?;
        }
        files.try_for_each(|file| remove(file))?;
        self.database.compact()
    }

    fn sweep_database(&self, live: &Live, garbage: &mut Garbage) -> Result<()> {
        for (table, hashes) in
            [(VALUE, &live.values), (ABSENT, &live.values), (NODE, &live.nodes), (SOURCE, &live.sources)]
        {
            self.sweep_table(table, garbage, |key| hash_of(key).is_some_and(|hash| hashes.contains(&hash)))?;
        }
        garbage.counts.bytes += self.sweep_log(&live.runs, &live.nodes, &mut garbage.batch)?;
        self.sweep_table(LISTING, garbage, |key| live.listings.contains(key))?;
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

    /// Sweeps the files that a repair of the database replaced.
    fn sweep_lost(&self, garbage: &mut Garbage) -> Result<()> {
        for entry in own_entries(&self.dir().join(DATABASE))?.iter().filter(|entry| entry.file_name() == "lost") {
            garbage.counts.bytes += size_of_tree(&entry.path())?;
            garbage.files.push(entry.path());
        }
        Ok(())
    }

    /// Only files named as rmake names them are garbage: any other is someone else's.
    fn sweep_values(&self, live: &Live, garbage: &mut Garbage) -> Result<()> {
        for entry in own_entries(self.values().dir())? {
            if self.values().hash_of_file(&entry.path()).is_some_and(|hash| !live.values.contains(&hash)) {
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
    pub fn add_record(&mut self, table: u8, key: &[u8], record: &Record) {
        self.batch.remove(table, key);
        self.counts.records += u64::from(is_shown(record));
        self.counts.bytes += record.encode().len() as u64;
    }

    fn add(&mut self, entry: &DirEntry) -> Result<()> {
        self.counts.values += 1;
        self.counts.bytes += size_of_tree(&entry.path())?;
        self.files.push(entry.path());
        Ok(())
    }
}
