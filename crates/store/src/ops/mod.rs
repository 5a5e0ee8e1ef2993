//! The operations that need no plan. Their results serialise to the types of the Node API.

mod clean;
mod diagnose;
mod du;
mod entries;
mod gc;
mod live;
mod locate;
mod names;
mod orphans;
mod retention;
mod salvage;
mod times;
mod verify;

pub use diagnose::{Diagnosis, Input};
pub use du::{DiskUsage, TargetUsage};
pub use entries::{HistoryEntry, RunInfo};
pub use gc::Collected;
pub use locate::{Located, Part, Selection};
pub use names::{Unknown, nearest};
pub use retention::{GcOptions, Planned};
pub use times::Timing;
pub use verify::{Damage, Problem, Verified};

use crate::time::{iso, seconds};
use crate::{Record, Role};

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
