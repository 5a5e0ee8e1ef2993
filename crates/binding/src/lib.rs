//! Exposes the core to Node.

mod analysis;
mod digest;
mod script;
mod store;
mod transfer;
mod desk;
mod plan;
mod run;
mod seat;
mod shared;
