//! The file system, with a record of the paths that were looked at. A kept plan holds while they do not change.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{fs, io};

use oxc_resolver::{FileMetadata, FileSystem, FileSystemOs, ResolveError};
use parking_lot::Mutex;
use rustc_hash::FxHashMap;

/// What was found at a path when it was first looked at.
#[derive(Clone, Copy)]
pub struct Look {
    pub was_there: bool,
    pub is_listed: bool,
}

#[derive(Clone, Default)]
pub struct LookedAt(Arc<Mutex<FxHashMap<PathBuf, Look>>>);

impl LookedAt {
    /// Records `path`, which is about to be used, and gives it back.
    pub fn file<'a>(&self, path: &'a Path) -> &'a Path {
        self.note(path, false)
    }

    pub fn entries(&self, folder: &Path) -> impl Iterator<Item = fs::DirEntry> + use<> {
        fs::read_dir(self.note(folder, true)).into_iter().flatten().flatten()
    }

    pub fn all(&self) -> Vec<(PathBuf, Look)> {
        self.0.lock().iter().map(|(path, look)| (path.clone(), *look)).collect()
    }

    fn note<'a>(&self, path: &'a Path, is_listed: bool) -> &'a Path {
        let mut paths = self.0.lock();
        match paths.get_mut(path) {
            Some(look) => look.is_listed |= is_listed,
            None => _ = paths.insert(path.to_owned(), Look { was_there: path.symlink_metadata().is_ok(), is_listed }),
        }
        path
    }
}

/// A `tsconfig.json` is read in any encoding that source may have.
impl FileSystem for LookedAt {
    fn new() -> Self {
        Self::default()
    }

    fn read(&self, path: &Path) -> io::Result<Vec<u8>> {
        fs::read(self.file(path))
    }

    fn read_to_string(&self, path: &Path) -> io::Result<String> {
        let bytes = self.read(path)?;
        // A comment in a legacy encoding is no reason to lose the options.
        Ok(crate::decode(&bytes).unwrap_or_else(|_| String::from_utf8_lossy(&bytes).into_owned()))
    }

    fn metadata(&self, path: &Path) -> io::Result<FileMetadata> {
        FileSystemOs::metadata(self.file(path))
    }

    fn symlink_metadata(&self, path: &Path) -> io::Result<FileMetadata> {
        FileSystemOs::symlink_metadata(self.file(path))
    }

    fn read_link(&self, path: &Path) -> Result<PathBuf, ResolveError> {
        FileSystemOs::read_link(self.file(path))
    }

    fn canonicalize(&self, path: &Path) -> io::Result<PathBuf> {
        FileSystemOs::canonicalize(self.file(path))
    }
}
