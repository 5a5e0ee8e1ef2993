//! Keeps, sets aside and restores the output files of results.

use std::fs::File;
use std::path::{Path, PathBuf};

use rayon::prelude::*;
use rmake_hash::Hash;
use rmake_remote::{Entry, Error, Result};
use rmake_store::{Fact, FactKind, Listing, Record, Stored, leads_through_link};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Storage;
use crate::files::{MISSING, fact_key};

/// An output that someone had edited, and where their version now is.
pub struct SetAside {
    pub output: String,
    pub place: PathBuf,
}

/// A step's outputs, as far as the coordinator knows them.
pub struct Outputs {
    pub name: String,
    /// The keys that the plan itself gives as the step's outputs.
    pub declared: Vec<String>,
    /// The logs and caches among them, which are left as they are.
    pub ignored: FxHashSet<String>,
    /// How many bytes of them may be kept.
    pub limit: u64,
}

/// A record from the remote at `address`.
#[derive(Clone, Copy)]
pub struct Shared<'a> {
    pub address: &'a str,
    pub entry: &'a Entry,
}

/// An output that is not what a record says, and may be replaced.
struct Change<'a> {
    output: &'a Fact,
    listing: Listing,
    /// The files to set aside first.
    altered: Vec<String>,
}

/// Whether a record from a remote may name this path: it stays in its folder, and out of git's and npm's.
fn is_plain_path(path: &str) -> bool {
    let is_plain = |part: &str| {
        // Windows takes a name with dots or spaces at its end for the one without.
        let name = part.trim_end_matches(['.', ' ']).to_lowercase();
        !["", ".git", "git~1", "node_modules"].contains(&name.as_str())
            && !part.contains(if cfg!(windows) { &['\0', '\\', ':'][..] } else { &['\0'] })
    };
    path.split('/').all(is_plain)
}

impl Storage {
    pub(super) fn path_of(&self, output: &Fact) -> PathBuf {
        self.files.path(&fact_key(output).unwrap_or_default())
    }

    pub(super) fn hash_of(&self, output: &Fact) -> Option<Hash> {
        self.files.hash(&fact_key(output)?).ok()
    }

    /// Whether every path of an output of the target `name` is one that a record from a remote may write.
    pub(super) fn is_shareable(&self, name: &str, output: &Fact, listing: &Listing) -> bool {
        let lower = |path: &Path| PathBuf::from(path.to_string_lossy().to_lowercase());
        let (path, store) = (lower(&self.path_of(output)), lower(self.store.dir()));
        let is_own = match output.kind {
            FactKind::Kept => output.name.starts_with(&rmake_hash::bytes(name.as_bytes()).to_string()),
            _ => !path.starts_with(&store) && !store.starts_with(&path),
        };
        let is_listed = listing.is_plain() && listing.items[0].path.is_empty();
        let is_inside = listing.items.iter().skip(1).all(|item| is_plain_path(&item.path));
        output.hash == MISSING || is_own && is_plain_path(&output.name) && is_listed && is_inside
    }

