//! How far transfers have come, and the switch that stops them.

use std::sync::atomic::{AtomicBool, Ordering};

use parking_lot::Mutex;
use serde::Serialize;

use crate::{Error, Result};

/// Objects and bytes that have been moved, and those known so far to need moving.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, ts_rs::TS)]
#[serde(rename_all = "camelCase")]
pub struct Transferred {
    pub objects: u64,
    pub total_objects: u64,
    pub bytes: u64,
    pub total_bytes: u64,
    /// A push is waiting for a `gc` of the remote to end.
    pub waiting: bool,
}

/// Shared between the threads that transfer and the one that watches.
#[derive(Default)]
pub struct Progress {
    counts: Mutex<Transferred>,
    is_stopped: AtomicBool,
}

impl Progress {
    pub fn counts(&self) -> Transferred {
        *self.counts.lock()
    }

    /// Makes every transfer end soon with `Error::Interrupted`.
    pub fn stop(&self) {
        self.is_stopped.store(true, Ordering::Relaxed);
    }

    /// Changes the counts. Fails once `stop` was called.
    pub(crate) fn update(&self, change: impl FnOnce(&mut Transferred)) -> Result<()> {
        change(&mut self.counts.lock());
        self.check()
    }

    /// Fails once `stop` was called.
    pub fn check(&self) -> Result<()> {
        if self.is_stopped.load(Ordering::Relaxed) { Err(Error::Interrupted) } else { Ok(()) }
    }

    pub(crate) fn expect(&self, size: u64) -> Result<()> {
        self.update(|counts| {
            counts.total_objects += 1;
            counts.total_bytes = counts.total_bytes.saturating_add(size);
        })
    }
}
