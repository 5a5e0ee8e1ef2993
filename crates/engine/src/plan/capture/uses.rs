//! How a site uses its free variables, as `crates/analysis/src/nameless.rs` describes it.

use rmake_hash::Hash;
use rustc_hash::FxHashMap;

use crate::mix::Mix;

/// What a target gives that holds no name.
const VALUE_PARTS: [&str; 3] = [".value", ".path", ".paths"];

pub struct SiteUses {
    pub hash: Hash,
    pub parameters: usize,
    pub variables: Vec<Variable>,
    by_name: FxHashMap<String, usize>,
    labels: FxHashMap<u32, Label>,
}

pub struct Variable {
    pub name: String,
    uses: Vec<String>,
}

/// What code does with the end of an edge. By default it may do anything but print it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Usage {
    pub is_only_called: bool,
    /// If it is a target, only its value is read.
    pub is_value_read: bool,
    pub is_printed: bool,
}

/// An edge's label without names.
#[derive(Clone, Copy)]
pub struct Label {
    pub hash: Hash,
    pub variable: Option<usize>,
    pub usage: Usage,
}

impl SiteUses {
    pub fn parse(description: &str) -> Option<Self> {
        let mut words = description.split(' ');
        let (hash, parameters) = (words.next()?.parse().ok()?, words.next()?.parse().ok()?);
        let variable = |word: &str| {
            let (name, uses) = word.split_once('=')?;
            Some(Variable { name: name.into(), uses: uses.split(',').map(String::from).collect() })
        };
        let variables: Vec<_> = words.map(variable).collect::<Option<_>>()?;
        let by_name = variables.iter().enumerate().map(|(at, variable)| (variable.name.clone(), at)).collect();
        Some(Self { hash, parameters, variables, by_name, labels: FxHashMap::default() })
    }

    /// `number` is the label's own in the graph.
    pub fn label(&mut self, number: u32, text: &str) -> Label {
        if let Some(known) = self.labels.get(&number) {
            return *known;
        }
        let label = self.read(text).unwrap_or_else(|| Label {
            hash: Mix::default().text(text).finish(),
            variable: None,
            usage: Usage::default(),
        });
        self.labels.insert(number, label);
        label
    }

    /// A label is a variable, a path, and perhaps a note in brackets.
    fn read(&self, text: &str) -> Option<Label> {
        let (name, rest) = text.split_at(text.find(['.', '[', ' ']).unwrap_or(text.len()));
        let variable = *self.by_name.get(name)?;
        let (path, note) = without_keys(rest);
        let uses = self.variables[variable].uses.iter().filter_map(|each| each.strip_prefix(&path));
        let rests: Vec<&str> = uses.filter(|rest| rest.is_empty() || rest.starts_with(['.', '[', '(', '+'])).collect();
        let all =
            |test: &dyn Fn(&str) -> bool| note.is_empty() && !rests.is_empty() && rests.iter().all(|rest| test(rest));
        let usage = Usage {
            is_only_called: all(&|rest| rest == "("),
            is_value_read: all(&|rest| VALUE_PARTS.contains(&first_step(rest))),
            is_printed: rests.contains(&"+"),
        };
        let hash = Mix::default().number(variable as u64).text(&path).text(note).finish();
        Some(Label { hash, variable: Some(variable), usage })
    }
}

fn first_step(path: &str) -> &str {
    let end = path.char_indices().skip(1).find(|(_, character)| matches!(character, '.' | '[' | '(' | '+'));
    &path[..end.map_or(path.len(), |(at, _)| at)]
}

/// The path with nothing between its square brackets, and what follows it.
fn without_keys(text: &str) -> (String, &str) {
    let (mut path, mut depth) = (String::new(), 0usize);
    for (at, character) in text.char_indices() {
        depth = depth.saturating_sub(usize::from(character == ']'));
        match character {
            ' ' if depth == 0 => return (path, &text[at..]),
            _ if depth == 0 => path.push(character),
            _ => {}
        }
        depth += usize::from(character == '[');
    }
    (path, "")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn label(variables: &str, text: &str) -> Label {
        SiteUses::parse(&format!("{} 0 {variables}", Hash(7))).unwrap().label(0, text)
    }

    #[test]
    fn a_label_counts_by_its_variables_number_and_its_path() {
        assert_eq!(label("a=[].x", "a[i[0]+1].x").hash, label("b=[].x", "b[j].x").hash);
        assert_ne!(label("a=.x", "a.x").hash, label("a=.y", "a.y").hash);
        assert_ne!(label("a= b=", "a").hash, label("b= a=", "a").hash);
        assert_eq!(label("fileIn=(", "fileIn()").variable, None);
    }

    #[test]
    fn one_use_that_can_see_a_name_is_enough() {
        assert!(label("f=(", "f").usage.is_only_called);
        assert!(!label("f=(,.name", "f").usage.is_only_called);
        assert!(label("t=.a.value.length,.ab.name", "t.a").usage.is_value_read);
        assert!(!label("t=,.value", "t").usage.is_value_read);
        assert!(!label("t=.values", "t").usage.is_value_read);
        assert!(label("f=(,+", "f").usage.is_printed);
    }
}
