//! Enciphers what is kept only to save time, so that it gives away nothing of what it was made from.

/// BLAKE3's output as a stream. Whatever the content depends on belongs in the key.
pub struct Cipher(blake3::OutputReader);

impl Cipher {
    /// The key is all these parts.
    pub fn new<'a>(parts: impl IntoIterator<Item = &'a [u8]>) -> Self {
        let mut hasher = blake3::Hasher::new();
        for part in parts {
            hasher.update(&part.len().to_le_bytes()).update(part);
        }
        Self(hasher.finalize_xof())
    }

    /// Bytes that identify the key, and tell nothing of the rest of the stream. Take them first.
    pub fn label(&mut self) -> [u8; 16] {
        let mut block = [0; 64];
        self.0.fill(&mut block);
        std::array::from_fn(|at| block[at])
    }

    /// Enciphers or deciphers.
    pub fn apply(mut self, bytes: &mut [u8]) {
        let mut pad = [0; 1 << 14];
        for chunk in bytes.chunks_mut(pad.len()) {
            self.0.fill(&mut pad[..chunk.len()]);
            chunk.iter_mut().zip(&pad).for_each(|(byte, pad)| *byte ^= pad);
        }
    }
}
