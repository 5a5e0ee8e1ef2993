//! What code did with a path.

use std::fs::Metadata;
use std::path::{Component, Path, PathBuf};

use serde::{Deserialize, Serialize};

/// A way of using a path. It is noted before the call is made, so the call may have failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Kind {
    Read,
    /// Asked whether it exists, or for its kind or size.
    Stat,
    /// The project's code read its times.
    Times,
    List,
    /// An interpreter listed it to import, so only the entries that pass [`crate::is_importable`] matter.
    ListModules,
    /// Made it, truncated it, or renamed something onto it. After a rename it may be a folder.
    Replace,
    /// Opened it for writing without truncating it, as a database does even to query. It counts as a read too.
    Update,
    Append,
    Remove,
    MakeFolder,
}

impl Kind {
    /// Every kind, at the number by which JavaScript knows it.
    pub const ALL: [Self; 10] = [
        Self::Read,
        Self::Stat,
        Self::Times,
        Self::List,
        Self::ListModules,
        Self::Replace,
        Self::Update,
        Self::Append,
        Self::Remove,
        Self::MakeFolder,
    ];

    /// Whether it may change what is at the path.
    pub fn is_change(self) -> bool {
        self >= Self::Replace
    }
}

/// One use of one path.
#[derive(Clone, Debug)]
pub struct Access {
    /// Absolute, without `.` or `..`. Links are not resolved.
    pub path: PathBuf,
    pub kind: Kind,
    /// For a listing, a pattern for the only names that matter. One that ends in `/` matches only folders.
    pub pattern: Option<String>,
    /// What was at the path just before, if anything was.
    pub before: Option<Metadata>,
}

impl Access {
    pub fn now(kind: Kind, path: PathBuf) -> Self {
        Self { before: path.metadata().ok(), path, kind, pattern: None }
    }
}

/// All that one observation saw.
#[derive(Clone, Debug, Default)]
pub struct Seen {
    /// One for each kind and path, in the order of their first occurrence.
    pub accesses: Vec<Access>,
    /// What could not be seen, each as a phrase such as "child processes, since …".
    pub gaps: Vec<String>,
}

/// `path` from the working folder, without `.` or `..`.
pub(crate) fn absolute(path: &Path) -> PathBuf {
    let mut clean = if path.is_absolute() { PathBuf::new() } else { std::env::current_dir().unwrap_or_default() };
    for part in path.components() {
        match part {
            Component::CurDir => {}
            Component::ParentDir => {
                // The parent of a link is that of its target.
                if clean.is_symlink() {
                    clean = clean.canonicalize().unwrap_or(clean);
                }
                clean.pop();
            }
            _ => clean.push(part),
        }
    }
    clean
}
