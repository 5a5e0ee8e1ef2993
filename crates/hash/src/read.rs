//! Reads files and streams in pieces.

use std::cell::RefCell;
use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::path::Path;

use crate::{Hash, Hasher};

/// Small enough that a piece is still in the processor's cache when it is hashed.
const PIECE_SIZE: usize = 128 * 1024;

thread_local! {
    static BUFFER: RefCell<Vec<u8>> = RefCell::new(vec![0; PIECE_SIZE]);
}

/// The hash of a file's content, with no cache.
pub fn file(path: &Path) -> io::Result<Hash> {
    stream(File::open(path)?)
}

/// Makes an NFS client ask its server about a path again. It caches attributes and missing names for up to a minute,
/// and only opening renews them: first each folder on the way, then the file, or all that is in the folder.
pub fn refresh(path: &Path) {
    let folders: Vec<_> = path.ancestors().skip(1).collect();
    folders.iter().rev().for_each(|folder| drop(std::fs::read_dir(folder)));
    reopen(path);
}

fn reopen(path: &Path) {
    // Opening a pipe would block.
    if path.is_file() {
        return drop(File::open(path));
    }
    for entry in std::fs::read_dir(path).into_iter().flatten().flatten() {
        // A link may lead in a circle.
        if entry.file_type().is_ok_and(|kind| !kind.is_symlink()) {
            reopen(&entry.path());
        }
    }
}

pub(crate) fn stream(reader: impl Read) -> io::Result<Hash> {
    let mut hasher = Hasher::new();
    each_piece(reader, |piece| hasher.update(piece))?;
    Ok(hasher.finish())
}

/// Files are read and not mapped: a mapped file that someone truncates would kill the process.
pub(crate) fn each_piece(mut reader: impl Read, mut take: impl FnMut(&[u8])) -> io::Result<()> {
    BUFFER.with_borrow_mut(|buffer| {
        loop {
            match reader.read(buffer) {
                Ok(0) => return Ok(()),
                Ok(size) => take(&buffer[..size]),
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
    })
}

/// `None` for a path that is not there.
pub(crate) fn if_present<T>(result: io::Result<T>) -> io::Result<Option<T>> {
    match result {
        Ok(found) => Ok(Some(found)),
        Err(error) if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => Ok(None),
        Err(error) => Err(error),
    }
}

/// Adds the path to an error's text.
pub(crate) fn naming(path: &Path) -> impl FnOnce(io::Error) -> io::Error {
    move |error| io::Error::new(error.kind(), format!("{}: {error}", path.display()))
}
