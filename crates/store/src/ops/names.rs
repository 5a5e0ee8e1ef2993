//! What the names that users give stand for.

use std::collections::BTreeSet;

use serde::Serialize;

use super::{family_of, is_shown};
use crate::{Record, Result, Role, Store};

/// A name that the store has never seen.
#[derive(Debug, PartialEq, Serialize)]
pub struct Unknown {
    pub name: String,
    /// The nearest name that it has seen, if one is near.
    pub suggestion: Option<String>,
}

impl Store {
    /// The current record of `name`, or else the one that was current last.
    pub(crate) fn latest(&self, name: &str) -> Result<Option<Record>> {
        match self.record(name)? {
            None => Ok(self.past(name)?.into_iter().next().map(|past| past.record)),
            current => Ok(current),
        }
    }

    /// Visits `latest` of every name.
    pub(super) fn each_latest(&self, mut visit: impl FnMut(&str, &Record)) -> Result<()> {
        let records = self.records()?;
        for (name, bytes) in records.iter() {
            visit(name, &Record::decode(bytes)?);
        }
        for (name, past) in self.all_past()?.iter().filter(|(name, _)| records.get(name).is_none()) {
            visit(name, &past[0].record);
        }
        Ok(())
    }

    /// These names, with the members of those that are families.
    pub(crate) fn with_members(&self, names: &[String]) -> Result<BTreeSet<String>> {
        let mut families = BTreeSet::new();
        for name in names {
            if !self.latest(name)?.is_some_and(|record| is_shown(&record)) {
                families.insert(name.as_str());
            }
        }
        let mut all: BTreeSet<_> = names.iter().cloned().collect();
        if !families.is_empty() {
            self.each_latest(|name, record| {
                if family_of(record).is_some_and(|family| families.contains(family)) {
                    all.insert(name.to_owned());
                }
            })?;
            let failures = self.failures()?.into_iter();
            let of_family = |family: &Option<String>| family.as_deref().is_some_and(|it| families.contains(it));
            all.extend(failures.filter(|(_, failed)| of_family(&failed.family)).map(|(name, _)| name));
        }
        Ok(all)
    }

    fn known_names(&self) -> Result<BTreeSet<String>> {
        let failures = self.failures()?.into_iter();
        let mut known: BTreeSet<_> =
            failures.flat_map(|(name, failed)| failed.family.into_iter().chain([name])).collect();
        self.each_latest(|name, record| {
            if record.detail.role != Role::Internal {
                known.extend(family_of(record).into_iter().chain([name]).map(str::to_owned));
            }
        })?;
        Ok(known)
    }

    /// Those of `names` that are no target, member or family of any run.
    pub fn unknown(&self, names: &[String]) -> Result<Vec<Unknown>> {
        let mut unmatched = Vec::new();
        for name in names {
            if self.latest(name)?.is_none_or(|record| record.detail.role == Role::Internal) {
                unmatched.push(name);
            }
        }
        let known = if unmatched.is_empty() { BTreeSet::new() } else { self.known_names()? };
        unmatched.retain(|name| !known.contains(*name));
        let suggestion = |name| nearest(name, known.iter().map(String::as_str));
        Ok(unmatched.into_iter().map(|name| Unknown { name: name.clone(), suggestion: suggestion(name) }).collect())
    }
}

/// The one of `known` that `name` may be a mistyping of.
pub fn nearest<'a>(name: &str, known: impl Iterator<Item = &'a str>) -> Option<String> {
    let limit = (name.len() / 3).clamp(1, 8);
    let lower = name.to_lowercase();
    let candidates = known.filter(|other| other.len().abs_diff(name.len()) <= limit && other.len() <= 200);
    let best = candidates.map(|other| (strsim::osa_distance(&lower, &other.to_lowercase()), other)).min()?;
    (best.0 <= limit).then(|| best.1.into())
}
