//! What a run looks up about files. A key is a path, a URL or a file in the store; a NUL and a word after a path ask
//! for something other than its content.

use rmake_hash::Hash;
use rmake_store::{DATABASE_LIMIT, Fact, FactKind, Head};

use super::MISSING;
use super::listing::may_admit;

// No path holds a NUL, so these keys are apart from the user's.
pub(super) const VALUE: &str = "\0value/";
pub(super) const KEPT: &str = "\0kept/";
/// The names that a listing with this hash had, which the store keeps.
pub(super) const NAMES: &str = "\0names/";

/// What a key asks of its path.
pub(super) enum Aspect<'a> {
    Content,
    Probe,
    Times,
    /// With its filter, which may be empty.
    Listing(&'a str),
}

pub(super) fn parse(key: &str) -> (&str, Aspect<'_>) {
    match key.split_once('\0').filter(|(path, _)| !path.is_empty()) {
        None => (key, Aspect::Content),
        Some((path, "probe")) => (path, Aspect::Probe),
        Some((path, "times")) => (path, Aspect::Times),
        Some((path, rest)) => (path, Aspect::Listing(rest.strip_prefix("list").unwrap_or(rest))),
    }
}

pub fn value_key(hash: Hash) -> String {
    format!("{VALUE}{hash}")
}

pub fn names_key(listing: Hash) -> String {
    format!("{NAMES}{listing}")
}

/// The path of a fact about a file, and a listing's filter.
pub fn split_name(name: &str) -> (&str, &str) {
    name.split_once('\0').unwrap_or((name, ""))
}

/// The key that a fact is checked by, if it is about a file.
pub fn fact_key(fact: &Fact) -> Option<String> {
    let (path, filter) = split_name(&fact.name);
    match fact.kind {
        FactKind::File | FactKind::Passed | FactKind::Output | FactKind::Made | FactKind::Changed => Some(path.into()),
        FactKind::Kept => Some(format!("{KEPT}{path}")),
        FactKind::Probe => Some(format!("{path}\0probe")),
        FactKind::Times => Some(format!("{path}\0times")),
        FactKind::Listing => Some(format!("{path}\0list{filter}")),
        _ => None,
    }
}

/// The keys that say whether a result still holds.
pub fn keys_of(head: &Head) -> impl Iterator<Item = String> {
    let value = (head.value.size > DATABASE_LIMIT).then(|| value_key(head.value.hash));
    head.observed.iter().chain(&head.outputs).filter_map(fact_key).chain(value)
}

/// Whether the fact says that a command read a local file, asked about it or listed it.
pub fn is_read(fact: &Fact) -> bool {
    matches!(fact.kind, FactKind::File | FactKind::Probe | FactKind::Times | FactKind::Listing)
        && !rmake_hash::is_url(&fact.name)
}

/// Whether the fact says that a command wrote a file outside the store.
pub fn is_write(fact: &Fact) -> bool {
    matches!(fact.kind, FactKind::Output | FactKind::Made | FactKind::Changed | FactKind::Appended)
        && fact.hash != MISSING
}

/// The path of a read that users would call an input. What a program merely looked for and did not find is left out.
pub fn shown_read(fact: &Fact) -> Option<&str> {
    let (path, filter) = split_name(&fact.name);
    let is_shown = match fact.kind {
        FactKind::File => !(fact.hash == MISSING && is_database_log(path)),
        FactKind::Listing => filter != super::listing::MODULES,
        FactKind::Probe | FactKind::Times => fact.hash != MISSING,
        _ => false,
    };
    is_shown.then_some(path)
}

/// The folders that hold a path, outermost first.
pub fn folders_of(path: &str) -> impl Iterator<Item = &str> {
    let root = (path != "." && std::path::Path::new(path).is_relative()).then_some(".");
    root.into_iter().chain(path.match_indices('/').filter(|(end, _)| *end > 0).map(|(end, _)| &path[..end]))
}

/// The rest of `path` after a folder that holds it.
fn within<'a>(path: &'a str, folder: &str) -> Option<&'a str> {
    let in_root = (folder == "." && path != "." && std::path::Path::new(path).is_relative()).then_some(path);
    in_root.or_else(|| path.strip_prefix(folder)?.strip_prefix('/'))
}

pub fn child(folder: &str, name: &str) -> String {
    if folder == "." { name.into() } else { format!("{folder}/{name}") }
}

/// Whether writing this path can change what a read found.
pub fn affects(written: &str, read: &Fact) -> bool {
    let (path, filter) = split_name(&read.name);
    if path == written || within(path, written).is_some() {
        return true;
    }
    within(written, path).is_some_and(|rest| match read.kind {
        FactKind::Listing => {
            rest.split_once('/').map_or(may_admit(filter, rest, false), |(top, _)| may_admit(filter, top, true))
        }
        FactKind::Probe | FactKind::Times => read.hash == MISSING,
        _ => true,
    })
}

/// The database that this is the log, journal or shared memory of.
pub fn database_of(path: &str) -> Option<&str> {
    [".wal", "-wal", "-shm", "-journal"].into_iter().find_map(|ending| path.strip_suffix(ending))
}

/// Whether it holds changes that its database's own file lacks as yet.
pub fn is_database_log(path: &str) -> bool {
    path.ends_with(".wal") || path.ends_with("-wal")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn is_affected(kind: FactKind, name: &str, hash: u128, written: &str) -> bool {
        affects(written, &Fact { kind, name: name.into(), hash: Hash(hash) })
    }

    #[test]
    fn a_write_affects_a_folder_that_was_missing_and_not_one_that_was_there() {
        assert!(is_affected(FactKind::Probe, "out", 0, "out/a.csv"));
        assert!(!is_affected(FactKind::Probe, "out", 7, "out/a.csv"));
        assert!(!is_affected(FactKind::File, "out", 7, "outer/a.csv"));
    }

    #[test]
    fn a_write_affects_a_listing_only_through_its_filter() {
        assert!(is_affected(FactKind::Listing, "data\0*.csv", 7, "data/a.csv"));
        assert!(!is_affected(FactKind::Listing, "data\0*.csv", 7, "data/a.txt"));
        assert!(is_affected(FactKind::Listing, ".", 7, "out/a.csv"));
        assert!(!is_affected(FactKind::Listing, &format!(".\0{}", super::super::listing::MODULES), 7, "out/a.csv"));
    }
}
