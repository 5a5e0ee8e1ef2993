//! Values as files for other programs to read, and parts of a value that are read alone.

use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use rmake_hash::Hash;

use crate::error::{Context, if_present};
use crate::{Encoding, Result, Stored, ValueFolder, ValueReader};

/// Other programs tell a file's type by its extension.
const EXTENSIONS: [(Encoding, &str); 4] =
    [(Encoding::Json, "json"), (Encoding::Arrow, "arrow"), (Encoding::Parquet, "parquet"), (Encoding::Custom, "bin")];

impl ValueFolder {
    /// Where other programs are to find a value: beside its own file, with an extension. rmake's encoding has none.
    pub fn public_path(&self, hash: Hash, encoding: Encoding) -> Option<PathBuf> {
        EXTENSIONS.iter().find(|(each, _)| *each == encoding).map(|(_, name)| self.path(hash).with_extension(name))
    }

    pub(crate) fn public_paths(&self, hash: Hash) -> impl Iterator<Item = PathBuf> {
        EXTENSIONS.iter().filter_map(move |(encoding, _)| self.public_path(hash, *encoding))
    }

    /// The value that a file of this folder holds, if rmake made that file.
    pub(crate) fn hash_of_file(&self, path: &Path) -> Option<Hash> {
        let hash = path.file_stem()?.to_str()?.parse().ok()?;
        (self.path(hash) == path || self.public_paths(hash).any(|public| public == path)).then_some(hash)
    }

    /// Makes sure that a read-only file at `path` holds the value. It shares the disk with the value's own file, if
    /// there is one and the file system has links. Otherwise its bytes come from `open`.
    pub fn publish<E: From<crate::Error>>(
        &self,
        value: &Stored,
        path: &Path,
        open: impl FnOnce() -> std::result::Result<ValueReader, E>,
    ) -> std::result::Result<(), E> {
        if is_sound(value, path) {
            return Ok(());
        }
        let partial = self.partial_folder();
        let drafts =
            fs::create_dir_all(&partial).and_then(|()| tempfile::tempdir_in(&partial)).context("write", path)?;
        let draft = drafts.path().join("value");
        if fs::hard_link(self.path(value.hash), &draft).is_err() || !is_sound(value, &draft) {
            if_present(fs::remove_file(&draft)).context("write", path)?;
            copy(open()?, &draft)?;
        }
        Ok(make_read_only(&draft).and_then(|()| fs::rename(&draft, path)).context("write", path)?)
    }

    /// The bytes of `part`, which lie at `offset` in the file of `whole`. They are checked by their own hash.
    pub fn read_part(&self, whole: &Stored, offset: u64, part: &Stored) -> Result<Vec<u8>> {
        let path = self.path(whole.hash);
        let mut file = if_present(File::open(&path)).context("read", &path)?.ok_or_else(|| whole.damaged("missing"))?;
        let mut bytes = Vec::with_capacity(part.size as usize);
        file.seek(SeekFrom::Start(offset))
            .and_then(|_| file.take(part.size).read_to_end(&mut bytes))
            .context("read", &path)?;
        if rmake_hash::bytes(&bytes) == part.hash { Ok(bytes) } else { Err(whole.damaged("corrupt")) }
    }
}

fn is_sound(value: &Stored, path: &Path) -> bool {
    File::open(path)
        .is_ok_and(|file| ValueReader::of_file(value, file, path.into()).and_then(ValueReader::check).is_ok())
}

fn copy(mut reader: ValueReader, to: &Path) -> Result<()> {
    let mut file = File::create_new(to).context("write", to)?;
    let (mut left, mut buffer) = (reader.size() as usize, vec![0; reader.size().min(1 << 20) as usize]);
    while left > 0 {
        let piece = &mut buffer[..left.min(1 << 20)];
        reader.read(piece)?;
        file.write_all(piece).context("write", to)?;
        left -= piece.len();
    }
    Ok(())
}

fn make_read_only(path: &Path) -> io::Result<()> {
    let mut permissions = fs::metadata(path)?.permissions();
    permissions.set_readonly(true);
    fs::set_permissions(path, permissions)
}
