//! `diff`: what differs between two runs, from the log alone.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use rmake_store::{List, Lists, LoggedFile, LoggedParam, LoggedResult, Renames, ResultState, Selection, Store};
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::find::{Finder, Logged};
use super::listing::ListedRun;
use super::texts::unified_diff;
use crate::error::{Error, ErrorCode, Result, quote};

/// The values of at most this many members of a named family are compared.
const MEMBERS: usize = 20;
/// At most this many files get a diff of their text.
const TEXTS: usize = 200;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct DiffRequest {
    from: String,
    to: Option<String>,
    /// `to` is the first of the names, if it is no run.
    #[serde(default)]
    to_may_be_name: bool,
    names: Vec<String>,
    params: Vec<LoggedParam>,
}

#[derive(Serialize)]
pub struct RunDiff {
    from: ListedRun,
    to: ListedRun,
    #[serde(flatten)]
    details: Details,
    /// The runs whose details `gc` has freed, or that never ended.
    freed: Vec<u32>,
}

#[derive(Default, Serialize)]
struct Details {
    packages: Vec<PackageChange>,
    code: Vec<FileChange>,
    files: Vec<FileChange>,
    results: Vec<ResultChange>,
    values: Vec<ValuePair>,
}

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
enum Change {
    Same,
    Changed,
    Added,
    Removed,
    /// It failed in the second run and not in the first.
    Failed,
    Mended,
    /// One of the runs did not come to it.
    Unknown,
}

#[derive(Serialize)]
struct PackageChange {
    name: String,
    from: Option<String>,
    to: Option<String>,
}

#[derive(Serialize)]
struct FileChange {
    name: String,
    change: Change,
    diff: Option<String>,
}

#[derive(Serialize)]
struct ResultChange {
    name: String,
    family: Option<String>,
    change: Change,
}

/// Where the two values of a named target are.
#[derive(Serialize)]
struct ValuePair {
    name: String,
    change: Change,
    sides: [Option<Selection>; 2],
}

/// What each of two runs has under one name.
struct Pair<T> {
    name: String,
    sides: [Option<T>; 2],
}

/// In the order of the second list, then what only the first has.
fn pairs<T>([from, to]: [Vec<T>; 2], name: impl Fn(&T) -> &str) -> Vec<Pair<T>> {
    let places: FxHashMap<String, usize> = to.iter().enumerate().map(|(at, item)| (name(item).into(), at)).collect();
    let mut pairs: Vec<_> = to.into_iter().map(|it| Pair { name: name(&it).into(), sides: [None, Some(it)] }).collect();
    for item in from {
        match places.get(name(&item)) {
            Some(&at) => pairs[at].sides[0] = Some(item),
            None => pairs.push(Pair { name: name(&item).into(), sides: [Some(item), None] }),
        }
    }
    pairs
}

struct Comparison<'a> {
    store: &'a Store,
    renames: &'a Renames,
    runs: [&'a Logged; 2],
    lists: [&'a Lists; 2],
}

impl Comparison<'_> {
    fn details(&self, names: &[String]) -> Result<Details> {
        let results = pairs([self.results(0)?, self.results(1)?], |result| &result.name);
        let values = names.iter().map(|name| self.values(name, &results)).collect::<Result<Vec<_>>>()?;
        let differing = results.iter().filter_map(|pair| {
            let change = Some(self.result_change(pair)).filter(|change| *change != Change::Same)?;
            Some(ResultChange { name: pair.name.clone(), family: family_of(pair).map(String::from), change })
        });
        Ok(Details {
            packages: self.packages()?,
            code: self.files(self.lists.map(|lists| &lists.code), [true; 2])?,
            files: self.files(self.lists.map(|lists| &lists.files), self.are_whole())?,
            results: differing.collect(),
            values: values.into_iter().flatten().collect(),
        })
    }

    fn are_whole(&self) -> [bool; 2] {
        self.runs.map(|(_, entry)| entry.is_whole())
    }

    fn results(&self, side: usize) -> Result<Vec<LoggedResult>> {
        let mut results: Vec<LoggedResult> = self.store.list(&self.lists[side].results)?;
        results.iter_mut().for_each(|result| result.follow(self.renames, self.runs[side].0));
        Ok(results)
    }

    fn result_change(&self, pair: &Pair<LoggedResult>) -> Change {
        match states(pair) {
            [from, to] if from == to => Change::Same,
            [_, Some(ResultState::Failed)] => Change::Failed,
            [Some(ResultState::Failed), Some(_)] => Change::Mended,
            _ => change_of(&pair.sides, self.are_whole()),
        }
    }

    fn values(&self, name: &str, results: &[Pair<LoggedResult>]) -> Result<Vec<ValuePair>> {
        let named: Vec<_> = results.iter().filter(|pair| pair.name == name || family_of(pair) == Some(name)).collect();
        if named.is_empty() {
            return Err(unknown_name(name, results));
        }
        let differing =
            named.into_iter().map(|pair| (pair, self.result_change(pair))).filter(|it| it.1 != Change::Same);
        let mut values = Vec::new();
        for (pair, change) in differing.take(MEMBERS) {
            let select = |value| Selection { family: false, outdated: false, parts: vec![(pair.name.clone(), value)] };
            let sides = states(pair).map(|state| state?.value().map(select));
            values.push(ValuePair { name: pair.name.clone(), change, sides });
        }
        if values.is_empty() {
            values.push(ValuePair { name: name.into(), change: Change::Same, sides: [None, None] });
        }
        Ok(values)
    }

    fn files(&self, [from, to]: [&List; 2], are_whole: [bool; 2]) -> Result<Vec<FileChange>> {
        if from == to {
            return Ok(Vec::new());
        }
        let mut changes = Vec::new();
        for Pair { name, sides } in pairs::<LoggedFile>([self.store.list(from)?, self.store.list(to)?], |it| &it.name) {
            let change = change_of(&sides, are_whole);
            if sides[0] == sides[1] || change == Change::Unknown {
                continue;
            }
            let diff = match &sides {
                [Some(from), Some(to)] if changes.len() < TEXTS => {
                    let texts = self.store.text(from.hash)?.zip(self.store.text(to.hash)?);
                    texts.and_then(|(from, to)| unified_diff(&from, &to))
                }
                _ => None,
            };
            changes.push(FileChange { name, change, diff });
        }
        Ok(changes)
    }

    fn packages(&self) -> Result<Vec<PackageChange>> {
        let [Some(from), Some(to)] = [self.store.run(self.runs[0].0)?, self.store.run(self.runs[1].0)?] else {
            return Ok(Vec::new());
        };
        let [from, to] = [from, to].map(|run| run.packages.into_iter().collect::<BTreeMap<_, _>>());
        let names: BTreeSet<_> = from.keys().chain(to.keys()).filter(|name| from.get(*name) != to.get(*name)).collect();
        let change = |name: &String| PackageChange {
            name: name.clone(),
            from: from.get(name).cloned(),
            to: to.get(name).cloned(),
        };
        Ok(names.into_iter().map(change).collect())
    }
}

