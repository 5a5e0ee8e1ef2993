//! Which paths count: all under the project's root, and data elsewhere, but not the system.

use std::env;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use rmake_hash::is_litter;

use crate::Kind;
use crate::distributions::{Distributions, is_metadata_folder, source_of_compiled};

const SYSTEM: &[&str] = &[
    "/bin",
    "/boot",
    "/dev",
    "/etc",
    "/gnu",
    "/lib",
    "/lib32",
    "/lib64",
    "/libx32",
    "/nix",
    "/proc",
    "/run",
    "/sbin",
    "/snap",
    "/sys",
    "/usr",
    "/var/cache",
    "/var/db",
    "/var/lib",
    "/var/lock",
    "/var/run",
    "/var/tmp",
    "/opt/homebrew",
    "/Applications",
    "/Library",
    "/System",
    "/private/etc",
    "/private/var/db",
];
/// Places inside those where data is kept.
const DATA: &[&str] = &["/run/media", "/usr/src", "/System/Volumes/Data"];
/// Variables that name one or more folders of the system.
const SYSTEM_VARIABLES: &[&str] = &[
    "PATH",
    "LD_LIBRARY_PATH",
    "XDG_CACHE_HOME",
    "XDG_CONFIG_HOME",
    "XDG_RUNTIME_DIR",
    "SystemRoot",
    "ProgramFiles",
    "ProgramFiles(x86)",
    "ProgramData",
    "APPDATA",
    "LOCALAPPDATA",
];
const LIBRARIES_AND_FONTS: &[&str] = &["so", "dylib", "dll", "exe", "node", "ttf", "ttc", "otf", "pfb"];
const CODE: &[&str] = &["js", "cjs", "mjs", "node", "wasm", "so", "map"];

/// Where things are on this machine. All paths are absolute.
#[derive(Default)]
pub struct Places {
    pub root: PathBuf,
    /// The store, and rmake's own code.
    pub own: Vec<PathBuf>,
    pub home: Option<PathBuf>,
    pub temporary: PathBuf,
    /// The folders of programs, libraries, settings and caches that the environment names.
    pub system: Vec<PathBuf>,
}

impl Places {
    /// Those of this process.
    pub fn here(root: PathBuf, own: Vec<PathBuf>) -> Self {
        let lists = SYSTEM_VARIABLES.iter().filter_map(env::var_os);
        let system = lists.flat_map(|list| env::split_paths(&list).collect::<Vec<_>>());
        let system = system.filter(|folder| folder.is_absolute()).collect();
        Self { root, own, home: env::home_dir(), temporary: env::temp_dir(), system }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Zone {
    Data,
    Home,
    System,
    Temporary,
    Own,
}

pub struct Rules {
    root: PathBuf,
    /// The deepest folder first, since the deepest that holds a path decides.
    zones: Vec<(PathBuf, Zone)>,
    distributions: Distributions,
}

impl Rules {
    pub fn new(Places { root, own, home, temporary, system }: Places) -> Self {
        let holds_user = |folder: &PathBuf| root.starts_with(folder) || Some(folder) == home.as_ref();
        let mut zones = vec![(root.clone(), Zone::Data)];
        zones.extend(own.into_iter().filter(|folder| !root.starts_with(folder)).map(|folder| (folder, Zone::Own)));
        zones.extend(DATA.iter().map(|folder| (folder.into(), Zone::Data)));
        let named = system.into_iter().filter(|folder| !holds_user(folder) && !folder.starts_with(&root));
        zones.extend(named.chain(SYSTEM.iter().map(PathBuf::from)).map(|folder| (folder, Zone::System)));
        let usual = Some(PathBuf::from("/tmp")).filter(|usual| !root.starts_with(usual));
        let temporaries = [temporary.canonicalize().ok(), Some(temporary), usual].into_iter().flatten();
        zones.extend(temporaries.filter(|folder| !folder.starts_with(&root)).map(|folder| (folder, Zone::Temporary)));
        zones.extend(home.filter(|home| !home.starts_with(&root)).map(|home| (home, Zone::Home)));
        // A project in a place that does not count has its data beside it.
        let around = zones.iter().filter(|(_, zone)| matches!(zone, Zone::System | Zone::Temporary));
        let beside = around.filter_map(|(folder, _)| Some(folder.join(root.strip_prefix(folder).ok()?.iter().next()?)));
        let beside: Vec<_> = beside.filter(|folder| !folder.starts_with("/usr")).collect();
        zones.extend(beside.into_iter().map(|folder| (folder, Zone::Data)));
        zones.sort_by_key(|(folder, _)| std::cmp::Reverse(folder.components().count()));
        Self { root, zones, distributions: Distributions::default() }
    }

    pub(crate) fn root(&self) -> &Path {
        &self.root
    }

    /// Calls `count` with what an access stands for, if anything. With `packages`, a package's code stands for its
    /// manifest; without, it is left to whoever loads it.
    pub(crate) fn judge(&self, kind: Kind, path: PathBuf, packages: bool, count: &mut dyn FnMut(Kind, PathBuf)) {
        let zone = self.zone(&path);
        if zone == Zone::Own {
            return;
        }
        let special = path.iter().position(is_special);
        if special.is_some() {
            if let Some(site) = folder_named(&path, &["site-packages", "dist-packages"]) {
                return self.judge_distribution(kind, &path, site, count);
            }
            if let Some(source) = source_of_compiled(&path).filter(|_| kind == Kind::Read) {
                return self.judge(kind, source, packages, count);
            }
            if self.is_never_counted(kind, &path) {
                return;
            }
        }
        match zone {
            Zone::Data if matches!(kind, Kind::Stat | Kind::MakeFolder) && self.root.starts_with(&path) => {}
            Zone::Data => match special.and_then(|_| self.packages_folder(&path)) {
                Some(folder) => judge_package(kind, &path, folder, packages, count),
                None if path.starts_with(&self.root) || !is_library_or_font(&path) => count(kind, path),
                None => {}
            },
            // Tools stage their inputs in the temporary folder as links.
            Zone::Temporary if matches!(kind, Kind::Read | Kind::List) => {
                if let Some(real) = path.canonicalize().ok().filter(|real| self.zone(real) == Zone::Data) {
                    self.judge(kind, real, packages, count);
                }
            }
            _ => {}
        }
    }

    fn zone(&self, path: &Path) -> Zone {
        let Some((folder, zone)) = self.zones.iter().find(|(folder, _)| is_within(path, folder)) else {
            return Zone::Data;
        };
        if *zone != Zone::Home {
            return *zone;
        }
        let first = path.iter().nth(folder.iter().count()).unwrap_or_default();
        let is_hidden = first.as_encoded_bytes().starts_with(b".") || first == "Library" || first == "AppData";
        if is_hidden || first.is_empty() { Zone::System } else { Zone::Data }
    }

    /// Litter, Python's standard library wherever it is, and git's upkeep of its own folder.
    fn is_never_counted(&self, kind: Kind, path: &Path) -> bool {
        let own_part = path.strip_prefix(&self.root).unwrap_or(path);
        let is_standard = |folder: &Path| {
            folder.file_name().is_some_and(is_python_library) && folder.parent().is_some_and(|up| up.ends_with("lib"))
        };
        own_part.iter().any(|part| is_litter(part) || (part == ".git" && kind.is_change()))
            || own_part.ancestors().any(is_standard)
    }

    /// The innermost `node_modules` that holds `path`, unless the project itself is in it.
    fn packages_folder<'a>(&self, path: &'a Path) -> Option<&'a Path> {
        folder_named(path, &["node_modules"])
            .filter(|folder| !(self.root.starts_with(folder) && path.starts_with(&self.root)))
    }

