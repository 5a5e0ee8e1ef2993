//! Stores what a command returned.

use std::collections::BTreeSet;
use std::path::Path;

use aho_corasick::AhoCorasick;
use rmake_hash::Hash;
use rmake_store::{Class, DATABASE_LIMIT, Fact, FactKind};
use serde::Deserialize;

use super::{Answer, Attempt, Product};
use crate::error::{ErrorCode, Result};
use crate::plan::spec::Label;

/// Optional fields of a stored value: the hash that dependents see, and the project's classes in it.
#[derive(Default, Deserialize)]
#[serde(default)]
pub struct ValueDetails {
    visible: Option<Hash>,
    classes: Vec<Class>,
}

impl Attempt {
    /// Stores the value that these chunks encode, and gives the answer to end the attempt with.
    pub fn built(&self, chunks: &[&[u8]], details: ValueDetails) -> Answer {
        if let Some(name) = crate::secrets::name_in(chunks) {
            let remedy = "Leave it out, and call secret() in the command that needs it.";
            return Answer::Failed(crate::error::failure(
                "value",
                format!("Its value holds the secret {name}, which is never stored.\n{remedy}"),
            ));
        }
        match self.product(chunks, details) {
            Ok(product) => Answer::Built(Box::new(product)),
            Err(error) if error.code == ErrorCode::Store => Answer::Failed(error.into_failure("store")),
            Err(error) => Answer::Failed(error.into_failure("file")),
        }
    }

    fn product(&self, chunks: &[&[u8]], ValueDetails { visible, classes }: ValueDetails) -> Result<Product> {
        let super::Resources { plan, values, files } = &*self.resources;
        let mut product = Product { visible, classes, ..Product::default() };
        self.add_observations(&mut product)?;
        let holds_root = holds_path(chunks, &plan.root);
        // A folder under the root cannot be in a value that does not hold the root.
        let is_held = |folder: &Path| (holds_root || !folder.starts_with(&plan.root)) && holds_path(chunks, folder);
        let holds_store = self.store_folders().into_iter().any(is_held);
        for (name, _) in [("", holds_root), ("store", holds_store)].into_iter().filter(|(_, holds)| *holds) {
            product.observed.push(Fact { kind: FactKind::Root, name: name.into(), hash: Hash::default() });
        }
        product.observed.extend(self.value_files_in(chunks));
        let mut written = product.outputs.iter().chain(&product.files.writes).filter_map(crate::files::fact_key);
        let leak = written.find_map(|key| crate::secrets::name_in_files(&files.path(&key)));
        product.observed.extend(leak.map(|name| Fact { kind: FactKind::Leak, name, hash: Hash::default() }));
        (product.value, product.bytes) = values.put(chunks, self.task.memory)?;
        if product.value.size > DATABASE_LIMIT && product.bytes.is_none() && values.has_store() {
            files.trust_value(product.value.hash);
        }
        Ok(product)
    }

    /// The facts for the paths of other values that the command asked for and has put in its own.
    fn value_files_in(&self, chunks: &[&[u8]]) -> Vec<Fact> {
        let hashes = Vec::from_iter(self.inputs.published.iter().copied());
        let finder = (!hashes.is_empty()).then(|| AhoCorasick::new(hashes.iter().map(Hash::to_string)).ok()).flatten();
        let found = finder.iter().flat_map(|finder| chunks.iter().flat_map(|chunk| finder.find_iter(chunk)));
        let held: BTreeSet<Hash> = found.map(|at| hashes[at.pattern()]).collect();
        held.into_iter().map(|hash| Fact { kind: FactKind::ValueFile, name: hash.to_string(), hash }).collect()
    }

    /// Adds an item to the axis that this task cuts.
    pub fn add_row(&mut self, label: Label, chunks: &[&[u8]], visible: Option<Hash>) {
        self.items.push(label, chunks, visible);
    }

    /// `built` for the items that were added.
    pub fn sliced(&mut self) -> Answer {
        let [index, data] = std::mem::take(&mut self.items).finish(&self.task.outputs);
        self.built(&[&index, &data], ValueDetails::default())
    }
}

/// Whether the folder's path is in the value: plain, or as a URL or JSON text would spell it.
fn holds_path(chunks: &[&[u8]], folder: &Path) -> bool {
    let plain = folder.as_os_str().as_encoded_bytes();
    if folder.parent().is_none() || chunks.iter().all(|chunk| chunk.len() < plain.len()) {
        return false;
    }
    let in_url = plain.iter().flat_map(|&byte| match byte {
        b'\\' => vec![b'/'],
        b'!' | b'$' | b'&'..=b';' | b'=' | b'@'..=b'_' | b'a'..=b'z' | b'|' | b'~' => vec![byte],
        _ => format!("%{byte:02X}").into_bytes(),
    });
    let in_json = plain.iter().flat_map(|&byte| (byte == b'\\').then_some(byte).into_iter().chain([byte]));
    let is_simple = plain.iter().all(|byte| byte.is_ascii_alphanumeric() || b"/._-".contains(byte));
    let holds = |spelling: &[u8]| chunks.iter().any(|chunk| memchr::memmem::find(chunk, spelling).is_some());
    holds(plain) || !is_simple && (holds(&in_url.collect::<Vec<_>>()) || holds(&in_json.collect::<Vec<_>>()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_path_is_found_plain_or_in_a_url() {
        let folder = Path::new("/my é/data");
        assert!(holds_path(&[b"x", "at /my é/data/a.csv".as_bytes()], folder));
        assert!(holds_path(&[b"file:///my%20%C3%A9/data/a.csv"], folder));
        assert!(!holds_path(&[b"/elsewhere/data/a.csv"], folder));
    }
}
