//! Sees which files running code uses. It knows nothing of targets, and never decides whether a file has changed.
//!
//! An [`Observation`] collects the accesses of one attempt, or of a plan's load. JavaScript reports its own. Native
//! addons, child processes and Workers are each a [`Source`], whose accesses go to the observations that use it.

mod access;
mod conditions;
mod distributions;
mod names;
mod observation;
mod rules;
mod sealed;
mod source;

#[cfg(all(target_os = "linux", any(target_arch = "x86_64", target_arch = "aarch64")))]
#[path = "linux/mod.rs"]
pub mod system;
#[cfg(not(all(target_os = "linux", any(target_arch = "x86_64", target_arch = "aarch64"))))]
#[path = "unsupported.rs"]
pub mod system;

pub use access::{Access, Kind, Seen};
pub use conditions::{Conditions, Footprint};
pub use distributions::is_importable;
pub use observation::{Observation, Role};
pub use rmake_hash::is_litter;
pub use rules::{Places, Rules};
pub use sealed::{seal, unseal};
pub use source::Source;
