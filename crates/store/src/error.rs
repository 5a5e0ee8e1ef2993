//! What can go wrong, with the remedy for each.

use std::io;
use std::path::{Path, PathBuf};

use crate::folder::{DATABASE, MARKER};
use crate::{FORMAT, Holder};

/// The result of a store operation.
pub type Result<T> = std::result::Result<T, Error>;

/// The command line exits 1 for `TARGET_FAILED`, `NOT_BUILT` and `DAMAGED`, 130 for `INTERRUPTED`, and otherwise 2.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, ts_rs::TS)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
pub enum ErrorCode {
    TargetFailed,
    NotBuilt,
    Damaged,
    Interrupted,
    Usage,
    NoPlan,
    BrokenPlan,
    UnknownName,
    StoreLocked,
    Store,
    Backend,
    Remote,
    Platform,
    Internal,
}

/// Why a store operation failed.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("The store is held by {0}")]
    Locked(Holder),
    /// A value or a record does not read back as it was written.
    #[error("{0}")]
    Damaged(String),
    #[error("The store {} has format {found}, and this rmake reads format {FORMAT}", dir.display())]
    Newer { dir: PathBuf, found: u32 },
    #[error("{} is not an rmake store", .0.display())]
    Foreign(PathBuf),
    /// The file system refuses `flock`, as Lustre and NFS may.
    #[error("Cannot lock {}: {cause}", path.display())]
    NoLocks { path: PathBuf, cause: String },
    #[error("The disk is full: {0}")]
    Full(String),
    #[error("{0}")]
    Io(String),
    #[error("The store is not open for {0}")]
    NotOpen(&'static str),
    #[error("{message}")]
    NotBuilt { message: String, hint: String },
    #[error("{message}")]
    Usage { message: String, hint: String },
}

const DATABASE_DAMAGED: &str = "The store's database is damaged: ";

/// What the message of a damaged database says is wrong with it.
pub(crate) fn cause_of(message: &str) -> &str {
    message.trim_start_matches(DATABASE_DAMAGED)
}

impl Error {
    pub(crate) fn database_damaged(cause: &str) -> Self {
        Self::Damaged(format!("{DATABASE_DAMAGED}{cause}"))
    }

    /// The code that users see.
    pub fn code(&self) -> ErrorCode {
        match self {
            Self::Locked(_) => ErrorCode::StoreLocked,
            Self::Damaged(_) => ErrorCode::Damaged,
            Self::Newer { .. } | Self::Foreign(_) | Self::NoLocks { .. } | Self::Full(_) | Self::Io(_) => {
                ErrorCode::Store
            }
            Self::NotOpen(_) => ErrorCode::Internal,
            Self::NotBuilt { .. } => ErrorCode::NotBuilt,
            Self::Usage { .. } => ErrorCode::Usage,
        }
    }

    /// What the user can do about it.
    pub fn hint(&self) -> Option<String> {
        let hint = match self {
            Self::Locked(_) => "Wait for that run to end, or stop it.",
            Self::Damaged(_) => "Run `rmake verify` to set the damage aside, then `rmake` to rebuild it.",
            Self::Newer { .. } => "Upgrade rmake, or choose another folder with --store. The store was not changed.",
            Self::Foreign(dir) if dir.join(DATABASE).join("CURRENT").exists() => {
                let marker = dir.join(MARKER);
                &format!("If it was one, restore {}: it holds the line `rmake store {FORMAT}`.", marker.display())
            }
            Self::Foreign(_) => "A store needs a new or empty folder: choose one with --store. Nothing was changed.",
            Self::NoLocks { .. } => {
                "A store needs a file system with locks. Put it on another with --store, or have this one mounted with \
                 them: `flock` for Lustre, and for NFS version 4 or a running lockd."
            }
            Self::Full(_) => "Free some space (`rmake gc` frees old values) and run again. Earlier results are kept.",
            Self::NotBuilt { hint, .. } | Self::Usage { hint, .. } => hint,
            Self::Io(_) | Self::NotOpen(_) => return None,
        };
        Some(hint.to_owned())
    }
}

impl From<rocksdb::Error> for Error {
    fn from(error: rocksdb::Error) -> Self {
        // RocksDB passes the system's error on only as text.
        const FULL: [&str; 4] = ["No space left", "not enough space", "quota exceeded", "File too large"];
        let text = error.as_ref();
        if FULL.iter().any(|phrase| text.contains(phrase)) {
            Self::Full(format!("cannot write the store's database ({text})"))
        } else if error.kind() == rocksdb::ErrorKind::Corruption || text.contains("No such file") {
            Self::database_damaged(text)
        } else {
            Self::Io(format!("The store's database failed ({text})"))
        }
    }
}

/// Turns an I/O error into one that names the action and the file.
pub(crate) trait Context<T> {
    fn context(self, verb: &str, path: &Path) -> Result<T>;
}

impl<T> Context<T> for io::Result<T> {
    fn context(self, verb: &str, path: &Path) -> Result<T> {
        use io::ErrorKind::{FileTooLarge, QuotaExceeded, StorageFull};
        self.map_err(|error| match error.kind() {
            StorageFull | QuotaExceeded | FileTooLarge => {
                Error::Full(format!("cannot {verb} {} ({error})", path.display()))
            }
            _ => Error::Io(format!("Cannot {verb} {}: {error}", path.display())),
        })
    }
}

/// Takes a missing file as `None`.
pub(crate) fn if_present<T>(result: io::Result<T>) -> io::Result<Option<T>> {
    match result {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
        other => other.map(Some),
    }
}
