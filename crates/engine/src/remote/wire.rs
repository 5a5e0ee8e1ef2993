//! The bytes of a job and of its report. Only the same version of rmake can read them.

use std::path::PathBuf;
use std::sync::Arc;

use rmake_hash::Hash;
use rmake_store::Failure;
use serde::{Deserialize, Serialize};

use crate::attempt::{Report, Task};
use crate::error::failure;

const VERSION: &str = env!("CARGO_PKG_VERSION");

/// A task for a runner that has no database.
#[derive(Serialize, Deserialize)]
pub struct PortableTask {
    pub task: Task,
    /// The values that are neither inline nor files.
    pub attached: Vec<(Hash, Arc<[u8]>)>,
    pub outline: Vec<(String, Hash)>,
    pub kept_folder: PathBuf,
}

pub fn encode(content: &impl Serialize) -> Vec<u8> {
    postcard::to_stdvec(&(VERSION, content)).expect("tasks and reports are plain data")
}

pub fn decode<T: serde::de::DeserializeOwned>(bytes: &[u8]) -> Result<T, Failure> {
    let damaged = |_| failure("job", "A job or its result was damaged on its way.");
    let (version, rest) = postcard::take_from_bytes::<&str>(bytes).map_err(damaged)?;
    if version != VERSION {
        let message =
            format!("One machine has rmake {version} and another {VERSION}. Install the same version on all.");
        return Err(failure("mismatch", message));
    }
    postcard::from_bytes(rest).map_err(damaged)
}

impl Report {
    /// The report for another process.
    pub fn encode(&self) -> Vec<u8> {
        encode(self)
    }
}
