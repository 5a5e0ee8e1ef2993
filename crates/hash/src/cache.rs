//! Remembers the hashes of files by their stamps, so that unchanged content is not read.

use std::collections::HashMap;
use std::fs;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use parking_lot::Mutex;
use rayon::prelude::*;

use crate::folder::{self, Content, Item};
use crate::read::{self, if_present, naming};
use crate::stamp::{Moment, Stamp};
use crate::{Hash, Hasher};

type Load = dyn Fn(&str) -> Option<Vec<u8>> + Send + Sync;
/// `None` until the saved entry has been loaded.
type Slot = Mutex<Option<Arc<Entry>>>;

/// What is known of one tracked path: the stamp id and content hash of each settled file, sorted.
/// Saved, it is these pairs of 16 bytes one after another.
#[derive(Default, PartialEq)]
struct Entry(Vec<(Hash, Hash)>);

impl Entry {
    fn decode(saved: &[u8]) -> Self {
        let (hashes, _) = saved.as_chunks::<16>();
        let (pairs, _) = hashes.as_chunks::<2>();
        Self(pairs.iter().map(|&[id, hash]| (Hash::from_bytes(id), Hash::from_bytes(hash))).collect())
    }

    fn encode(&self) -> Vec<u8> {
        self.0.iter().flat_map(|(id, hash)| [id.to_bytes(), hash.to_bytes()]).flatten().collect()
    }

    fn get(&self, id: Hash) -> Option<Hash> {
        self.0.binary_search_by_key(&id, |pair| pair.0).ok().map(|at| self.0[at].1)
    }
}

/// A file's content hash, and the stamp id to remember it under if it may be remembered.
struct Hashed {
    hash: Hash,
    id: Option<Hash>,
}

/// Hashes tracked files and folders. Every call looks at the file system again.
pub struct FileCache {
    load: Box<Load>,
    skipped: Vec<PathBuf>,
    slots: Mutex<HashMap<String, Arc<Slot>>>,
    changes: Mutex<HashMap<String, Arc<Entry>>>,
}

impl FileCache {
    /// `load` fetches what [`take_changes`](Self::take_changes) once gave for a key.
    pub fn new(load: impl Fn(&str) -> Option<Vec<u8>> + Send + Sync + 'static) -> Self {
        Self { load: Box::new(load), skipped: Vec::new(), slots: Mutex::default(), changes: Mutex::default() }
    }

    /// Leaves `folder` out of any tracked folder that contains it.
    pub fn skipping(mut self, folder: PathBuf) -> Self {
        self.skipped.push(folder);
        self
    }

    /// The hash of a file or folder, following links, or `None` if it is missing. `key` names its saved entry.
    pub fn hash(&self, path: &Path, key: &str) -> io::Result<Option<Hash>> {
        // Taken first, so that a write at any later moment changes a stamp that is settled by now.
        let now = Moment::now();
        let Some(metadata) = if_present(fs::metadata(path))? else { return Ok(None) };
        if metadata.is_dir() {
            self.hash_folder(path, key, now).map(Some)
        } else if metadata.is_file() {
            self.hash_file(path, key, Stamp::of(&metadata), now)
        } else {
            Err(io::Error::new(ErrorKind::InvalidInput, "it is a pipe, socket or device, not a file or a folder"))
        }
    }

    /// Remembers the hash of a file that was just written and that nothing will write to again.
    pub fn trust(&self, path: &Path, key: &str, hash: Hash) {
        // A file that cannot be examined now is simply hashed when it is next asked for.
        let Ok(metadata) = fs::metadata(path) else { return };
        self.replace(key, &mut self.slot(key).lock(), Entry(vec![(Stamp::of(&metadata).id(b""), hash)]));
    }

    /// The entries that changed since the last call, to be saved under their keys.
    pub fn take_changes(&self) -> Vec<(String, Vec<u8>)> {
        let changes = std::mem::take(&mut *self.changes.lock());
        changes.into_iter().map(|(key, entry)| (key, entry.encode())).collect()
    }

