//! `verify`: rehashes every value, and sets damage aside so that the next run rebuilds it.

use std::path::Path;

use rmake_hash::Hash;
use rustc_hash::{FxHashMap, FxHashSet};
use serde::Serialize;

use super::entries::Entry;
use super::{is_shown, salvage};
use crate::error::cause_of;
use crate::history::{Past, id, identity};
use crate::keys::{TABLES, VALUE};
use crate::{Batch, DATABASE_LIMIT, Error, Listing, Result, Role, Store, Stored, ValueReader, folder};

/// What `verify` found.
#[derive(Debug, Default, Serialize, ts_rs::TS)]
#[ts(optional_fields)]
pub struct Verified {
    pub ok: bool,
    /// How many different values were rehashed.
    pub values: usize,
    #[ts(inline)]
    pub damaged: Vec<Damage>,
    /// What was wrong with the database itself, which was then rebuilt from all that could still be read.
    pub salvaged: Option<String>,
}

/// A result whose value cannot be read.
#[derive(Debug, PartialEq, Serialize, ts_rs::TS)]
#[ts(optional_fields)]
pub struct Damage {
    pub name: String,
    pub id: String,
    pub current: bool,
    #[ts(inline)]
    pub problem: Problem,
    /// Set if the damage is in the kept copy of this output file, and not in the value.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub file: Option<String>,
}

/// What is wrong with a value.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, ts_rs::TS)]
#[serde(rename_all = "lowercase")]
pub enum Problem {
    Missing,
    Corrupt,
}

struct Findings {
    values: usize,
    damaged: Vec<(Entry, Problem)>,
    /// Corrupt copies of output files.
    copies: Vec<(Damage, Stored)>,
}

impl Store {
    /// Checks the store in `dir`. It takes the lock only if there is damage.
    pub fn verify(dir: &Path) -> Result<Verified> {
        match Self::read(dir).and_then(|store| store.examine()) {
            Ok(findings) if findings.damaged.is_empty() && findings.copies.is_empty() => {
                return Ok(findings.report(None));
            }
            Ok(_) | Err(Error::Damaged(_)) => {}
            Err(error) => return Err(error),
        }
        // A run or a `gc` may have changed the store meanwhile, so only what is seen under the lock counts.
        match Self::hold(dir).and_then(|store| store.set_damage_aside()) {
            Err(Error::Damaged(message)) => {
                Ok(salvage::salvage(dir)?.set_damage_aside()?.report(Some(cause_of(&message).to_owned())))
            }
            other => Ok(other?.report(None)),
        }
    }

    fn examine(&self) -> Result<Findings> {
        // Reading every entry has the database check its own checksums.
        TABLES.iter().try_for_each(|table| self.database.scan(*table, &[], |_, _| Ok(())))?;
        let mut problems = FxHashMap::default();
        let (mut damaged, mut shown) = (Vec::new(), FxHashSet::default());
        let (mut copies, mut seen_copies) = (Vec::new(), FxHashSet::default());
        for entry in self.all_entries()? {
            copies.extend(self.corrupt_copies(&entry, &mut seen_copies)?);
            let value = &entry.record.head.value;
            // A family's record has no value of its own.
            if matches!(entry.record.detail.role, Role::Family { .. }) {
                continue;
            }
            let found = match problems.get(&value.hash) {
                Some(found) if value.inline.is_empty() => *found,
                _ => self.problem_of(value)?,
            };
            problems.insert(value.hash, found);
            if is_shown(&entry.record) {
                shown.insert(value.hash);
            }
            damaged.extend(found.map(|problem| (entry, problem)));
        }
        Ok(Findings { values: shown.len(), damaged, copies })
    }

    /// A copy that is missing is no damage: outputs beyond `keepFiles` are listed without one.
    fn corrupt_copies(&self, entry: &Entry, seen: &mut FxHashSet<Hash>) -> Result<Vec<(Damage, Stored)>> {
        let Entry { name, current, record } = entry;
        let mut corrupt = Vec::new();
        for output in &record.head.outputs {
            for content in self.listing(output)?.iter().flat_map(Listing::contents) {
                if seen.insert(content.hash) && self.problem_of(content)? == Some(Problem::Corrupt) {
                    let (id, file) = (id(name, record), Some(output.name.clone()));
                    let damage = Damage { name: name.clone(), id, current: *current, problem: Problem::Corrupt, file };
                    corrupt.push((damage, content.clone()));
                }
            }
        }
        Ok(corrupt)
    }

    fn problem_of(&self, value: &Stored) -> Result<Option<Problem>> {
        match self.open_value(value).and_then(ValueReader::check) {
            Ok(()) => Ok(None),
            Err(Error::Damaged(_)) => {
                let present = !value.inline.is_empty()
                    || self.values().path(value.hash).exists()
                    || self.database.get(VALUE, &value.hash.to_bytes())?.is_some();
                if present {
                    return Ok(Some(Problem::Corrupt));
                }
                Ok(self.absent(value.hash)?.is_none().then_some(Problem::Missing))
            }
            Err(error) => Err(error),
        }
    }

    /// A run looks for value files, so a corrupt one need only go, and its record stays good should a backup bring the
    /// file back. A run does not look into the database, so there the record is withdrawn.
    fn set_damage_aside(self) -> Result<Findings> {
        let findings = self.examine()?;
        let mut batch = Batch::default();
        for (entry, _) in &findings.damaged {
            let value = &entry.record.head.value;
            if value.size <= DATABASE_LIMIT {
                self.withdraw(entry, &mut batch)?;
            } else {
                folder::remove(&self.values().path(value.hash))?;
            }
        }
        self.write(batch)?;
        findings.copies.iter().try_for_each(|(_, content)| self.remove_value(content))?;
        self.close()?;
        Ok(findings)
    }

    fn withdraw(&self, Entry { name, current, record }: &Entry, batch: &mut Batch) -> Result<()> {
        if *current {
            batch.remove_record(name);
        }
        let wanted = identity(name, record);
        let stored = self.past(name)?.into_iter().find(|past| !current && identity(name, &past.record) == wanted);
        let mut past = stored.unwrap_or_else(|| Past::now(record.clone()));
        past.record.detail.cleaned = true;
        batch.put_past(name, &past);
        Ok(())
    }
}

impl Findings {
    fn report(self, salvaged: Option<String>) -> Verified {
        let shown = self.damaged.into_iter().filter(|(entry, _)| is_shown(&entry.record));
        let damaged: Vec<_> = shown
            .map(|(Entry { name, current, record }, problem)| Damage {
                id: id(&name, &record),
                name,
                current,
                problem,
                file: None,
            })
            .chain(self.copies.into_iter().map(|(damage, _)| damage))
            .collect();
        Verified { ok: damaged.is_empty() && salvaged.is_none(), values: self.values, damaged, salvaged }
    }
}
