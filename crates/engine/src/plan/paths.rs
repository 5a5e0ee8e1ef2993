//! Keys of tracked paths: relative to the root when under it, always with `/`.

use std::collections::BTreeMap;
use std::ops::Bound;
use std::path::{Component, MAIN_SEPARATOR, Path, PathBuf};

/// The key of a path or URL as the user wrote it.
pub fn key(root: &Path, path: &str) -> String {
    if rmake_hash::is_url(path) {
        return crate::secrets::url_key(path);
    }
    let mut absolute = PathBuf::new();
    for component in root.join(path).components() {
        match component {
            Component::CurDir => {}
            Component::ParentDir => {
                // Unix goes up from where a link leads, and Windows from where it stands.
                if cfg!(unix) && absolute.is_symlink() {
                    absolute = absolute.canonicalize().unwrap_or(absolute);
                }
                absolute.pop();
            }
            other => absolute.push(other),
        }
    }
    key_of(root, &absolute)
}

/// The key of an absolute path that has no `.` or `..` in it.
pub fn key_of(root: &Path, absolute: &Path) -> String {
    let shown = match absolute.strip_prefix(root) {
        Ok(inside) if inside.as_os_str().is_empty() => return ".".into(),
        Ok(inside) => inside,
        Err(_) => absolute,
    };
    shown.to_string_lossy().replace(MAIN_SEPARATOR, "/")
}

/// Values by path, which also finds those of a path's folders and contents.
pub struct PathMap<T>(pub BTreeMap<String, T>);

impl<T> Default for PathMap<T> {
    fn default() -> Self {
        Self(BTreeMap::new())
    }
}

impl<T> PathMap<T> {
    /// The entries for `key`, the folders that hold it, and what it holds.
    pub fn overlapping<'a>(&'a self, key: &str) -> Vec<(&'a String, &'a T)> {
        if self.0.is_empty() || rmake_hash::is_url(key) {
            return Vec::new();
        }
        if key == "." {
            return self.0.iter().filter(|(other, _)| is_inside_root(other)).collect();
        }
        let folders = key.match_indices('/').map(|(end, _)| &key[..end]).chain(is_inside_root(key).then_some("."));
        let mut found: Vec<_> = folders.chain([key]).filter_map(|path| self.0.get_key_value(path)).collect();
        let prefix = format!("{key}/");
        let after = self.0.range::<str, _>((Bound::Included(prefix.as_str()), Bound::Unbounded));
        found.extend(after.take_while(|(other, _)| other.starts_with(&prefix)));
        found
    }
}

fn is_inside_root(key: &str) -> bool {
    !key.starts_with('\0') && !rmake_hash::is_url(key) && Path::new(key).is_relative()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spellings_of_one_path_share_a_key() {
        let root = std::env::temp_dir().join("project");
        for path in ["data/a.csv", "./data//a.csv", "data/x/../a.csv", root.join("data/a.csv").to_str().unwrap()] {
            assert_eq!(key(&root, path), "data/a.csv");
        }
        assert_eq!(key(&root, "data/.."), ".");
        assert!(Path::new(&key(&root, "../other")).is_absolute());
    }

    #[test]
    fn overlap_follows_folders_and_not_prefixes() {
        let map = PathMap(["out", "out/a", "out/a/b", "out/ab", "outer"].map(|path| (path.to_string(), ())).into());
        let found = |key| map.overlapping(key).into_iter().map(|(path, _)| path.as_str()).collect::<Vec<_>>();
        assert_eq!(found("out/a"), ["out", "out/a", "out/a/b"]);
        assert_eq!(found(".").len(), 5);
        assert!(found("ou").is_empty());
    }
}
