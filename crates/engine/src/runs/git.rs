//! What git says about the project. Nothing here changes the repository, and without git there is no answer.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use rmake_hash::Hash;
use rmake_store::Git;
use rustc_hash::FxHashMap;

/// A larger file is not read out of a commit to compare it.
const LARGEST_BLOB: u64 = 16 << 20;

/// The repository around a project.
pub struct Repository {
    root: PathBuf,
    /// The top of its working tree.
    top: PathBuf,
}

/// The answer of `git status`. Paths are absolute; an untracked folder stands for all in it.
#[derive(Debug, Default, PartialEq)]
pub struct Status {
    commit: Option<String>,
    branch: Option<String>,
    changed: Vec<PathBuf>,
    untracked: Vec<PathBuf>,
}

impl Status {
    fn parse(top: &Path, output: &str) -> Self {
        let mut status = Self::default();
        let known = |text: &str| (!text.starts_with('(')).then(|| text.to_owned());
        for line in output.split('\0') {
            let path = |field| line.splitn(field, ' ').last().map(|path| top.join(path));
            match line.split_once(' ') {
                Some(("#", header)) => match header.split_once(' ') {
                    Some(("branch.oid", commit)) => status.commit = known(commit),
                    Some(("branch.head", branch)) => status.branch = known(branch),
                    _ => {}
                },
                Some(("1", _)) => status.changed.extend(path(9)),
                Some(("u", _)) => status.changed.extend(path(11)),
                Some(("?", _)) => status.untracked.extend(path(2)),
                _ => {}
            }
        }
        status
    }

    /// A run is dirty if a tracked file differs that is not one of its `outputs`, or if a module was never added.
    pub fn describe(&self, modules: &[PathBuf], outputs: &[PathBuf]) -> Git {
        let is_output = |path: &PathBuf| outputs.iter().any(|output| path.starts_with(output));
        let holds_module = |path: &PathBuf| modules.iter().any(|module| module.starts_with(path));
        let dirty = !self.changed.iter().all(is_output) || self.untracked.iter().any(holds_module);
        Git { commit: self.commit.clone(), branch: self.branch.clone(), dirty }
    }
}

impl Repository {
    /// Looks for `.git` first, so that a project without one starts no process.
    pub fn around(root: &Path) -> Option<Self> {
        let top = root.ancestors().find(|folder| folder.join(".git").exists())?;
        Some(Self { root: root.into(), top: top.into() })
    }

    fn ask(&self, arguments: &[&str], input: &str) -> Option<Vec<u8>> {
        let mut command = Command::new("git");
        command.args(["--no-optional-locks", "-c", "core.fsmonitor=false"]).args(arguments).current_dir(&self.root);
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null()).spawn().ok()?;
        let mut stdin = child.stdin.take()?;
        // Git answers while it reads, so writing all first could fill both pipes.
        let output = std::thread::scope(|scope| {
            scope.spawn(move || stdin.write_all(input.as_bytes()));
            child.wait_with_output()
        });
        output.ok().filter(|output| output.status.success()).map(|output| output.stdout)
    }

    pub fn status(&self) -> Option<Status> {
        let arguments = ["status", "--porcelain=v2", "--branch", "--no-ahead-behind", "--no-renames", "-unormal", "-z"];
        Some(Status::parse(&self.top, &String::from_utf8_lossy(&self.ask(&arguments, "")?)))
    }

    /// The commit that a branch, a tag or any other revision names.
    pub fn commit(&self, revision: &str) -> Option<String> {
        let revision = format!("{revision}^{{commit}}");
        let output = self.ask(&["rev-parse", "--verify", "--quiet", "--end-of-options", &revision], "")?;
        Some(String::from_utf8(output).ok()?.trim().into())
    }

    /// The hashes that those small files of a commit have whose names are wanted, with either line end. Names start at the root.
    pub fn hashes(&self, commit: &str, is_wanted: impl Fn(&str) -> bool) -> Option<FxHashMap<String, [Hash; 2]>> {
        let tree = self.ask(&["ls-tree", "-r", "-l", "-z", commit], "")?;
        let tree = String::from_utf8_lossy(&tree);
        let blobs: Vec<_> = tree.split('\0').filter_map(small_blob).filter(|(name, ..)| is_wanted(name)).collect();
        let ids: String = blobs.iter().map(|(_, id, _)| format!("{id}\n")).collect();
        let output = self.ask(&["cat-file", "--batch"], &ids)?;
        let (mut rest, mut hashes) = (output.as_slice(), FxHashMap::default());
        for (name, _, size) in blobs {
            let start = memchr::memchr(b'\n', rest)? + 1;
            let content = rest.get(start..start + size)?;
            rest = rest.get(start + size + 1..)?;
            if !content.starts_with(b"version https://git-lfs") {
                hashes.insert(name.to_owned(), [rmake_hash::bytes(content), rmake_hash::bytes(&with_returns(content))]);
            }
        }
        Some(hashes)
    }
}

/// The name, id and size in a line of `ls-tree`, unless it is a link, a submodule or large.
fn small_blob(line: &str) -> Option<(&str, &str, usize)> {
    let (about, name) = line.split_once('\t')?;
    let [mode, _, id, size] = about.split_whitespace().collect::<Vec<_>>()[..] else { return None };
    let size = size.parse::<u64>().ok().filter(|&size| size <= LARGEST_BLOB && mode.starts_with("100"))?;
    Some((name, id, size as usize))
}

/// The content as a checkout on Windows may have it.
fn with_returns(content: &[u8]) -> Vec<u8> {
    content.split(|&byte| byte == b'\n').collect::<Vec<_>>().join(&b"\r\n"[..])
}

#[cfg(test)]
mod tests {
    use super::*;

    const OUTPUT: &str = "# branch.oid abc\0# branch.head (detached)\0\
        1 .M N... 100644 100644 100644 aa bb out/a report.html\0? notes/\0";

    fn is_dirty(modules: &[&str], outputs: &[&str]) -> bool {
        let paths = |names: &[&str]| names.iter().map(|name| Path::new("/top").join(name)).collect::<Vec<_>>();
        let git = Status::parse(Path::new("/top"), OUTPUT).describe(&paths(modules), &paths(outputs));
        assert_eq!((git.commit.as_deref(), git.branch), (Some("abc"), None));
        git.dirty
    }

    #[test]
    fn outputs_and_stray_files_do_not_make_a_run_dirty() {
        assert!(!is_dirty(&["plan.ts"], &["out/a report.html"]));
        assert!(!is_dirty(&["plan.ts"], &["out"]));
        assert!(is_dirty(&["plan.ts"], &[]));
        assert!(is_dirty(&["notes/helper.ts"], &["out"]));
    }
}
