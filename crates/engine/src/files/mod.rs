//! Paths, their hashes, and who writes what. It answers: has this file changed?

mod accesses;
mod claims;
mod dotenv;
mod hashes;
mod keys;
mod links;
mod listing;
mod order;
mod writers;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use rmake_hash::{FileCache, Hash, Headers};
use rmake_remote::Settings;
use rmake_remote::inputs::Inputs;
use rmake_store::Store;

pub use accesses::{FileFacts, Marked, reads_of};
pub use claims::{Claims, declared};
pub use hashes::FileHashes;
use keys::{Aspect, KEPT, NAMES, VALUE};
pub use keys::{
    affects, child, database_of, fact_key, is_read, is_write, keys_of, names_key, shown_read, split_name, value_key,
};
pub use links::follow_links;
pub use listing::Listings;
pub use order::Relation;
pub use writers::{Use, User, Write, WrittenFile};

use crate::plan::Plan;
use crate::secrets;

/// The hash of a file that does not exist.
pub const MISSING: Hash = Hash(0);
/// Recorded for an input that changed while it was read. No file has this hash.
pub const EDITED: Hash = Hash(1);

const URL_TIMEOUT: Duration = Duration::from_secs(30);

/// A path, or a URL without its secrets.
pub fn shown_key(key: &str) -> String {
    if rmake_hash::is_url(key) { rmake_hash::without_credentials(key) } else { key.into() }
}

/// The hash of an environment variable's value.
pub fn env_hash(value: Option<&str>) -> Hash {
    rmake_hash::bytes(value.map(|value| format!("={value}")).unwrap_or_default().as_bytes())
}

/// Reads the file system. Any thread may use it, and none may while it holds the run's lock.
pub struct Files {
    root: PathBuf,
    headers: Headers,
    env: BTreeMap<String, String>,
    secrets: Vec<String>,
    servers: Inputs,
    store: Option<Arc<Store>>,
    kept_folder: PathBuf,
    cache: FileCache,
    listings: Arc<Listings>,
}

impl Files {
    pub fn with_store(plan: &Plan, store: &Arc<Store>) -> Self {
        let stamps = store.clone();
        let cache = FileCache::new(move |key| stamps.stamp(key)).skipping(store.dir().to_path_buf());
        Self { store: Some(store.clone()), cache, ..Self::without_store(plan, store.kept_folder()) }
    }

    pub fn without_store(plan: &Plan, kept_folder: PathBuf) -> Self {
        let cache = FileCache::new(|_| None).skipping(kept_folder.parent().unwrap_or(&kept_folder).to_path_buf());
        let servers = Inputs::new(Settings::new(&plan.env));
        Self {
            root: plan.root.clone(),
            headers: plan.headers.clone(),
            env: plan.env.clone(),
            secrets: plan.secrets.clone(),
            servers,
            store: None,
            kept_folder,
            cache,
            listings: Arc::default(),
        }
    }

    /// Where the outputs of `context.file()` go.
    pub fn kept_folder(&self) -> &Path {
        &self.kept_folder
    }

    fn store_folder(&self) -> &Path {
        self.kept_folder.parent().unwrap_or(&self.kept_folder)
    }

    pub fn listings(&self) -> &Arc<Listings> {
        &self.listings
    }

    /// The stamps that were learned since the last call, for the store.
    pub fn take_stamps(&self) -> Vec<(String, Vec<u8>)> {
        self.cache.take_changes()
    }

    pub fn path(&self, key: &str) -> PathBuf {
        let value =
            key.strip_prefix(VALUE).and_then(|hash| Some(self.store.as_ref()?.values().path(hash.parse().ok()?)));
        let kept = || key.strip_prefix(KEPT).map(|name| self.kept_folder.join(name));
        value.or_else(kept).unwrap_or_else(|| self.root.join(key))
    }

    /// The hash as it is now, or a sentence that says why there is none.
    pub fn hash(&self, key: &str) -> Result<Hash, String> {
        if Inputs::handles(key) {
            return self.servers.hash(&secrets::url_of(key, &self.env)).map(|hash| hash.unwrap_or(MISSING));
        } else if rmake_hash::is_url(key) {
            let url = secrets::url_of(key, &self.env);
            return self
                .cache
                .hash_url(&url, key, &self.headers, URL_TIMEOUT)
                .map_err(|error| secrets::mask(&error.to_string()).into());
        }
        if let Some(hash) = key.strip_prefix(NAMES) {
            let text = self.store.as_ref().and_then(|store| store.source(hash.parse().ok()?).ok()?);
            return Ok(text.map_or(MISSING, |text| self.listings.add_text(text)));
        }
        let (key, aspect) = keys::parse(key);
        let path = self.path(key);
        let hash = match aspect {
            Aspect::Probe => Ok(listing::probe_hash(path.metadata().ok().as_ref())),
            Aspect::Times => Ok(listing::times_hash(path.metadata().ok().as_ref())),
            Aspect::Listing(filter) => listing::entries(&path, filter, self.store_folder())
                .map(|entries| entries.map_or(MISSING, |entries| self.listings.add(&entries))),
            // A database's empty log comes and goes with its connections.
            Aspect::Content if keys::is_database_log(key) && path.metadata().is_ok_and(|log| log.len() == 0) => {
                Ok(MISSING)
            }
            Aspect::Content => match dotenv::hash_without_secrets(&path, &self.secrets) {
                Some(hash) => Ok(hash),
                None => self.cache.hash(&path, key).map(|hash| hash.unwrap_or(MISSING)),
            },
        };
        hash.map_err(|error| format!("Cannot read {}: {error}.", path.display()))
    }

    /// The hash of a file that another machine has seen with `expected`. If it differs, NFS may be showing an old state.
    pub fn hash_shared(&self, key: &str, expected: Hash) -> Result<Hash, String> {
        self.hash(key).ok().filter(|hash| *hash == expected).map(Ok).unwrap_or_else(|| {
            rmake_hash::refresh(&self.path(key));
            self.hash(key)
        })
    }

    /// A number that changes with each write. Ask after `hash`, which renews that of a folder.
    pub fn writes(&self, key: &str) -> Option<i128> {
        self.cache.writes(&self.path(key), key)
    }

    /// Notes a value file that was just written, so that the next run need not read it.
    pub fn trust_value(&self, hash: Hash) {
        let key = value_key(hash);
        self.cache.trust(&self.path(&key), &key, hash);
    }
}
