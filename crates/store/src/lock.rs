//! One writer at a time.

use std::fmt;
use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::error::Context;
use crate::time::microseconds_now;
use crate::{Error, Result};

pub(crate) const LOCK: &str = "lock";
/// The file that names the holder. It is not the lock file itself, because Windows lets no one read a locked file.
const HOLDER: &str = "holder";

/// Who holds a store. The fields are zero or empty when the holder has not written them yet.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Holder {
    pub pid: u32,
    pub host: String,
    /// Milliseconds since 1970.
    pub since: u64,
}

impl fmt::Display for Holder {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self.pid {
            0 => write!(out, "another rmake"),
            pid => write!(out, "another rmake (process {pid} on {})", self.host),
        }
    }
}

/// The system's lock on an open file, so it ends with its process however that ends.
pub(crate) struct Lock {
    file: File,
    holder: PathBuf,
    /// The last holder did not release the lock: it was killed, or the machine stopped.
    pub after_crash: bool,
}

impl Lock {
    pub fn take(dir: &Path) -> Result<Self> {
        let (path, holder) = (dir.join(LOCK), dir.join(HOLDER));
        let file = File::options().write(true).create(true).truncate(false).open(&path).context("open", &path)?;
        match file.try_lock() {
            Ok(()) => {}
            Err(TryLockError::WouldBlock) => return Err(Error::Locked(read_holder(&holder).unwrap_or_default())),
            Err(TryLockError::Error(cause)) => return Err(Error::NoLocks { path, cause: cause.to_string() }),
        }
        // Removed rather than overwritten, in case it is a link.
        let after_crash = fs::remove_file(&holder).is_ok();
        // The holder file only improves a message. On a full disk `gc` must still get the lock without it.
        write_holder(&holder).ok();
        Ok(Self { file, holder, after_crash })
    }
}

impl Drop for Lock {
    fn drop(&mut self) {
        fs::remove_file(&self.holder).ok();
        // Closing is not enough while a child between `fork` and `exec` shares the file.
        self.file.unlock().ok();
    }
}

fn read_holder(path: &Path) -> Option<Holder> {
    serde_json::from_slice(&fs::read(path).ok()?).ok()
}

fn write_holder(path: &Path) -> std::io::Result<()> {
    let host = gethostname::gethostname().to_string_lossy().into_owned();
    fs::write(path, serde_json::to_vec(&Holder { pid: std::process::id(), host, since: microseconds_now() / 1000 })?)
}
