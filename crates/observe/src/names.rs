//! The paths that a command names in the texts that it gives to native code.

use std::path::{Path, PathBuf};

use rustc_hash::FxHashSet;

use crate::access::absolute;

const LONGEST_PATH: usize = 4096;
/// What a database or a careful writer adds to a file's name for a companion of it.
const COMPANIONS: [&str; 5] = [".wal", "-wal", "-shm", "-journal", ".tmp"];

#[derive(Default)]
pub(crate) struct Names {
    paths: FxHashSet<PathBuf>,
    patterns: Vec<PathBuf>,
}

impl Names {
    /// Takes the whole of `text` for a path, and each piece of it between quotes, as in SQL or JSON.
    pub fn add(&mut self, text: &str) {
        let pieces = text.split(['\'', '"', '`', '\n']).chain([text]).map(str::trim);
        for piece in pieces.filter(|piece| piece.contains(char::is_alphanumeric) && piece.len() < LONGEST_PATH) {
            let path = absolute(Path::new(piece.strip_prefix("file://").unwrap_or(piece)));
            if piece.contains(['*', '?', '[', '{']) && !self.paths.contains(&path) {
                self.patterns.push(path.clone());
            }
            self.paths.insert(path);
        }
    }

    pub fn paths(&self) -> impl Iterator<Item = &PathBuf> {
        self.paths.iter()
    }

    /// Whether some text stands for `path`: by its name, by a folder that holds it, or by a pattern.
    pub fn covers(&self, path: &Path) -> bool {
        let text = path.to_string_lossy();
        let mut mains = COMPANIONS.iter().filter_map(|ending| text.strip_suffix(ending));
        path.ancestors().any(|folder| self.paths.contains(folder))
            || mains.any(|main| self.paths.contains(Path::new(main)))
            || self.patterns.iter().any(|pattern| leads_to(pattern, &text))
    }
}

/// Whether `path` matches `pattern`, or is a folder that is listed on the way to a match.
fn leads_to(pattern: &Path, path: &str) -> bool {
    pattern.ancestors().any(|part| fast_glob::glob_match(part.as_os_str().as_encoded_bytes(), path))
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    #[test]
    fn a_query_names_its_files_folders_and_patterns() {
        let mut names = Names::default();
        names.add("select * from '/p/a.csv' join read_parquet(['/p/parts', '/p/years/*/x.csv'])");
        for path in ["/p/a.csv", "/p/a.csv.wal", "/p/parts/1.parquet", "/p/years", "/p/years/2020/x.csv"] {
            assert!(names.covers(Path::new(path)), "{path}");
        }
        for path in ["/p/b.csv", "/p/a.csv2", "/p/years/2020/y.csv"] {
            assert!(!names.covers(Path::new(path)), "{path}");
        }
    }
}