    fn hash_file(&self, path: &Path, key: &str, stamp: Stamp, now: Moment) -> io::Result<Option<Hash>> {
        let slot = self.slot(key);
        // Held while reading, so that targets which share a large input read it once.
        let mut held = slot.lock();
        let known = self.entry(key, &mut held);
        let Some(hashed) = hash_unless_known(|| read::file(path), b"", stamp, &known, now)? else { return Ok(None) };
        self.replace(key, &mut held, Entry(hashed.id.map(|id| (id, hashed.hash)).into_iter().collect()));
        Ok(Some(hashed.hash))
    }

    fn hash_folder(&self, path: &Path, key: &str, now: Moment) -> io::Result<Hash> {
        let slot = self.slot(key);
        // No lock is held below: a rayon thread that waits takes other work, which may want this key.
        let known = self.entry(key, &mut slot.lock());
        let items = folder::list(path, &self.skipped)?;
        let hashes: Vec<_> =
            items.par_iter().map(|item| hash_item(path, item, &known, now)).collect::<io::Result<_>>()?;

        let mut pairs: Vec<_> = hashes.iter().flatten().filter_map(|file| Some((file.id?, file.hash))).collect();
        pairs.par_sort_unstable();
        self.replace(key, &mut slot.lock(), Entry(pairs));
        Ok(combine(&items, &hashes))
    }

    fn slot(&self, key: &str) -> Arc<Slot> {
        Arc::clone(self.slots.lock().entry(key.to_owned()).or_default())
    }

    fn entry(&self, key: &str, slot: &mut Option<Arc<Entry>>) -> Arc<Entry> {
        Arc::clone(slot.get_or_insert_with(|| Arc::new(Entry::decode(&(self.load)(key).unwrap_or_default()))))
    }

    fn replace(&self, key: &str, slot: &mut Option<Arc<Entry>>, entry: Entry) {
        if slot.as_deref() != Some(&entry) {
            let entry = slot.insert(Arc::new(entry));
            self.changes.lock().insert(key.to_owned(), Arc::clone(entry));
        }
    }
}

fn hash_unless_known(
    read: impl FnOnce() -> io::Result<Hash>,
    name: &[u8],
    stamp: Stamp,
    known: &Entry,
    now: Moment,
) -> io::Result<Option<Hashed>> {
    let id = stamp.id(name);
    if let Some(hash) = known.get(id) {
        return Ok(Some(Hashed { hash, id: Some(id) }));
    }
    Ok(if_present(read())?.map(|hash| Hashed { hash, id: stamp.is_settled(now).then_some(id) }))
}

/// `None` for all but a file that is still there.
fn hash_item(root: &Path, item: &Item, known: &Entry, now: Moment) -> io::Result<Option<Hashed>> {
    let Content::File(stamp) = item.content else { return Ok(None) };
    let read = || {
        let path = root.join(&item.name);
        read::file(&path).map_err(naming(&path))
    };
    hash_unless_known(read, item.name.as_encoded_bytes(), stamp, known, now)
}

/// The hash of a folder: each item's name, a zero byte, a letter for its kind, and what it holds.
fn combine(items: &[Item], hashes: &[Option<Hashed>]) -> Hash {
    let mut hasher = Hasher::new();
    hasher.update(b"folder\0");
    for (item, hashed) in items.iter().zip(hashes) {
        let (kind, content) = match (&item.content, hashed) {
            (Content::File(_), Some(file)) => (b'f', file.hash),
            (Content::File(_), None) => continue,
            (Content::Folder, _) => (b'd', Hash::default()),
            (Content::Alias(place), _) => (b'a', *place),
            (Content::Link, _) => (b'l', Hash::default()),
            (Content::Other, _) => (b'o', Hash::default()),
        };
        hasher.update(item.name.as_encoded_bytes());
        hasher.update(&[0, kind]);
        hasher.update(&content.to_bytes());
    }
    hasher.finish()
}