    /// Keeps copies of outputs. Without them a result is only built again, so an error is no failure.
    pub fn keep_outputs<'a>(&self, outputs: impl IntoIterator<Item = &'a Fact>, limit: u64) {
        let placed: Vec<_> = outputs
            .into_iter()
            .filter(|output| is_whole(output))
            .map(|output| (output, self.path_of(output)))
            .collect();
        self.store.keep_outputs(&placed, limit, |output| self.hash_of(output) == Some(output.hash)).ok();
    }

    /// All that a target's results have written, the latest first.
    fn versions(&self, name: &str) -> Result<Vec<Record>> {
        Ok(self.store.record(name)?.into_iter().chain(self.store.history(name)?).collect())
    }

    /// The files at an output's path that have a content which none of the target's results gave them.
    fn altered_files(&self, output: &Fact, now: Hash, written: &Written) -> Result<Vec<(String, Hash)>> {
        let own = written.get(output.name.as_str()).map_or(&[][..], Vec::as_slice);
        if now == MISSING || output.kind == FactKind::Kept || own.iter().any(|fact| fact.hash == now) {
            return Ok(Vec::new());
        }
        Ok(self.store.altered_files(&self.path_of(output), own)?)
    }

    fn set_aside(&self, output: &Fact, files: &[String], told: &mut Vec<SetAside>) -> Result<()> {
        if !files.is_empty() {
            let place = self.store.set_aside(&output.name, &self.path_of(output), files)?;
            told.push(SetAside { output: output.name.clone(), place });
        }
        Ok(())
    }

    /// Copies a file aside, with its log if it is a database. `None` if there is no such file.
    pub fn copy_aside(&self, key: &str) -> Result<Option<PathBuf>> {
        let path = self.files.path(key);
        if !path.is_file() {
            return Ok(None);
        }
        let place = self.store.set_aside(key, &path, &[String::new()])?;
        for ending in [".wal", "-wal"] {
            let [log, copy] = [&path, &place].map(|base| PathBuf::from(format!("{}{ending}", base.display())));
            if log.is_file() {
                std::fs::copy(&log, &copy)
                    .map_err(|error| rmake_store::Error::Io(format!("Cannot copy {}: {error}", log.display())))?;
            }
        }
        Ok(Some(place))
    }

    /// Keeps what a result wrote, if it is intact and has no copy yet, as a result of an older rmake has none.
    fn keep_late(&self, record: &Record, limit: u64) {
        let outputs: Vec<_> = record.head.outputs.iter().filter(|output| is_whole(output)).collect();
        let lacks_copy = |output: &Fact| matches!(self.store.listing(output), Ok(None)) && output.hash != MISSING;
        if !leaks(&record.head.observed)
            && outputs.iter().copied().any(lacks_copy)
            && outputs.iter().all(|it| self.hash_of(it) == Some(it.hash))
        {
            self.keep_outputs(outputs, limit);
        }
    }

    /// Before a command runs: saves what it would overwrite. `record` is its current one.
    pub fn preserve(&self, step: &Outputs, record: Option<Record>, told: &mut Vec<SetAside>) -> Result<()> {
        // What a failed attempt left behind is nobody's edit, so only a file that was written after it counts.
        let failed = if record.is_none() { self.store.failure(&step.name)? } else { None };
        let ended = failed.map_or(0, |failed| failed.attempt.started + (f64::from(failed.seconds) * 1e6) as u64);
        let Some(last) =
            record.map_or_else(|| self.versions(&step.name).map(|it| it.into_iter().next()), |it| Ok(Some(it)))?
        else {
            return Ok(());
        };
        self.keep_late(&last, step.limit);
        for output in last.head.outputs.iter().filter(|output| output.kind == FactKind::Output) {
            let Some(now) = self.hash_of(output).filter(|now| ![MISSING, output.hash].contains(now)) else { continue };
            let (path, altered) =
                (self.path_of(output), self.altered_files(output, now, &by_name(&self.versions(&step.name)?))?);
            let is_later =
                |file: &String| modified(&if file.is_empty() { path.clone() } else { path.join(file) }) >= ended;
            let files: Vec<_> = altered.into_iter().map(|(file, _)| file).filter(is_later).collect();
            self.set_aside(output, &files, told)?;
        }
        Ok(())
    }

    /// Makes the step's outputs those of `record`. False, with nothing changed, if its command must run for that.
    /// In a survey it only says whether it could.
    pub fn restore(
        &self,
        step: &Outputs,
        record: &Record,
        from: Option<Shared>,
        told: &mut Vec<SetAside>,
    ) -> Result<bool> {
        let versions = self.versions(&step.name)?;
        let (written, mut changes) = (by_name(&versions), Vec::new());
        for (index, output) in record.head.outputs.iter().enumerate().filter(|(_, it)| !step.ignored.contains(&it.name))
        {
            let Some(now) = self.hash_of(output) else { return Ok(false) };
            if now != output.hash {
                let listing = match from {
                    Some(Shared { entry, .. }) => self.shared_listing(step, output, &entry.listings[index], entry),
                    None => self.store.listing(output)?.filter(|listing| self.store.can_restore(listing)),
                };
                let Some(listing) = listing.filter(|_| output.hash != MISSING && is_whole(output)) else {
                    return Ok(false);
                };
                let altered = self.altered_files(output, now, &written)?;
                let was_marked =
                    written.get(&*output.name).is_some_and(|own| own.iter().any(|it| it.kind == output.kind));
                let may_replace = output.kind == FactKind::Output
                    && (from.is_none() || step.declared.contains(&output.name) || was_marked);
                let Some(change) = self.change(output, listing, altered, may_replace)? else { return Ok(false) };
                changes.push(change);
            }
        }
        if !self.writes {
            return Ok(true);
        }
        versions.first().iter().for_each(|last| self.keep_late(last, step.limit));
        let is_restored = self.apply(&changes, from, told)?;
        if is_restored && from.is_some() {
            self.keep_outputs(&record.head.outputs, step.limit);
        }
        Ok(is_restored)
    }

    fn shared_listing(&self, step: &Outputs, output: &Fact, listing: &Listing, entry: &Entry) -> Option<Listing> {
        let is_there = |it: &Stored| it.inline.len() as u64 == it.size || entry.location(it.hash).is_some();
        let folder = if output.kind == FactKind::Kept { self.files.kept_folder() } else { &self.plan.root };
        let is_safe =
            self.is_shareable(&step.name, output, listing) && !leads_through_link(folder, output.name.as_ref());
        let agrees = listing.is_folder() || listing.contents().map(|it| it.hash).eq([output.hash]);
        (is_safe && agrees && listing.contents().all(is_there)).then(|| listing.clone())
    }

    /// `None` if a restore would remove an altered file or a link, or overwrite an altered file that it may not.
    fn change<'a>(
        &self,
        output: &'a Fact,
        listing: Listing,
        mut altered: Vec<(String, Hash)>,
        may_replace: bool,
    ) -> Result<Option<Change<'a>>> {
        let wanted: FxHashMap<_, _> = listing.files().map(|(item, content)| (&item.path, content.hash)).collect();
        altered.retain(|(file, hash)| wanted.get(file) != Some(hash));
        let is_safe = altered.iter().all(|(file, _)| may_replace && wanted.contains_key(file))
            && !rmake_store::holds_special_file(&self.path_of(output))?;
        let altered = altered.into_iter().map(|(file, _)| file).collect();
        Ok(is_safe.then_some(Change { output, listing, altered }))
    }

    /// All outputs are staged before any is replaced, so a copy that proves to be damaged changes nothing.
    fn apply(&self, changes: &[Change], from: Option<Shared>, told: &mut Vec<SetAside>) -> Result<bool> {
        let fetch = |content: &Stored, into: &mut File| {
            let shared = from.and_then(|from| Some((from.address, from.entry.location(content.hash)?)));
            let (address, location) =
                shared.ok_or_else(|| rmake_store::Error::Damaged("A kept file is damaged".into()))?;
            self.remote(address)?.fetch(content, location, into)
        };
        let stage = |change: &Change| self.store.stage::<Error>(&change.listing, &self.path_of(change.output), fetch);
        let staged = changes.par_iter().map(stage).collect::<Result<Vec<_>>>()?;
        self.progress().check()?;
        changes.iter().try_for_each(|change| self.set_aside(change.output, &change.altered, told))?;
        staged.into_iter().try_for_each(rmake_store::Staged::commit)?;
        // Each file was checked as it was staged, but only hashing a folder shows that its listing was true.
        let mut folders = changes.iter().filter(|change| change.listing.is_folder());
        Ok(folders.all(|change| self.hash_of(change.output) == Some(change.output.hash)))
    }
}

