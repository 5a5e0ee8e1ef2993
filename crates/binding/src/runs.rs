//! The log of runs. Each function takes the store's folder and JSON, and gives JSON.

use std::path::Path;

use napi_derive::napi;
use rmake_store::{LoggedParam, Store};

use crate::shared::{json, parse, thrown};

fn read(dir: &str) -> napi::Result<Store> {
    Store::read(Path::new(dir)).map_err(|error| thrown(error.into()))
}

/// The runs that had these parameters, newest first.
#[napi(catch_unwind)]
pub fn store_runs(dir: String, params: String) -> napi::Result<String> {
    let runs = rmake_engine::list_runs(&read(&dir)?, &parse::<Vec<LoggedParam>>(&params)?);
    runs.map(|runs| json(&runs)).map_err(thrown)
}

/// What differs between two runs of the project in `root`.
#[napi(catch_unwind)]
pub fn store_diff(dir: String, root: String, request: String) -> napi::Result<String> {
    rmake_engine::diff_runs(&read(&dir)?, Path::new(&root), parse(&request)?).map(|diff| json(&diff)).map_err(thrown)
}
