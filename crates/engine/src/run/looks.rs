//! The hashes of files in this run. Each is looked at once, on another thread, and again after a target writes it.

use rmake_hash::Hash;
use rmake_store::{DATABASE_LIMIT, Fact, Head};

use super::state::State;
use super::step::Id;
use crate::files::{EDITED, fact_key, value_key};
use crate::paths::PathMap;

enum Look {
    /// `is_outdated`: a target wrote there after the look began.
    Pending {
        waiters: Vec<Id>,
        is_outdated: bool,
    },
    Seen(Result<Hash, String>),
}

#[derive(Default)]
pub struct Looks {
    by_key: PathMap<Look>,
    /// The keys that no thread has been asked to look at yet.
    pub unstarted: Vec<String>,
    pub pending: usize,
}

impl Looks {
    /// A file that could not be read matches no record.
    pub fn hash(&self, key: &str) -> Hash {
        if let Some(Look::Seen(Ok(hash))) = self.by_key.0.get(key) { *hash } else { EDITED }
    }

    pub fn error(&self, key: &str) -> Option<&str> {
        if let Some(Look::Seen(Err(error))) = self.by_key.0.get(key) { Some(error) } else { None }
    }

    /// Notes what a target has written.
    pub fn written(&mut self, output: &Fact) {
        let Some(key) = fact_key(output) else { return };
        let overlapping: Vec<String> = self.by_key.overlapping(&key).iter().map(|(key, _)| (*key).clone()).collect();
        for other in overlapping {
            match self.by_key.0.get_mut(&other) {
                Some(Look::Pending { is_outdated, .. }) => *is_outdated = true,
                _ => drop(self.by_key.0.remove(&other)),
            }
        }
        self.by_key.0.entry(key).or_insert(Look::Seen(Ok(output.hash)));
    }
}

/// The files that say whether a result still holds.
pub fn keys_of(head: &Head) -> impl Iterator<Item = String> {
    let value = (head.value.size > DATABASE_LIMIT).then(|| value_key(head.value.hash));
    head.observed.iter().chain(&head.outputs).filter_map(fact_key).chain(value)
}

impl State {
    /// Whether all these files have been looked at. If not, the step is examined again once they have.
    pub fn has_looked(&mut self, id: Id, keys: Vec<String>) -> bool {
        for key in keys {
            let looks = &mut self.looks;
            let look = looks.by_key.0.entry(key).or_insert_with_key(|key| {
                looks.unstarted.push(key.clone());
                looks.pending += 1;
                Look::Pending { waiters: Vec::new(), is_outdated: false }
            });
            if let Look::Pending { waiters, .. } = look {
                waiters.push(id);
                self[id].pending += 1;
            }
        }
        self[id].pending == 0
    }

    pub fn looked(&mut self, key: String, seen: Result<Hash, String>) {
        let Some(Look::Pending { waiters, is_outdated }) = self.looks.by_key.0.remove(&key) else { return };
        self.looks.pending -= 1;
        if !is_outdated {
            self.looks.by_key.0.insert(key, Look::Seen(seen));
        }
        waiters.into_iter().for_each(|waiter| self.wake(waiter));
    }
}