    fn judge_distribution(&self, kind: Kind, path: &Path, site: &Path, count: &mut dyn FnMut(Kind, PathBuf)) {
        let entry = path.iter().nth(site.iter().count()).and_then(OsStr::to_str);
        // Every start reads each `.pth`, and a search for plug-ins reads the metadata of every distribution.
        let Some(entry) = entry.filter(|entry| !entry.ends_with(".pth") && !is_metadata_folder(entry)) else { return };
        if kind != Kind::Read {
            return;
        }
        let source = source_of_compiled(path);
        if let Some(source) = source.as_ref().filter(|_| entry == "__pycache__") {
            return self.judge_distribution(kind, source, site, count);
        }
        let owners = self.distributions.of(site, entry);
        if owners.is_empty() {
            count(Kind::Read, source.unwrap_or_else(|| path.to_owned()));
        }
        owners.into_iter().for_each(|owner| count(Kind::Stat, owner));
    }
}

/// A package counts by its manifest, which has its version, and its data files by their content.
fn judge_package(kind: Kind, path: &Path, folder: &Path, packages: bool, count: &mut dyn FnMut(Kind, PathBuf)) {
    let mut parts = path.iter().skip(folder.iter().count());
    let Some(first) = parts.next().filter(|first| !first.as_encoded_bytes().starts_with(b".")) else { return };
    let mut package = folder.join(first);
    if first.as_encoded_bytes().starts_with(b"@") {
        let Some(name) = parts.next() else { return };
        package.push(name);
    }
    let is_code = has_extension(path, CODE) || path.ends_with("package.json") || is_library_or_font(path);
    match kind {
        Kind::Read | Kind::Update if !is_code => count(Kind::Read, path.to_owned()),
        Kind::List => count(kind, path.to_owned()),
        Kind::Read if packages => count(kind, package.join("package.json")),
        _ => {}
    }
}

/// Whether a part of a path calls for more than the usual rule. Few do.
fn is_special(part: &OsStr) -> bool {
    ["node_modules", "site-packages", "dist-packages", ".git"].iter().any(|name| part == *name)
        || is_litter(part)
        || is_python_library(part)
}

