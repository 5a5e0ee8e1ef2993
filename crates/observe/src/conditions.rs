//! The state of every path and variable that a piece of work looked at. While they hold, it would come out the same.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use rmake_hash::{Cipher, Hash, settled_stamp};
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use crate::Kind;

/// These differ from moment to moment. Whoever reads them on purpose must say that the work cannot be repeated.
const VOLATILE: [&str; 3] = ["/proc", "/sys", "/dev"];
/// A file of settings that may hold a secret is small, and is read early.
const MAX_SECRET_FILES: usize = 32;
const MAX_SECRET_BYTES: u64 = 1 << 16;

/// The paths that some work has looked at.
#[derive(Clone, Default)]
pub struct Footprint {
    paths: FxHashMap<OsString, Look>,
    secret_files: Vec<PathBuf>,
    has_changed_files: bool,
}

#[derive(Clone, Copy)]
struct Look {
    was_there: bool,
    /// Whether a folder's entries matter, and not only that it is one.
    is_listed: bool,
}

impl Footprint {
    /// Call it before the access is made.
    pub fn note(&mut self, kind: Kind, path: &Path) {
        if VOLATILE.iter().any(|folder| path.starts_with(folder)) && !path.starts_with("/dev/shm") {
            return;
        }
        self.has_changed_files |= kind.is_change() && kind != Kind::MakeFolder;
        let is_new = self.look(path, matches!(kind, Kind::List | Kind::ListModules | Kind::Times));
        if !is_new {
            return;
        }
        let mut holders = path.ancestors().skip(1).filter(|folder| folder.ends_with("node_modules")).peekable();
        if holders.peek().is_none() && kind == Kind::Read && self.secret_files.len() < MAX_SECRET_FILES {
            self.secret_files.push(path.to_owned());
        }
        // Node's own search for a package's files is not seen. An installation changes one of these.
        if let Some(holder) = holders.next() {
            for folder in path.ancestors().skip(1).take_while(|folder| folder.starts_with(holder)) {
                if !self.look(folder, true) {
                    break;
                }
                self.look(&folder.join("package.json"), false);
                self.look(&folder.join("node_modules"), true);
            }
        }
    }

    /// Adds a path that was looked at by other means, and says whether it was there.
    pub fn add(&mut self, path: PathBuf, was_there: bool, is_listed: bool) {
        self.paths.entry(path.into()).or_insert(Look { was_there, is_listed }).is_listed |= is_listed;
    }

    /// True if this adds to what is known.
    fn look(&mut self, path: &Path, is_listed: bool) -> bool {
        match self.paths.get_mut(path.as_os_str()) {
            Some(look) => is_listed && !std::mem::replace(&mut look.is_listed, true),
            None => {
                self.paths.insert(path.into(), Look { was_there: path.symlink_metadata().is_ok(), is_listed }).is_none()
            }
        }
    }

    /// Whether the work wrote or removed a file.
    pub fn has_changed_files(&self) -> bool {
        self.has_changed_files
    }
}

#[derive(Serialize, Deserialize)]
pub struct Conditions {
    /// Each path, whether its entries matter, and its state.
    paths: Vec<(PathBuf, bool, Hash)>,
    /// `None` if the work listed them all.
    variables: Option<Vec<String>>,
    secret_files: Vec<PathBuf>,
}

impl Conditions {
    /// `None` if a path may have changed since the work began, at the time `began`.
    pub fn new(footprint: Footprint, variables: Option<Vec<String>>, began: SystemTime) -> Option<Self> {
        let condition = |(path, look): (OsString, Look)| {
            let state = state(path.as_ref(), look.is_listed, began)?;
            ((state != MISSING) == look.was_there).then(|| (path.into(), look.is_listed, state))
        };
        let paths = footprint.paths.into_iter().map(condition).collect::<Option<_>>()?;
        let mut secret_files = footprint.secret_files;
        secret_files.retain(|path| path.metadata().is_ok_and(|file| file.is_file() && file.len() <= MAX_SECRET_BYTES));
        Some(Self { paths, variables, secret_files })
    }

    pub(crate) fn paths_hold(&self) -> bool {
        let now = SystemTime::now();
        self.paths.iter().all(|(path, is_listed, then)| state(path, *is_listed, now) == Some(*then))
    }

    /// A cipher that only one who has the same variables and settings can make.
    pub(crate) fn cipher(&self, identity: &str, environment: &BTreeMap<String, String>, salt: [u8; 16]) -> Cipher {
        let is_read = |name: &str| {
            self.variables.as_ref().is_none_or(|names| names.iter().any(|each| each.eq_ignore_ascii_case(name)))
        };
        let variables = environment.iter().filter(|(name, _)| is_read(name)).flat_map(|(name, value)| [name, value]);
        let files: Vec<_> = self.secret_files.iter().map(|path| fs::read(path).unwrap_or_default()).collect();
        let parts = [identity.as_bytes(), &salt].into_iter().chain(variables.map(String::as_bytes));
        Cipher::new(parts.chain(files.iter().map(Vec::as_slice)))
    }
}

const MISSING: Hash = Hash(0);
const FOLDER: Hash = Hash(1);

/// `None` for what changed too lately to be told from a further change, and for a pipe or a device.
fn state(path: &Path, is_listed: bool, since: SystemTime) -> Option<Hash> {
    let of = |found: &fs::Metadata| match found.file_type() {
        kind if kind.is_dir() && !is_listed => Some(FOLDER),
        kind if kind.is_dir() || kind.is_file() || kind.is_symlink() => settled_stamp(found, since),
        _ => None,
    };
    let Ok(found) = path.symlink_metadata() else { return Some(MISSING) };
    let target =
        if found.is_symlink() { path.metadata().map_or(Some(MISSING), |target| of(&target))? } else { MISSING };
    Some(Hash(of(&found)?.0 ^ target.0.rotate_left(1)))
}
