//! Turns what a command was seen to do with files into facts, at the command's end.

use std::collections::BTreeMap;
use std::fs::{DirEntry, Metadata};
use std::sync::Arc;
use std::time::SystemTime;

use rayon::prelude::*;
use rmake_hash::Hash;
use rmake_observe::{Access, Kind};
use rmake_store::{Fact, FactKind};
use rustc_hash::FxHashSet;

use super::keys::{child, database_of, folders_of, is_database_log};
use super::listing::{self, MODULES, changed_at, is_untouched, probe_hash, times_hash};
use super::{EDITED, Files, MISSING};
use crate::plan::paths;

/// A file that was only appended to is not hashed beyond this size. It may be a log that thousands of commands share.
const LARGEST_HASHED_LOG: u64 = 1 << 20;
/// Fewer paths than this are not worth other threads.
const PARALLEL_PATHS: usize = 32;

#[derive(Default, serde::Serialize, serde::Deserialize)]
pub struct FileFacts {
    pub reads: Vec<Fact>,
    pub writes: Vec<Fact>,
    /// The texts of the listings among `reads`.
    pub listings: Vec<(Hash, Arc<str>)>,
}

/// All that a command did with one path.
#[derive(Default)]
struct PathUse<'a> {
    /// What was there before its first access.
    before: Option<&'a Metadata>,
    /// It read the content before it replaced or removed any.
    reads: bool,
    probes: bool,
    times: bool,
    filters: Vec<&'a str>,
    replaces: bool,
    updates: bool,
    appends: bool,
    removes: bool,
    makes_folder: bool,
    /// It is a database whose log the command added to.
    has_new_log: bool,
}

impl<'a> PathUse<'a> {
    fn add(&mut self, access: &'a Access) {
        match access.kind {
            Kind::Read => self.reads |= !self.replaces && !self.removes,
            Kind::Stat => self.probes = true,
            Kind::Times => self.times = true,
            Kind::List | Kind::ListModules => self.filters.push(filter_of(access)),
            Kind::Replace => self.replaces = true,
            Kind::Update => self.updates = true,
            Kind::Append => self.appends = true,
            Kind::Remove => self.removes = true,
            Kind::MakeFolder => self.makes_folder = true,
        }
    }

    fn may_write(&self) -> bool {
        self.replaces || self.updates || self.appends || self.removes || self.makes_folder
    }
}

fn filter_of(access: &Access) -> &str {
    if access.kind == Kind::ListModules { MODULES } else { access.pattern.as_deref().unwrap_or_default() }
}

fn listing_name(folder: &str, filter: &str) -> String {
    if filter.is_empty() { folder.into() } else { format!("{folder}\0{filter}") }
}

/// What these accesses read, without hashing anything. A fact's hash says only whether its path was there.
pub fn reads_of(root: &std::path::Path, accesses: &[Access]) -> Vec<Fact> {
    let key = |access: &Access| paths::key_of(root, &access.path);
    let read = |access: &Access| {
        let (kind, name) = match access.kind {
            Kind::Read | Kind::Update => (FactKind::File, key(access)),
            Kind::Stat | Kind::Times => (FactKind::Probe, key(access)),
            Kind::List | Kind::ListModules => (FactKind::Listing, listing_name(&key(access), filter_of(access))),
            _ => return None,
        };
        Some(Fact { kind, name, hash: probe_hash(access.before.as_ref()) })
    };
    accesses.iter().filter_map(read).collect()
}

impl crate::plan::Plan {
    /// Takes in what the load did. A database that it only opened, what it made itself and packages are not among its reads.
    pub fn note_load(&self, accesses: &[Access], modules: &[String]) {
        let changed = accesses.iter().filter(|access| access.kind.is_change());
        let own: FxHashSet<_> = changed.flat_map(|access| access.path.ancestors()).collect();
        let is_packaged = |access: &Access| {
            access.path.strip_prefix(&self.root).unwrap_or(&access.path).iter().any(|part| part == "node_modules")
        };
        let is_read =
            |access: &&Access| (access.kind == Kind::List || !own.contains(&*access.path)) && !is_packaged(access);
        let reads = reads_of(&self.root, &accesses.iter().filter(is_read).cloned().collect::<Vec<_>>());
        let modules = modules.iter().map(|module| fact(FactKind::File, &paths::key(&self.root, module), EDITED));
        self.set_load_reads(reads.into_iter().chain(modules).collect());
    }
}

/// The marked inputs and outputs of a command, which stand for all that is in them.
pub struct Marked<'a> {
    pub inputs: FxHashSet<&'a str>,
    pub outputs: FxHashSet<&'a str>,
}

fn covers(marked: &FxHashSet<&str>, key: &str) -> bool {
    !marked.is_empty() && folders_of(key).chain([key]).any(|path| marked.contains(path))
}

struct Judge<'a> {
    files: &'a Files,
    marked: &'a Marked<'a>,
    began: SystemTime,
    /// The paths that the command wrote, and the folders that hold them.
    own: FxHashSet<&'a str>,
}

