//! What is installed for a package: its dependencies at any depth, as Node would find them.
//!
//! It follows the folders and not a lock file, so npm's, pnpm's and Yarn's layouts give the same answer for the same
//! packages. A package counts by its version. One whose version does not tell, because it came from git, a file or a
//! URL, or was patched, also counts by its files.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use parking_lot::Mutex;
use rustc_hash::{FxHashMap, FxHashSet};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::looked_at::LookedAt;

/// A package's name, and what tells this copy from others.
pub type Identity = (String, String);

/// The parts of a `package.json` that matter here. Published files break every rule, so the fields take any value.
#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct Manifest {
    version: Value,
    dependencies: Value,
    dev_dependencies: Value,
    optional_dependencies: Value,
    peer_dependencies: Value,
    os: Value,
    overrides: Value,
    resolutions: Value,
    pnpm: Value,
}

/// npm's record of what it installed, `node_modules/.package-lock.json`.
#[derive(Deserialize)]
struct Lock {
    packages: BTreeMap<String, Locked>,
}

#[derive(Deserialize)]
struct Locked {
    resolved: Option<String>,
}

/// Reads each `package.json` once.
pub struct Installation {
    root: PathBuf,
    files: LookedAt,
    manifests: Mutex<FxHashMap<PathBuf, Arc<Manifest>>>,
    contents: Mutex<FxHashMap<PathBuf, String>>,
    irregular: OnceLock<FxHashSet<String>>,
}

impl Installation {
    pub fn new(root: &Path, files: LookedAt) -> Self {
        let (manifests, contents, irregular) = Default::default();
        Self { root: root.to_owned(), files, manifests, contents, irregular }
    }

    pub fn version(&self, folder: &Path) -> String {
        self.manifest(folder).version.as_str().unwrap_or_default().to_owned()
    }

    /// The dependencies of the package in `folder`, and that package too if its version does not tell it.
    pub fn installed_with(&self, folder: &Path) -> BTreeSet<Identity> {
        let mut found = BTreeMap::from([(folder.to_owned(), (name_of(folder), false))]);
        let mut queue = vec![folder.to_owned()];
        while let Some(at) = queue.pop() {
            let manifest = self.manifest(&at);
            let lists = [&manifest.dependencies, &manifest.optional_dependencies, &manifest.peer_dependencies];
            for (name, wanted) in lists.into_iter().filter_map(Value::as_object).flatten() {
                let Some(next) = find(&self.files, &at, name).filter(|next| !self.is_for_one_platform(next)) else {
                    continue;
                };
                let entry = found.entry(next.clone()).or_insert_with(|| {
                    queue.push(next);
                    (name.clone(), false)
                });
                entry.1 |= wanted.as_str().is_some_and(is_irregular);
            }
        }
        let identify = |(at, (name, is_irregular)): (PathBuf, (String, bool))| {
            if is_irregular || self.is_irregular(&at, &name) {
                Some((name, format!("{} {}", self.version(&at), self.content(&at))))
            } else {
                (at != folder).then(|| (name, self.version(&at)))
            }
        };
        found.into_iter().filter_map(identify).collect()
    }

    /// Such a package holds a binary of another's version. Counting it would tell a colleague's machine from ours.
    fn is_for_one_platform(&self, folder: &Path) -> bool {
        let manifest = self.manifest(folder);
        matches!(manifest.os.as_array().map(Vec::as_slice), Some([Value::String(only)]) if !only.starts_with('!'))
    }

    fn manifest(&self, folder: &Path) -> Arc<Manifest> {
        let read = || Arc::new(read_json(self.files.file(&folder.join("package.json"))).unwrap_or_default());
        Arc::clone(self.manifests.lock().entry(folder.to_owned()).or_insert_with(read))
    }

    fn is_irregular(&self, folder: &Path, name: &str) -> bool {
        let names = self.irregular.get_or_init(|| self.irregular_names());
        let is_linked = !folder.iter().any(|part| part == "node_modules");
        is_linked || names.contains(name) || is_irregular_in_pnpm(folder)
    }

    /// The packages that the project, or a workspace around it, patches or takes from somewhere other than a registry.
    fn irregular_names(&self) -> FxHashSet<String> {
        let mut names = FxHashSet::default();
        for folder in self.root.ancestors() {
            let own = self.manifest(folder);
            let lists = [&own.dependencies, &own.dev_dependencies, &own.optional_dependencies, &own.overrides];
            for list in lists.into_iter().chain([&own.resolutions, &own.pnpm["overrides"]]) {
                add_irregular(list, &mut names);
            }
            let patched = own.pnpm["patchedDependencies"].as_object().into_iter().flatten();
            names.extend(patched.map(|(selector, _)| name_in(selector)));
            names.extend(named_by_patch_files(&self.files, folder));
            let lock = read_json::<Lock>(self.files.file(&folder.join("node_modules/.package-lock.json")));
            for (place, Locked { resolved }) in lock.into_iter().flat_map(|lock| lock.packages) {
                if resolved.is_some_and(|url| !url.contains("/-/") && is_irregular(&url)) {
                    names.insert(name_of(Path::new(&place)));
                }
            }
        }
        names
    }

    fn content(&self, folder: &Path) -> String {
        let hash = || {
            let mut lines = Vec::new();
            list_files(&self.files, folder, "", &mut lines);
            lines.sort();
            rmake_hash::bytes(lines.concat().as_bytes()).to_string()
        };
        self.contents.lock().entry(folder.to_owned()).or_insert_with(hash).clone()
    }
}

