//! Records to bytes and back.

use rmake_hash::Hash;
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

// The numbers of `Role`'s variants.
const TARGET: u8 = 0;
const MEMBER: u8 = 1;
const INTERNAL: u8 = 3;

impl Head {
    /// Reads the head of an encoded record, and no further.
    pub fn decode(bytes: &[u8]) -> Result<Self> {
        decode(bytes)
    }

    /// The same, with the kind of the record's code, which comes next but for the role. A family has no code.
    pub fn decode_with_code_kind(bytes: &[u8]) -> Option<(Self, Option<u8>)> {
        let (head, rest) = postcard::take_from_bytes::<Self>(bytes).ok()?;
        let kind = match rest {
            [TARGET | INTERNAL, kind, ..] => Some(*kind),
            [MEMBER, rest @ ..] => postcard::from_bytes::<(&str, u8)>(rest).ok().map(|(_, kind)| kind),
            _ => None,
        };
        Some((head, kind))
    }

    /// Reads the head and the role of an encoded record.
    pub fn decode_with_role(bytes: &[u8]) -> Result<(Self, crate::Role)> {
        decode(bytes)
    }

    /// Whether an encoded record has observed facts, and whether it has outputs. It allocates nothing.
    pub fn peek(bytes: &[u8]) -> [bool; 2] {
        type Start<'a> = (Hash, Hash, u64, &'a [u8], Hash, f32, usize);
        let peek = || {
            let ((.., facts), mut rest) = postcard::take_from_bytes::<Start>(bytes).ok()?;
            for _ in 0..facts {
                rest = postcard::take_from_bytes::<(u32, &[u8], Hash)>(rest).ok()?.1;
            }
            Some([facts > 0, postcard::from_bytes::<usize>(rest).ok()? > 0])
        };
        peek().unwrap_or_default()
    }
}
