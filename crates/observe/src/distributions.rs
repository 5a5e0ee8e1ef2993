//! Python's modules and installed distributions.

use std::ffi::OsStr;
use std::fs;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use parking_lot::Mutex;
use rustc_hash::FxHashMap;

/// Whether Python could import this entry of a folder. A folder without `__init__.py` hides no other module.
pub fn is_importable(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let stem = name.split('.').next().unwrap_or_default();
    if stem.is_empty() {
        return false;
    }
    match path.extension().and_then(OsStr::to_str) {
        Some(extension) => matches!(extension, "py" | "pyc" | "so" | "pyd"),
        None => path.join("__init__.py").exists(),
    }
}

/// The source of `folder/__pycache__/name.tag.pyc`. Python reads the one in place of the other.
pub(crate) fn source_of_compiled(path: &Path) -> Option<PathBuf> {
    let cache = path.parent().filter(|cache| cache.ends_with("__pycache__"))?;
    let name = path.file_name()?.to_str()?.strip_suffix(".pyc")?.split('.').next()?;
    Some(cache.with_file_name(format!("{name}.py")))
}

/// Finds the `NAME-VERSION.dist-info` folders behind the entries of `site-packages` folders.
#[derive(Default)]
pub(crate) struct Distributions {
    sites: Mutex<FxHashMap<PathBuf, Site>>,
}

struct Site {
    modified: Option<SystemTime>,
    folders: Vec<PathBuf>,
    /// The distributions that installed each entry. It costs a read of every `RECORD`, so it is made on demand.
    owners: Option<FxHashMap<String, Vec<PathBuf>>>,
}

impl Distributions {
    /// The distributions that installed `entry` into the folder `site`.
    pub fn of(&self, site: &Path, entry: &str) -> Vec<PathBuf> {
        let modified = fs::metadata(site).and_then(|metadata| metadata.modified()).ok();
        let mut sites = self.sites.lock();
        if sites.get(site).is_none_or(|known| known.modified != modified) {
            sites.insert(site.to_owned(), Site { modified, folders: metadata_folders(site), owners: None });
        }
        let Some(Site { folders, owners, .. }) = sites.get_mut(site) else { return Vec::new() };
        let module = module_name(entry);
        if let Some(namesake) = folders.iter().find(|folder| project_name(folder).eq_ignore_ascii_case(module)) {
            return vec![namesake.clone()];
        }
        owners.get_or_insert_with(|| owners_of_entries(folders)).get(module).cloned().unwrap_or_default()
    }
}

pub(crate) fn is_metadata_folder(name: &str) -> bool {
    name.ends_with(".dist-info") || name.ends_with(".egg-info")
}

fn module_name(entry: &str) -> &str {
    entry.split('.').next().unwrap_or(entry)
}

fn project_name(folder: &Path) -> &str {
    folder.file_name().and_then(OsStr::to_str).and_then(|name| name.split('-').next()).unwrap_or_default()
}

fn metadata_folders(site: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(site).into_iter().flatten().flatten();
    entries.filter(|entry| is_metadata_folder(&entry.file_name().to_string_lossy())).map(|entry| entry.path()).collect()
}

fn owners_of_entries(folders: &[PathBuf]) -> FxHashMap<String, Vec<PathBuf>> {
    let mut owners = FxHashMap::<String, Vec<PathBuf>>::default();
    for folder in folders {
        let listing = fs::read_to_string(folder.join("RECORD"))
            .or_else(|_| fs::read_to_string(folder.join("top_level.txt")))
            .unwrap_or_default();
        let mut modules: Vec<_> = listing.lines().filter_map(|line| line.split(['/', ',', '.']).next()).collect();
        modules.sort_unstable();
        modules.dedup();
        for module in modules {
            owners.entry(module.to_owned()).or_default().push(folder.clone());
        }
    }
    owners
}
