//! Makes files outlive a loss of power.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::thread;

use crate::Result;
use crate::error::{Context, if_present};
use crate::folder::own_entries;

/// A file system commits syncs that wait together in one go.
const SYNC_THREADS: usize = 16;

/// Syncs these files, and these folders with all they hold.
pub(crate) fn sync_trees(paths: &[PathBuf]) -> Result<()> {
    let sync_all = |paths: &[PathBuf]| paths.iter().try_for_each(|path| sync_tree(path));
    if paths.len() < 4 {
        return sync_all(paths);
    }
    thread::scope(|scope| {
        let parts = paths.chunks(paths.len().div_ceil(SYNC_THREADS));
        let threads: Vec<_> = parts.map(|part| scope.spawn(move || sync_all(part))).collect();
        threads.into_iter().try_for_each(|thread| thread.join().expect("syncing does not panic"))
    })
}

fn sync_tree(path: &Path) -> Result<()> {
    if path.is_file() {
        // Windows syncs only what is open for writing.
        return sync(path, File::options().read(true).write(cfg!(windows)).open(path));
    }
    own_entries(path)?.iter().try_for_each(|entry| sync_tree(&entry.path()))?;
    sync_folder(path)
}

/// Syncs the names in a folder. Windows has no such call.
pub(crate) fn sync_folder(path: &Path) -> Result<()> {
    if cfg!(unix) && path.is_dir() { sync(path, File::open(path)) } else { Ok(()) }
}

fn sync(path: &Path, file: std::io::Result<File>) -> Result<()> {
    use std::io::ErrorKind::{InvalidInput, Unsupported};
    match if_present(file.and_then(|file| file.sync_all())) {
        // Some network file systems cannot sync a folder.
        Err(error) if matches!(error.kind(), InvalidInput | Unsupported) => Ok(()),
        other => other.context("sync", path).map(drop),
    }
}
