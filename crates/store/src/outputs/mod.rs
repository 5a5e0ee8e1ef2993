//! Copies of output files, kept by content so that a result can be restored without its command.
//!
//! A `Listing` says which files an output consists of. Each file's content is kept as a value is: in the listing, in
//! the database or in `values/`, by its size.

mod altered;
mod keep;
mod listing;
mod past;
mod restore;

use std::path::Path;

pub use listing::{Content, Item, Listing};
pub use restore::Staged;
use rmake_hash::{FileCache, Hash};

use crate::Fact;

/// The name is part of the key, because two outputs with the same content can have different modes.
pub(crate) fn listing_key(output: &Fact) -> Vec<u8> {
    [&output.hash.to_bytes(), output.name.as_bytes()].concat()
}

/// The hash of a file or a folder as a record has it, or `None` if it is missing or unreadable.
pub(crate) fn hash_of_path(path: &Path) -> Option<Hash> {
    FileCache::new(|_| None).hash(path, "").ok().flatten()
}

/// Whether `relative`, or any folder on the way to it from `root`, is a symbolic link.
pub fn leads_through_link(root: &Path, relative: &Path) -> bool {
    relative.ancestors().any(|part| !part.as_os_str().is_empty() && root.join(part).is_symlink())
}

/// Whether `output` is, or holds, a link or anything else that is neither a file nor a folder.
pub fn holds_special_file(output: &Path) -> crate::Result<bool> {
    Ok(listing::walk(output)?.iter().any(|found| found.metadata.is_none()))
}

/// The file at `output`, or all the files in that folder.
pub fn files_of_output(output: &Path) -> crate::Result<Vec<std::path::PathBuf>> {
    Ok(listing::walk(output)?
        .into_iter()
        .filter(|found| found.file_size().is_some())
        .map(|found| found.place)
        .collect())
}
