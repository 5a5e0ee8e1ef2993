//! Outlines of scripts and reports.

use napi_derive::napi;
use rmake_script::Layout;

/// The outline of a TypeScript module, as JSON.
#[napi(catch_unwind)]
pub fn outline_script(source: String) -> String {
    rmake_script::outline_script(&source)
}

/// The code, images and includes of Markdown, as JSON.
#[napi(catch_unwind)]
pub fn outline_markdown(text: String) -> String {
    rmake_script::outline_markdown(&text)
}

/// TypeScript as JavaScript.
#[napi(catch_unwind)]
pub fn strip_types(source: String, one_line: bool) -> String {
    rmake_script::strip_types(&source, if one_line { Layout::OneLine } else { Layout::Readable })
}
