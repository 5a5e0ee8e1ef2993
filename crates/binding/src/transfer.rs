//! Checks values that were sent between machines.

use std::fs::File;
use std::io::{self, Read};

use napi::bindgen_prelude::AsyncTask;
use napi::{Env, Error, Result, Task};
use napi_derive::napi;
use rmake_hash::Hasher;

const BLOCK_BYTES: usize = 1 << 20;

/// The hashing of one file on Node's thread pool.
pub struct HashFile(String);

#[napi]
impl Task for HashFile {
    type Output = String;
    type JsValue = String;

    fn compute(&mut self) -> Result<String> {
        hash_content(&self.0).map_err(|error| Error::from_reason(format!("Cannot hash {}: {error}", self.0)))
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

fn hash_content(path: &str) -> io::Result<String> {
    let mut file = File::open(path)?;
    let mut block = vec![0; BLOCK_BYTES];
    let mut hasher = Hasher::new();
    loop {
        match file.read(&mut block) {
            Ok(0) => return Ok(hasher.finish().to_string()),
            Ok(count) => hasher.update(&block[..count]),
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
}
