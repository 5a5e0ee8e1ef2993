//! The store's operations that need no plan. Each takes the store's folder and gives JSON text.

use std::path::{Path, PathBuf};

use napi::bindgen_prelude::{AsyncTask, Uint8ArraySlice};
use napi_derive::napi;
use rmake_store::{Error, GcOptions, Located, Planned, Store, ValueReader};
use serde::{Deserialize, Serialize};

use crate::remote::{RemoteTask, fetch};
use crate::shared::{json, parse, thrown};

fn to_napi(error: Error) -> napi::Error {
    thrown(error.into())
}

fn reading<T: Serialize>(dir: &str, operation: impl FnOnce(&Store) -> Result<T, Error>) -> napi::Result<String> {
    Store::read(Path::new(dir)).and_then(|store| operation(&store)).map(|result| json(&result)).map_err(to_napi)
}

/// Where there is no store there is nothing to change, so none is created.
fn holding<T: Serialize>(dir: &str, operation: impl FnOnce(&Store) -> Result<T, Error>) -> napi::Result<String> {
    if !Store::exists(Path::new(dir)) {
        return reading(dir, operation);
    }
    let store = Store::hold(Path::new(dir)).map_err(to_napi)?;
    let result = operation(&store).map_err(to_napi)?;
    store.close().map_err(to_napi)?;
    Ok(json(&result))
}

/// Those of `names` that the store has never seen, each with a suggestion.
#[napi(catch_unwind)]
pub fn store_unknown(dir: String, names: Vec<String>) -> napi::Result<String> {
    reading(&dir, |store| store.unknown(&names))
}

/// Past and current results, newest first.
#[napi(catch_unwind)]
pub fn store_history(dir: String, name: Option<String>) -> napi::Result<String> {
    reading(&dir, |store| store.history_entries(name.as_deref()))
}

/// A target's last attempt.
#[napi(catch_unwind)]
pub fn store_diagnose(dir: String, name: String) -> napi::Result<String> {
    reading(&dir, |store| store.diagnose(&name))
}

/// Recorded times, slowest first.
#[napi(catch_unwind)]
pub fn store_times(dir: String, names: Vec<String>) -> napi::Result<String> {
    reading(&dir, |store| store.times(&names))
}

/// Forgets results, and gives their names.
#[napi(catch_unwind)]
pub fn store_clean(dir: String, names: Vec<String>) -> napi::Result<String> {
    holding(&dir, |store| store.clean(&names))
}

/// Removes the store, and says whether there was one.
#[napi(catch_unwind)]
pub fn store_destroy(dir: String) -> napi::Result<bool> {
    Store::destroy(Path::new(&dir)).map_err(to_napi)
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct GcRequest {
    names: Vec<String>,
    keep: usize,
    keep_days: f64,
    max_size: Option<f64>,
    dry_run: bool,
    altered: bool,
    /// The project's root, to remove outputs under it.
    outputs: Option<PathBuf>,
}

/// Frees old values. With `planned`, the answer to the query of that name, also those of targets that the plan lacks.
#[napi(catch_unwind)]
pub fn store_gc(dir: String, request: String, planned: Option<String>) -> napi::Result<String> {
    let GcRequest { names, keep, keep_days, max_size, dry_run, altered, outputs } = parse(&request)?;
    let planned: Option<Planned> = planned.as_deref().map(parse).transpose()?;
    let (names, planned, outputs, max_size) =
        (&names[..], planned.as_ref(), outputs.as_deref(), max_size.map(|it| it as u64));
    let gc =
        |store: &Store| store.gc(GcOptions { names, keep, keep_days, max_size, dry_run, planned, outputs, altered });
    if dry_run { reading(&dir, gc) } else { holding(&dir, gc) }
}

/// What takes the store's space.
#[napi(catch_unwind)]
pub fn store_usage(dir: String, names: Vec<String>) -> napi::Result<String> {
    reading(&dir, |store| store.disk_usage(&names))
}

/// Rehashes the store.
#[napi(catch_unwind)]
pub fn store_verify(dir: String) -> napi::Result<String> {
    Store::verify(Path::new(&dir)).map(|verified| json(&verified)).map_err(to_napi)
}

/// The stored values that one name stands for, as they were when this was made.
#[napi]
pub struct StoredValues {
    store: Store,
    located: Located,
    reader: Option<ValueReader>,
}

#[napi]
impl StoredValues {
    /// `selection` is JSON of the results to take in place of the current ones.
    #[napi(constructor, catch_unwind)]
    pub fn new(dir: String, name: String, at: Option<String>, selection: Option<String>) -> napi::Result<Self> {
        let store = Store::read(Path::new(&dir)).map_err(to_napi)?;
        let located = match selection {
            Some(selection) => store.locate_selected(&crate::shared::parse(&selection)?),
            None => store.locate(&name, at.as_deref()),
        };
        let located = located.map_err(to_napi)?;
        Ok(Self { store, located, reader: None })
    }

    /// The parts and how each is encoded.
    #[napi(catch_unwind)]
    pub fn describe(&self) -> String {
        json(&self.located)
    }

    /// Fetches the parts that are still on a remote: from `remote`, or else from the one that they came from.
    #[napi(catch_unwind, ts_return_type = "Promise<string> | null")]
    pub fn fetch(&self, remote: Option<String>) -> napi::Result<Option<AsyncTask<RemoteTask>>> {
        let parts = self.store.parts_elsewhere(&self.located).map_err(to_napi)?;
        Ok((!parts.is_empty()).then(|| fetch(&self.store, parts, remote)))
    }

    /// Moves to the start of a part.
    #[napi(catch_unwind)]
    pub fn select(&mut self, part: u32) -> napi::Result<()> {
        self.reader = Some(self.store.open_part(&self.located.parts[part as usize]).map_err(to_napi)?);
        Ok(())
    }

    /// Fills `into` with the next bytes of the selected part.
    #[napi(catch_unwind)]
    pub fn read(&mut self, #[napi(ts_arg_type = "Uint8Array")] mut into: Uint8ArraySlice) -> napi::Result<()> {
        let reader = self.reader.as_mut().ok_or(Error::NotOpen("reading")).map_err(to_napi)?;
        // SAFETY: no JavaScript runs during this call, so nothing else touches the array.
        reader.read(unsafe { into.as_mut() }).map_err(to_napi)
    }

    /// Closes the files now, rather than when the garbage collector comes.
    #[napi(catch_unwind)]
    pub fn close(&mut self) -> napi::Result<()> {
        self.reader = None;
        self.store.close().map_err(to_napi)
    }
}
