//! `read`: finds the stored values that a name stands for.

use serde::{Deserialize, Serialize};

use super::{family_of, is_shown};
use crate::history::id;
use crate::{
    Absent, Class, Encoding, Error, Fact, FactKind, INLINE_LIMIT, Location, Record, Result, Role, Store, Stored,
    ValueId, ValueReader,
};

/// What to decode for one `read`.
#[derive(Debug, Serialize)]
pub struct Located {
    /// The value is the array of all parts, and not the only part.
    pub family: bool,
    /// The value is known to be outdated without the plan: a later attempt failed, or it is from history.
    pub outdated: bool,
    pub parts: Vec<Part>,
}

/// One target's stored value.
#[derive(Debug, Serialize)]
pub struct Part {
    pub name: String,
    pub family: Option<String>,
    pub size: u64,
    pub encoding: Encoding,
    pub classes: Vec<Class>,
    #[serde(skip)]
    pub value: Stored,
    /// The `context.file()` outputs of a result that is not current. A later attempt has reused their paths.
    #[serde(skip)]
    past_files: Vec<Fact>,
}

/// The results that a name stands for where those are not the current ones: in an earlier run, or for other parameters.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Selection {
    pub family: bool,
    pub outdated: bool,
    /// The name that each is stored under, and its value.
    pub parts: Vec<(String, ValueId)>,
}

impl Part {
    fn new(name: &str, record: Record, is_past: bool) -> Self {
        let family = family_of(&record).map(str::to_owned);
        let Record { head, detail } = record;
        let (encoding, classes) = (detail.encoding, detail.classes);
        let past_files = head.outputs.into_iter().filter(|fact| is_past && fact.kind == FactKind::Kept).collect();
        Self { name: name.to_owned(), family, size: head.value.size, encoding, classes, value: head.value, past_files }
    }
}

impl Store {
    /// The last good value of a target or a family, or the result whose id starts with `at`.
    pub fn locate(&self, name: &str, at: Option<&str>) -> Result<Located> {
        if let Some(at) = at {
            return self.locate_at(name, at);
        }
        let (record, mut outdated) = match self.last_good(name) {
            Err(Error::NotBuilt { message, hint }) if self.has_member_of(name)? => {
                return Err(Error::NotBuilt { message, hint: hint + " --partial reads the members that are built." });
            }
            found => found?,
        };
        let Role::Family { members } = &record.detail.role else {
            return Ok(Located { family: false, outdated, parts: vec![Part::new(name, record, outdated)] });
        };
        let mut parts = Vec::with_capacity(members.len());
        for member in members {
            let (record, stale) = self.last_good(member)?;
            outdated |= stale;
            parts.push(Part::new(member, record, stale));
        }
        Ok(Located { family: true, outdated, parts })
    }

    /// The selected results.
    pub fn locate_selected(&self, Selection { family, outdated, parts }: &Selection) -> Result<Located> {
        let part = |(name, value): &(String, ValueId)| {
            let has_value = |record: &Record| ValueId::of(record.head.value.hash) == *value;
            if let Some(current) = self.record(name)?.filter(has_value) {
                return Ok(Part::new(name, current, false));
            }
            let past = self.history(name)?.into_iter().find(has_value).ok_or_else(|| Error::NotBuilt {
                message: format!("The store no longer has that result of {name}"),
                hint: "`rmake gc` frees past results, unless it is told to keep them.".into(),
            })?;
            Ok(Part::new(name, past, true))
        };
        Ok(Located { family: *family, outdated: *outdated, parts: parts.iter().map(part).collect::<Result<_>>()? })
    }

    /// The parts' values that are still on a remote, each with the address of that remote and its place there.
    pub fn parts_elsewhere(&self, located: &Located) -> Result<Vec<(Stored, String, Location)>> {
        let mut elsewhere = Vec::new();
        for Part { value, .. } in located.parts.iter().filter(|part| part.size > INLINE_LIMIT) {
            if let Some(Absent::Remote { address, location }) = self.absent(value.hash)?
                && !self.has_value(value)?
            {
                elsewhere.push((value.clone(), address, location));
            }
        }
        Ok(elsewhere)
    }

    /// Starts reading a part's value. In a past result, each `context.file()` path leads to that result's content.
    pub fn open_part(&self, part: &Part) -> Result<ValueReader> {
        if part.size > INLINE_LIMIT
            && self.absent(part.value.hash)? == Some(Absent::Dropped)
            && !self.has_value(&part.value)?
        {
            return Err(Error::NotBuilt {
                message: format!("{} is temporary, and its value was dropped", part.name),
                hint: format!("`rmake make {}` builds it again and keeps it until the next run.", part.name),
            });
        }
        if part.past_files.is_empty() {
            return self.open_value(&part.value);
        }
        Ok(ValueReader::from_bytes(self.with_past_files(&part.name, &part.value, &part.past_files)?.into()))
    }

    fn has_member_of(&self, family: &str) -> Result<bool> {
        let is_member = |bytes: &[u8]| Record::decode(bytes).is_ok_and(|record| family_of(&record) == Some(family));
        Ok(self.records()?.iter().any(|(name, bytes)| name.starts_with(family) && is_member(bytes)))
    }

    /// A record, and whether an attempt to replace it has since begun or failed.
    fn last_good(&self, name: &str) -> Result<(Record, bool)> {
        let failed = self.failure(name)?.is_some();
        let found = match self.record(name)? {
            Some(record) => Some((record, failed)),
            None => self.latest(name)?.filter(|record| !record.detail.cleaned).map(|record| (record, true)),
        };
        found.filter(|(record, _)| record.detail.role != Role::Internal).ok_or_else(|| match failed {
            true => Error::NotBuilt {
                message: format!("{name} has no value: its command failed"),
                hint: format!("`rmake diagnose {name}` shows the error."),
            },
            false => not_built(name),
        })
    }

    fn locate_at(&self, name: &str, at: &str) -> Result<Located> {
        let mut entries = self.entries_of(name)?;
        let is_family = entries.first().is_some_and(|entry| matches!(entry.record.detail.role, Role::Family { .. }));
        entries.retain(|entry| is_shown(&entry.record) && !at.is_empty() && id(name, &entry.record).starts_with(at));
        let message = match entries.pop() {
            Some(entry) if entries.is_empty() => {
                let outdated = !entry.current || self.failure(name)?.is_some();
                return Ok(Located { family: false, outdated, parts: vec![Part::new(name, entry.record, outdated)] });
            }
            Some(_) => format!("Several results of {name} have an id that starts with {at}"),
            None if is_family => format!("{name} is a family, and an id belongs to one member: read that member"),
            None => format!("{name} has no result with the id {at}"),
        };
        Err(Error::Usage { message, hint: format!("`rmake history {name}` lists the ids.") })
    }
}

pub(super) fn not_built(name: &str) -> Error {
    Error::NotBuilt { message: format!("{name} is not built"), hint: format!("Run `rmake make {name}`.") }
}
