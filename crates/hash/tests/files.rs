//! Files and folders, on a real file system.

use std::collections::HashMap;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::time::Duration;

use rmake_hash::{FileCache, Hash, Hasher, bytes};
use tempfile::TempDir;

fn tree(files: &[(&str, &str)]) -> TempDir {
    let dir = TempDir::new().unwrap();
    for (name, content) in files {
        let path = dir.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, content).unwrap();
    }
    dir
}

fn fresh() -> FileCache {
    FileCache::new(|_| None)
}

fn hash(cache: &FileCache, path: impl AsRef<Path>) -> Hash {
    cache.hash(path.as_ref(), "key").unwrap().unwrap()
}

/// Hashes `path` until `files` files are old enough to be remembered, and gives the entry.
fn settled_entry(path: &Path, files: usize) -> Vec<u8> {
    loop {
        let cache = fresh();
        hash(&cache, path);
        match cache.take_changes().pop() {
            Some((_, entry)) if entry.len() == 32 * files => return entry,
            _ => std::thread::sleep(Duration::from_millis(20)),
        }
    }
}

fn restored(entry: Vec<u8>) -> FileCache {
    let saved = HashMap::from([("key", entry)]);
    FileCache::new(move |key| saved.get(key).cloned())
}

/// An entry whose content hashes are wrong, which shows whether content is read.
fn falsified(mut entry: Vec<u8>) -> Vec<u8> {
    entry.chunks_mut(32).for_each(|pair| pair[31] ^= 1);
    entry
}

#[test]
fn bytes_pieces_and_files_hash_alike() {
    let text = "0123456789".repeat(40_001);
    let mut hasher = Hasher::new();
    text.as_bytes().chunks(777).for_each(|piece| hasher.update(piece));
    assert_eq!(hasher.finish(), bytes(text.as_bytes()));
    assert_eq!(hash(&fresh(), tree(&[("a", &text)]).path().join("a")), hasher.finish());
    // Short data and pieces are hashed by two libraries.
    for data in (0..1100).map(|size| &text.as_bytes()[..size]) {
        let mut hasher = Hasher::new();
        hasher.update(data);
        assert_eq!(hasher.finish(), bytes(data));
    }
}

#[test]
fn a_hash_has_one_text_and_sixteen_bytes() {
    let abc = bytes(b"abc");
    assert_eq!(abc.to_string(), "06b05ab6733a618578af5f94892f3950");
    assert_eq!(abc.to_string().parse(), Ok(abc));
    assert!("+6b05ab6733a618578af5f94892f3950".parse::<Hash>().is_err());
    let stored = [&[16][..], &abc.to_bytes()].concat();
    assert_eq!(postcard::to_stdvec(&abc).unwrap(), stored);
    assert_eq!(postcard::from_bytes(&stored), Ok(abc));
    assert!(postcard::from_bytes::<Hash>(&[1, 0]).is_err());
}

#[test]
fn a_missing_path_has_no_hash() {
    let dir = tree(&[("a", "")]);
    for name in ["b", "a/b"] {
        assert_eq!(fresh().hash(&dir.path().join(name), name).unwrap(), None);
    }
}

#[test]
fn unchanged_content_is_not_read_again() {
    let dir = tree(&[("a", "1"), ("sub/b", "2")]);
    for (path, files) in [(dir.path().join("a"), 1), (dir.path().to_owned(), 2)] {
        let entry = settled_entry(&path, files);
        assert_ne!(hash(&restored(falsified(entry.clone())), &path), hash(&fresh(), &path));
        let cache = restored(entry);
        assert_eq!(hash(&cache, &path), hash(&fresh(), &path));
        assert_eq!(cache.take_changes(), []);
    }
}

#[test]
fn a_new_file_does_not_have_its_neighbours_read_again() {
    let dir = tree(&[("b", "1"), ("c", "2")]);
    let entry = settled_entry(dir.path(), 2);
    fs::write(dir.path().join("a"), "3").unwrap();
    assert_ne!(hash(&restored(falsified(entry.clone())), &dir), hash(&fresh(), &dir));
    assert_eq!(hash(&restored(entry), &dir), hash(&fresh(), &dir));
}

