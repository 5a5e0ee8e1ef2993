//! Lists all that a folder holds, in parallel.

use std::collections::VecDeque;
use std::ffi::{OsStr, OsString};
use std::fs::{self, DirEntry};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use rayon::prelude::*;

use crate::read::{if_present, naming};
use crate::stamp::Stamp;
use crate::{Hash, is_litter};

/// Something inside a tracked folder.
pub(crate) struct Item {
    /// Its path from the tracked folder, with `/` on every system.
    pub name: OsString,
    pub content: Content,
}

impl Item {
    pub fn stamp(&self) -> Option<Stamp> {
        if let Content::File(stamp) = self.content { Some(stamp) } else { None }
    }
}

pub(crate) enum Content {
    /// A file, or a link to one.
    File(Stamp),
    Folder,
    /// A link to a folder, whose items are listed under the link's name.
    Link,
    /// A link to a folder whose items are listed elsewhere. It holds the hash of the name they are under.
    Alias(Hash),
    /// A pipe, a socket, a device or a link to nothing. It counts by its name, and is never opened.
    Other,
}

/// A folder by its name in the listing and its path without links.
#[derive(Clone)]
struct Place {
    name: OsString,
    real: PathBuf,
}

/// Whether a listing has what [`is_litter`] names. Only rmake 0.1 counted that.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Litter {
    Counted,
    LeftOut,
}

/// Everything under `root`, sorted by name. Links are followed, but no tree is entered twice, so loops end.
pub(crate) fn list(root: &Path, skipped: &[PathBuf], litter: Litter) -> io::Result<Vec<Item>> {
    let skipped: Vec<_> = skipped.iter().filter_map(|folder| fs::canonicalize(folder).ok()).collect();
    let mut trees = vec![Place { name: OsString::new(), real: fs::canonicalize(root)? }];
    let mut items = list_tree(&trees[0], &skipped, litter)?;
    let mut links: VecDeque<_> = links_from(&items, 0).collect();
    while let Some(at) = links.pop_front() {
        let path = root.join(&items[at].name);
        let Some(real) = if_present(fs::canonicalize(&path)).map_err(naming(&path))? else { continue };
        if let Some(name) = trees.iter().find_map(|tree| name_within(tree, &real, &skipped)) {
            items[at].content = Content::Alias(crate::bytes(name.as_encoded_bytes()));
        } else if !skipped.contains(&real) {
            let tree = Place { name: items[at].name.clone(), real };
            let start = items.len();
            items.extend(list_tree(&tree, &skipped, litter)?);
            links.extend(links_from(&items, start));
            trees.push(tree);
        }
    }
    if trees.len() > 1 {
        sort(&mut items);
    }
    Ok(items)
}

fn links_from(items: &[Item], start: usize) -> impl Iterator<Item = usize> {
    (start..items.len()).filter(|&at| matches!(items[at].content, Content::Link))
}

/// The name under which `tree` lists the folder `real`, if it does.
fn name_within(tree: &Place, real: &Path, skipped: &[PathBuf]) -> Option<OsString> {
    let rest = real.strip_prefix(&tree.real).ok()?;
    let left_out = skipped.iter().any(|folder| real.starts_with(folder) && folder.starts_with(&tree.real));
    (!left_out).then(|| rest.iter().fold(tree.name.clone(), |name, part| child_name(&name, part)))
}

/// One tree, sorted, without entering links. It goes level by level, so depth needs no stack.
fn list_tree(top: &Place, skipped: &[PathBuf], litter: Litter) -> io::Result<Vec<Item>> {
    let mut items = Vec::new();
    let mut level = vec![top.clone()];
    while !level.is_empty() {
        let listed: Vec<_> = level.par_iter().map(|folder| list_one(folder, litter)).collect::<io::Result<_>>()?;
        let parents = std::mem::take(&mut level);
        for (parent, children) in parents.iter().zip(listed) {
            for item in children {
                if matches!(item.content, Content::Folder) {
                    let real = parent.real.join(Path::new(&item.name).file_name().unwrap_or_default());
                    if skipped.contains(&real) {
                        continue;
                    }
                    level.push(Place { name: item.name.clone(), real });
                }
                items.push(item);
            }
        }
    }
    sort(&mut items);
    Ok(items)
}

fn list_one(folder: &Place, litter: Litter) -> io::Result<Vec<Item>> {
    let entries = fs::read_dir(&folder.real).and_then(Iterator::collect::<io::Result<Vec<_>>>);
    let mut entries = if_present(entries).map_err(naming(&folder.real))?.unwrap_or_default();
    entries.retain(|entry| litter == Litter::Counted || !is_litter(&entry.file_name()));
    let examine = |entry: &DirEntry| match if_present(content_of(entry)) {
        Ok(content) => Some(Ok(Item { content: content?, name: child_name(&folder.name, &entry.file_name()) })),
        Err(error) => Some(Err(naming(&entry.path())(error))),
    };
    entries.par_iter().with_min_len(256).filter_map(examine).collect()
}

fn content_of(entry: &DirEntry) -> io::Result<Content> {
    let kind = entry.file_type()?;
    if kind.is_dir() {
        return Ok(Content::Folder);
    }
    let metadata = if kind.is_symlink() {
        match fs::metadata(entry.path()) {
            Ok(metadata) => metadata,
            Err(error) if error.kind() == ErrorKind::PermissionDenied => return Err(error),
            Err(_) => return Ok(Content::Other),
        }
    } else {
        entry.metadata()?
    };
    Ok(match metadata.file_type() {
        kind if kind.is_file() => Content::File(Stamp::of(&metadata)),
        kind if kind.is_dir() => Content::Link,
        _ => Content::Other,
    })
}

fn child_name(parent: &OsStr, child: &OsStr) -> OsString {
    let mut name = OsString::with_capacity(parent.len() + 1 + child.len());
    if !parent.is_empty() {
        name.push(parent);
        name.push("/");
    }
    name.push(child);
    name
}

fn sort(items: &mut [Item]) {
    items.par_sort_unstable_by(|a, b| a.name.as_encoded_bytes().cmp(b.name.as_encoded_bytes()));
}
