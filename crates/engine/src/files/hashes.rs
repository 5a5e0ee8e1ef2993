//! The hashes of files in this run. Each is taken once, on another thread, and again after a target writes the file.

use rmake_hash::Hash;
use rmake_store::Fact;

use super::keys::folders_of;
use super::{EDITED, fact_key};
use crate::plan::paths::PathMap;

enum Entry {
    /// `is_outdated`: a target wrote there after the hashing began.
    Pending {
        waiters: Vec<u32>,
        is_outdated: bool,
    },
    Known(Result<Hash, String>),
}

#[derive(Default)]
pub struct FileHashes {
    by_key: PathMap<Entry>,
    unstarted: Vec<String>,
    pending: usize,
}

impl FileHashes {
    /// A file that could not be read matches no record.
    pub fn hash(&self, key: &str) -> Hash {
        if let Some(Entry::Known(Ok(hash))) = self.by_key.0.get(key) { *hash } else { EDITED }
    }

    pub fn error(&self, key: &str) -> Option<&str> {
        if let Some(Entry::Known(Err(error))) = self.by_key.0.get(key) { Some(error) } else { None }
    }

    /// Asks for these hashes, and gives the number of times that `deliver` will name the waiter.
    pub fn request(&mut self, waiter: u32, keys: Vec<String>) -> u32 {
        let mut awaited = 0;
        for key in keys {
            let entry = self.by_key.0.entry(key).or_insert_with_key(|key| {
                self.unstarted.push(key.clone());
                self.pending += 1;
                Entry::Pending { waiters: Vec::new(), is_outdated: false }
            });
            if let Entry::Pending { waiters, .. } = entry {
                waiters.push(waiter);
                awaited += 1;
            }
        }
        awaited
    }

    /// The keys that no thread has been asked to hash yet.
    pub fn take_unstarted(&mut self) -> Vec<String> {
        std::mem::take(&mut self.unstarted)
    }

    /// Takes in a hash, and gives those who waited for it.
    pub fn deliver(&mut self, key: String, hash: Result<Hash, String>) -> Vec<u32> {
        let Some(Entry::Pending { waiters, is_outdated }) = self.by_key.0.remove(&key) else { return Vec::new() };
        self.pending -= 1;
        if !is_outdated {
            self.by_key.0.insert(key, Entry::Known(hash));
        }
        waiters
    }

    pub fn is_idle(&self) -> bool {
        self.pending == 0
    }

    /// Notes what a target has written.
    pub fn written(&mut self, output: &Fact) {
        let key = fact_key(output).unwrap_or_else(|| output.name.clone());
        let overlapping = self.by_key.overlapping(&key).into_iter().map(|(key, _)| key);
        let aspects = folders_of(&key)
            .chain([&*key])
            .flat_map(|path| self.by_key.0.range(format!("{path}\0")..format!("{path}\x01")));
        for other in overlapping.chain(aspects.map(|(key, _)| key)).cloned().collect::<Vec<_>>() {
            match self.by_key.0.get_mut(&other) {
                Some(Entry::Pending { is_outdated, .. }) => *is_outdated = true,
                _ => drop(self.by_key.0.remove(&other)),
            }
        }
        if output.hash != EDITED {
            self.by_key.0.entry(key).or_insert(Entry::Known(Ok(output.hash)));
        }
    }
}

#[cfg(test)]
mod tests {
    use rmake_store::FactKind;

    use super::*;

    fn output(name: &str) -> Fact {
        Fact { kind: FactKind::Output, name: name.into(), hash: Hash(9) }
    }

    #[test]
    fn a_file_is_hashed_once_for_all_who_wait() {
        let mut hashes = FileHashes::default();
        assert_eq!([1, 2].map(|waiter| hashes.request(waiter, vec!["a".into()])), [1, 1]);
        assert_eq!(hashes.take_unstarted(), ["a"]);
        assert_eq!(hashes.deliver("a".into(), Ok(Hash(7))), [1, 2]);
        assert_eq!((hashes.request(3, vec!["a".into()]), hashes.hash("a"), hashes.is_idle()), (0, Hash(7), true));
    }

    #[test]
    fn a_write_renews_the_file_and_forgets_its_folder() {
        let mut hashes = FileHashes::default();
        hashes.request(1, vec!["out".into()]);
        hashes.deliver("out".into(), Ok(Hash(7)));
        hashes.written(&output("out/a"));
        assert_eq!((hashes.hash("out/a"), hashes.request(1, vec!["out".into()])), (Hash(9), 1));
    }

    #[test]
    fn a_hash_that_raced_with_a_write_is_dropped() {
        let mut hashes = FileHashes::default();
        hashes.request(1, vec!["a".into()]);
        hashes.written(&output("a"));
        assert_eq!(hashes.deliver("a".into(), Ok(Hash(7))), [1]);
        assert_eq!(hashes.request(1, vec!["a".into()]), 1);
    }
}
