//! Remembers the hashes of files by their stamps, so that unchanged content is not read.

use std::collections::HashMap;
use std::ffi::OsString;
use std::fs;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use parking_lot::Mutex;
use rayon::prelude::*;

use crate::folder::{self, Content, Item, Litter};
use crate::read::{self, if_present, naming};
use crate::stamp::{Moment, Stamp};
use crate::{Hash, Hasher};

type Load = dyn Fn(&str) -> Option<Vec<u8>> + Send + Sync;
/// `None` until the saved entry has been loaded.
type Slot = Mutex<Option<Arc<Entry>>>;

/// What is known of one tracked path.
struct Entry {
    /// The stamp id and content hash of each settled file, in the order of their names. Saved, they are 16 bytes each.
    pairs: Vec<(Hash, Hash)>,
    /// Made only once a file is not where it was.
    by_id: OnceLock<HashMap<Hash, Hash>>,
}

impl Entry {
    fn new(pairs: impl IntoIterator<Item = (Hash, Hash)>) -> Self {
        Self { pairs: pairs.into_iter().collect(), by_id: OnceLock::new() }
    }

    fn decode(saved: &[u8]) -> Self {
        let (hashes, _) = saved.as_chunks::<16>();
        let (pairs, _) = hashes.as_chunks::<2>();
        Self::new(pairs.iter().map(|&[id, hash]| (Hash::from_bytes(id), Hash::from_bytes(hash))))
    }

    fn encode(&self) -> Vec<u8> {
        self.pairs.iter().flat_map(|(id, hash)| [id.to_bytes(), hash.to_bytes()]).flatten().collect()
    }

    /// `place` is where the pair is if nothing has changed.
    fn get(&self, id: Hash, place: usize) -> Option<Hash> {
        match self.pairs.get(place) {
            Some(&(found, hash)) if found == id => Some(hash),
            _ => self.by_id.get_or_init(|| self.pairs.iter().copied().collect()).get(&id).copied(),
        }
    }
}

/// A file's content hash, and the stamp id to remember it under if it may be remembered.
struct Hashed {
    hash: Hash,
    id: Option<Hash>,
}

impl Hashed {
    fn pair(&self) -> Option<(Hash, Hash)> {
        Some((self.id?, self.hash))
    }
}

/// Hashes tracked files and folders. Every call looks at the file system again.
pub struct FileCache {
    load: Box<Load>,
    skipped: Vec<PathBuf>,
    slots: Mutex<HashMap<String, Arc<Slot>>>,
    changes: Mutex<HashMap<String, Arc<Entry>>>,
    /// The sum of the mtimes in each folder, as it was last listed.
    folder_writes: Mutex<HashMap<String, i128>>,
}

