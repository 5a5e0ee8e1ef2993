//! Hashes bytes, files, folders and URLs. It knows nothing of targets or of the store.

mod cache;
mod cipher;
pub mod digest;
mod folder;
mod hash;
pub mod http;
mod litter;
mod read;
mod remote;
mod stamp;

pub use cache::FileCache;
pub use cipher::Cipher;
pub use hash::{Hash, Hasher, ParseHashError, bytes};
pub use litter::is_litter;
pub use read::{file, refresh};
pub use remote::{Headers, UrlError, is_url, released_url_hash, url, without_credentials};
pub use stamp::settled_stamp;
