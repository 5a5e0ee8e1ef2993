//! The operations on a remote that need no run. They leave the main thread free for signals.

use std::collections::BTreeMap;

use napi::bindgen_prelude::AsyncTask;
use napi::{Env, Task};
use napi_derive::napi;
use rmake_engine::{Error, remote_error};
use rmake_remote::{REQUESTS, Remote, Settings, each};
use rmake_store::{Location, Store, Stored};

use crate::shared::{json, thrown};

/// Work that gives JSON text.
pub struct RemoteTask(Box<dyn Fn() -> Result<String, Error> + Send>);

impl Task for RemoteTask {
    type Output = Result<String, Error>;
    type JsValue = String;

    fn compute(&mut self) -> napi::Result<Self::Output> {
        Ok((self.0)())
    }

    fn resolve(&mut self, _: Env, output: Self::Output) -> napi::Result<String> {
        output.map_err(thrown)
    }
}

/// Frees the results on a remote that nobody has pushed for `keep_days`. `dir` is the store, which caches its records.
#[napi(catch_unwind, ts_return_type = "Promise<string>")]
pub fn remote_gc(address: String, dir: String, keep_days: f64, dry_run: bool) -> AsyncTask<RemoteTask> {
    let (settings, local) = (Settings::of_process(), Store::remote_folder_of(dir.as_ref()));
    AsyncTask::new(RemoteTask(Box::new(move || {
        let freed = Remote::open(&address, &settings, local.clone(), Default::default())
            .and_then(|it| it.gc(keep_days, dry_run));
        freed.map(|freed| json(&freed)).map_err(|error| remote_error(&address, error))
    })))
}

/// Fetches values into the store's folder of value files, which needs no lock.
pub fn fetch(store: &Store, values: Vec<(Stored, String, Location)>, remote: Option<String>) -> AsyncTask<RemoteTask> {
    let (settings, folder, local) = (Settings::of_process(), store.values().clone(), store.remote_folder());
    let mut by_address = BTreeMap::<String, Vec<_>>::new();
    for (value, address, location) in values {
        by_address.entry(remote.clone().unwrap_or(address)).or_default().push((value, location));
    }
    AsyncTask::new(RemoteTask(Box::new(move || {
        for (address, values) in &by_address {
            let fetch_all = |remote: Remote| {
                each(values, REQUESTS, |(value, at)| folder.put_with(value.hash, |file| remote.fetch(value, at, file)))
            };
            let fetched = Remote::open(address, &settings, local.clone(), Default::default()).and_then(fetch_all);
            fetched.map_err(|error| match error {
                rmake_remote::Error::Unavailable(_) => {
                    remote_error(address, error).hint("`rmake make --force NAME` builds it here.")
                }
                _ => remote_error(address, error),
            })?;
        }
        Ok(String::new())
    })))
}