impl FileCache {
    /// `load` fetches what [`take_changes`](Self::take_changes) once gave for a key.
    pub fn new(load: impl Fn(&str) -> Option<Vec<u8>> + Send + Sync + 'static) -> Self {
        let (skipped, slots, changes, folder_writes) = Default::default();
        Self { load: Box::new(load), skipped, slots, changes, folder_writes }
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

    /// What rmake 0.1 would have recorded for a folder that holds litter. It reads every file.
    pub fn released_folder_hash(&self, path: &Path) -> Option<Hash> {
        let items = path.is_dir().then(|| folder::list(path, &self.skipped, Litter::Counted).ok())??;
        if !items.iter().any(|item| Path::new(&item.name).iter().any(crate::is_litter)) {
            return None;
        }
        let hash = |item: &Item| read::file(&path.join(&item.name)).ok().map(|hash| Hashed { hash, id: None });
        let hashes: Vec<_> = items.par_iter().filter(|item| item.stamp().is_some()).map(hash).collect();
        Some(combine(&items, &hashes))
    }

    /// A number that changes with each write, even one that puts the old content back.
    /// A folder is not listed again: its number dates from the last [`hash`](Self::hash).
    pub fn writes(&self, path: &Path, key: &str) -> Option<i128> {
        let metadata = fs::metadata(path).ok()?;
        if metadata.is_dir() {
            self.folder_writes.lock().get(key).copied()
        } else {
            Some(Stamp::of(&metadata).modified())
        }
    }

    /// Remembers the hash of a file that was just written and that nothing will write to again.
    pub fn trust(&self, path: &Path, key: &str, hash: Hash) {
        // A file that cannot be examined now is simply hashed when it is next asked for.
        let Ok(metadata) = fs::metadata(path) else { return };
        self.remember(key, Stamp::of(&metadata).id(b""), hash);
    }

    /// The entries that changed since the last call, to be saved under their keys.
    pub fn take_changes(&self) -> Vec<(String, Vec<u8>)> {
        let changes = std::mem::take(&mut *self.changes.lock());
        changes.into_iter().map(|(key, entry)| (key, entry.encode())).collect()
    }

    /// The hash that [`remember`](Self::remember) last gave a key, if that was with this `id`.
    pub(crate) fn recall(&self, key: &str, id: Hash) -> Option<Hash> {
        self.entry(key, &mut self.slot(key).lock()).get(id, 0)
    }

    pub(crate) fn remember(&self, key: &str, id: Hash, hash: Hash) {
        self.replace(key, &mut self.slot(key).lock(), Entry::new([(id, hash)]));
    }

    fn hash_file(&self, path: &Path, key: &str, stamp: Stamp, now: Moment) -> io::Result<Option<Hash>> {
        let slot = self.slot(key);
        // Held while reading, so that targets which share a large input read it once.
        let mut held = slot.lock();
        let known = self.entry(key, &mut held);
        let hashed = hash_unless_known(|| read::file(path), b"", stamp, |id| known.get(id, 0), now)?;
        let Some(hashed) = hashed else { return Ok(None) };
        self.replace(key, &mut held, Entry::new(hashed.pair()));
        Ok(Some(hashed.hash))
    }

    fn hash_folder(&self, path: &Path, key: &str, now: Moment) -> io::Result<Hash> {
        let slot = self.slot(key);
        // No lock is held below: a rayon thread that waits takes other work, which may want this key.
        let known = self.entry(key, &mut slot.lock());
        let items = folder::list(path, &self.skipped, Litter::LeftOut)?;
        let files: Vec<_> = items.iter().filter_map(|item| Some((&item.name, item.stamp()?))).collect();
        self.folder_writes.lock().insert(key.to_owned(), files.iter().map(|(_, stamp)| stamp.modified()).sum());
        let hash_one = |(place, &(name, stamp)): (usize, &(&OsString, Stamp))| {
            let read = || {
                let path = path.join(name);
                read::file(&path).map_err(naming(&path))
            };
            hash_unless_known(read, name.as_encoded_bytes(), stamp, |id| known.get(id, place), now)
        };
        let hashes: Vec<_> = files.par_iter().enumerate().map(hash_one).collect::<io::Result<_>>()?;
        self.replace(key, &mut slot.lock(), Entry::new(hashes.iter().flatten().filter_map(Hashed::pair)));
        Ok(combine(&items, &hashes))
    }

    fn slot(&self, key: &str) -> Arc<Slot> {
        Arc::clone(self.slots.lock().entry(key.to_owned()).or_default())
    }

    fn entry(&self, key: &str, slot: &mut Option<Arc<Entry>>) -> Arc<Entry> {
        Arc::clone(slot.get_or_insert_with(|| Arc::new(Entry::decode(&(self.load)(key).unwrap_or_default()))))
    }

    fn replace(&self, key: &str, slot: &mut Option<Arc<Entry>>, entry: Entry) {
        if slot.as_ref().is_none_or(|old| old.pairs != entry.pairs) {
            let entry = slot.insert(Arc::new(entry));
            self.changes.lock().insert(key.to_owned(), Arc::clone(entry));
        }
    }
}

fn hash_unless_known(
    read: impl FnOnce() -> io::Result<Hash>,
    name: &[u8],
    stamp: Stamp,
    known: impl FnOnce(Hash) -> Option<Hash>,
    now: Moment,
) -> io::Result<Option<Hashed>> {
    let id = stamp.id(name);
    if let Some(hash) = known(id) {
        return Ok(Some(Hashed { hash, id: Some(id) }));
    }
    Ok(if_present(read())?.map(|hash| Hashed { hash, id: stamp.is_settled(now).then_some(id) }))
}

/// The hash of a folder: each item's name, a zero byte, a letter for its kind, and what it holds.
/// `hashes` has one for each file, which is `None` if the file has gone since it was listed.
fn combine(items: &[Item], hashes: &[Option<Hashed>]) -> Hash {
    let mut hasher = Hasher::new();
    hasher.update(b"folder\0");
    let mut hashes = hashes.iter();
    for item in items {
        let (kind, content) = match item.content {
            Content::File(_) => match hashes.next() {
                Some(Some(file)) => (b'f', file.hash),
                _ => continue,
            },
            Content::Folder => (b'd', Hash::default()),
            Content::Alias(place) => (b'a', place),
            Content::Link => (b'l', Hash::default()),
            Content::Other => (b'o', Hash::default()),
        };
        hasher.update(item.name.as_encoded_bytes());
        hasher.update(&[0, kind]);
        hasher.update(&content.to_bytes());
    }
    hasher.finish()
}
