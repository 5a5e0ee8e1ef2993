//! What an output consists of.

use std::fs::{self, Metadata};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::listing_key;
use crate::codec::encode;
use crate::error::{Context, if_present};
use crate::folder::own_entries;
use crate::keys::LISTING;
use crate::{Batch, Fact, INLINE_LIMIT, Result, Store, Stored};

/// An output file, or an output folder with all that it holds. A folder comes before its items.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Listing {
    pub items: Vec<Item>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Item {
    /// The path from the output, with `/` on every system. It is empty for the output itself.
    pub path: String,
    /// Unix permission bits.
    pub mode: u32,
    pub content: Content,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Content {
    File(Stored),
    Folder,
    /// A link, a pipe, a socket, or a name that is not Unicode. An output that has one cannot be restored.
    Other,
}

/// An item as a walk finds it, before its content is read.
pub(super) struct Found {
    pub path: String,
    pub place: PathBuf,
    /// `None` for what `Content::Other` stands for.
    pub metadata: Option<Metadata>,
}

impl Found {
    pub fn file_size(&self) -> Option<u64> {
        self.metadata.as_ref().filter(|metadata| metadata.is_file()).map(Metadata::len)
    }

    pub fn into_item(self, content_of: impl FnOnce(&Path, u64) -> Result<Stored>) -> Result<Item> {
        let content = match (self.file_size(), &self.metadata) {
            (Some(size), _) => Content::File(content_of(&self.place, size)?),
            (None, Some(_)) => Content::Folder,
            (None, None) => Content::Other,
        };
        Ok(Item { path: self.path, mode: self.metadata.as_ref().map_or(0, mode_of), content })
    }
}

/// All that is at `output`, without following links. Nothing if it is missing.
pub(super) fn walk(output: &Path) -> Result<Vec<Found>> {
    let (mut found, mut pending) = (Vec::new(), vec![(String::new(), output.to_owned(), true)]);
    while let Some((path, place, is_unicode)) = pending.pop() {
        let Some(metadata) = if_present(fs::symlink_metadata(&place)).context("read", &place)? else { continue };
        if is_unicode && metadata.is_dir() {
            for entry in own_entries(&place)? {
                let name = entry.file_name();
                let child = [path.as_str(), if path.is_empty() { "" } else { "/" }, &name.to_string_lossy()].concat();
                pending.push((child, entry.path(), name.to_str().is_some()));
            }
        }
        let metadata = Some(metadata).filter(|it| is_unicode && (it.is_dir() || it.is_file()));
        found.push(Found { path, place, metadata });
    }
    found.sort_unstable_by(|left, right| left.path.cmp(&right.path));
    Ok(found)
}

/// A file's hash and size, with its bytes if they are few enough to be inline.
pub(super) fn describe(file: &Path, size: u64) -> Result<Stored> {
    if size <= INLINE_LIMIT {
        return Ok(Stored::of_bytes(&fs::read(file).context("read", file)?));
    }
    Ok(Stored { hash: rmake_hash::file(file).context("read", file)?, size, inline: Vec::new() })
}

impl Stored {
    pub(crate) fn of_bytes(bytes: &[u8]) -> Self {
        let size = bytes.len() as u64;
        Self {
            hash: rmake_hash::bytes(bytes),
            size,
            inline: if size <= INLINE_LIMIT { bytes.into() } else { Vec::new() },
        }
    }
}

impl Listing {
    /// Lists and hashes what is at `output` now.
    pub fn scan(output: &Path) -> Result<Self> {
        Ok(Self { items: walk(output)?.into_iter().map(|found| found.into_item(describe)).collect::<Result<_>>()? })
    }

    /// Each file with its content.
    pub fn files(&self) -> impl Iterator<Item = (&Item, &Stored)> {
        self.items.iter().filter_map(|item| if let Content::File(it) = &item.content { Some((item, it)) } else { None })
    }

    /// The content of each file.
    pub fn contents(&self) -> impl Iterator<Item = &Stored> {
        self.files().map(|(_, content)| content)
    }

    /// Whether the output is a folder.
    pub fn is_folder(&self) -> bool {
        self.items.first().is_some_and(|item| item.content == Content::Folder)
    }

    /// Whether it has only files and folders.
    pub fn is_plain(&self) -> bool {
        !self.items.is_empty() && self.items.iter().all(|item| item.content != Content::Other)
    }
}

impl Item {
    /// Where the item is, if its output is at `output`.
    pub fn place(&self, output: &Path) -> PathBuf {
        if self.path.is_empty() { output.to_owned() } else { output.join(&self.path) }
    }
}

impl Batch {
    /// Keeps the listing of an output.
    pub fn put_listing(&mut self, output: &Fact, listing: &Listing) {
        self.put(LISTING, &listing_key(output), &encode(listing));
    }
}

impl Store {
    /// The listing of an output. The store may lack the content of its files.
    pub fn listing(&self, output: &Fact) -> Result<Option<Listing>> {
        self.decoded(LISTING, &listing_key(output))
    }
}

#[cfg(unix)]
fn mode_of(metadata: &Metadata) -> u32 {
    std::os::unix::fs::PermissionsExt::mode(&metadata.permissions()) & 0o777
}

#[cfg(not(unix))]
fn mode_of(metadata: &Metadata) -> u32 {
    (if metadata.is_dir() { 0o555 } else { 0o444 }) | if metadata.permissions().readonly() { 0 } else { 0o200 }
}

/// Sets the permission bits, but never the set-id and sticky ones.
#[cfg(unix)]
pub(super) fn set_mode(path: &Path, mode: u32) -> std::io::Result<()> {
    fs::set_permissions(path, std::os::unix::fs::PermissionsExt::from_mode(mode & 0o777))
}

#[cfg(not(unix))]
pub(super) fn set_mode(path: &Path, mode: u32) -> std::io::Result<()> {
    let mut permissions = fs::metadata(path)?.permissions();
    permissions.set_readonly(mode & 0o200 == 0);
    fs::set_permissions(path, permissions)
}
