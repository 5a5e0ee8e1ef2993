//! Keeps records, history and values. `docs/store.md` describes the format.
//!
//! The store knows nothing of plans or scheduling: it never decides whether a record is up to date.

mod absent;
mod batch;
mod carry;
mod codec;
mod database;
mod durable;
mod error;
mod folder;
mod history;
mod kernel_hints;
mod keys;
mod lock;
mod log;
mod nameless;
mod ops;
mod outputs;
mod reader;
mod record;
mod records;
mod store;
pub mod time;
mod value_files;
mod values;

pub use absent::{Absent, Location};
pub use batch::Batch;
pub use carry::Results;
pub use error::{Error, ErrorCode, Result};
pub use folder::FORMAT;
pub use lock::Holder;
pub use log::*;
pub use nameless::NamelessKey;
pub use ops::*;
pub use outputs::{Content, Item, Listing, Staged, files_of_output, holds_special_file, leads_through_link};
pub use reader::ValueReader;
pub use record::*;
pub use records::Records;
pub use store::Store;
pub use values::ValueFolder;
