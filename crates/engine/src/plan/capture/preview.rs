//! How a small value reads, so that `why` can give a variable's old value and its new.
//!
//! The top level may have made a value from the environment or from a private file, and nothing in the value tells.
//! So a value is shown only if the plan's source or its parameters spell it out.

use std::collections::BTreeMap;

use rmake_hash::Hash;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Capture, Ref, kind};

const LONGEST: usize = 80;
const DEEPEST: usize = 3;
/// A run keeps at most this many previews, and this many for variables of one name.
const MOST: usize = 2000;
const MOST_ALIKE: usize = 8;

/// The texts and numbers that may be shown.
#[derive(Default)]
pub struct Spelled {
    texts: FxHashSet<String>,
    numbers: FxHashSet<u64>,
    /// If nothing reads the environment, a number that the plan computed may be shown too.
    reads_environment: bool,
    /// The values of the variables that the source names.
    hidden: Vec<String>,
}

impl Spelled {
    pub fn new<'a>(sources: impl Iterator<Item = &'a str>, env: &BTreeMap<String, String>) -> Self {
        let mut spelled = Self::default();
        for line in sources.flat_map(str::lines) {
            for quote in ['"', '\'', '`'] {
                spelled.texts.extend(line.split(quote).skip(1).filter(|it| it.len() <= LONGEST).map(String::from));
            }
            for word in line.split(|it: char| !it.is_alphanumeric() && !matches!(it, '_' | '$')) {
                spelled.hidden.extend(env.get(word).filter(|value| !value.is_empty()).cloned());
                spelled.reads_environment |= word.eq_ignore_ascii_case("env") || matches!(word, "secret" | "dotenv");
                if !word.is_empty() && !spelled.texts.contains(word) {
                    spelled.texts.insert(word.into());
                }
            }
            let numbers = line.split(|it: char| !it.is_ascii_alphanumeric() && !matches!(it, '.' | '_' | '-'));
            let parse = |word: &str| word.trim_start_matches('-').replace('_', "").parse::<f64>().ok();
            let numbers = numbers.filter(|word| word.ends_with(|it: char| it.is_ascii_digit())).filter_map(parse);
            spelled.numbers.extend(numbers.map(f64::to_bits));
        }
        spelled
    }

    fn has_text(&self, text: &str) -> bool {
        (text.is_empty() || self.texts.contains(text)) && !self.hidden.iter().any(|value| value == text)
    }

    fn has_number(&self, text: &str) -> bool {
        let Ok(number) = text.parse::<f64>() else { return false };
        (!self.reads_environment || self.numbers.contains(&number.abs().to_bits()))
            && !self.hidden.iter().any(|value| value.parse() == Ok(number))
    }
}

impl Capture {
    /// The value as JavaScript would write it, if it is short and may be shown.
    pub fn preview(&self, of: Ref, spelled: &Spelled) -> Option<String> {
        self.preview_at(of, spelled, 0)
            .filter(|text| text.chars().count() <= LONGEST && crate::secrets::mask(text) == *text)
    }

    fn preview_at(&self, of: Ref, spelled: &Spelled, depth: usize) -> Option<String> {
        let index = of.0 as usize >> 2;
        let number = |text: &str| spelled.has_number(text).then(|| text.to_owned());
        let node = match of.0 & 3 {
            0 if self.kind(of) == kind::VALUE && depth < DEEPEST && self.word(index, 3) as usize <= LONGEST / 3 => {
                index
            }
            2 => return number(&index.to_string()),
            3 if spelled.has_text(&self.labels[index]) => return serde_json::to_string(&self.labels[index]).ok(),
            _ => return None,
        };
        let parts = |with_keys: bool| {
            let part = |(label, to): (&str, Ref)| {
                let value = self.preview_at(to, spelled, depth + 1)?;
                if !with_keys {
                    return label.starts_with('[').then_some(value);
                }
                label.strip_prefix('.').filter(|key| spelled.has_text(key)).map(|key| format!("{key}: {value}"))
            };
            Some(self.edges(of).map(part).collect::<Option<Vec<_>>>()?.join(", "))
        };
        match self.labels[self.word(node, 2) as usize].split_once(' ')? {
            ("number", text) => number(text),
            ("bigint", text) => Some(number(text)? + "n"),
            ("boolean", text) if !spelled.hidden.iter().any(|value| value == text) => Some(text.into()),
            ("object" | "undefined", text) => Some(text.into()),
            ("Array", rest) if rest == format!("of {} ", self.word(node, 3)) => Some(format!("[{}]", parts(false)?)),
            ("Object", "") => Some(format!("{{ {} }}", parts(true)?).replace("{  }", "{}")),
            _ => None,
        }
    }

    /// The previews of the plain data that code refers to, by deep hash.
    pub fn previews(&self, spelled: &Spelled) -> FxHashMap<Hash, String> {
        let (mut previews, mut tried) = (FxHashMap::default(), vec![0; self.labels.len()]);
        let holders =
            (0..self.len()).filter(|&node| self.entries[node].explained && self.word(node, 1) as u8 != kind::ENV);
        for (label, to) in holders.flat_map(|node| self.raw_edges(node)) {
            if tried[label as usize] == MOST_ALIKE || self.is_explained(to) || to.declaration().is_some() {
                continue;
            }
            if !previews.contains_key(&self.deep(to)) {
                tried[label as usize] += 1;
                previews.extend(self.preview(to, spelled).map(|text| (self.deep(to), text)));
            }
            if previews.len() == MOST {
                break;
            }
        }
        previews
    }
}
