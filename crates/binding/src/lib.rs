//! Exposes the core to Node.

mod analysis;
mod digest;
mod kept_plan;
mod monitor;
mod observe;
mod plan;
mod prompt;
mod remote;
mod run;
mod runs;
mod script;
mod secrets;
mod session;
mod shared;
mod store;
mod transfer;
mod values;

// A large plan makes millions of small allocations, on several threads.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;
