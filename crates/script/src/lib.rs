//! Outlines scripts and Markdown, for reports and for converting plans to scripts and back.
//!
//! The outlines say where things are written, so that the caller can edit the text and keep its layout and comments.
//! They are JSON, with positions in UTF-16 units; `ts/outline/outline.ts` has their types.

mod hazards;
mod markdown;
mod mentions;
mod outline;
mod ownership;
mod print;
mod range;
mod sites;
mod statements;

pub use markdown::outline_markdown;
pub use outline::outline_script;
pub use print::{Layout, strip_types};