/// Whether these observed facts say that an output holds a secret.
pub fn leaks(observed: &[Fact]) -> bool {
    observed.iter().any(|fact| fact.kind == FactKind::Leak)
}

/// Whether the command wrote all of the file, so that a copy can stand for it.
fn is_whole(output: &Fact) -> bool {
    matches!(output.kind, FactKind::Output | FactKind::Kept | FactKind::Made)
}

/// What a target's results wrote, by name.
type Written<'a> = FxHashMap<&'a str, Vec<&'a Fact>>;

fn by_name(versions: &[Record]) -> Written<'_> {
    let mut written = Written::default();
    versions
        .iter()
        .flat_map(|record| &record.head.outputs)
        .for_each(|it| written.entry(&it.name).or_default().push(it));
    written
}

/// In microseconds since 1970.
fn modified(path: &Path) -> u64 {
    let since = path
        .metadata()
        .and_then(|file| file.modified())
        .ok()
        .and_then(|it| it.duration_since(std::time::UNIX_EPOCH).ok());
    since.map_or(u64::MAX, |since| since.as_micros() as u64)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_shared_path_stays_in_the_project() {
        assert!(["a", "out/a b.csv", ".github/x", "a..b"].into_iter().all(is_plain_path));
        let refused =
            ["", ".", "/etc/a", "../a", "a/../../b", "a//b", ".git/x", "a/.GIT./x", "a/node_modules/x", "\0value/a"];
        assert_eq!(refused.into_iter().find(|path| is_plain_path(path)), None);
    }
}
