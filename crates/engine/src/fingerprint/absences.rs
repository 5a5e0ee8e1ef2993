//! The values that records name and that the store lacks. Their records are current for as long as nothing needs them.

use std::sync::Arc;

use rmake_hash::Hash;
use rmake_store::{Absent, Location};
use rustc_hash::FxHashMap;

#[derive(Clone, Debug, PartialEq)]
pub enum Absence {
    /// It can be fetched from the remote at this address.
    Remote(Arc<str>, Location),
    /// This run has fetched it.
    Fetched,
    /// It was temporary.
    Dropped,
    /// Its command must make it again.
    Needed,
}

#[derive(Default)]
pub struct Absences {
    by_hash: FxHashMap<Hash, Absence>,
    /// The values that `need` was called for.
    needed: Vec<Hash>,
}

impl Absences {
    /// `is_lost` says whether a place on a remote is known to be damaged.
    pub fn new(stored: FxHashMap<Hash, Absent>, is_lost: impl Fn(&Location) -> bool) -> Self {
        let absence = |absent| match absent {
            Absent::Dropped => Absence::Dropped,
            Absent::Remote { location, .. } if is_lost(&location) => Absence::Needed,
            Absent::Remote { address, location } => Absence::Remote(address.into(), location),
        };
        Self { by_hash: stored.into_iter().map(|(hash, absent)| (hash, absence(absent))).collect(), needed: Vec::new() }
    }

    pub fn is_empty(&self) -> bool {
        self.by_hash.is_empty()
    }

    pub fn get(&self, hash: Hash) -> Option<&Absence> {
        if self.is_empty() { None } else { self.by_hash.get(&hash) }
    }

    pub fn set(&mut self, hash: Hash, absence: Absence) {
        self.by_hash.insert(hash, absence);
    }

    /// Notes that a command has made the value. True if it was absent.
    pub fn remove(&mut self, hash: Hash) -> bool {
        !self.is_empty() && self.by_hash.remove(&hash).is_some()
    }

    /// Notes that the value must be made again. True if that is news.
    pub fn need(&mut self, hash: Hash) -> bool {
        let is_news =
            self.by_hash.get_mut(&hash).is_some_and(|it| std::mem::replace(it, Absence::Needed) != Absence::Needed);
        self.needed.extend(is_news.then_some(hash));
        is_news
    }

    pub fn needed(&self) -> &[Hash] {
        &self.needed
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_an_absent_value_can_be_needed_and_only_once() {
        let location = Location { object: [0; 32], object_size: 0, offset: 0 };
        let stored = [(Hash(1), Absent::Dropped), (Hash(2), Absent::Remote { address: "lost".into(), location })];
        let mut absences = Absences::new(stored.into_iter().collect(), |_| true);
        assert_eq!([1, 1, 2, 3].map(|hash| absences.need(Hash(hash))), [true, false, false, false]);
        assert_eq!((absences.needed(), absences.get(Hash(2))), (&[Hash(1)][..], Some(&Absence::Needed)));
    }
}
