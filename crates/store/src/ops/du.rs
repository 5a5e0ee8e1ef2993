//! `du`: what takes the store's space.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use serde::Serialize;

use super::live::Live;
use super::{family_of, is_shown};
use crate::folder::{ALTERED, size_of_tree};
use crate::{Result, Store};

/// The store's size in bytes, and its parts.
#[derive(Debug, Default, Serialize, ts_rs::TS)]
pub struct DiskUsage {
    /// All files of the store. The database is compressed, so this can be less than the sum of the rest.
    pub total: u64,
    pub current: u64,
    pub past: u64,
    /// Altered output files that were set aside.
    pub altered: u64,
    /// Largest first.
    #[ts(inline)]
    pub targets: Vec<TargetUsage>,
}

/// The bytes that a target's or a family's records, values and kept files take.
#[derive(Debug, Default, Serialize, ts_rs::TS)]
#[serde(rename_all = "camelCase")]
pub struct TargetUsage {
    pub name: String,
    pub current: u64,
    pub past: u64,
    pub past_results: u64,
}

impl Store {
    /// The space of these targets, or of all if there are none. A family stands for its members unless it is named.
    /// Content that several results share counts once: for a current one if there is one.
    pub fn disk_usage(&self, names: &[String]) -> Result<DiskUsage> {
        let (mut counted, mut rows) = (Live::default(), BTreeMap::<String, TargetUsage>::new());
        let is_named = |name: &str| names.iter().any(|given| given == name);
        for entry in self.all_entries()? {
            let size = self.added_size(&entry.record, &counted)?;
            self.mark(&entry.record, &mut counted)?;
            // An internal record's name is that of its family, between NUL characters.
            let own = entry.name.split('\0').find(|part| !part.is_empty()).unwrap_or_default();
            let family = family_of(&entry.record).unwrap_or(own);
            if !names.is_empty() && !is_named(own) && !is_named(family) {
                continue;
            }
            let name = if names.is_empty() { family } else { own };
            let row =
                rows.entry(name.into()).or_insert_with(|| TargetUsage { name: name.into(), ..Default::default() });
            *if entry.current { &mut row.current } else { &mut row.past } += size;
            row.past_results += u64::from(!entry.current && is_shown(&entry.record));
        }
        let mut targets: Vec<_> = rows.into_values().collect();
        targets.sort_by_key(|row| Reverse(row.current + row.past));
        Ok(DiskUsage {
            // The store itself may be a link.
            total: size_of_tree(&self.dir().canonicalize().unwrap_or_else(|_| self.dir().into()))?,
            current: targets.iter().map(|row| row.current).sum(),
            past: targets.iter().map(|row| row.past).sum(),
            altered: size_of_tree(&self.dir().join(ALTERED))?,
            targets,
        })
    }
}
