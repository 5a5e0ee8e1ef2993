//! An open remote.

use std::fs;
use std::io::{Read, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use rmake_store::{Location, Stored};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::download::write_failed;
use crate::folder::Folder;
use crate::layout::{BUNDLE_LIMIT, Id, LAYOUT, MARKER, MARKER_TEXT, OBJECTS, name_of, parse_id};
use crate::objects::Objects;
use crate::s3::S3;
use crate::{Error, Progress, Result, Settings};

/// After a server has failed, fetches fail at once for this long, so that its time limit is not paid for each value.
const PAUSE: Duration = Duration::from_secs(60);
/// At most this many bundles stay in memory.
const BUNDLES: usize = 64;
/// In the local folder: an empty file for each object that arrived damaged or not at all.
const DAMAGED: &str = "damaged";

type Bundle = OnceLock<Result<Vec<u8>>>;

/// A folder or a bucket that holds results. Any number of threads can share it.
pub struct Remote {
    pub(crate) objects: Box<dyn Objects>,
    /// The store's folder for what this machine remembers of remotes.
    pub(crate) local: PathBuf,
    pub(crate) progress: Arc<Progress>,
    bundles: Mutex<FxHashMap<Id, Arc<Bundle>>>,
    outage: Mutex<Option<(Instant, Error)>>,
}

/// The objects that this machine has found damaged, and has not sent or fetched since.
pub fn damaged_objects(local: &Path) -> FxHashSet<[u8; 32]> {
    let marks = fs::read_dir(local.join(DAMAGED)).into_iter().flatten().flatten();
    marks.filter_map(|mark| parse_id(mark.file_name().to_str()?)).collect()
}

fn mark_of(local: &Path, id: &Id) -> PathBuf {
    local.join(DAMAGED).join(name_of(id))
}

impl Remote {
    /// Opens `s3://bucket/prefix`, or a folder by its absolute path. It makes no request to the remote.
    pub fn open(address: &str, settings: &Settings, local: PathBuf, progress: Arc<Progress>) -> Result<Self> {
        let objects: Box<dyn Objects> = match address.split_once("://") {
            None => Box::new(Folder(address.into())),
            Some((scheme, rest)) if scheme.eq_ignore_ascii_case("s3") => Box::new(S3::at(rest, settings)?),
            Some((scheme, _)) => {
                let hint =
                    "Give a folder or s3://bucket/prefix. For a server other than AWS, also set AWS_ENDPOINT_URL.";
                return Err(Error::unusable(format!("rmake has no remotes of the kind {scheme}://"), hint));
            }
        };
        Ok(Self { objects, local, progress, bundles: Mutex::default(), outage: Mutex::default() })
    }

    /// Whether the remote has its marker. One of a later layout, or some other file of that name, is an error.
    pub(crate) fn check_marker(&self) -> Result<bool> {
        let Some(text) = self.read_small(MARKER, 100)? else { return Ok(false) };
        match String::from_utf8_lossy(&text).strip_prefix(MARKER_TEXT).and_then(|rest| rest.trim().parse().ok()) {
            Some(..=LAYOUT) => Ok(true),
            Some(found) => Err(Error::unusable(
                format!("it has layout {found}, and this rmake reads layout {LAYOUT}"),
                "Upgrade rmake. The remote was not changed.",
            )),
            None => Err(Error::unusable(
                format!("its file `{MARKER}` is not that of an rmake remote"),
                format!("Choose a new folder or prefix. If it was one, that file held `{MARKER_TEXT}{LAYOUT}`."),
            )),
        }
    }

    /// The first `limit` bytes of an object that is not named by its content.
    pub(crate) fn read_small(&self, key: &str, limit: u64) -> Result<Option<Vec<u8>>> {
        let mut tries = 0;
        loop {
            let (Some(body), mut bytes) = (self.objects.get(key, 0)?, Vec::new()) else { return Ok(None) };
            match body.take(limit).read_to_end(&mut bytes) {
                Ok(_) => return Ok(Some(bytes)),
                Err(error) => crate::download::pause_or_give_up(&mut tries, &error)?,
            }
        }
    }

    /// Writes a value or a file's content to `into`. What was written counts only if this succeeds.
    pub fn fetch(&self, value: &Stored, location: &Location, into: &mut dyn Write) -> Result<()> {
        if let Some((_, error)) = self.outage.lock().as_ref().filter(|(since, _)| since.elapsed() < PAUSE) {
            return Err(error.clone());
        }
        let fetched = self.fetch_now(value, location, into);
        match &fetched {
            Err(error @ Error::Unavailable(_)) => *self.outage.lock() = Some((Instant::now(), error.clone())),
            Err(Error::Damaged(_)) => self.remember(&mark_of(&self.local, &location.object), b""),
            _ => {}
        }
        fetched
    }

    fn fetch_now(&self, value: &Stored, location: &Location, into: &mut dyn Write) -> Result<()> {
        let Location { object, object_size, offset } = *location;
        let wrong = || Error::Damaged(format!("its object {} does not hold the value it should", name_of(&object)));
        if object_size > BUNDLE_LIMIT || object_size == value.size {
            let hash = self.download(OBJECTS, &object, object_size, into)?;
            self.unmark(&object);
            return if hash == value.hash { Ok(()) } else { Err(wrong()) };
        }
        let bundle = self.bundle(object);
        let bytes = bundle.get_or_init(|| {
            let mut bytes = Vec::new();
            self.download(OBJECTS, &object, object_size, &mut bytes).inspect(|_| self.unmark(&object)).map(|_| bytes)
        });
        if matches!(bytes, Err(Error::Unavailable(_))) {
            self.bundles.lock().remove(&object);
        }
        let part =
            bytes.as_ref().map_err(Error::clone)?.get(offset as usize..).and_then(|it| it.get(..value.size as usize));
        into.write_all(part.filter(|part| rmake_hash::bytes(part) == value.hash).ok_or_else(wrong)?)
            .map_err(write_failed)
    }

    fn bundle(&self, id: Id) -> Arc<Bundle> {
        let mut bundles = self.bundles.lock();
        if bundles.len() >= BUNDLES && !bundles.contains_key(&id) {
            bundles.retain(|_, bundle| Arc::strong_count(bundle) > 1);
        }
        bundles.entry(id).or_default().clone()
    }

    pub(crate) fn is_marked(&self, id: &Id) -> bool {
        mark_of(&self.local, id).exists()
    }

    pub(crate) fn unmark(&self, id: &Id) {
        fs::remove_file(mark_of(&self.local, id)).ok();
    }

    /// Writes a file in the local folder, if there is a store to hold that. It is only a cache, so errors are ignored.
    pub(crate) fn remember(&self, path: &Path, bytes: &[u8]) {
        if self.local.parent().is_some_and(rmake_store::Store::exists) {
            path.parent().map(fs::create_dir_all);
            fs::write(path, bytes).ok();
        }
    }
}
