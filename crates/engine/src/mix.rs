//! Hashes a sequence of parts so that no two sequences give the same bytes.

use rmake_hash::Hash;

/// Most sequences fit in this many bytes, and so need no allocation.
const SHORT: usize = 128;

pub struct Mix {
    short: [u8; SHORT],
    length: usize,
    /// All the bytes, once they are more than `SHORT`.
    long: Vec<u8>,
}

impl Default for Mix {
    fn default() -> Self {
        Self { short: [0; SHORT], length: 0, long: Vec::new() }
    }
}

impl Mix {
    #[inline]
    fn push(&mut self, bytes: &[u8]) -> &mut Self {
        match self.short.get_mut(self.length..self.length + bytes.len()) {
            Some(room) => room.copy_from_slice(bytes),
            None => self.spill(bytes),
        }
        self.length += bytes.len();
        self
    }

    fn spill(&mut self, bytes: &[u8]) {
        if self.long.is_empty() {
            self.long.extend_from_slice(&self.short[..self.length]);
        }
        self.long.extend_from_slice(bytes);
    }

    #[inline]
    pub fn number(&mut self, number: u64) -> &mut Self {
        self.push(&number.to_le_bytes())
    }

    #[inline]
    pub fn hash(&mut self, hash: Hash) -> &mut Self {
        self.push(&hash.0.to_le_bytes())
    }

    #[inline]
    pub fn text(&mut self, text: &str) -> &mut Self {
        self.number(text.len() as u64).push(text.as_bytes())
    }

    pub fn finish(&self) -> Hash {
        rmake_hash::bytes(self.short.get(..self.length).unwrap_or(&self.long))
    }
}

/// The first eight hex digits.
pub fn short(hash: Hash) -> String {
    format!("{:08x}", (hash.0 >> 96) as u32)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn short_and_long_sequences_hash_all_their_bytes() {
        for count in [0, 15, 16, 17, 100u64] {
            let mut mix = Mix::default();
            (0..count).for_each(|number| _ = mix.number(number));
            assert_eq!(mix.finish(), rmake_hash::bytes(&(0..count).flat_map(u64::to_le_bytes).collect::<Vec<_>>()));
        }
    }
}
