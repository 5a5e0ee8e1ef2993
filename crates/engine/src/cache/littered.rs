//! rmake 0.1 counted the litter in a folder, such as `.DS_Store`. Its records stay current while such a folder is the same.

use std::path::{Path, PathBuf};

use parking_lot::Mutex;
use rmake_hash::{FileCache, Hash};
use rmake_store::{FactKind, Record};
use rustc_hash::FxHashMap;

pub struct LitteredFolders {
    root: PathBuf,
    files: FileCache,
    /// For each folder with litter, its hash with that and without.
    hashes: Mutex<FxHashMap<String, Option<(Hash, Hash)>>>,
}

impl LitteredFolders {
    pub fn new(root: &Path, store: &Path) -> Self {
        Self { root: root.into(), files: FileCache::new(|_| None).skipping(store.into()), hashes: Mutex::default() }
    }

    /// Gives the facts of a record of 0.1 today's hash, where their folder has not changed.
    pub fn renew(&self, Record { head, detail }: &mut Record) {
        let facts = head.observed.iter_mut().chain(&mut head.outputs).chain(&mut detail.known);
        for fact in facts.filter(|fact| matches!(fact.kind, FactKind::File | FactKind::Passed | FactKind::Output)) {
            if let Some((_, now)) = self.hashes_of(&fact.name).filter(|(released, _)| *released == fact.hash) {
                fact.hash = now;
            }
        }
    }

    fn hashes_of(&self, key: &str) -> Option<(Hash, Hash)> {
        if let Some(known) = self.hashes.lock().get(key) {
            return *known;
        }
        let path = self.root.join(key);
        let both =
            self.files.released_folder_hash(&path).and_then(|old| Some((old, self.files.hash(&path, key).ok()??)));
        self.hashes.lock().insert(key.into(), both);
        both
    }
}
