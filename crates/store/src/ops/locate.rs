//! `read`: finds the stored values that a name stands for.

use serde::Serialize;

use super::{family_of, is_shown};
use crate::history::id;
use crate::{Class, Encoding, Error, Record, Result, Role, Store, Stored};

/// What to decode for one `read`.
#[derive(Debug, Serialize)]
pub struct Located {
    /// The value is the array of all parts, and not the only part.
    pub family: bool,
    /// The store alone can tell that this is not the latest word: a later attempt failed, or it is from history.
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
}

impl Part {
    fn new(name: &str, record: Record) -> Self {
        let family = family_of(&record).map(str::to_owned);
        let Record { head, detail } = record;
        let (encoding, classes) = (detail.encoding, detail.classes);
        Self { name: name.to_owned(), family, size: head.value.size, encoding, classes, value: head.value }
    }
}

impl Store {
    /// The last good value of a target or a family, or the result whose id starts with `at`.
    pub fn locate(&self, name: &str, at: Option<&str>) -> Result<Located> {
        if let Some(at) = at {
            return self.locate_at(name, at);
        }
        let (record, mut outdated) = self.last_good(name)?;
        let Role::Family { members } = &record.detail.role else {
            return Ok(Located { family: false, outdated, parts: vec![Part::new(name, record)] });
        };
        let mut parts = Vec::with_capacity(members.len());
        for member in members {
            let (record, stale) = self.last_good(member)?;
            outdated |= stale;
            parts.push(Part::new(member, record));
        }
        Ok(Located { family: true, outdated, parts })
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
                return Ok(Located { family: false, outdated, parts: vec![Part::new(name, entry.record)] });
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