impl Files {
    /// `began` is when the command began.
    pub fn facts_of(&self, accesses: &[Access], marked: &Marked, began: SystemTime) -> FileFacts {
        let mut uses = BTreeMap::<String, PathUse>::new();
        for access in accesses {
            let first = || PathUse { before: access.before.as_ref(), ..PathUse::default() };
            uses.entry(paths::key_of(&self.root, &access.path)).or_insert_with(first).add(access);
        }
        self.fold_databases(&mut uses);
        let written = uses.iter().filter(|(_, path)| path.may_write()).map(|(key, _)| key.as_str());
        let own = written.flat_map(|key| folders_of(key).chain([key])).collect();
        let (judge, uses) = (Judge { files: self, marked, began, own }, Vec::from_iter(&uses));
        let add = |mut facts: FileFacts, (key, path): &(&String, &PathUse)| {
            judge.add(key, path, &mut facts);
            facts
        };
        let mut facts = match uses.len() {
            ..PARALLEL_PATHS => uses.iter().fold(FileFacts::default(), add),
            _ => uses.par_iter().fold(FileFacts::default, add).reduce(FileFacts::default, FileFacts::join),
        };
        let listings = facts.reads.iter().filter(|fact| fact.kind == FactKind::Listing && fact.hash != MISSING);
        facts.listings = listings.filter_map(|fact| Some((fact.hash, self.listings.text(fact.hash)?))).collect();
        facts
    }

    /// What is done to a database's log, journal or shared memory is done to the database.
    fn fold_databases(&self, uses: &mut BTreeMap<String, PathUse>) {
        let is_helper =
            |key: &&String| database_of(key).is_some_and(|base| uses.contains_key(base) || self.path(base).is_file());
        for key in uses.keys().filter(is_helper).cloned().collect::<Vec<_>>() {
            let (Some(helper), Some(base)) = (uses.remove(&key), database_of(&key)) else { continue };
            let now = self.path(&key).metadata().ok().filter(|now| now.len() > 0);
            if is_database_log(&key)
                && helper.may_write()
                && now.is_some()
                && !is_untouched(helper.before, now.as_ref())
            {
                let database = uses.entry(base.into()).or_default();
                (database.updates, database.has_new_log) = (true, true);
            } else if is_database_log(&key) {
                uses.insert(key, PathUse { before: helper.before, reads: true, ..PathUse::default() });
            }
        }
    }
}

impl FileFacts {
    fn join(mut self, mut other: Self) -> Self {
        self.reads.append(&mut other.reads);
        self.writes.append(&mut other.writes);
        self
    }
}

impl Judge<'_> {
    fn add(&self, key: &str, path: &PathUse, facts: &mut FileFacts) {
        let now = path.may_write().then(|| self.files.path(key).metadata().ok());
        let is_changed = now.as_ref().is_some_and(|now| path.has_new_log || !is_untouched(path.before, now.as_ref()));
        match now {
            Some(Some(now)) if now.is_dir() && !path.replaces => {}
            Some(Some(now)) if is_changed || path.replaces || path.appends => self.add_writes(key, path, &now, facts),
            // It was there to be used up, so the command must run again if it comes back.
            Some(None) if path.reads && path.before.is_some() => facts.reads.push(fact(FactKind::Probe, key, MISSING)),
            Some(None) if is_changed || path.replaces || path.removes => {}
            _ if covers(&self.marked.inputs, key) || covers(&self.marked.outputs, key) => {}
            _ => self.add_reads(key, path, facts),
        }
        if path.times && !is_changed && !self.own.contains(key) {
            facts.reads.push(fact(FactKind::Times, key, times_hash(path.before)));
        }
        if !covers(&self.marked.inputs, key) && !covers(&self.marked.outputs, key) {
            let listing =
                |filter: &&str| fact(FactKind::Listing, &listing_name(key, filter), self.listing(key, filter, path));
            facts.reads.extend(path.filters.iter().map(listing));
        }
    }

    fn add_writes(&self, key: &str, path: &PathUse, now: &Metadata, facts: &mut FileFacts) {
        let builds_on_it = path.reads && path.before.is_some();
        let is_made = (path.replaces || path.removes) && !builds_on_it;
        let is_changed = path.updates || builds_on_it;
        let is_appended = path.appends && !is_made && !is_changed;
        let is_hashed = !is_appended || now.len() <= LARGEST_HASHED_LOG;
        let hash = is_hashed.then(|| self.files.hash(key).ok()).flatten().unwrap_or(EDITED);
        let is_told = covers(&self.marked.outputs, key) && !is_changed;
        let kinds =
            [(FactKind::Made, is_made && !is_told), (FactKind::Changed, is_changed), (FactKind::Appended, is_appended)];
        facts.writes.extend(kinds.into_iter().filter(|(_, is)| *is).map(|(kind, _)| fact(kind, key, hash)));
    }

    fn add_reads(&self, key: &str, path: &PathUse, facts: &mut FileFacts) {
        let is_log = is_database_log(key);
        let content = match path.before {
            _ if !path.reads && !path.updates => None,
            None if !is_log => Some(MISSING),
            Some(before) if !before.is_file() => None,
            before => self.files.hash(key).ok().map(|hash| {
                let is_same =
                    is_log && hash == MISSING || is_untouched(before, self.files.path(key).metadata().ok().as_ref());
                if is_same { hash } else { EDITED }
            }),
        };
        if let Some(hash) = content {
            facts.reads.push(fact(FactKind::File, key, hash));
        } else if (path.probes || path.reads) && path.filters.is_empty() && key != "." && !self.own.contains(key) {
            facts.reads.push(fact(FactKind::Probe, key, probe_hash(path.before)));
        }
    }

    /// The names as the command found them, with those that it added or removed itself as they are now.
    fn listing(&self, key: &str, filter: &str, path: &PathUse) -> Hash {
        let folder = self.files.path(key);
        let Ok(entries) = listing::entries(&folder, filter, self.files.store_folder()) else { return EDITED };
        let is_own = self.own.contains(key);
        let Some(mut entries) = entries else { return if path.before.is_none() || is_own { MISSING } else { EDITED } };
        if path.before.is_none() && !is_own {
            return MISSING;
        }
        if !is_untouched(path.before, folder.metadata().ok().as_ref()) {
            let listed = path.before.and_then(|before| before.modified().ok());
            let is_new = |entry: &DirEntry| {
                entry.metadata().is_ok_and(|found| {
                    let is_born_since = found.created().is_ok_and(|born| Some(born) > listed);
                    is_born_since || !found.is_dir() && changed_at(&found) > Some(self.began)
                })
            };
            // With no new entry to account for the change, one has gone, and its name is not known.
            let any_is_new = || folder.read_dir().into_iter().flatten().flatten().any(|entry| is_new(&entry));
            if !is_own && filter != MODULES && !any_is_new() {
                return EDITED;
            }
            entries.retain(|entry| {
                !is_new(entry) || self.own.contains(&*child(key, &entry.file_name().to_string_lossy()))
            });
        }
        self.files.listings.add(&entries)
    }
}

