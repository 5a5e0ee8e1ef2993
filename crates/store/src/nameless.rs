//! A record's second key, by which it is found after a rename.

use rmake_hash::Hash;
use serde::{Deserialize, Deserializer, Serialize};

/// The last byte of a record that has the key. Any other record ends with 0 or 1.
const MARK: u8 = 0xfe;

/// A key that leaves out every name which the command cannot see.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct NamelessKey([u8; 16], u8);

impl NamelessKey {
    pub fn new(hash: Hash) -> Self {
        Self(hash.to_bytes(), MARK)
    }

    pub fn hash(self) -> Hash {
        Hash::from_bytes(self.0)
    }

    /// The key of an encoded record, read without decoding it.
    pub fn of_record(bytes: &[u8]) -> Option<Self> {
        Some(Self(*bytes.strip_suffix(&[MARK])?.last_chunk()?, MARK))
    }

    pub(crate) fn unless_absent<'de, D: Deserializer<'de>>(from: D) -> Result<Option<Self>, D::Error> {
        Ok(Option::deserialize(from).unwrap_or_default())
    }
}
