//! The store's folder: its layout, and the file that marks it as a store.

use std::ffi::OsStr;
use std::fs::{self, File};
use std::io::Write;
use std::path::Path;

use crate::error::{Context, if_present};
use crate::{Error, Result};

/// The version of the format that this build writes. It reads every earlier one as it is.
pub const FORMAT: u32 = 2;

pub(crate) const MARKER: &str = "format";
pub(crate) const DATABASE: &str = "db";
pub(crate) const VALUES: &str = "values";
pub(crate) const KEPT: &str = "kept";
pub(crate) const ALTERED: &str = "altered";
pub(crate) const REMOTE: &str = "remote";
pub(crate) const STATE: &str = "state";

const MARKER_TEXT: &str = "rmake store ";
const MARKER_DRAFT: &str = ".format-";

/// What systems and sync clients put in folders that users take to be empty, and what `rm -r store/*` leaves.
const IGNORED_FILES: [&str; 7] =
    [".DS_Store", ".gitignore", ".gitkeep", ".stfolder", "Thumbs.db", "desktop.ini", "lost+found"];

/// The format version of the store in `dir`, if it is one.
pub(crate) fn version(dir: &Path) -> Result<Option<u32>> {
    let marker = dir.join(MARKER);
    if dir.is_file() || marker.is_dir() {
        return Err(Error::Foreign(dir.to_owned()));
    }
    let bytes = if_present(fs::read(&marker)).context("read", &marker)?.unwrap_or_default();
    let text = String::from_utf8_lossy(&bytes);
    Ok(text.lines().next().and_then(|line| line.strip_prefix(MARKER_TEXT)?.trim().parse().ok()))
}

/// True if `dir` is a store, and false if it is missing or empty. Any other folder is an error, as is a newer store.
pub(crate) fn inspect(dir: &Path) -> Result<bool> {
    // The marker is a store's first file, so looking in this order cannot mistake one that is being created.
    let empty = !dir.is_file() && is_empty(dir)?;
    match version(dir)? {
        Some(found) if found > FORMAT => Err(Error::Newer { dir: dir.to_owned(), found }),
        Some(_) => Ok(true),
        None if empty => Ok(false),
        None => Err(Error::Foreign(dir.to_owned())),
    }
}

fn is_empty(dir: &Path) -> Result<bool> {
    let ignored =
        |name: &OsStr| name.to_str().is_some_and(|it| IGNORED_FILES.contains(&it) || it.starts_with(MARKER_DRAFT));
    let entries = if_present(fs::read_dir(dir)).context("read", dir)?;
    Ok(entries.into_iter().flatten().flatten().all(|entry| ignored(&entry.file_name())))
}

/// Makes `dir` a store of this format. An older store needs only a new marker, which is replaced in one step.
pub(crate) fn prepare(dir: &Path) -> Result<()> {
    if !inspect(dir)? || version(dir)? != Some(FORMAT) {
        fs::create_dir_all(dir).context("create", dir)?;
        write_marker(dir).context("write", &dir.join(MARKER))?;
    }
    let ignore = dir.join(".gitignore");
    if !fs::metadata(&ignore).is_ok_and(|file| file.len() > 0) {
        fs::write(&ignore, "*\n").context("write", &ignore)?;
    }
    Ok(())
}

fn write_marker(dir: &Path) -> std::io::Result<()> {
    let mut draft = tempfile::Builder::new().prefix(MARKER_DRAFT).make_in(dir, |path| File::create_new(path))?;
    draft.write_all(format!("{MARKER_TEXT}{FORMAT}\n").as_bytes())?;
    draft.as_file().sync_all()?;
    draft.persist(dir.join(MARKER))?;
    Ok(())
}

/// The entries of a folder. A link to a folder has none, so that nothing outside the store is ever deleted.
pub(crate) fn own_entries(dir: &Path) -> Result<Vec<fs::DirEntry>> {
    if !fs::symlink_metadata(dir).is_ok_and(|found| found.is_dir()) {
        return Ok(Vec::new());
    }
    fs::read_dir(dir).and_then(Iterator::collect).context("read", dir)
}

/// Removes a file, a link or a folder, without following links.
pub(crate) fn remove(path: &Path) -> Result<()> {
    let removed = fs::symlink_metadata(path)
        .and_then(|found| if found.is_dir() { fs::remove_dir_all(path) } else { fs::remove_file(path) });
    if_present(removed).context("remove", path).map(drop)
}

/// The bytes of a file, or of all files in a folder. A link counts as nothing.
pub(crate) fn size_of_tree(path: &Path) -> Result<u64> {
    match fs::symlink_metadata(path) {
        Ok(found) if found.is_file() => Ok(found.len()),
        _ => own_entries(path)?.iter().map(|entry| size_of_tree(&entry.path())).sum(),
    }
}