fn read_json<T: DeserializeOwned>(path: &Path) -> Option<T> {
    serde_json::from_str(&crate::decode(&fs::read(path).ok()?).ok()?).ok()
}

/// The real folder of the package that `name` means to code in `from`.
fn find(files: &LookedAt, from: &Path, name: &str) -> Option<PathBuf> {
    let candidates = from.ancestors().map(|folder| folder.join("node_modules").join(name));
    let found = candidates.into_iter().find(|folder| files.file(&folder.join("package.json")).is_file())?;
    without_verbatim_prefix(fs::canonicalize(found).ok()?)
}

/// Windows gives real paths a prefix that the resolver's do not have.
fn without_verbatim_prefix(path: PathBuf) -> Option<PathBuf> {
    Some(path.to_str()?.strip_prefix(r"\\?\").map_or_else(|| path.clone(), PathBuf::from))
}

/// The name under which a folder is installed.
fn name_of(folder: &Path) -> String {
    let last = |path: &Path| path.file_name().unwrap_or_default().to_string_lossy().into_owned();
    match folder.parent().map(last) {
        Some(scope) if scope.starts_with('@') => format!("{scope}/{}", last(folder)),
        _ => last(folder),
    }
}

/// The package that an override selects: `b` in `b@1`, `a>b`, `a/b` and `**/b`.
fn name_in(selector: &str) -> String {
    let last =
        selector.rsplit('>').find(|part| part.starts_with(|c: char| c == '@' || c.is_alphabetic())).unwrap_or(selector);
    let end = last.char_indices().find(|&(at, c)| c == '@' && at > 0 && !last[..at].ends_with('/'));
    name_of(Path::new(&last[..end.map_or(last.len(), |(at, _)| at)]))
}

/// Whether a dependency is asked for by something other than a version: git, a URL, a file or a patch.
fn is_irregular(wanted: &str) -> bool {
    !["npm:", "jsr:", "catalog:", "$"].iter().any(|start| wanted.starts_with(start))
        && (wanted.contains([':', '/']) || wanted.ends_with(".tgz"))
}

fn add_irregular(list: &Value, names: &mut FxHashSet<String>) {
    for (selector, wanted) in list.as_object().into_iter().flatten() {
        // npm nests overrides, and writes a package's own under ".".
        if wanted.as_str().or(wanted["."].as_str()).is_some_and(is_irregular) {
            names.insert(name_in(selector));
        }
        add_irregular(wanted, names);
    }
}

/// pnpm names a package's folder in its store by where it came from, and by its patch.
fn is_irregular_in_pnpm(folder: &Path) -> bool {
    let entry = folder.iter().skip_while(|part| *part != ".pnpm").nth(1).unwrap_or_default().to_string_lossy();
    ["patch_hash=", "@file+", "@git+", "@http+", "@https+"].iter().any(|mark| entry.contains(mark))
}

/// patch-package's files are named `name+1.0.0.patch`, `@scope+name+1.0.0.patch` and `parent++name+1.0.0.patch`; pnpm's are named
/// `name@1.0.0.patch` and `@scope__name.patch`.
fn named_by_patch_files(files: &LookedAt, folder: &Path) -> Vec<String> {
    let name = |entry: fs::DirEntry| {
        let file = entry.file_name().into_string().ok()?.replace("__", "+");
        let mut parts = file.strip_suffix(".patch")?.rsplit("++").next()?.split('+');
        let first = parts.next()?;
        Some(name_in(&if first.starts_with('@') { format!("{first}/{}", parts.next()?) } else { first.to_owned() }))
    };
    files.entries(&folder.join("patches")).filter_map(name).collect()
}

/// A line for each file of a package. Its own packages and what was compiled for this machine are left out.
fn list_files(files: &LookedAt, folder: &Path, prefix: &str, lines: &mut Vec<String>) {
    for entry in files.entries(folder) {
        let (name, path) = (entry.file_name().to_string_lossy().into_owned(), entry.path());
        let is_compiled = name == "build" && folder.join("binding.gyp").exists();
        if name == "node_modules" || name.starts_with('.') || is_compiled {
            continue;
        }
        if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
            list_files(files, &path, &format!("{prefix}{name}/"), lines);
        } else if let Ok(bytes) = fs::read(files.file(&path)) {
            lines.push(format!("{prefix}{name} {}\n", rmake_hash::bytes(&bytes)));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_override_names_its_last_package() {
        let selectors = ["b", "b@>=1", "a>b", "a@1>b@2", "a/b", "**/b", "b@npm:1.0.0"];
        assert_eq!(selectors.map(name_in), ["b"; 7]);
        assert_eq!(["@s/b", "@s/b@1", "a>@s/b", "**/@s/b"].map(name_in), ["@s/b"; 4]);
    }

    #[test]
    fn only_a_registry_tells_a_package_by_its_version() {
        assert!(!["^1.0.0", "latest", "*", "npm:@s/b@1", "catalog:"].into_iter().any(is_irregular));
        assert!(
            ["a/b#main", "github:a/b", "file:../b", "b.tgz", "https://a.test/b", "patch:b@1#x"]
                .into_iter()
                .all(is_irregular)
        );
    }
}
