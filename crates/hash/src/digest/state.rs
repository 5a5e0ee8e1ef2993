//! Thirteen hash functions behind one interface.

use std::fmt::Write;
use std::hash::Hasher;

use sha2::Digest;
use xxhash_rust::xxh3::Xxh3;
use xxhash_rust::xxh32::Xxh32;
use xxhash_rust::xxh64::Xxh64;

use super::spooky::Spooky;

/// A hash in progress.
pub(super) trait State {
    fn update(&mut self, data: &[u8]);
    fn hex(self: Box<Self>) -> String;
}

#[derive(Clone, Copy)]
pub(super) struct Algorithm {
    pub name: &'static str,
    /// 0 for one that takes no seed.
    pub seed_bits: u32,
    pub start: fn(seed: u64) -> Box<dyn State>,
}

pub(super) const ALGORITHMS: [Algorithm; 13] = [
    Algorithm { name: "md5", seed_bits: 0, start: |_| cryptographic::<md5::Md5>() },
    Algorithm { name: "sha1", seed_bits: 0, start: |_| cryptographic::<sha1::Sha1>() },
    Algorithm { name: "sha256", seed_bits: 0, start: |_| cryptographic::<sha2::Sha256>() },
    Algorithm { name: "sha512", seed_bits: 0, start: |_| cryptographic::<sha2::Sha512>() },
    Algorithm {
        name: "blake3",
        seed_bits: 0,
        start: |_| state(blake3::Hasher::new(), |h, data| _ = h.update(data), |h| *h.finalize().as_bytes()),
    },
    Algorithm {
        name: "crc32",
        seed_bits: 0,
        start: |_| state(crc32fast::Hasher::new(), crc32fast::Hasher::update, |h| h.finalize().to_be_bytes()),
    },
    Algorithm {
        name: "crc32c",
        seed_bits: 0,
        start: |_| state(0, |crc, data| *crc = crc32c::crc32c_append(*crc, data), u32::to_be_bytes),
    },
    Algorithm {
        name: "xxhash32",
        seed_bits: 32,
        start: |seed| state(Xxh32::new(seed as u32), Xxh32::update, |h| h.digest().to_be_bytes()),
    },
    Algorithm {
        name: "xxhash64",
        seed_bits: 64,
        start: |seed| state(Xxh64::new(seed), Xxh64::update, |h| h.digest().to_be_bytes()),
    },
    Algorithm {
        name: "xxh3_64",
        seed_bits: 64,
        start: |seed| state(Xxh3::with_seed(seed), Xxh3::update, |h| h.digest().to_be_bytes()),
    },
    Algorithm {
        name: "xxh3_128",
        seed_bits: 64,
        start: |seed| state(Xxh3::with_seed(seed), Xxh3::update, |h| h.digest128().to_be_bytes()),
    },
    Algorithm {
        name: "murmur32",
        seed_bits: 32,
        start: |seed| state(mur3::Hasher32::with_seed(seed as u32), Hasher::write, |h| h.finish32().to_be_bytes()),
    },
    Algorithm {
        name: "spookyhash",
        seed_bits: 64,
        start: |seed| state(Spooky::new(seed), Spooky::update, Spooky::finish),
    },
];

struct Adapter<H, B> {
    hasher: H,
    update: fn(&mut H, &[u8]),
    finish: fn(H) -> B,
}

impl<H, B: AsRef<[u8]>> State for Adapter<H, B> {
    fn update(&mut self, data: &[u8]) {
        (self.update)(&mut self.hasher, data);
    }

    fn hex(self: Box<Self>) -> String {
        (self.finish)(self.hasher).as_ref().iter().fold(String::new(), |mut text, byte| {
            _ = write!(text, "{byte:02x}");
            text
        })
    }
}

fn state<H: 'static, B: AsRef<[u8]> + 'static>(
    hasher: H,
    update: fn(&mut H, &[u8]),
    finish: fn(H) -> B,
) -> Box<dyn State> {
    Box::new(Adapter { hasher, update, finish })
}

fn cryptographic<D: Digest + 'static>() -> Box<dyn State> {
    state(D::new(), |hasher, data| Digest::update(hasher, data), D::finalize)
}
