//! Tells Python's search for modules from a script's own use of files, by the order of its calls.
//!
//! The first time that the importer comes to a folder, it asks about it three times, opens it and lists it. Later it
//! lists it again, after one question, if it has changed. Either way it goes straight on to a module in it, or to the
//! next folder of its search. A listing that differs from this in any way counts in full.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use rustc_hash::FxHashMap;

use crate::rules::{folder_named, is_python_library};
use crate::{Kind, is_importable};

type Note<'a> = &'a mut dyn FnMut(Kind, PathBuf);

/// The recent calls of each thread.
#[derive(Default)]
pub(super) struct Imports {
    threads: FxHashMap<i32, Trail>,
}

#[derive(Default)]
struct Trail {
    is_python: Option<bool>,
    /// The path of the last calls, if they asked about it or opened it as a folder, and their number.
    asked: Option<(PathBuf, u32)>,
    /// The folder that is being listed, by its real path. A listing takes several calls.
    listing: Option<PathBuf>,
    /// A listing that is the importer's if the next call is.
    doubtful: Option<Listing>,
    /// The folders that the importer has listed, and when each had last changed.
    searched: FxHashMap<PathBuf, Option<SystemTime>>,
}

struct Listing {
    folder: PathBuf,
    /// False if the importer has no reason to list it again.
    is_due: bool,
}

impl Imports {
    /// Calls `note` with what an access of the thread `id` stands for.
    pub fn interpret(&mut self, id: i32, kind: Kind, path: PathBuf, note: Note) {
        let trail = self.threads.entry(id).or_default();
        if kind == Kind::List && trail.listing.as_ref() == Some(&path) {
            return;
        }
        if let Some(listing) = trail.doubtful.take() {
            if kind == Kind::Stat && trail.continues_search(id, &listing, &path) {
                trail.searched.insert(listing.folder.clone(), modified(&listing.folder));
            } else {
                note(Kind::List, listing.folder);
            }
        }
        let asked = trail.asked.take();
        trail.listing = (kind == Kind::List).then(|| path.clone());
        match kind {
            Kind::List => {
                trail.doubtful = asked.and_then(|(folder, times)| trail.as_import(id, folder, times, &path));
                match &trail.doubtful {
                    Some(listing) => note(Kind::ListModules, listing.folder.clone()),
                    None => note(kind, path),
                }
            }
            Kind::Stat => {
                let times = asked.filter(|(last, _)| *last == path).map_or(0, |(_, times)| times) + 1;
                trail.asked = Some((path.clone(), times));
                // The importer asks twice about a source, and then may read its compiled form from anywhere.
                let is_import = times == 2 && path.extension().is_some_and(|each| each == "py") && trail.is_python(id);
                note(if is_import { Kind::Read } else { kind }, path);
            }
            _ => note(kind, path),
        }
    }

    /// The thread has ended, or has become another program.
    pub fn forget(&mut self, id: i32, note: Note) {
        if let Some(listing) = self.threads.remove(&id).and_then(|trail| trail.doubtful) {
            note(Kind::List, listing.folder);
        }
    }
}

impl Trail {
    fn is_python(&mut self, id: i32) -> bool {
        *self.is_python.get_or_insert_with(|| {
            let program = fs::read_link(format!("/proc/{id}/exe")).unwrap_or_default();
            let name = program.file_name().unwrap_or_default().to_string_lossy();
            name.starts_with("python") || name.starts_with("pypy")
        })
    }

    fn as_import(&mut self, id: i32, folder: PathBuf, times_asked: u32, real: &Path) -> Option<Listing> {
        let known = self.searched.get(&folder).copied();
        let is_first = times_asked >= 4;
        let fits = (is_first || (times_asked >= 2 && known.is_some()))
            && self.is_python(id)
            && (folder == real || folder.canonicalize().is_ok_and(|folder| folder == real));
        fits.then(|| Listing { is_due: is_first || known != Some(modified(&folder)), folder })
    }

    fn continues_search(&self, id: i32, Listing { folder, is_due }: &Listing, next: &Path) -> bool {
        // A search for distributions lists each folder of the path, changed or not.
        if next.file_name().is_some_and(is_python_library)
            || folder_named(next, &["site-packages", "dist-packages"]) == Some(next)
        {
            return true;
        }
        let is_package_file = next.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"__init__."));
        let holder = next.ancestors().nth(if is_package_file { 2 } else { 1 });
        let is_module = holder == Some(folder) && is_importable(next) && (is_package_file || next.is_file());
        let is_next_folder = || {
            next != folder
                && (is_on_python_path(id, next) || (self.searched.contains_key(next) && holds_modules(folder)))
        };
        *is_due && (is_module || is_next_folder())
    }
}

fn modified(folder: &Path) -> Option<SystemTime> {
    fs::metadata(folder).and_then(|metadata| metadata.modified()).ok()
}

/// A folder of data holds none. A project's root may hold them only in folders without `__init__.py`.
fn holds_modules(folder: &Path) -> bool {
    let entries = |folder: &Path| fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path());
    entries(folder).any(|entry| is_importable(&entry) || entries(&entry).take(100).any(|inner| is_importable(&inner)))
}

fn is_on_python_path(id: i32, folder: &Path) -> bool {
    let environment = fs::read(format!("/proc/{id}/environ")).unwrap_or_default();
    let list = environment.split(|&byte| byte == 0).find_map(|entry| entry.strip_prefix(b"PYTHONPATH="));
    let here = fs::read_link(format!("/proc/{id}/cwd")).unwrap_or_default();
    list.is_some_and(|list| {
        String::from_utf8_lossy(list).split(':').any(|entry| crate::access::absolute(&here.join(entry)) == folder)
    })
}