/// `python3.12`, or `python312.zip`.
pub(crate) fn is_python_library(name: &OsStr) -> bool {
    name.as_encoded_bytes().strip_prefix(b"python3").is_some_and(|rest| !rest.ends_with(b".py"))
}

pub(crate) fn folder_named<'a>(path: &'a Path, names: &[&str]) -> Option<&'a Path> {
    path.ancestors().find(|folder| folder.file_name().is_some_and(|name| names.iter().any(|each| name == *each)))
}

/// `Path::starts_with`, after a test of the bytes that rules most folders out at a tenth of the cost.
fn is_within(path: &Path, folder: &Path) -> bool {
    let (bytes, start) = (path.as_os_str().as_encoded_bytes(), folder.as_os_str().as_encoded_bytes());
    (cfg!(windows) || bytes.starts_with(start.strip_suffix(b"/").unwrap_or(start))) && path.starts_with(folder)
}

fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    path.extension().is_some_and(|extension| extensions.iter().any(|each| extension.eq_ignore_ascii_case(each)))
}

fn is_library_or_font(path: &Path) -> bool {
    has_extension(path, LIBRARIES_AND_FONTS) || path.file_name().unwrap_or_default().to_string_lossy().contains(".so.")
}

#[cfg(all(test, unix))]
mod tests {
    use std::fs;

    use super::*;

    fn rules(root: &str) -> Rules {
        Rules::new(Places {
            root: root.into(),
            own: vec![Path::new(root).join(".rmake")],
            home: Some("/home/ann".into()),
            temporary: "/tmp".into(),
            system: vec!["/opt/tool/bin".into(), "/home/ann".into()],
        })
    }

    fn counted(rules: &Rules, kind: Kind, path: impl AsRef<Path>) -> Vec<(Kind, PathBuf)> {
        let mut found = Vec::new();
        rules.judge(kind, path.as_ref().to_owned(), true, &mut |kind, path| found.push((kind, path)));
        found
    }

    #[test]
    fn the_project_and_data_elsewhere_count() {
        let rules = rules("/home/ann/p");
        for path in ["/home/ann/p/.env", "/home/ann/p/f.so", "/home/ann/data/a.csv", "/mnt/a", "/run/media/ann/a"] {
            assert_eq!(counted(&rules, Kind::Read, path), [(Kind::Read, path.into())]);
        }
    }

    #[test]
    fn the_system_the_store_and_litter_do_not() {
        let rules = rules("/home/ann/p");
        let paths = "/usr/bin/cat /etc/hosts /dev/null /tmp/a.csv /home/ann/.cache/a /opt/tool/bin/run /opt/l/libz.so.1 \
            /mnt/a.ttf /home/ann/conda/lib/python3.12/os.py /home/ann/p/.rmake/db/LOG /home/ann/p/d/.DS_Store \
            /home/ann/p/a.csv~ /home/ann/p/node_modules/.cache/a";
        for path in paths.split(' ') {
            assert_eq!(counted(&rules, Kind::Read, path), [], "{path}");
        }
        assert_eq!(counted(&rules, Kind::Stat, "/home/ann"), []);
    }

    #[test]
    fn a_project_in_the_temporary_folder_counts_with_what_is_beside_it() {
        let rules = rules("/tmp/work/p");
        assert_eq!(counted(&rules, Kind::Read, "/tmp/work/data/a.csv").len(), 1);
        assert_eq!(counted(&rules, Kind::Read, "/tmp/other/a.csv"), []);
    }

    #[test]
    fn compiled_python_stands_for_its_source_and_a_package_for_its_manifest() {
        let rules = rules("/p");
        assert_eq!(counted(&rules, Kind::Read, "/p/__pycache__/a.cpython-312.pyc"), [(Kind::Read, "/p/a.py".into())]);
        assert_eq!(counted(&rules, Kind::Replace, "/p/__pycache__/a.cpython-312.pyc"), []);
        let manifest = PathBuf::from("/p/node_modules/@a/b/package.json");
        assert_eq!(counted(&rules, Kind::Read, "/p/node_modules/@a/b/lib/c.js"), [(Kind::Read, manifest)]);
    }

    #[test]
    fn a_distribution_counts_by_its_version() {
        let folder = tempfile::tempdir().unwrap();
        let site = folder.path().join("lib/python3.12/site-packages");
        for (name, record) in [("PyYAML-6.0.dist-info", "yaml/__init__.py,,\n"), ("six-1.0.dist-info", "")] {
            fs::create_dir_all(site.join(name)).unwrap();
            fs::write(site.join(name).join("RECORD"), record).unwrap();
        }
        let read = |path| counted(&rules("/p"), Kind::Read, site.join(path));
        assert_eq!(read("yaml/__pycache__/a.cpython-312.pyc"), [(Kind::Stat, site.join("PyYAML-6.0.dist-info"))]);
        assert_eq!(read("__pycache__/six.cpython-312.pyc"), [(Kind::Stat, site.join("six-1.0.dist-info"))]);
        assert_eq!(read("loose.py"), [(Kind::Read, site.join("loose.py"))]);
    }
}
