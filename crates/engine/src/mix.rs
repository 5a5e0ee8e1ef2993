//! Hashes a sequence of parts so that no two sequences give the same bytes.

use rmake_hash::Hash;
use smallvec::SmallVec;

#[derive(Default)]
pub struct Mix(SmallVec<[u8; 256]>);

impl Mix {
    pub fn number(&mut self, number: u64) -> &mut Self {
        self.0.extend_from_slice(&number.to_le_bytes());
        self
    }

    pub fn hash(&mut self, hash: Hash) -> &mut Self {
        self.0.extend_from_slice(&hash.0.to_le_bytes());
        self
    }

    pub fn text(&mut self, text: &str) -> &mut Self {
        self.number(text.len() as u64).0.extend_from_slice(text.as_bytes());
        self
    }

    pub fn finish(&self) -> Hash {
        rmake_hash::bytes(&self.0)
    }
}

/// The first eight hex digits.
pub fn short(hash: Hash) -> String {
    format!("{:08x}", (hash.0 >> 96) as u32)
}
