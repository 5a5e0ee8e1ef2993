//! The operations that need no plan. Their results serialise to the types of the Node API.

mod clean;
mod diagnose;
mod entries;
mod gc;
mod live;
mod locate;
mod names;
mod salvage;
mod times;
mod verify;

use std::time::{Duration, UNIX_EPOCH};

pub use diagnose::{Diagnosis, Input};
pub use entries::{HistoryEntry, RunInfo};
pub use gc::{Collected, GcOptions};
pub use live::Planned;
pub use locate::{Located, Part};
pub use names::Unknown;
pub use times::Timing;
pub use verify::{Damage, Problem, Verified};

use crate::{Record, Role};

/// Microseconds since 1970, in ISO 8601.
fn iso(microseconds: u64) -> String {
    humantime::format_rfc3339_millis(UNIX_EPOCH + Duration::from_micros(microseconds)).to_string()
}

/// To the microsecond, without the noise that widening an `f32` adds.
fn seconds(value: f32) -> f64 {
    (f64::from(value) * 1e6).round() / 1e6
}

/// Whether users know this record as a target's result.
fn is_shown(record: &Record) -> bool {
    matches!(record.detail.role, Role::Target | Role::Member { .. })
}

fn family_of(record: &Record) -> Option<&str> {
    match &record.detail.role {
        Role::Member { family } => Some(family),
        _ => None,
    }
}
