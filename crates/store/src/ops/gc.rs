//! `gc`: marks what kept records reach, and sweeps the rest.

use std::collections::BTreeSet;
use std::fs::DirEntry;
use std::path::{Path, PathBuf};

use rmake_hash::Hash;
use rustc_hash::FxHashSet;
use serde::Serialize;

use super::is_shown;
use crate::folder::{DATABASE, own_entries, remove};
use crate::history::{Past, identity, microseconds_now};
use crate::keys::{HISTORY, NODE, RUN, SOURCE, STAMP, VALUE, hash_of, stamped_name};
use crate::{Batch, FactKind, Node, Record, Result, Store};

/// What `gc` keeps besides current results.
#[derive(Clone, Copy, Debug, Default)]
pub struct GcOptions {
    /// This many past results of each target.
    pub keep: usize,
    /// Results built in the last this many days.
    pub keep_days: f64,
    /// Everything: only count.
    pub dry_run: bool,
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

/// All that the kept records refer to.
#[derive(Default)]
struct Live {
    values: FxHashSet<Hash>,
    nodes: FxHashSet<Hash>,
    sources: FxHashSet<Hash>,
    runs: FxHashSet<u32>,
    kept: BTreeSet<PathBuf>,
    /// The names of input, output and kept files.
    files: FxHashSet<String>,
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
        for (_, bytes) in records.iter() {
            self.mark(&Record::decode(bytes)?, live)?;
        }
        let cutoff = microseconds_now() as f64 - options.keep_days * 86_400e6;
        let is_recent = |past: &Past| options.keep_days > 0.0 && past.record.detail.attempt.started as f64 >= cutoff;
        for (name, mut history) in self.all_past()? {
            let current = records.get(&name).map(Record::decode).transpose()?.map(|record| identity(&name, &record));
            history.retain(|past| Some(identity(&name, &past.record)) != current);
            // A withdrawn record is the last good value of a target that then failed, and `read` still gives it.
            let withdrawn = current.is_none() && !history[0].record.detail.cleaned;
            for (age, past) in history.iter().enumerate() {
                if age < options.keep.saturating_add(withdrawn.into()) || is_recent(past) {
                    self.mark(&past.record, live)?;
                } else {
                    garbage.batch.remove(HISTORY, &past.key(&name));
                    garbage.counts.records += u64::from(is_shown(&past.record));
                    garbage.counts.bytes += past.record.encode().len() as u64;
                }
            }
        }
        live.runs.extend(self.failures()?.iter().map(|(_, failed)| failed.attempt.run));
        // Run numbers must never be used again.
        live.runs.insert(self.next_run()? - 1);
        Ok(())
    }

    fn mark(&self, Record { head, detail }: &Record, live: &mut Live) -> Result<()> {
        live.values.insert(head.value.hash);
        live.runs.insert(detail.attempt.run);
        let kept = head.outputs.iter().filter(|fact| fact.kind == FactKind::Kept);
        live.kept.extend(kept.map(|fact| PathBuf::from(&fact.name)));
        let facts = detail.known.iter().chain(&head.observed).chain(&head.outputs);
        let files = facts.filter(|fact| matches!(fact.kind, FactKind::File | FactKind::Output | FactKind::Kept));
        live.files.extend(files.map(|fact| fact.name.clone()));
        let edges = |node: &Node| node.edges.iter().map(|(_, hash)| *hash).collect::<Vec<_>>();
        live.sources.insert(detail.code.own);
        let mut pending = edges(&detail.code);
        // An item of an axis can be a function.
        pending.extend(detail.known.iter().filter(|fact| fact.kind == FactKind::Axis).map(|fact| fact.hash));
        while let Some(hash) = pending.pop() {
            if live.nodes.insert(hash)
                && let Some(node) = self.node(hash)?
            {
                live.sources.insert(node.own);
                pending.extend(edges(&node));
            }
        }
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
