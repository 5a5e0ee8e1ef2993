//! The names in a folder, and the other facts about a path that are not its content.

use std::fs::{self, DirEntry, Metadata};
use std::io;
use std::path::Path;
use std::sync::Arc;
use std::time::UNIX_EPOCH;

use parking_lot::Mutex;
use rmake_hash::Hash;
use rustc_hash::FxHashMap;

use super::MISSING;
use crate::mix::Mix;

/// The filter for an interpreter's listing. Any other filter is a pattern for one name; ending in `/`, for a folder's.
pub const MODULES: &str = "/modules";

/// Whether the filter can let this name through.
pub fn may_admit(filter: &str, name: &str, is_folder: bool) -> bool {
    match filter.strip_suffix('/') {
        _ if filter.is_empty() => true,
        _ if filter == MODULES => !is_folder && name.contains('.') && rmake_observe::is_importable(Path::new(name)),
        Some(pattern) => is_folder && fast_glob::glob_match(pattern, name),
        None => fast_glob::glob_match(filter, name),
    }
}

/// The entries of a folder that the filter lets through. `None` if there is no such folder.
pub fn entries(folder: &Path, filter: &str, store: &Path) -> io::Result<Option<Vec<DirEntry>>> {
    let entries = match fs::read_dir(folder) {
        Err(error) if matches!(error.kind(), io::ErrorKind::NotFound | io::ErrorKind::NotADirectory) => {
            return Ok(None);
        }
        other => other?.collect::<io::Result<Vec<_>>>()?,
    };
    let own = store.file_name().filter(|_| store.parent() == Some(folder));
    let counts = |entry: &DirEntry| {
        let name = entry.file_name();
        let is_admitted = || match filter {
            MODULES => rmake_observe::is_importable(&entry.path()),
            _ => may_admit(filter, &name.to_string_lossy(), filter.ends_with('/') && entry.path().is_dir()),
        };
        !rmake_hash::is_litter(&name) && own != Some(&name) && is_admitted()
    };
    Ok(Some(entries.into_iter().filter(counts).collect()))
}

/// The texts of the listings that a run has met, by hash. A text is the sorted names, each followed by `/`.
#[derive(Default)]
pub struct Listings(Mutex<FxHashMap<Hash, Arc<str>>>);

impl Listings {
    pub fn add(&self, entries: &[DirEntry]) -> Hash {
        let mut names: Vec<_> = entries.iter().map(|entry| entry.file_name().to_string_lossy().into_owned()).collect();
        names.sort_unstable();
        self.add_text(names.iter().flat_map(|name| [name, "/"]).collect())
    }

    pub fn add_text(&self, text: String) -> Hash {
        let hash = Mix::default().text("names").text(&text).finish();
        self.0.lock().entry(hash).or_insert_with(|| text.into());
        hash
    }

    /// A missing folder has no names.
    pub fn text(&self, hash: Hash) -> Option<Arc<str>> {
        if hash == MISSING { Some("".into()) } else { self.0.lock().get(&hash).cloned() }
    }

    /// The names that only the first has, and those that only the second has.
    pub fn difference(&self, before: Hash, now: Hash) -> Option<[Vec<String>; 2]> {
        let [before, now] = [self.text(before)?, self.text(now)?];
        let [before, now] = [&before, &now].map(|text| text.split_terminator('/').collect::<Vec<_>>());
        let only = |own: &[&str], other: &[&str]| {
            own.iter().filter(|name| other.binary_search(name).is_err()).map(|name| name.to_string()).collect()
        };
        Some([only(&before, &now), only(&now, &before)])
    }
}

/// Whether there is anything, its kind, and a file's size.
pub fn probe_hash(found: Option<&Metadata>) -> Hash {
    found.map_or(MISSING, |found| {
        let (kind, size) = if found.is_file() { (1, found.len()) } else { (2 + u64::from(found.is_dir()), 0) };
        Mix::default().number(kind).number(size).finish()
    })
}

pub fn times_hash(found: Option<&Metadata>) -> Hash {
    let modified = found.and_then(|found| found.modified().ok());
    let since = modified.map(|time| time.duration_since(UNIX_EPOCH).unwrap_or_else(|before| before.duration()));
    since.map_or(MISSING, |since| Mix::default().hash(Hash(since.as_nanos())).finish())
}

/// When its content, name or owner last changed, where the system tells.
#[cfg(unix)]
pub fn changed_at(found: &Metadata) -> Option<std::time::SystemTime> {
    use std::os::unix::fs::MetadataExt;
    Some(UNIX_EPOCH + std::time::Duration::new(found.ctime().try_into().ok()?, found.ctime_nsec() as u32))
}

#[cfg(not(unix))]
pub fn changed_at(found: &Metadata) -> Option<std::time::SystemTime> {
    found.modified().ok()
}

/// Whether nothing was written between two looks at a path.
pub fn is_untouched(before: Option<&Metadata>, now: Option<&Metadata>) -> bool {
    let stamp = |found: &Metadata| (found.len(), found.modified().ok(), changed_at(found));
    before.map(stamp) == now.map(stamp)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_listing_leaves_out_litter_the_store_and_what_its_filter_refuses() {
        let dir = tempfile::tempdir().unwrap();
        for name in ["a.csv", "b.py", ".DS_Store", ".rmake"] {
            fs::write(dir.path().join(name), "").unwrap();
        }
        let listings = Listings::default();
        let hash = |filter| listings.add(&entries(dir.path(), filter, &dir.path().join(".rmake")).unwrap().unwrap());
        let texts = ["", "*.csv", MODULES].map(|filter| listings.text(hash(filter)).unwrap().to_string());
        assert_eq!(texts, ["a.csv/b.py/", "a.csv/", "b.py/"]);
        assert_eq!(listings.difference(hash("*.csv"), hash(MODULES)).unwrap(), [["a.csv"], ["b.py"]]);
    }
}