/// A run that covered only part of the plan says nothing by lacking a name.
fn change_of<T>(sides: &[Option<T>; 2], are_whole: [bool; 2]) -> Change {
    match sides {
        [None, _] if are_whole[0] => Change::Added,
        [_, None] if are_whole[1] => Change::Removed,
        [Some(_), Some(_)] => Change::Changed,
        _ => Change::Unknown,
    }
}

fn states(pair: &Pair<LoggedResult>) -> [Option<ResultState>; 2] {
    pair.sides.each_ref().map(|side| side.as_ref().map(|result| result.state))
}

fn family_of(pair: &Pair<LoggedResult>) -> Option<&str> {
    pair.sides.iter().flatten().last()?.family.as_deref()
}

fn unknown_name(name: &str, results: &[Pair<LoggedResult>]) -> Error {
    let known = results.iter().flat_map(|pair| family_of(pair).into_iter().chain([pair.name.as_str()]));
    let hint = match rmake_store::nearest(name, known) {
        Some(other) => format!("Did you mean {other}?"),
        None => "`rmake runs` lists the runs, and `rmake list` the names.".into(),
    };
    Error::new(ErrorCode::UnknownName, format!("Neither run has a target named {}.", quote(name))).hint(hint)
}

/// Compares two runs of the project in `root`.
pub fn diff(store: &Store, root: &Path, request: DiffRequest) -> Result<RunDiff> {
    let DiffRequest { from, to, to_may_be_name, mut names, params } = request;
    let finder = Finder::new(store, root, &params)?;
    let latest = finder.latest()?;
    let from = finder.find(&from)?.ok_or_else(|| finder.unknown(&from))?;
    let to = match to.map(|text| (finder.find(&text), text)) {
        None => latest,
        Some((Ok(Some(run)), _)) => run,
        Some((_, text)) if to_may_be_name && store.unknown(std::slice::from_ref(&text))?.is_empty() => {
            names.insert(0, text);
            latest
        }
        Some((Err(error), _)) => return Err(error),
        Some((_, text)) => {
            let near =
                if to_may_be_name { store.unknown(std::slice::from_ref(&text))?.remove(0).suggestion } else { None };
            return Err(near
                .into_iter()
                .fold(finder.unknown(&text), |error, name| error.hint(format!("Did you mean the target {name}?"))));
        }
    };
    let (runs, renames) = ([from, to], store.renames()?);
    let details = match runs.map(|(_, entry)| entry.lists.as_ref()) {
        [Some(first), Some(second)] => {
            Comparison { store, renames: &renames, runs, lists: [first, second] }.details(&names)?
        }
        _ => Details::default(),
    };
    let freed = runs.iter().filter(|(_, entry)| entry.lists.is_none()).map(|(id, _)| *id).collect();
    let [from, to] = runs.map(|run| ListedRun::new(run.clone(), &renames));
    Ok(RunDiff { from, to, details, freed })
}
