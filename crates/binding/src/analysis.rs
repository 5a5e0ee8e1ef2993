//! Module analysis and resolution. `ts/loader/analysis.ts` describes the JSON that these functions return.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::sync::Arc;

use napi_derive::napi;
use parking_lot::Mutex;
use rmake_analysis::Session;

static SESSIONS: Mutex<BTreeMap<(i64, String), Arc<Session>>> = Mutex::new(BTreeMap::new());
static REQUESTED: Mutex<BTreeMap<i64, BTreeSet<String>>> = Mutex::new(BTreeMap::new());

fn session(snapshot: i64, root: String) -> Arc<Session> {
    Arc::clone(SESSIONS.lock().entry((snapshot, root)).or_insert_with_key(|(_, root)| Session::new(Path::new(root))))
}

/// Analyses a file as the snapshot first saw it, or `source` in its place.
#[napi(catch_unwind)]
pub fn analyse_module(snapshot: i64, root: String, file: String, source: Option<String>) -> String {
    let session = session(snapshot, root);
    REQUESTED.lock().entry(snapshot).or_default().insert(file.clone());
    match source {
        Some(source) => session.module_from(Path::new(&file), source),
        None => session.module(Path::new(&file)),
    }
}

/// The files that `analyseModule` was asked for so far. A thread that is stuck in one cannot tell.
#[napi(catch_unwind)]
pub fn requested_modules(snapshot: i64) -> Vec<String> {
    REQUESTED.lock().get(&snapshot).into_iter().flatten().cloned().collect()
}

/// Starts to analyse a file and its imports in the background.
#[napi(catch_unwind)]
pub fn prefetch_module(snapshot: i64, root: String, file: String) {
    session(snapshot, root).prefetch(Path::new(&file));
}

/// Finds what `specifier` names in the file `importer`.
#[napi(catch_unwind)]
pub fn resolve_module(snapshot: i64, root: String, importer: String, specifier: String, is_require: bool) -> String {
    session(snapshot, root).resolve(Path::new(&importer), &specifier, is_require)
}

/// The packages that are installed for the one in `folder`.
#[napi(catch_unwind)]
pub fn installed_with(snapshot: i64, root: String, folder: String) -> String {
    session(snapshot, root).installed_with(Path::new(&folder))
}

/// The source map from the code that `analyseModule` gave to its `source`.
#[napi(catch_unwind)]
pub fn module_source_map(file: String, source: String, dialect: String) -> Option<String> {
    rmake_analysis::source_map(Path::new(&file), &source, &dialect)
}

/// A function's text without instrumentation, from its text in the code that `analyseModule` gave.
#[napi(catch_unwind)]
pub fn plain_function_text(file: String, source: String, dialect: String, instrumented: String) -> Option<String> {
    rmake_analysis::plain_text(Path::new(&file), &source, &dialect, &instrumented)
}

/// Sets Node's `--conditions` for the snapshots that follow.
#[napi(catch_unwind)]
pub fn set_conditions(conditions: Vec<String>) {
    rmake_analysis::set_conditions(conditions);
}

/// Forgets the files of a snapshot.
#[napi(catch_unwind)]
pub fn release_sources(snapshot: i64) {
    SESSIONS.lock().retain(|(number, _), _| *number != snapshot);
    REQUESTED.lock().remove(&snapshot);
}
