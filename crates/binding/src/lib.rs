//! Exposes the core to Node.

mod analysis;
mod desk;
mod digest;
mod plan;
mod run;
mod script;
mod seat;
mod shared;
mod store;
mod transfer;
