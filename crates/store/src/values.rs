//! Large values, as files named by their hash.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use rmake_hash::{Hash, Hasher};
use tempfile::NamedTempFile;

use crate::error::{Context, if_present};
use crate::{Error, INLINE_LIMIT, Result, Stored, ValueReader};

/// Holds files while they are written, so that a value's own name only ever shows a whole value.
const PARTIAL: &str = "partial";
/// A value of this size is sent on to the disk at once.
const EARLY_WRITE: usize = 16 << 20;

/// A folder of value files. It needs no database and no lock, so runners on other machines can share it.
#[derive(Clone, Debug)]
pub struct ValueFolder {
    dir: PathBuf,
}

impl ValueFolder {
    /// The folder is created by the first `put`.
    pub fn new(dir: impl Into<PathBuf>) -> Self {
        Self { dir: dir.into() }
    }

    /// The folder itself.
    pub fn dir(&self) -> &Path {
        &self.dir
    }

    /// Where the value with this hash is, or would be.
    pub fn path(&self, hash: Hash) -> PathBuf {
        self.dir.join(hash.to_string())
    }

    pub(crate) fn partial_folder(&self) -> PathBuf {
        self.dir.join(PARTIAL)
    }

    /// Keeps the value that these chunks make together. A sound copy is left as it is, and a damaged one replaced.
    pub fn put(&self, chunks: &[&[u8]]) -> Result<Stored> {
        let mut hasher = Hasher::new();
        for chunk in chunks {
            hasher.update(chunk);
        }
        let size = chunks.iter().map(|chunk| chunk.len() as u64).sum();
        let inline = if size <= INLINE_LIMIT { chunks.concat() } else { Vec::new() };
        let stored = Stored { hash: hasher.finish(), size, inline };
        if self.open_file(&stored).and_then(ValueReader::check).is_err() {
            let path = self.path(stored.hash);
            self.write(&path, chunks).context("write", &path)?;
        }
        Ok(stored)
    }

    /// A file that `create` makes in the folder of partial files. Dropping it removes it.
    pub(crate) fn draft_with<T>(&self, create: impl FnMut(&Path) -> io::Result<T>) -> io::Result<NamedTempFile<T>> {
        let partial = self.partial_folder();
        fs::create_dir_all(&partial)?;
        tempfile::Builder::new().rand_bytes(12).make_in(partial, create)
    }

    /// Keeps the value `hash`, which `fill` writes to a file and checks. If `fill` fails, nothing is left.
    pub fn put_with<E: From<Error>>(
        &self,
        hash: Hash,
        fill: impl FnOnce(&mut File) -> std::result::Result<(), E>,
    ) -> std::result::Result<(), E> {
        let path = self.path(hash);
        let mut draft = self.draft_with(|path| File::create_new(path)).context("write", &path)?;
        fill(draft.as_file_mut())?;
        Ok(draft.persist(&path).map(drop).map_err(|failed| failed.error).context("write", &path)?)
    }

    fn write(&self, path: &Path, chunks: &[&[u8]]) -> io::Result<()> {
        let draft = self.draft_with(|path| File::create_new(path))?;
        let mut writer = BufWriter::with_capacity(64 * 1024, draft.as_file());
        chunks.iter().try_for_each(|chunk| writer.write_all(chunk))?;
        writer.into_inner()?;
        let file = draft.persist(path)?;
        if chunks.iter().map(|chunk| chunk.len()).sum::<usize>() >= EARLY_WRITE {
            crate::kernel_hints::start_writing(file);
        }
        Ok(())
    }

    /// Starts reading a value that is inline or in this folder.
    pub fn open(&self, stored: &Stored) -> Result<ValueReader> {
        if stored.inline.len() as u64 == stored.size {
            return ValueReader::of_bytes(stored, stored.inline.as_slice().into());
        }
        self.open_file(stored)
    }

    fn open_file(&self, stored: &Stored) -> Result<ValueReader> {
        let path = self.path(stored.hash);
        match if_present(File::open(&path)).context("read", &path)? {
            Some(file) => ValueReader::of_file(stored, file, path),
            None => Err(stored.damaged("missing")),
        }
    }
}
