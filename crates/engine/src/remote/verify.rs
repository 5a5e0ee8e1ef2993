//! Checks that the files of a job's report are here as they were on its worker.

use std::time::{Duration, Instant};

use rmake_hash::Hash;
use rmake_store::{DATABASE_LIMIT, Fact, FactKind, Failure};

use crate::attempt::{Product, Report, Resources};
use crate::error::failure;
use crate::files::{EDITED, Files, MISSING, env_hash, fact_key, value_key};

/// The pause between two checks of a file that is late.
const CHECK_AGAIN: Duration = Duration::from_millis(250);

pub fn has_files(report: &Report) -> bool {
    report.product().is_some_and(|product| !files_of(product).is_empty() || unmarked_files(product).next().is_some())
}

/// Whether the files and variables that a report's command was seen to use are still as they were.
pub fn is_current(report: &Report, Resources { plan, files, .. }: &Resources) -> bool {
    let holds =
        |fact: &Fact| fact.kind != FactKind::Env || fact.hash == env_hash(plan.env.get(&fact.name).map(String::as_str));
    report.product().is_some_and(|product| {
        let is_same = |fact: &Fact| fact_key(fact).is_none_or(|key| files.hash(&key) == Ok(fact.hash));
        product.files.reads.iter().chain(&product.files.writes).all(is_same)
            && product.edited.is_empty()
            && product.observed.iter().all(holds)
            && check_files(product, files).is_ok()
    })
}

/// A shared file system may take `latency` to show what another machine wrote.
pub fn await_files(
    report: &Report,
    files: &Files,
    latency: Duration,
    is_interrupted: impl Fn() -> bool,
) -> Result<(), Failure> {
    let began = Instant::now();
    loop {
        let outcome = report.product().map_or(Ok(()), |product| check_files(product, files));
        if outcome.is_ok() || began.elapsed() >= latency || is_interrupted() {
            return outcome;
        }
        std::thread::sleep(CHECK_AGAIN);
    }
}

fn unmarked_files(product: &Product) -> impl Iterator<Item = &Fact> {
    let is_content = |fact: &&Fact| matches!(fact.kind, FactKind::File | FactKind::Made) && fact.hash != EDITED;
    product.files.reads.iter().chain(&product.files.writes).filter(is_content)
}

/// The unmarked inputs that are not here as they were on the worker, and the unmarked outputs that are not here at all.
pub fn unshared_files<'a>(report: &'a Report, files: &Files) -> Vec<&'a Fact> {
    let differs = |fact: &&Fact| {
        let here = files.hash_shared(&fact.name, fact.hash);
        if fact.kind == FactKind::Made { here == Ok(MISSING) } else { here != Ok(fact.hash) }
    };
    report.product().into_iter().flat_map(unmarked_files).filter(differs).collect()
}

fn check_files(product: &Product, files: &Files) -> Result<(), Failure> {
    for (key, theirs, shown) in files_of(product) {
        let hash = files.hash_shared(&key, theirs).map_err(|error| failure("file", error))?;
        if hash != theirs {
            let state = if hash == MISSING { "is missing" } else { "has other content" };
            let remedy = "Share the folder between the machines, or give the target `local: true`.";
            return Err(failure("file", format!("{shown} {state} on the machine that runs rmake.\n{remedy}")));
        }
    }
    Ok(())
}

/// The files that must be here as they were on the worker: key, hash and name.
fn files_of(product: &Product) -> Vec<(String, Hash, &str)> {
    let is_steady = |fact: &&Fact| !rmake_hash::is_url(&fact.name) && !product.edited.contains(&fact.name);
    let facts = product.observed.iter().chain(&product.outputs).filter(is_steady);
    let value =
        (product.value.size > DATABASE_LIMIT).then(|| (value_key(product.value.hash), product.value.hash, "Its value"));
    facts.filter_map(|fact| Some((fact_key(fact)?, fact.hash, fact.name.as_str()))).chain(value).collect()
}
