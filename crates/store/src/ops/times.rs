//! `times`: how long each current result took.

use serde::Serialize;

use super::{family_of, is_shown, seconds};
use crate::{Record, Result, Store};

/// A target's recorded times.
#[derive(Debug, Serialize, ts_rs::TS)]
#[serde(rename_all = "camelCase")]
#[ts(optional_fields, rename = "RecordedTiming")]
pub struct Timing {
    pub name: String,
    pub family: Option<String>,
    pub seconds: f64,
    pub cpu_seconds: f64,
    pub run: u32,
    pub worker: u32,
    /// Milliseconds since 1970.
    pub started_at: f64,
}

impl Store {
    /// The times of these targets and families, or of all if there are none, slowest first.
    pub fn times(&self, names: &[String]) -> Result<Vec<Timing>> {
        let wanted = self.with_members(names)?;
        let mut times = Vec::new();
        for (name, bytes) in self.records()?.iter().filter(|(name, _)| names.is_empty() || wanted.contains(*name)) {
            times.extend(Some(Record::decode(bytes)?).filter(is_shown).map(|record| timing(name, &record)));
        }
        times.sort_by(|left, right| right.seconds.total_cmp(&left.seconds));
        Ok(times)
    }
}

fn timing(name: &str, record: &Record) -> Timing {
    let attempt = &record.detail.attempt;
    Timing {
        name: name.to_owned(),
        family: family_of(record).map(str::to_owned),
        seconds: seconds(record.head.seconds),
        cpu_seconds: seconds(attempt.cpu_seconds),
        run: attempt.run,
        worker: attempt.worker,
        started_at: attempt.started as f64 / 1000.0,
    }
}
