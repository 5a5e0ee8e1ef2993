//! Module analysis and resolution. `ts/loader/analysis.ts` describes the JSON that these functions return.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use napi::bindgen_prelude::Buffer;
use napi_derive::napi;
use parking_lot::Mutex;
use rmake_analysis::{ByContent, Session};

static SESSIONS: Mutex<BTreeMap<(i64, String), Arc<Session>>> = Mutex::new(BTreeMap::new());
static REQUESTED: Mutex<BTreeMap<i64, BTreeSet<String>>> = Mutex::new(BTreeMap::new());

pub(crate) fn session(snapshot: i64, root: String) -> Arc<Session> {
    session_with(snapshot, root, ByContent::default)
}

fn session_with(snapshot: i64, root: String, by_content: impl FnOnce() -> ByContent) -> Arc<Session> {
    let new = |(_, root): &(i64, String)| Session::new(Path::new(root), by_content());
    Arc::clone(SESSIONS.lock().entry((snapshot, root)).or_insert_with_key(new))
}

/// A number that no other snapshot of this process has.
#[napi]
pub fn next_snapshot() -> u32 {
    static COUNT: AtomicU32 = AtomicU32::new(0);
    COUNT.fetch_add(1, Ordering::Relaxed)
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

/// Begins a snapshot, and analyses a file and its imports in the background. The file `kept` has what earlier loads
/// made of modules under the same `version`.
#[napi(catch_unwind)]
pub fn prefetch_module(snapshot: i64, root: String, file: String, kept: String, version: String) {
    session_with(snapshot, root, || ByContent::read(Path::new(&kept), version)).prefetch(Path::new(&file));
}

/// V8's compiled form of `code`, if an earlier load has kept it.
#[napi(catch_unwind)]
pub fn compiled_code(snapshot: i64, root: String, code: String) -> Option<Buffer> {
    session(snapshot, root).by_content().get(&["code", &code]).map(Buffer::from)
}

#[napi(catch_unwind)]
pub fn keep_compiled_code(snapshot: i64, root: String, code: String, compiled: &[u8]) {
    session(snapshot, root).by_content().put(&["code", &code], compiled.to_vec());
}

/// What the file `kept` of `prefetchModule` should now hold, if the snapshot has added to it.
#[napi(catch_unwind)]
pub fn renewed_modules(snapshot: i64, root: String) -> Option<Buffer> {
    session(snapshot, root).by_content().renewed().map(Buffer::from)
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
