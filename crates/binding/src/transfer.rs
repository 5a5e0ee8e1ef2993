//! Checks values that were sent between machines.

use std::path::Path;

use napi::bindgen_prelude::AsyncTask;
use napi::{Env, Error, Result, Task};
use napi_derive::napi;

/// The hashing of one file on Node's thread pool.
pub struct HashFile(String);

#[napi]
impl Task for HashFile {
    type Output = String;
    type JsValue = String;

    fn compute(&mut self) -> Result<String> {
        rmake_hash::file(Path::new(&self.0))
            .map(|hash| hash.to_string())
            .map_err(|error| Error::from_reason(format!("Cannot hash {}: {error}", self.0)))
    }

    fn resolve(&mut self, _: Env, hash: String) -> Result<String> {
        Ok(hash)
    }
}

/// The XXH3-128 of a file, as 32 hex digits. The calling thread stays free, however slow the disk is.
#[napi(catch_unwind)]
pub fn hash_file(path: String) -> AsyncTask<HashFile> {
    AsyncTask::new(HashFile(path))
}
