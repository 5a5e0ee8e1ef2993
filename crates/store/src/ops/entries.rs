//! `history`: past and current results with their ids.

use std::cmp::Reverse;
use std::collections::{BTreeMap, btree_map};

use serde::Serialize;

use super::{is_shown, iso, seconds};
use crate::history::{id, identity};
use crate::{Cause, Record, Result, Store};

/// A past or current result.
#[derive(Debug, Serialize, ts_rs::TS)]
#[serde(rename_all = "camelCase")]
#[ts(optional_fields)]
pub struct HistoryEntry {
    /// For `read --at`.
    pub id: String,
    pub name: String,
    pub current: bool,
    /// Whether `accept` made this entry.
    pub accepted: bool,
    pub built_at: String,
    pub seconds: f64,
    pub size: u64,
    pub hash: String,
    pub seed: u32,
    #[ts(optional, type = "Reason")]
    pub reason: Option<Cause>,
    #[ts(inline)]
    pub run: RunInfo,
}

/// The run that made a result.
#[derive(Clone, Debug, Serialize, ts_rs::TS)]
pub struct RunInfo {
    pub id: u32,
    pub node: String,
    pub rmake: String,
    #[ts(type = "Record<string, string>")]
    pub packages: BTreeMap<String, String>,
}

/// A record with its name.
pub(super) struct Entry {
    pub name: String,
    pub current: bool,
    pub record: Record,
}

impl Store {
    /// The results of a target, of a family's members, or of all, newest first.
    pub fn history_entries(&self, name: Option<&str>) -> Result<Vec<HistoryEntry>> {
        let mut entries = match name {
            None => self.all_entries()?,
            Some(name) => {
                let names = self.with_members(&[name.to_owned()])?;
                let each = names.iter().map(|name| self.entries_of(name)).collect::<Result<Vec<_>>>()?;
                each.into_iter().flatten().collect()
            }
        };
        entries.retain(|entry| is_shown(&entry.record));
        entries.sort_by_key(|entry| Reverse((entry.record.detail.attempt.run, entry.record.detail.attempt.started)));
        let mut runs = BTreeMap::new();
        for id in entries.iter().map(|entry| entry.record.detail.attempt.run) {
            if let btree_map::Entry::Vacant(slot) = runs.entry(id) {
                slot.insert(self.run_info(id)?);
            }
        }
        Ok(entries.into_iter().map(|entry| describe(entry, &runs)).collect())
    }

    fn run_info(&self, id: u32) -> Result<RunInfo> {
        let run = self.run(id)?.unwrap_or_default();
        Ok(RunInfo { id, node: run.node, rmake: run.rmake, packages: run.packages.into_iter().collect() })
    }

    /// Each record of `name` once, the current one first.
    pub(super) fn entries_of(&self, name: &str) -> Result<Vec<Entry>> {
        let entry = |current| move |record| Entry { name: name.to_owned(), current, record };
        Ok(self
            .record(name)?
            .map(entry(true))
            .into_iter()
            .chain(self.history(name)?.into_iter().map(entry(false)))
            .collect())
    }

    /// Each record of the store once, the current ones first.
    pub(super) fn all_entries(&self) -> Result<Vec<Entry>> {
        let mut all_past = self.all_past()?;
        let mut entries = Vec::new();
        for (name, bytes) in self.records()?.iter() {
            let record = Record::decode(bytes)?;
            if let Some(past) = all_past.get_mut(name) {
                let current = identity(name, &record);
                past.retain(|past| identity(name, &past.record) != current);
            }
            entries.push(Entry { name: name.to_owned(), current: true, record });
        }
        for (name, past) in all_past {
            entries.extend(past.into_iter().map(|past| Entry {
                name: name.clone(),
                current: false,
                record: past.record,
            }));
        }
        Ok(entries)
    }
}

fn describe(Entry { name, current, record }: Entry, runs: &BTreeMap<u32, RunInfo>) -> HistoryEntry {
    let id = id(&name, &record);
    let Record { head, detail } = record;
    HistoryEntry {
        id,
        name,
        current,
        accepted: detail.accepted,
        built_at: iso(detail.attempt.started),
        seconds: seconds(head.seconds),
        size: head.value.size,
        hash: head.value.hash.to_string(),
        seed: detail.attempt.seed,
        reason: detail.reason,
        run: runs[&detail.attempt.run].clone(),
    }
}
