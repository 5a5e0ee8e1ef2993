//! Positions in a text, and their conversion for JavaScript.

use oxc::span::{GetSpan, Span};
use serde::Serialize;
use serde_json::Value;

/// A stretch of text, in bytes until `to_json` converts it.
#[derive(Serialize, Clone, Copy, Debug, Default)]
pub struct Range {
    pub start: u32,
    pub end: u32,
}

impl Range {
    pub fn of(node: &impl GetSpan) -> Self {
        node.span().into()
    }
}

impl From<Span> for Range {
    fn from(span: Span) -> Self {
        Self { start: span.start, end: span.end }
    }
}

impl From<std::ops::Range<usize>> for Range {
    fn from(range: std::ops::Range<usize>) -> Self {
        Self { start: range.start as u32, end: range.end as u32 }
    }
}

/// `outline` as JSON, with each `start` and `end` counted in the UTF-16 units of `text`.
pub fn to_json(text: &str, outline: &impl Serialize) -> String {
    let mut value = serde_json::to_value(outline).expect("an outline is plain data");
    if !text.is_ascii() {
        convert(&mut value, &units_before_each_byte(text));
    }
    value.to_string()
}

fn units_before_each_byte(text: &str) -> Vec<u32> {
    let mut units = Vec::with_capacity(text.len() + 1);
    let mut count = 0;
    for character in text.chars() {
        units.resize(units.len() + character.len_utf8(), count);
        count += character.len_utf16() as u32;
    }
    units.push(count);
    units
}

fn convert(value: &mut Value, units: &[u32]) {
    match value {
        Value::Array(items) => items.iter_mut().for_each(|item| convert(item, units)),
        Value::Object(fields) => {
            for (key, field) in fields {
                match (key.as_str(), field.as_u64()) {
                    ("start" | "end", Some(byte)) => *field = units[(byte as usize).min(units.len() - 1)].into(),
                    _ => convert(field, units),
                }
            }
        }
        _ => {}
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn positions_count_utf16_units() {
        let text = "é😀x";
        let json: Value = serde_json::from_str(&to_json(text, &[Range::from(6..7)])).unwrap();
        assert_eq!(json, serde_json::json!([{ "start": 3, "end": 4 }]));
    }
}
