//! The shared remote: results in a folder or an S3 bucket. `docs/team.md` describes its layout.
//!
//! It moves records and checks bytes. It never decides whether a record fits a plan, or where a file may be written.

mod activity;
mod catalog;
mod download;
mod error;
mod folder;
mod gc;
pub mod inputs;
mod layout;
mod objects;
mod parallel;
mod progress;
mod push;
mod remote;
mod s3;
mod settings;
mod upload;

pub use catalog::Catalog;
pub use error::{Error, Result};
pub use gc::Freed;
pub use layout::{Entry, LAYOUT};
pub use parallel::{REQUESTS, each};
pub use progress::{Progress, Transferred};
pub use push::{Offer, Sent};
pub use remote::{Remote, damaged_objects};
pub use settings::Settings;
pub use upload::Source;
