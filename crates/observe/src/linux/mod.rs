//! Observing on Linux: addons through their tables of imported functions, child processes through seccomp.

mod addons;
mod async_work;
mod calls;
mod children;
mod filter;
mod imports;
mod keeper;
mod python;
mod supervisor;

pub use addons::{addons, set_caller, watch_addons, watch_node};
pub use children::Spawning;
