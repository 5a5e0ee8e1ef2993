//! Every current record, read in one pass.

use std::hash::BuildHasher;
use std::sync::atomic::{AtomicUsize, Ordering};

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;

use crate::keys::RECORD;
use crate::{Result, Store};

/// The encoded current records by name. All share two buffers, so a million cost a few allocations.
#[derive(Default)]
pub struct Records {
    names: String,
    bytes: Vec<u8>,
    /// Where each record's name and bytes end. They start where the previous record's end.
    ends: Vec<(usize, usize)>,
    by_name: HashTable<u32>,
    /// The record after the one last found. Large plans number their targets, so it is mostly the one wanted next, and
    /// trying it first saves the table's cache misses.
    likely: AtomicUsize,
}

impl Records {
    /// The encoded record of `name`.
    pub fn get(&self, name: &str) -> Option<&[u8]> {
        let mut index = self.likely.load(Ordering::Relaxed);
        if index >= self.len() || self.at(index).0 != name {
            let is_named = |&index: &u32| self.at(index as usize).0 == name;
            index = *self.by_name.find(FxBuildHasher.hash_one(name), is_named)? as usize;
        }
        self.likely.store(index + 1, Ordering::Relaxed);
        Some(self.at(index).1)
    }

    /// The number of records.
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    /// Whether there is no record.
    pub fn is_empty(&self) -> bool {
        self.ends.is_empty()
    }

    /// Names and encoded records, sorted by name.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (&str, &[u8])> {
        (0..self.len()).map(|index| self.at(index))
    }

    /// The names that start with `prefix`.
    pub fn names_with_prefix<'a>(&'a self, prefix: &'a str) -> impl Iterator<Item = &'a str> {
        let (mut first, mut end) = (0, self.len());
        while first < end {
            let middle = first.midpoint(end);
            if self.at(middle).0 < prefix { first = middle + 1 } else { end = middle }
        }
        (first..self.len()).map(|index| self.at(index).0).take_while(move |name| name.starts_with(prefix))
    }

    fn at(&self, index: usize) -> (&str, &[u8]) {
        let start = index.checked_sub(1).map_or((0, 0), |previous| self.ends[previous]);
        let end = self.ends[index];
        (&self.names[start.0..end.0], &self.bytes[start.1..end.1])
    }

    fn index(&self) -> HashTable<u32> {
        let hash = |index: &u32| FxBuildHasher.hash_one(self.at(*index as usize).0);
        let mut table = HashTable::with_capacity(self.len());
        for index in 0..self.len() as u32 {
            table.insert_unique(hash(&index), index, hash);
        }
        table
    }
}

impl Store {
    /// Every current record.
    pub fn records(&self) -> Result<Records> {
        let mut records = Records::default();
        self.database.scan(RECORD, &[], |name, bytes| {
            records.names.push_str(str::from_utf8(name).unwrap_or_default());
            records.bytes.extend_from_slice(bytes);
            records.ends.push((records.names.len(), records.bytes.len()));
            Ok(())
        })?;
        records.by_name = records.index();
        Ok(records)
    }
}
