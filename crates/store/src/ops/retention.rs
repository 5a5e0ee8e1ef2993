//! Which records `gc` keeps.

use std::cmp::Reverse;
use std::path::Path;

use rustc_hash::FxHashSet;
use serde::Deserialize;

use super::family_of;
use super::gc::Garbage;
use super::live::Live;
use crate::folder::{ALTERED, REMOTE, STATE, size_of_tree};
use crate::history::identity;
use crate::keys::{HISTORY, LIST, LOG, NODE, PREVIEW, RECORD, RENAME, SOURCE, STAMP, TEXT};
use crate::time::microseconds_now;
use crate::{Record, Result, Store};

/// What an empty database takes on disk.
const DATABASE_OVERHEAD: u64 = 64 * 1024;

/// What `gc` keeps besides current results.
#[derive(Clone, Copy, Debug, Default)]
pub struct GcOptions<'a> {
    /// Only these targets and families lose results. Empty for all.
    pub names: &'a [String],
    /// This many past results of each target.
    pub keep: usize,
    /// Results built in the last this many days.
    pub keep_days: f64,
    /// The latest past results that fit in a store of this many bytes. With `keep` or `keep_days`, only among theirs.
    pub max_size: Option<u64>,
    /// Everything: only count.
    pub dry_run: bool,
    /// Only results of this plan's targets count as current.
    pub planned: Option<&'a Planned>,
    /// The project's root, to also remove the unaltered output files of targets that `planned` lacks.
    pub outputs: Option<&'a Path>,
    /// Also free the altered output files that were set aside.
    pub altered: bool,
}

/// The names that a plan has.
#[derive(Debug, Default, Deserialize)]
pub struct Planned {
    pub names: FxHashSet<String>,
    /// Families whose members may be others than those among `names`.
    pub unsettled: FxHashSet<String>,
    /// The paths that the plan declares as inputs or outputs.
    #[serde(default)]
    pub files: Vec<String>,
}

impl GcOptions<'_> {
    fn covers(&self, name: &str, family: Option<&str>) -> bool {
        self.names.is_empty() || self.names.iter().any(|given| given == name || Some(given.as_str()) == family)
    }

    /// Whether this is a target that the plan no longer has, and that is to be pruned.
    pub(super) fn is_gone(&self, name: &str, family: Option<&str>) -> bool {
        let lacks = |planned: &Planned| {
            !planned.names.contains(name) && family.is_none_or(|family| !planned.unsettled.contains(family))
        };
        self.planned.is_some_and(lacks) && self.covers(name, family)
    }

    /// Whether to keep a past result, space permitting. `later` past results of its target have followed it.
    fn keeps(&self, record: &Record, later: usize) -> bool {
        let age = microseconds_now().saturating_sub(record.detail.attempt.started);
        let has_only_size = self.max_size.is_some() && self.keep == 0 && self.keep_days == 0.0;
        has_only_size || later < self.keep || (age as f64) < self.keep_days * 86_400e6
    }
}

/// A record that `gc` may free.
struct Candidate {
    table: u8,
    key: Vec<u8>,
    record: Record,
    /// When it was last current, in microseconds since 1970.
    used: u64,
    /// How many past results of its target have followed it.
    later: usize,
}

impl Store {
    /// Sorts every record into `live` or `garbage`.
    pub(super) fn mark_records(&self, options: GcOptions, live: &mut Live, garbage: &mut Garbage) -> Result<()> {
        let mut size = if options.max_size.is_some() { self.size_without_results(options)? } else { 0 };
        let added_size =
            |record: &Record, live: &Live| options.max_size.map_or(Ok(0), |_| self.added_size(record, live));
        let mut candidates = self.candidates(options, garbage, |record| {
            size += added_size(record, live)?;
            self.mark(record, live)
        })?;
        let limit = options.max_size.unwrap_or(u64::MAX);
        garbage.counts.excess = size.checked_sub(limit).filter(|excess| *excess > 0);
        candidates.sort_by_key(|candidate| Reverse(candidate.used));
        for Candidate { table, key, record, later, .. } in candidates {
            let is_wanted = options.keeps(&record, later);
            size += if is_wanted { added_size(&record, live)? } else { 0 };
            if is_wanted && size <= limit {
                self.mark(&record, live)?;
            } else {
                garbage.add_record(table, &key, &record);
            }
        }
        for (name, failed) in self.failures()? {
            if options.is_gone(&name, failed.family.as_deref()) {
                garbage.batch.remove_failure(&name);
            } else {
                live.runs.insert(failed.attempt.run);
            }
        }
        // Run numbers must never be used again.
        live.runs.insert(self.next_run()? - 1);
        Ok(())
    }

    /// The records that may be freed. `keep` is called with each of the others.
    fn candidates(
        &self,
        options: GcOptions,
        garbage: &mut Garbage,
        mut keep: impl FnMut(&Record) -> Result<()>,
    ) -> Result<Vec<Candidate>> {
        let (records, mut candidates) = (self.records()?, Vec::new());
        for (name, bytes) in records.iter() {
            let record = Record::decode(bytes)?;
            if options.is_gone(name, family_of(&record)) {
                let used = record.detail.attempt.started;
                candidates.push(Candidate { table: RECORD, key: name.into(), record, used, later: 0 });
            } else {
                keep(&record)?;
            }
        }
        for (name, history) in self.all_past()? {
            let current = records.get(&name).map(Record::decode).transpose()?.map(|record| identity(&name, &record));
            let latest = &history[0].record;
            let is_covered = options.covers(&name, family_of(latest));
            // A withdrawn record is the last good value of a target that then failed, and `read` still gives it.
            let withdrawn = current.is_none() && !latest.detail.cleaned && !options.is_gone(&name, family_of(latest));
            let (copies, others): (Vec<_>, _) =
                history.into_iter().partition(|past| Some(identity(&name, &past.record)) == current);
            // A restored record has a copy here, which is written again when it is next replaced.
            copies.iter().for_each(|copy| garbage.batch.remove(HISTORY, &copy.key(&name)));
            for (index, past) in others.into_iter().enumerate() {
                match index.checked_sub(withdrawn.into()).filter(|_| is_covered) {
                    None => keep(&past.record)?,
                    Some(later) => {
                        let key = past.key(&name);
                        candidates.push(Candidate {
                            table: HISTORY,
                            key,
                            record: past.record,
                            used: past.archived,
                            later,
                        });
                    }
                }
            }
        }
        Ok(candidates)
    }

    /// An upper bound of what the store holds besides records, values and files of results.
    fn size_without_results(&self, options: GcOptions) -> Result<u64> {
        let mut size = DATABASE_OVERHEAD;
        for folder in [STATE, REMOTE].into_iter().chain((!options.altered).then_some(ALTERED)) {
            size += size_of_tree(&self.dir().join(folder))?;
        }
        for table in [NODE, SOURCE, STAMP, LOG, LIST, TEXT, PREVIEW, RENAME] {
            self.database.scan(table, &[], |key, bytes| {
                size += (key.len() + bytes.len()) as u64;
                Ok(())
            })?;
        }
        Ok(size)
    }
}
