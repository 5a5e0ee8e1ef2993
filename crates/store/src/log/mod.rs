//! The log of runs: what each run that did work was given, and what it ended with.
//!
//! An entry is small and outlives `gc`. Its lists and their texts last while the store keeps a result of that run.

mod lists;
mod renames;

use rmake_hash::Hash;
use rustc_hash::FxHashSet;
use serde::{Deserialize, Serialize};
use ts_rs::TS;

pub use lists::{List, LoggedFile, LoggedResult, ResultState, ValueId};
pub use renames::Renames;

use crate::codec::{decode, encode};
use crate::keys::{LIST, LOG, PREVIEW, TEXT, hash_of};
use crate::{Batch, Encoding, Result, Store};

/// One run. Postcard encodes these types, so their field order is the format.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct LogEntry {
    /// Microseconds since 1970.
    pub started: u64,
    pub seconds: f32,
    pub end: RunEnd,
    pub built: u32,
    pub recovered: u32,
    pub failed: u32,
    /// The names that it was asked for. None stands for all.
    pub targets: Vec<String>,
    pub seed: i64,
    pub git: Option<Git>,
    pub params: Vec<LoggedParam>,
    pub metrics: Vec<LoggedMetric>,
    pub lists: Option<Lists>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum RunEnd {
    Done,
    Failed,
    Interrupted,
    /// It is still going on, or was killed.
    #[default]
    Unfinished,
}

/// The state of the project's repository when a run began its work.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Git {
    /// None before the first commit.
    pub commit: Option<String>,
    pub branch: Option<String>,
    pub dirty: bool,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
pub struct LoggedParam {
    pub name: String,
    /// Its value as JSON.
    pub json: String,
    /// The value is not the plan's own.
    pub is_set: bool,
}

/// A copy of the value of a target with the option `metric`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct LoggedMetric {
    pub name: String,
    pub encoding: Encoding,
    pub bytes: Vec<u8>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Lists {
    /// Of `LoggedResult`.
    pub results: List,
    /// Of `LoggedFile`: the plan's modules.
    pub code: List,
    /// Of `LoggedFile`: what the results were made from.
    pub files: List,
}

impl LogEntry {
    /// Whether its lists cover the whole plan, so that a name which they lack was not in it.
    pub fn is_whole(&self) -> bool {
        self.end == RunEnd::Done && self.targets.is_empty()
    }
}

impl Batch {
    /// Keeps the entry of a run, in place of any that it has.
    pub fn put_log_entry(&mut self, run: u32, entry: &LogEntry) {
        self.put(LOG, &run.to_be_bytes(), &encode(entry));
    }

    /// Keeps the text of a small file under the hash of its bytes.
    pub fn put_text(&mut self, hash: Hash, text: &str) {
        self.put(TEXT, &hash.to_bytes(), text.as_bytes());
    }

    /// Keeps how a small variable's value reads, under its deep hash.
    pub fn put_preview(&mut self, hash: Hash, text: &str) {
        self.put(PREVIEW, &hash.to_bytes(), text.as_bytes());
    }
}

impl Store {
    /// Every entry with its run's number, newest first.
    pub fn log(&self) -> Result<Vec<(u32, LogEntry)>> {
        let mut entries = Vec::new();
        self.database.scan(LOG, &[], |key, bytes| {
            entries.push((run_of(key), decode(bytes)?));
            Ok(())
        })?;
        entries.reverse();
        Ok(entries)
    }

    /// The newest entry.
    pub fn last_logged(&self) -> Result<Option<(u32, LogEntry)>> {
        let Some(key) = self.database.last_key(LOG)? else { return Ok(None) };
        self.database.get(LOG, &key)?.map(|bytes| Ok((run_of(&key), decode(&bytes)?))).transpose()
    }

    /// The text of the file that had this hash, if it was kept.
    pub fn text(&self, hash: Hash) -> Result<Option<String>> {
        self.text_in(TEXT, hash)
    }

    /// How the value with this deep hash reads, if that was kept.
    pub fn preview(&self, hash: Hash) -> Result<Option<String>> {
        self.text_in(PREVIEW, hash)
    }

    fn text_in(&self, table: u8, hash: Hash) -> Result<Option<String>> {
        Ok(self.database.get(table, &hash.to_bytes())?.map(|text| String::from_utf8_lossy(&text).into_owned()))
    }

    /// Adds to `batch` what `gc` frees of the log, given the runs and the nodes that it keeps. Gives its size.
    pub(crate) fn sweep_log(&self, runs: &FxHashSet<u32>, nodes: &FxHashSet<Hash>, batch: &mut Batch) -> Result<u64> {
        let (mut chunks, mut texts, mut seen) = (FxHashSet::default(), FxHashSet::default(), FxHashSet::default());
        for (age, (run, mut entry)) in self.log()?.into_iter().enumerate() {
            let Some(Lists { results, code, files }) = entry.lists.take() else { continue };
            if age > 0 && !runs.contains(&run) {
                batch.put_log_entry(run, &entry);
                continue;
            }
            for &chunk in code.0.iter().chain(&files.0).filter(|&&chunk| seen.insert(chunk)) {
                texts.extend(self.list::<LoggedFile>(&List(vec![chunk]))?.into_iter().map(|file| file.hash));
            }
            chunks.extend([results.0, code.0, files.0].concat());
        }
        let mut freed = 0;
        for (table, live) in [(LIST, &chunks), (TEXT, &texts), (PREVIEW, nodes)] {
            self.database.scan(table, &[], |key, bytes| {
                if !hash_of(key).is_some_and(|hash| live.contains(&hash)) {
                    batch.remove(table, key);
                    freed += bytes.len() as u64;
                }
                Ok(())
            })?;
        }
        Ok(freed)
    }
}

/// The run's number that a key starts with.
fn run_of(key: &[u8]) -> u32 {
    key.first_chunk().copied().map_or(0, u32::from_be_bytes)
}
