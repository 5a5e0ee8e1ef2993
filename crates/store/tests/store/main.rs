//! The store through its public interface, on real folders.

mod damage;
mod folder;
mod gc;
mod history;
mod log;
mod outputs;
mod values;

use std::fs;
use std::path::{Path, PathBuf};

use rmake_store::{Batch, DATABASE_LIMIT, INLINE_LIMIT, Record, Role, Store, Stored};
use tempfile::TempDir;

const SMALL: usize = 10;
const MEDIUM: usize = 1000;
const LARGE: usize = 100_000;

fn held() -> (TempDir, Store) {
    let folder = TempDir::new().unwrap();
    let store = Store::hold(&folder.path().join("store")).unwrap();
    (folder, store)
}

fn write(store: &Store, fill: impl FnOnce(&mut Batch)) {
    let mut batch = Batch::default();
    fill(&mut batch);
    store.write(batch).unwrap();
}

/// Stores a value of `size` bytes of `version` where the engine would, and makes a record of it.
fn result(store: &Store, version: u8, size: usize) -> Record {
    let bytes = vec![version; size];
    let mut record = Record::default();
    record.head.value = Stored { hash: rmake_hash::bytes(&bytes), size: size as u64, inline: Vec::new() };
    match size as u64 {
        size if size <= INLINE_LIMIT => record.head.value.inline = bytes,
        size if size <= DATABASE_LIMIT => write(store, |batch| batch.put_value(record.head.value.hash, &bytes)),
        _ => record.head.value = store.values().put(&[&bytes]).unwrap(),
    }
    record.detail.attempt.started = version.into();
    record
}

fn commit(store: &Store, name: &str, record: &Record) {
    write(store, |batch| {
        if let Some(old) = store.record(name).unwrap() {
            batch.archive(name, &old.encode());
        }
        batch.put_record(name, &record.encode());
    });
}

fn build(store: &Store, name: &str, version: u8, size: usize) -> Record {
    let record = result(store, version, size);
    commit(store, name, &record);
    record
}

/// As the engine does before it reruns a target that has output files.
fn withdraw(store: &Store, name: &str) {
    write(store, |batch| {
        batch.archive(name, &store.record(name).unwrap().unwrap().encode());
        batch.remove_record(name);
    });
}

fn build_family(store: &Store, family: &str, members: &[&str]) {
    for (version, member) in (1..).zip(members) {
        let mut record = result(store, version, SMALL);
        record.detail.role = Role::Member { family: family.into() };
        commit(store, member, &record);
    }
    let mut record = Record::default();
    record.detail.role = Role::Family { members: members.iter().map(|&name| name.into()).collect() };
    commit(store, family, &record);
}

/// The first byte of each value that `read` gives.
fn versions(store: &Store, name: &str, at: Option<&str>) -> Vec<u8> {
    let parts = store.locate(name, at).unwrap().parts;
    parts.iter().map(|part| store.value_bytes(&part.value).unwrap()[0]).collect()
}

/// Every file under `dir` with its content.
fn contents(dir: &Path) -> Vec<(PathBuf, Vec<u8>)> {
    let mut paths: Vec<_> = fs::read_dir(dir).unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    let of =
        |path: PathBuf| if path.is_dir() { contents(&path) } else { vec![(path.clone(), fs::read(path).unwrap())] };
    paths.into_iter().flat_map(of).collect()
}