fn fact(kind: FactKind, name: &str, hash: Hash) -> Fact {
    Fact { kind, name: name.into(), hash }
}

#[cfg(test)]
mod tests {
    use std::fs;
    use std::path::Path;

    use super::*;
    use crate::plan::sample::Sample;

    /// Plays a command in a folder that holds `old`, and gives its facts by kind and name.
    fn facts(command: &[(Kind, &str)]) -> Vec<(FactKind, String)> {
        let dir = tempfile::tempdir().unwrap();
        fs::write(dir.path().join("old"), "old").unwrap();
        let perform = |&(kind, name): &(Kind, &str)| {
            let path = dir.path().join(name);
            let before = path.metadata().ok();
            match kind {
                Kind::Replace | Kind::Append => fs::write(&path, "new text").unwrap(),
                Kind::Update if name.ends_with("wal") => fs::write(&path, "rows").unwrap(),
                Kind::Remove => fs::remove_file(&path).unwrap(),
                _ => {}
            }
            Access { path, kind, pattern: None, before }
        };
        let (began, accesses) = (SystemTime::now(), command.iter().map(perform).collect::<Vec<_>>());
        let files = Files::without_store(&Sample::default().plan(), "store/kept".into());
        let marked = Marked { inputs: FxHashSet::default(), outputs: FxHashSet::default() };
        let FileFacts { reads, writes, .. } = files.facts_of(&accesses, &marked, began);
        let name = |fact: &Fact| Path::new(&fact.name).file_name().unwrap().to_string_lossy().into_owned();
        reads.iter().chain(&writes).map(|fact| (fact.kind, name(fact))).collect()
    }

    #[test]
    fn each_use_of_a_path_gives_its_fact() {
        let only = |kind, name: &str| vec![(kind, name.to_string())];
        assert_eq!(facts(&[(Kind::Stat, "old"), (Kind::Read, "old")]), only(FactKind::File, "old"));
        assert_eq!(facts(&[(Kind::Stat, "none")]), only(FactKind::Probe, "none"));
        assert_eq!(
            facts(&[(Kind::Stat, "new"), (Kind::Replace, "new"), (Kind::Read, "new")]),
            only(FactKind::Made, "new")
        );
        assert_eq!(facts(&[(Kind::Read, "old"), (Kind::Replace, "old")]), only(FactKind::Changed, "old"));
        assert_eq!(facts(&[(Kind::Append, "new")]), only(FactKind::Appended, "new"));
        assert_eq!(facts(&[(Kind::Replace, "new"), (Kind::Remove, "new")]), []);
    }

    #[test]
    fn a_database_is_read_unless_it_or_its_log_changed() {
        assert_eq!(facts(&[(Kind::Update, "old")]), [(FactKind::File, "old".into())]);
        assert_eq!(facts(&[(Kind::Update, "old"), (Kind::Update, "old-wal")]), [(FactKind::Changed, "old".into())]);
    }
}
