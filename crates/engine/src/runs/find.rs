//! Which run an id or a git revision stands for.

use std::path::Path;

use rmake_store::{LogEntry, LoggedFile, LoggedParam, RunEnd, Store};
use rustc_hash::{FxHashMap, FxHashSet};

use super::git::Repository;
use crate::error::{Error, ErrorCode, Result, quote};

pub type Logged = (u32, LogEntry);

/// The runs that can be compared, newest first.
pub struct Finder<'a> {
    store: &'a Store,
    repository: Option<Repository>,
    runs: Vec<Logged>,
    /// Of the runs at a commit, only those with these parameters count.
    params: &'a [LoggedParam],
}

impl<'a> Finder<'a> {
    pub fn new(store: &'a Store, root: &Path, params: &'a [LoggedParam]) -> Result<Self> {
        Ok(Self { store, repository: Repository::around(root), runs: store.log()?, params })
    }

    fn candidates(&self) -> impl Iterator<Item = &Logged> {
        self.runs.iter().filter(|(_, entry)| entry.end != RunEnd::Unfinished && has_params(entry, self.params))
    }

    pub fn latest(&self) -> Result<&Logged> {
        let with = if self.params.is_empty() { "" } else { " with these parameters" };
        let none =
            || Error::new(ErrorCode::NotBuilt, format!("No run is recorded{with} yet.")).hint("Run `rmake` first.");
        self.candidates().next().ok_or_else(none)
    }

    /// `None` if `text` is neither an id nor a revision.
    pub fn find(&self, text: &str) -> Result<Option<&Logged>> {
        if let Some(run) = self.runs.iter().find(|(id, _)| id.to_string() == text) {
            return Ok(Some(run));
        }
        let Some(repository) = &self.repository else { return Ok(None) };
        let Some(commit) = repository.commit(text) else { return Ok(None) };
        let found = self.at_commit(repository, &commit)?.ok_or_else(|| {
            Error::new(ErrorCode::Usage, format!("No run is recorded for {} (commit {commit:.7}).", quote(text)))
                .hint("`rmake runs` lists the runs. To record one, check that commit out and run `rmake`.")
        });
        found.map(Some)
    }

    pub fn unknown(&self, text: &str) -> Error {
        let git = if self.repository.is_some() { ", and git knows no such commit" } else { "" };
        Error::new(ErrorCode::Usage, format!("There is no run {}{git}.", quote(text)))
            .hint("`rmake runs` lists the runs.")
    }

    /// People run first and commit afterwards, so a commit stands for any run of the code and files that it holds.
    /// The best has the plan's own parameters, covers the whole plan, and was made at that commit.
    fn at_commit(&self, repository: &Repository, commit: &str) -> Result<Option<&Logged>> {
        let is_at = |entry: &LogEntry| entry.git.as_ref().is_some_and(|git| git.commit.as_deref() == Some(commit));
        let is_clean = |entry: &LogEntry| is_at(entry) && entry.git.as_ref().is_some_and(|git| !git.dirty);
        let is_plain = |entry: &LogEntry| entry.params.iter().all(|it| !it.is_set || self.names(&it.name));
        let rank = |(id, entry): &&Logged| (is_plain(entry), entry.is_whole(), is_clean(entry), *id);
        let best = self.candidates().filter(|(_, entry)| is_clean(entry)).max_by_key(rank);
        if best.is_some_and(|(_, entry)| is_plain(entry) && entry.is_whole()) {
            return Ok(best);
        }
        let alike = self.with_content_of(repository, commit)?;
        let dirty = || self.candidates().filter(|(_, entry)| is_at(entry)).max_by_key(rank);
        Ok(alike.into_iter().chain(best).max_by_key(rank).or_else(dirty))
    }

    fn names(&self, param: &str) -> bool {
        self.params.iter().any(|given| given.name == param)
    }

    fn with_content_of(&self, repository: &Repository, commit: &str) -> Result<Vec<&Logged>> {
        let mut contents = FxHashMap::<_, Vec<LoggedFile>>::default();
        let lists = || self.candidates().filter_map(|run| Some((run, run.1.lists.as_ref()?)));
        for list in lists().flat_map(|(_, lists)| [&lists.code, &lists.files]) {
            if !contents.contains_key(list) {
                contents.insert(list, self.store.list(list)?);
            }
        }
        let names: FxHashSet<&str> = contents.values().flatten().map(|file| file.name.as_str()).collect();
        let committed = repository.hashes(commit, |name| names.contains(name)).unwrap_or_default();
        // Data is often kept out of git, so only what the commit has can differ. It must have some of the code.
        let verdict = |file: &LoggedFile| committed.get(&file.name).map(|hashes| hashes.contains(&file.hash));
        let verdicts = |list| contents[list].iter().filter_map(verdict);
        let alike = lists().filter(|(_, lists)| {
            verdicts(&lists.code).next().is_some()
                && verdicts(&lists.code).chain(verdicts(&lists.files)).all(|same| same)
        });
        Ok(alike.map(|(run, _)| run).collect())
    }
}

/// Whether a run had each of these values.
pub fn has_params(entry: &LogEntry, params: &[LoggedParam]) -> bool {
    params.iter().all(|wanted| entry.params.iter().any(|own| own.name == wanted.name && own.json == wanted.json))
}
