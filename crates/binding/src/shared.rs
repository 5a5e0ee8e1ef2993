//! What the bindings share: errors as data, and handles by which threads find one another's objects.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Arc, Weak};

use parking_lot::Mutex;
use rmake_engine::{Error, Plan, Run, Seat};
use serde::Serialize;
use serde::de::DeserializeOwned;

pub static PLANS: Handles<Plan> = Handles::new();
pub static RUNS: Handles<Run> = Handles::new();
pub static SEATS: Handles<Seat> = Handles::new();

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
    thrown(Error::new("INTERNAL", "The run, or the thread that loaded its plan, has ended."))
}

/// JavaScript gets the error's JSON as a message, which `errorData` reads.
pub fn thrown(error: Error) -> napi::Error {
    napi::Error::from_reason(json(&error))
}

pub fn json(value: &impl Serialize) -> String {
    serde_json::to_string(value).expect("results have only text keys")
}

pub fn parse<T: DeserializeOwned>(text: &str) -> napi::Result<T> {
    serde_json::from_str(text)
        .map_err(|error| thrown(Error::new("INTERNAL", format!("The core cannot read its input: {error}"))))
}
