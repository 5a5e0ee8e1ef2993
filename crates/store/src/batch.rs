//! Changes that reach the store together or not at all.

use rmake_hash::Hash;
use rocksdb::WriteBatch;

use crate::codec::encode;
use crate::history::Past;
use crate::keys::{self, DUE, FAILURE, HISTORY, NODE, RECORD, RUN, SOURCE, STAMP, VALUE};
use crate::{Cause, Failed, Node, Record, Run};

/// Changes in order, for `Store::write`. A later change of a key wins.
#[derive(Clone, Debug, Default)]
pub struct Batch {
    /// Each change's key, then its value.
    bytes: Vec<u8>,
    changes: Vec<Change>,
}

#[derive(Clone, Copy, Debug)]
struct Change {
    key_length: usize,
    /// `None` removes the key.
    value_length: Option<usize>,
}

impl Batch {
    /// Whether there is nothing to write.
    pub fn is_empty(&self) -> bool {
        self.changes.is_empty()
    }

    /// The number of changes.
    pub fn len(&self) -> usize {
        self.changes.len()
    }

    /// Makes an encoded record the current one of `name`.
    pub fn put_record(&mut self, name: &str, bytes: &[u8]) {
        self.put(RECORD, name.as_bytes(), bytes);
    }

    /// Adds an encoded record to the history of `name`, as its latest. Adding one twice keeps one copy.
    pub fn archive(&mut self, name: &str, old_bytes: &[u8]) {
        // Bytes that are no record could never be read back, so they are not worth keeping.
        if let Ok(record) = Record::decode(old_bytes) {
            self.put_past(name, &Past::now(record));
        }
    }

    /// Leaves `name` without a current record.
    pub fn remove_record(&mut self, name: &str) {
        self.remove(RECORD, name.as_bytes());
    }

    /// Notes that the last attempt of `name` failed.
    pub fn put_failure(&mut self, name: &str, failed: &Failed) {
        self.put(FAILURE, name.as_bytes(), &encode(failed));
    }

    /// Forgets the failure of `name`.
    pub fn remove_failure(&mut self, name: &str) {
        self.remove(FAILURE, name.as_bytes());
    }

    /// Notes that `name` must run, whatever its record says.
    pub fn put_due(&mut self, name: &str, cause: &Cause) {
        self.put(DUE, name.as_bytes(), &encode(cause));
    }

    /// The inverse of `put_due`.
    pub fn remove_due(&mut self, name: &str) {
        self.remove(DUE, name.as_bytes());
    }

    /// Keeps a value of up to `DATABASE_LIMIT` bytes.
    pub fn put_value(&mut self, hash: Hash, bytes: &[u8]) {
        self.put(VALUE, &hash.to_bytes(), bytes);
    }

    /// Keeps a node under its deep hash.
    pub fn put_node(&mut self, hash: Hash, node: &Node) {
        self.put(NODE, &hash.to_bytes(), &encode(node));
    }

    /// Keeps a function's text under its own hash.
    pub fn put_source(&mut self, hash: Hash, text: &str) {
        self.put(SOURCE, &hash.to_bytes(), text.as_bytes());
    }

    /// Keeps an entry of the file cache.
    pub fn put_stamp(&mut self, key: &str, bytes: &[u8]) {
        self.put(STAMP, key.as_bytes(), bytes);
    }

    /// Keeps the versions that a run used.
    pub fn put_run(&mut self, id: u32, run: &Run) {
        self.put(RUN, &id.to_be_bytes(), &encode(run));
    }

    pub(crate) fn put_past(&mut self, name: &str, past: &Past) {
        self.put(HISTORY, &past.key(name), &encode(past));
    }

    pub(crate) fn put(&mut self, table: u8, key: &[u8], value: &[u8]) {
        self.push(table, key, Some(value));
    }

    pub(crate) fn remove(&mut self, table: u8, key: &[u8]) {
        self.push(table, key, None);
    }

    fn push(&mut self, table: u8, key: &[u8], value: Option<&[u8]>) {
        self.bytes.push(table);
        self.bytes.extend_from_slice(key);
        self.bytes.extend_from_slice(value.unwrap_or_default());
        self.changes.push(Change { key_length: key.len() + 1, value_length: value.map(<[u8]>::len) });
    }

    fn iter(&self) -> impl Iterator<Item = (&[u8], Option<&[u8]>)> {
        let mut rest = self.bytes.as_slice();
        let mut take = move |length: usize| rest.split_off(..length).expect("every change has its bytes");
        self.changes.iter().map(move |change| (take(change.key_length), change.value_length.map(&mut take)))
    }

    /// The encoded records that this batch makes current.
    pub(crate) fn records(&self) -> impl Iterator<Item = &[u8]> {
        self.iter().filter(|(key, _)| key[0] == keys::RECORD).filter_map(|(_, value)| value)
    }

    pub(crate) fn to_rocksdb(&self) -> WriteBatch {
        let mut batch = WriteBatch::with_capacity_bytes(self.bytes.len() + 8 * self.changes.len() + 12);
        for (key, value) in self.iter() {
            match value {
                Some(value) => batch.put(key, value),
                None => batch.delete(key),
            }
        }
        batch
    }
}
