//! A remote in a folder, such as one on a shared disk.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use crate::layout::DRAFTS;
use crate::objects::{Listed, Objects};
use crate::{Error, Result};

const PIECE: u64 = 1 << 20;

pub(crate) struct Folder(pub PathBuf);

fn failed(verb: &str, path: &Path) -> impl Fn(io::Error) -> Error {
    move |error| Error::Unavailable(format!("cannot {verb} {} ({error})", path.display()))
}

fn if_present<T>(result: io::Result<T>) -> io::Result<Option<T>> {
    match result {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        other => other.map(Some),
    }
}

impl Objects for Folder {
    fn get(&self, key: &str, offset: u64) -> Result<Option<Box<dyn Read>>> {
        // Opening a pipe would wait for ever.
        if self.size(key)?.is_none() {
            return Ok(None);
        }
        let path = self.0.join(key);
        let open = File::open(&path).and_then(|mut file| file.seek(SeekFrom::Start(offset)).map(|_| file));
        Ok(if_present(open).map_err(failed("read", &path))?.map(|file| Box::new(file) as _))
    }

    fn size(&self, key: &str) -> Result<Option<u64>> {
        let path = self.0.join(key);
        let found = if_present(fs::metadata(&path)).map_err(failed("read", &path))?;
        Ok(found.filter(fs::Metadata::is_file).map(|file| file.len()))
    }

    fn put(&self, key: &str, size: u64, fill: &mut dyn FnMut(&mut [u8]) -> Result<()>) -> Result<()> {
        let (path, drafts) = (self.0.join(key), self.0.join(DRAFTS));
        let failed = failed("write", &path);
        [&drafts, path.parent().unwrap_or(&self.0)].iter().try_for_each(fs::create_dir_all).map_err(&failed)?;
        // The file gets the umask's mode, and not a temporary file's, so that colleagues can read it.
        let create = |path: &Path| File::create_new(path);
        let mut draft =
            tempfile::Builder::new().prefix("rmake-").rand_bytes(16).make_in(&drafts, create).map_err(&failed)?;
        let mut buffer = vec![0; size.min(PIECE) as usize];
        for start in (0..size).step_by(PIECE as usize) {
            let piece = &mut buffer[..(size - start).min(PIECE) as usize];
            fill(piece)?;
            draft.write_all(piece).map_err(&failed)?;
        }
        draft.as_file().sync_all().map_err(&failed)?;
        draft.persist(&path).map(drop).map_err(|error| failed(error.error))
    }

    fn list(&self, folder: &str) -> Result<Vec<Listed>> {
        if !self.0.is_dir() {
            let hint = "Mount it or mend the path. If it is new, `rmake push` creates it.";
            return Err(Error::unusable("there is no such folder", hint));
        }
        let path = self.0.join(folder);
        let list = || {
            let mut listed = Vec::new();
            for entry in if_present(fs::read_dir(&path))?.into_iter().flatten() {
                let entry = entry?;
                if let Some(file) = if_present(entry.metadata())?.filter(fs::Metadata::is_file) {
                    let name = entry.file_name().to_string_lossy().into_owned();
                    listed.push(Listed { name, size: file.len(), modified: file.modified()? });
                }
            }
            Ok(listed)
        };
        list().map_err(failed("read", &path))
    }

    fn delete(&self, key: &str) -> Result<()> {
        let path = self.0.join(key);
        if_present(fs::remove_file(&path)).map(drop).map_err(failed("remove", &path))
    }

    fn create(&self) -> Result<()> {
        fs::create_dir_all(&self.0).map_err(failed("create", &self.0))
    }
}
