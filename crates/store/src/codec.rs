//! Records to bytes and back.

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::{Error, Head, Record, Result};

pub(crate) fn encode(value: &impl Serialize) -> Vec<u8> {
    postcard::to_extend(value, Vec::with_capacity(256)).expect("stored types hold nothing that postcard refuses")
}

/// Ignores trailing bytes, which is what lets a `Head` be read from a `Record`.
pub(crate) fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<T> {
    postcard::from_bytes(bytes).map_err(|error| Error::Damaged(format!("A stored record is damaged ({error})")))
}

impl Record {
    /// The bytes that the store keeps.
    pub fn encode(&self) -> Vec<u8> {
        encode(self)
    }

    /// The inverse of `encode`.
    pub fn decode(bytes: &[u8]) -> Result<Self> {
        decode(bytes)
    }
}

impl Head {
    /// Reads the head of an encoded record, and no further.
    pub fn decode(bytes: &[u8]) -> Result<Self> {
        decode(bytes)
    }
}
