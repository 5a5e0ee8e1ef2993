//! Keeps the text of the small files that a run's commands read, so that the graph can later show how one was edited.

use std::collections::BTreeSet;
use std::path::Path;

use rmake_store::{Batch, FactKind};

use super::Run;
use crate::graph::Phase;

const MOST_BYTES: u64 = 64 * 1024;
const MOST_FILES: usize = 200;
/// Prose, code and tables. The formats of settings are left out, since those may hold credentials.
const EXTENSIONS: [&str; 14] =
    ["css", "csv", "html", "jinja", "jl", "markdown", "md", "py", "qmd", "r", "sql", "tex", "tsv", "txt"];
const PRIVATE_WORDS: [&str; 5] = ["credential", "key", "passw", "secret", "token"];

/// Whether the file with this key is one of the project's whose text may be kept and shown.
fn is_shown(key: &str) -> bool {
    let key = key.to_lowercase();
    key.rsplit_once('.').is_some_and(|(_, extension)| EXTENSIONS.contains(&extension))
        && !key.contains(':')
        && !key.split('/').any(|part| part.is_empty() || part.starts_with('.'))
        && !PRIVATE_WORDS.iter().any(|word| key.contains(word))
}

/// The text of a file, if it is one that is kept.
pub(crate) fn input_text(root: &Path, key: &str) -> Option<String> {
    let path = is_shown(key).then(|| root.join(key))?;
    std::fs::metadata(&path).ok().filter(|file| file.is_file() && file.len() <= MOST_BYTES)?;
    std::fs::read_to_string(path).ok().filter(|text| crate::secrets::mask(text) == *text)
}

impl Run {
    /// Stores each text under its hash, which is how records know the file. One that is lost only costs a diff.
    pub(super) fn keep_input_texts(&self) {
        let mut batch = Batch::default();
        for text in self.inputs_of_built().iter().filter_map(|key| input_text(&self.resources.plan.root, key)) {
            let hash = rmake_hash::bytes(text.as_bytes());
            if matches!(self.store.source(hash), Ok(None)) {
                batch.put_source(hash, &text);
            }
        }
        if !batch.is_empty() {
            _ = self.store.write(batch);
        }
    }

    fn inputs_of_built(&self) -> BTreeSet<String> {
        let coordinator = self.coordinator.lock();
        let (present, ..) = coordinator.parts();
        let mut keys = BTreeSet::new();
        for id in present.graph.ids().filter(|&id| present[id].phase == Phase::Built) {
            let marked = present.reaches(id).into_iter().flat_map(|reach| reach.inputs()).map(|input| &*input.key);
            let facts = present[id].head.iter().flat_map(|head| &head.observed);
            let observed = facts.filter(|fact| fact.kind == FactKind::File).map(|fact| &*fact.name);
            keys.extend(
                marked.chain(observed).filter(|key| is_shown(key)).take(MOST_FILES - keys.len()).map(String::from),
            );
            if keys.len() == MOST_FILES {
                break;
            }
        }
        keys
    }
}

#[cfg(test)]
mod tests {
    use super::is_shown;

    #[test]
    fn only_the_projects_prose_code_and_tables_are_kept() {
        assert!(["report.md", "data/Cars.CSV", "fit.py"].into_iter().all(is_shown));
        let others = ["config.json", "api-key.txt", ".private/a.txt", "../a.txt", "/a.txt", "https://host/a.csv"];
        assert!(!others.into_iter().any(is_shown));
    }
}
