//! Hashes bytes, files, folders and URLs.

mod hash;

pub use hash::{Hash, Hasher, ParseHashError, bytes};
