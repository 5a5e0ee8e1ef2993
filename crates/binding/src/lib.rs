//! Exposes the core to Node.

mod analysis;
mod digest;
mod script;
mod transfer;
