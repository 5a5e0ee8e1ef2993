//! `runs`: the log as users see it.

use std::fmt::Write;

use rmake_store::time::{iso, seconds};
use rmake_store::{Encoding, LogEntry, LoggedParam, Renames, RunEnd, Store};
use serde::Serialize;

use super::find::{Logged, has_params};
use crate::error::Result;

/// One run. `ts/project/runs.ts` decodes its parameters and metrics.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct ListedRun {
    id: u32,
    at: String,
    seconds: f64,
    status: RunEnd,
    built: u32,
    recovered: u32,
    failed: u32,
    targets: Vec<String>,
    seed: i64,
    commit: Option<String>,
    branch: Option<String>,
    dirty: Option<bool>,
    params: Vec<LoggedParam>,
    /// Names, encodings, and bytes in hex.
    metrics: Vec<(String, Encoding, String)>,
}

impl ListedRun {
    pub(super) fn new((id, entry): Logged, renames: &Renames) -> Self {
        let LogEntry { built, recovered, failed, targets, seed, git, params, .. } = entry;
        let metrics = entry.metrics.into_iter().map(|mut metric| {
            renames.follow(id, &mut metric.name);
            (metric.name, metric.encoding, hex(&metric.bytes))
        });
        let dirty = git.as_ref().map(|git| git.dirty);
        let (commit, branch) = git.map(|git| (git.commit, git.branch)).unwrap_or_default();
        let (at, seconds, status, metrics) = (iso(entry.started), seconds(entry.seconds), entry.end, metrics.collect());
        Self {
            id,
            at,
            seconds,
            status,
            built,
            recovered,
            failed,
            targets,
            seed,
            commit,
            branch,
            dirty,
            params,
            metrics,
        }
    }
}

fn hex(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(2 * bytes.len());
    bytes.iter().for_each(|byte| _ = write!(text, "{byte:02x}"));
    text
}

/// The runs that had these parameters, newest first.
pub fn list(store: &Store, params: &[LoggedParam]) -> Result<Vec<ListedRun>> {
    let renames = store.renames()?;
    let runs = store.log()?.into_iter().filter(|(_, entry)| has_params(entry, params));
    Ok(runs.map(|run| ListedRun::new(run, &renames)).collect())
}
