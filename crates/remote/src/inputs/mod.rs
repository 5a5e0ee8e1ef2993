//! Asks whether an input on an S3 or FTP server has changed, without downloading it.

mod ftp;

use std::sync::Arc;

use parking_lot::Mutex;
use rmake_hash::{Hash, Hasher};
use rustc_hash::FxHashMap;

use crate::s3::{Object, S3};
use crate::{Error, Result, Settings};

/// Hashes `s3://` and `ftp://` inputs. It keeps one client for each bucket.
pub struct Inputs {
    settings: Settings,
    buckets: Mutex<FxHashMap<String, Arc<S3>>>,
}

/// What follows `scheme://`, if the URL has that scheme.
fn after<'a>(scheme: &str, url: &'a str) -> Option<&'a str> {
    url.split_once("://").filter(|(own, _)| own.eq_ignore_ascii_case(scheme)).map(|(_, rest)| rest)
}

impl Inputs {
    pub fn new(settings: Settings) -> Self {
        Self { settings, buckets: Mutex::default() }
    }

    /// Whether `hash` knows this URL's scheme.
    pub fn handles(url: &str) -> bool {
        after("s3", url).or(after("ftp", url)).is_some()
    }

    /// A hash that changes with the input, `None` if a bucket has no such object, or a sentence that says what failed.
    pub fn hash(&self, url: &str) -> std::result::Result<Option<Hash>, String> {
        let hash = match after("s3", url) {
            Some(place) => self.hash_s3(place),
            None => ftp::hash(url, self.settings.timeout()).map(Some).map_err(Error::Unavailable),
        };
        hash.map_err(|error| {
            let hint = error.hint().map(|hint| format!("\n{hint}")).unwrap_or_default();
            format!("cannot check {}: {error}{hint}", rmake_hash::without_credentials(url))
        })
    }

    /// The object with this key; else all in the folder of that name; else all whose keys start with it.
    fn hash_s3(&self, place: &str) -> Result<Option<Hash>> {
        let (bucket, key) = place.split_once('/').unwrap_or((place, ""));
        let client = self.client(bucket)?;
        let is_folder = key.is_empty() || key.ends_with('/');
        if !is_folder {
            // Some servers show a folder as an empty object.
            let object = client.head(key)?;
            if let Some(object) = object.as_ref().filter(|object| object.size > 0) {
                return Ok(hash_of(std::slice::from_ref(object)));
            }
            if let Some(hash) = hash_of(&client.objects(&format!("{key}/"))?).or_else(|| hash_of(object.as_slice())) {
                return Ok(Some(hash));
            }
        }
        Ok(hash_of(&client.objects(key)?))
    }

    fn client(&self, bucket: &str) -> Result<Arc<S3>> {
        let mut buckets = self.buckets.lock();
        if !buckets.contains_key(bucket) {
            buckets.insert(bucket.into(), Arc::new(S3::at(bucket, &self.settings)?));
        }
        Ok(buckets[bucket].clone())
    }
}

/// By names, sizes and ETags, so that uploading the same content again changes nothing.
fn hash_of(objects: &[Object]) -> Option<Hash> {
    let mut sorted: Vec<_> = objects.iter().collect();
    sorted.sort_unstable_by_key(|object| &object.key);
    let mut hasher = Hasher::new();
    for Object { key, size, etag, modified } in sorted {
        let version = etag.as_ref().filter(|etag| !etag.is_empty()).or(modified.as_ref());
        hasher.update(format!("{key}\0{size}\0{}\0", version.map_or("", |it| it.trim_matches('"'))).as_bytes());
    }
    (!objects.is_empty()).then(|| hasher.finish())
}
