//! The database's keys: one byte for the table, then the key within it.

use rmake_hash::Hash;

/// By name: the current `Record`.
pub const RECORD: u8 = b'r';
/// By name and id: the time it was archived, then a `Record`.
pub const HISTORY: u8 = b'h';
/// By name: a `Failed`.
pub const FAILURE: u8 = b'f';
/// By name: the `Cause` for which it must run, whatever its record says.
pub const DUE: u8 = b'd';
/// By hash: a value's bytes.
pub const VALUE: u8 = b'v';
/// By deep hash: a `Node`.
pub const NODE: u8 = b'n';
/// By hash: a function's text.
pub const SOURCE: u8 = b'c';
/// By path: what a file looked like when it was last hashed. A file of the store has the path `\0<folder>/<name>`.
pub const STAMP: u8 = b's';
/// By big-endian number: a `Run`.
pub const RUN: u8 = b'u';

/// By an output's hash and name: its `Listing`.
pub const LISTING: u8 = b'l';
/// By a value's hash: an `Absent`, which says why the store lacks it.
pub const ABSENT: u8 = b'a';
/// By big-endian number: a run's `LogEntry`.
pub const LOG: u8 = b'L';
/// By hash: a chunk of a list of the log.
pub const LIST: u8 = b'C';
/// By the hash of a small file: its text.
pub const TEXT: u8 = b'T';
/// By the deep hash of a small variable: how its value reads.
pub const PREVIEW: u8 = b'P';
/// By a run's big-endian number, then a name that earlier runs used: the name that its results have since.
pub const RENAME: u8 = b'M';

pub const TABLES: &[u8] = &[
    RECORD, HISTORY, FAILURE, DUE, VALUE, NODE, SOURCE, STAMP, RUN, LISTING, ABSENT, LOG, LIST, TEXT, PREVIEW, RENAME,
];

pub const ID_LENGTH: usize = 8;

pub fn key(table: u8, rest: &[u8]) -> Vec<u8> {
    [&[table], rest].concat()
}

pub fn hash_of(bytes: &[u8]) -> Option<Hash> {
    bytes.try_into().ok().map(Hash::from_bytes)
}

/// What the history keys of one name start with. 0xff is in no UTF-8 text, so no other name shares it.
pub fn history_prefix(name: &str) -> Vec<u8> {
    [name.as_bytes(), &[0xff]].concat()
}

/// The name in a history key.
pub fn history_name(key: &[u8]) -> &[u8] {
    &key[..key.len().saturating_sub(ID_LENGTH + 1)]
}

/// The name by which records know the file of a stamp.
pub fn stamped_name(key: &[u8]) -> &str {
    let key = str::from_utf8(key).unwrap_or_default();
    key.strip_prefix('\0').and_then(|own| own.split_once('/')).map_or(key, |(_, name)| name)
}
