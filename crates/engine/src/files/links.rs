//! A file that is reached through a link is the same file as at its real path.

use std::path::{Path, PathBuf};

use rmake_observe::Access;
use rustc_hash::FxHashMap;

/// No system follows more links than this.
const MOST_LINKS: usize = 40;

/// Gives each read through a link a twin at its real path, and each write that path alone, so that a reader and a writer
/// meet however they spell it. A real path outside the project is left out, since it would not move with the project.
pub fn follow_links(root: &Path, accesses: &mut Vec<Access>) {
    let Some(real_root) = accesses.first().and_then(|_| root.canonicalize().ok()) else { return };
    let (mut folders, mut twins) = (FxHashMap::default(), Vec::new());
    for access in accesses.iter_mut() {
        let real = real_path(&access.path, &mut folders, MOST_LINKS);
        let inside = real.strip_prefix(&real_root).ok().map(|rest| root.join(rest));
        match inside.filter(|inside| *inside != access.path) {
            Some(path) if access.kind.is_change() => access.path = path,
            Some(path) => twins.push(Access { path, ..access.clone() }),
            None => {}
        }
    }
    accesses.append(&mut twins);
}

/// Unlike `canonicalize`, it also follows a link to a file that is not there yet.
fn real_path(path: &Path, folders: &mut FxHashMap<PathBuf, PathBuf>, links_left: usize) -> PathBuf {
    let (Some(parent), Some(name)) = (path.parent(), path.file_name()) else {
        return path.canonicalize().unwrap_or_else(|_| path.into());
    };
    if !folders.contains_key(parent) {
        let real = real_path(parent, folders, links_left);
        folders.insert(parent.into(), real);
    }
    let folder = &folders[parent];
    match path.read_link().ok().filter(|_| links_left > 0) {
        Some(target) => real_path(&folder.join(target), folders, links_left - 1),
        None => folder.join(name),
    }
}

#[cfg(all(test, unix))]
mod tests {
    use std::os::unix::fs::symlink;

    use rmake_observe::Kind;

    use super::*;

    #[test]
    fn a_read_gains_its_real_path_and_a_write_takes_it() {
        let dir = tempfile::tempdir().unwrap();
        std::fs::create_dir(dir.path().join("out")).unwrap();
        symlink("out", dir.path().join("latest")).unwrap();
        symlink("latest/../out/unwritten", dir.path().join("dangling")).unwrap();
        symlink("loop", dir.path().join("loop")).unwrap();
        let access = |(kind, name)| Access { path: dir.path().join(name), kind, pattern: None, before: None };
        let mut accesses =
            [(Kind::Replace, "latest/a"), (Kind::Read, "dangling"), (Kind::Read, "loop")].map(access).into();
        follow_links(dir.path(), &mut accesses);
        let paths: Vec<_> = accesses.iter().map(|access| access.path.strip_prefix(dir.path()).unwrap()).collect();
        assert_eq!(paths, ["out/a", "dangling", "loop", "out/unwritten"].map(Path::new));
    }
}
