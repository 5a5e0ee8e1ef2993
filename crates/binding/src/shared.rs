//! What the bindings share: errors as data, and handles by which threads find one another's objects.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Arc, Weak};

use napi::Env;
use napi::bindgen_prelude::{JsObjectValue, JsValue, Object};
use napi_derive::napi;
use parking_lot::Mutex;
use rmake_engine::{Error, ErrorCode, Monitor, Plan, Run};
use serde::Serialize;
use serde::de::DeserializeOwned;

pub static PLANS: Handles<Plan> = Handles::new();
pub static RUNS: Handles<Run> = Handles::new();
pub static MONITORS: Handles<Monitor> = Handles::new();

/// A handle keeps nothing alive.
pub struct Handles<T> {
    next: AtomicU32,
    all: Mutex<BTreeMap<u32, Weak<T>>>,
}

impl<T> Handles<T> {
    const fn new() -> Self {
        Self { next: AtomicU32::new(0), all: Mutex::new(BTreeMap::new()) }
    }

    pub fn share(&self, object: &Arc<T>) -> u32 {
        let (handle, mut all) = (self.next.fetch_add(1, Ordering::Relaxed), self.all.lock());
        all.retain(|_, other| other.strong_count() > 0);
        all.insert(handle, Arc::downgrade(object));
        handle
    }

    pub fn get(&self, handle: u32) -> napi::Result<Arc<T>> {
        self.all.lock().get(&handle).and_then(Weak::upgrade).ok_or_else(ended)
    }
}

pub fn ended() -> napi::Error {
    thrown(Error::new(ErrorCode::Internal, "The run, or the thread that loaded its plan, has ended."))
}

thread_local!(static THREAD_ENV: Cell<Option<Env>> = const { Cell::new(None) });

/// Runs once on each thread that loads the addon.
#[napi(module_exports)]
pub fn note_env(_exports: Object, env: Env) -> napi::Result<()> {
    THREAD_ENV.set(Some(env));
    Ok(())
}

/// A JavaScript `Error` named `RmakeError`, with the fields of `error` as its properties.
pub fn thrown(error: Error) -> napi::Error {
    let object = |env: Env| -> napi::Result<napi::Error> {
        let mut object = env.create_error(napi::Error::from_reason(&error.message))?;
        object.set_named_property("name", "RmakeError")?;
        let fields = serde_json::to_value(&error)?;
        for (name, value) in fields.as_object().into_iter().flatten() {
            object.set_named_property(name, value.clone())?;
        }
        Ok(object.to_unknown().into())
    };
    THREAD_ENV.get().and_then(|env| object(env).ok()).unwrap_or_else(|| napi::Error::from_reason(&error.message))
}

pub fn json(value: &impl Serialize) -> String {
    serde_json::to_string(value).expect("results have only text keys")
}

pub fn parse<T: DeserializeOwned>(text: &str) -> napi::Result<T> {
    serde_json::from_str(text)
        .map_err(|error| thrown(Error::new(ErrorCode::Internal, format!("The core cannot read its input: {error}"))))
}
