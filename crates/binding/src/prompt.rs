//! What `rmake repl` needs to know about source text.

use std::path::Path;

use napi_derive::napi;
use rmake_analysis::on_large_stack;

use crate::shared::json;

/// Compiles one entry at the prompt.
#[napi(catch_unwind)]
pub fn prompt_entry(source: String) -> String {
    json(&on_large_stack(|| rmake_analysis::prompt_entry(&source)))
}

/// JSON of the variables of a module's top level, and of each name that it imports with a statement for that.
#[napi(catch_unwind)]
pub fn top_level_names(file: String, source: String) -> String {
    let file = Path::new(&file);
    json(&on_large_stack(|| (rmake_analysis::top_level_names(file, &source), rmake_analysis::imports(file, &source))))
}

/// The parameters in the text of a function, as a pattern that takes the array of its arguments.
#[napi(catch_unwind)]
pub fn parameter_pattern(source: String) -> Option<String> {
    on_large_stack(|| rmake_analysis::parameter_pattern(&source))
}
