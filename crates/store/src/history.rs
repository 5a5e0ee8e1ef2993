//! Records that were once current.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU64, Ordering};

use serde::{Deserialize, Serialize};

use crate::codec::{decode, encode};
use crate::keys::{self, HISTORY, ID_LENGTH};
use crate::time::microseconds_now;
use crate::{Record, Result, Store};

/// An entry of a target's history.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Past {
    /// When it stopped being current, in microseconds since 1970. A restored record keeps the time of its build, so
    /// only this tells which result was the last.
    pub archived: u64,
    pub record: Record,
}

impl Past {
    pub fn now(record: Record) -> Self {
        static LAST: AtomicU64 = AtomicU64::new(0);
        LAST.fetch_max(microseconds_now(), Ordering::Relaxed);
        Self { archived: LAST.fetch_add(1, Ordering::Relaxed), record }
    }

    pub fn key(&self, name: &str) -> Vec<u8> {
        [keys::history_prefix(name).as_slice(), &identity(name, &self.record)].concat()
    }
}

/// Tells the results of one target apart. It survives archiving, restoring and cleaning.
pub(crate) fn identity(name: &str, Record { head, detail }: &Record) -> [u8; ID_LENGTH] {
    let parts = (name, head.key, head.value.hash, detail.attempt.run, detail.attempt.started, detail.accepted);
    let hash = rmake_hash::bytes(&encode(&parts)).to_bytes();
    std::array::from_fn(|index| hash[index])
}

/// The id that users see.
pub(crate) fn id(name: &str, record: &Record) -> String {
    format!("{:016x}", u64::from_be_bytes(identity(name, record)))
}

impl Store {
    /// The earlier records of `name`, the one most recently current first. The current record is not among them.
    pub fn history(&self, name: &str) -> Result<Vec<Record>> {
        let mut past = self.past(name)?;
        if !past.is_empty()
            && let Some(current) = self.record(name)?
        {
            let current = identity(name, &current);
            past.retain(|past| identity(name, &past.record) != current);
        }
        Ok(past.into_iter().map(|past| past.record).collect())
    }

    /// Whether any target has an earlier record.
    pub fn has_history(&self) -> Result<bool> {
        Ok(self.database.last_key(HISTORY)?.is_some())
    }

    /// The history of `name` as stored, latest first. It holds a copy of the current record if that was restored.
    pub(crate) fn past(&self, name: &str) -> Result<Vec<Past>> {
        let mut past = Vec::<Past>::new();
        self.database.scan(HISTORY, &keys::history_prefix(name), |_, bytes| {
            past.push(decode(bytes)?);
            Ok(())
        })?;
        past.sort_by_key(|past| Reverse(past.archived));
        Ok(past)
    }

    /// `past` for every name that has any.
    pub(crate) fn all_past(&self) -> Result<BTreeMap<String, Vec<Past>>> {
        let mut all = BTreeMap::<String, Vec<Past>>::new();
        self.database.scan(HISTORY, &[], |key, bytes| {
            let name = String::from_utf8_lossy(keys::history_name(key)).into_owned();
            all.entry(name).or_default().push(decode(bytes)?);
            Ok(())
        })?;
        all.values_mut().for_each(|past| past.sort_by_key(|past| Reverse(past.archived)));
        Ok(all)
    }
}