#[cfg(unix)]
#[test]
fn a_same_size_edit_with_the_mtime_put_back_is_seen() {
    let dir = tree(&[("a", "old")]);
    let path = dir.path().join("a");
    let cache = restored(settled_entry(&path, 1));
    let modified = fs::metadata(&path).unwrap().modified().unwrap();
    fs::write(&path, "new").unwrap();
    File::options().write(true).open(&path).unwrap().set_modified(modified).unwrap();
    assert_eq!(hash(&cache, &path), bytes(b"new"));
}

#[test]
fn edits_within_one_tick_of_the_clock_are_seen() {
    let dir = tree(&[]);
    let (cache, path) = (fresh(), dir.path().join("a"));
    for round in 1000..1500 {
        fs::write(&path, round.to_string()).unwrap();
        assert_eq!(hash(&cache, &path), bytes(round.to_string().as_bytes()));
    }
}

#[test]
fn a_trusted_file_is_not_read_until_it_changes() {
    let dir = tree(&[("a", "1")]);
    let (cache, path) = (fresh(), dir.path().join("a"));
    cache.trust(&path, "key", Hash(7));
    let cache = restored(cache.take_changes().remove(0).1);
    assert_eq!(hash(&cache, &path), Hash(7));
    fs::write(&path, "22").unwrap();
    assert_eq!(hash(&cache, &path), bytes(b"22"));
}

#[test]
fn a_folder_counts_by_names_and_contents_wherever_it_is() {
    let variants: [&[(&str, &str)]; 7] = [
        &[],
        &[("a", "1")],
        &[("a", "2")],
        &[("b", "1")],
        &[("sub/a", "1")],
        &[("a", "1"), ("b", "")],
        &[("a", ""), ("b", "1")],
    ];
    let mut hashes = variants.map(|files| hash(&fresh(), tree(files))).to_vec();
    assert_eq!(hashes, variants.map(|files| hash(&fresh(), tree(files))));
    hashes.push(bytes(b""));
    hashes.sort();
    hashes.dedup();
    assert_eq!(hashes.len(), variants.len() + 1);
}

#[test]
fn the_skipped_folder_leaves_no_trace() {
    let dir = tree(&[("a", "1")]);
    let store: PathBuf = dir.path().join(".rmake");
    let cache = fresh().skipping(store.clone());
    let before = hash(&cache, &dir);
    fs::create_dir(&store).unwrap();
    fs::write(store.join("db"), "x").unwrap();
    assert_eq!(hash(&cache, &dir), before);
    assert_ne!(hash(&fresh(), &dir), before);
}

#[cfg(unix)]
mod links {
    use std::os::unix::fs::symlink;
    use std::os::unix::net::UnixListener;

    use super::*;

    #[test]
    fn links_to_files_and_folders_are_followed() {
        let dir = tree(&[("data/keep", ""), ("file", "1"), ("other/a", "1")]);
        let at = |name: &str| dir.path().join(name);
        symlink("../file", at("data/f")).unwrap();
        symlink("../other", at("data/d")).unwrap();
        let cache = fresh();
        for edited in ["file", "other/a"] {
            let before = hash(&cache, at("data"));
            fs::write(at(edited), "2").unwrap();
            assert_ne!(hash(&cache, at("data")), before);
        }
    }

    #[test]
    fn loops_end_and_still_count_by_where_they_lead() {
        let looped = |latest: &str| {
            let dir = tree(&[]);
            for from in 0..16 {
                fs::create_dir(dir.path().join(from.to_string())).unwrap();
                (0..16).for_each(|to| symlink(format!("../{to}"), dir.path().join(format!("{from}/{to}"))).unwrap());
            }
            symlink("self", dir.path().join("0/self")).unwrap();
            symlink(latest, dir.path().join("0/latest")).unwrap();
            hash(&fresh(), dir.path().join("0"))
        };
        assert_eq!(looped("../1"), looped("../1"));
        assert_ne!(looped("../1"), looped("../2"));
    }

    #[test]
    fn a_special_file_counts_by_name_in_a_folder_and_is_refused_alone() {
        let dir = tree(&[]);
        let before = hash(&fresh(), &dir);
        let socket = dir.path().join("socket");
        let _listener = UnixListener::bind(&socket).unwrap();
        assert_ne!(hash(&fresh(), &dir), before);
        assert!(fresh().hash(&socket, "key").unwrap_err().to_string().contains("not a file or a folder"));
    }
}
