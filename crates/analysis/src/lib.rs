//! Reads project source: strips types, finds each function's free names and hashes its normalised code.
//!
//! A module is printed without types, comments or layout, and that text is parsed again. Hashes are taken from it,
//! and the code that runs is the same text with calls of the loader's `$r_…` functions spliced in.

mod by_content;
mod callees;
mod captures;
mod compile;
mod decorators;
mod disposal;
mod edits;
mod environment;
mod formula;
mod functions;
mod globals;
mod installed;
mod linkage;
mod looked_at;
mod module;
mod nameless;
mod namespaces;
mod nesting;
mod operands;
mod operations;
mod prompt;
mod readers;
mod resolve;
mod secrets;
mod session;
mod source;
mod spans;
mod strip;
mod tree;
mod tsconfig;
mod uses;

pub use by_content::ByContent;
pub use looked_at::Look;
pub use module::{Fault, Module, Position};
pub use nesting::{MAX_BRACKETS, MAX_CHAIN, check_nesting};
pub use prompt::{Entry, imports, parameter_pattern, prompt_entry, top_level_names};
pub use resolve::set_conditions;
pub use session::{Session, on_large_stack, plain_text, source_map};
pub use source::decode;
