//! The project around a run: the text of its modules, and what git says.

use std::path::{Path, PathBuf};

use rmake_store::{Batch, Git, LoggedFile, LoggedParam, Store};

use super::git::{Repository, Status};
use super::texts::{MODULE_LIMIT, as_text, may_show, read_small};
use crate::error::Result;
use crate::plan::Plan;
use crate::plan::capture::Spelled;

/// The plan's modules as they are on disk, with the text of those that may be kept.
pub struct Sources(Vec<(LoggedFile, Option<String>)>);

impl Sources {
    /// `modules` may name files that a load only looked for.
    pub fn read(root: &Path, modules: &[PathBuf]) -> Self {
        let read = |path: &PathBuf| {
            let name = crate::plan::paths::key(root, path.to_str()?);
            let Some(bytes) = read_small(path, MODULE_LIMIT) else {
                let hash = path.is_file().then(|| rmake_hash::file(path))?.ok()?;
                return Some((LoggedFile { name, hash }, None));
            };
            let text = may_show(&name).then(|| as_text(&bytes)).flatten();
            Some((LoggedFile { name, hash: rmake_hash::bytes(&bytes) }, text))
        };
        Self(modules.iter().filter_map(read).collect())
    }

    /// The values that may be shown.
    pub fn spelled(&self, plan: &Plan, params: &[LoggedParam]) -> Spelled {
        let texts = self.0.iter().filter_map(|(_, text)| text.as_deref());
        Spelled::new(texts.chain(params.iter().map(|param| param.json.as_str())), &plan.env)
    }

    /// Adds the texts that the store lacks to `batch`, and gives the list of the modules.
    pub fn keep(&self, store: &Store, batch: &mut Batch) -> Result<rmake_store::List> {
        for (file, text) in &self.0 {
            if let Some(text) = text
                && store.text(file.hash)?.is_none()
            {
                batch.put_text(file.hash, text);
            }
        }
        let files: Vec<_> = self.0.iter().map(|(file, _)| file).collect();
        Ok(store.put_list(&files, |file| &file.name, batch)?)
    }
}

pub struct Surroundings {
    pub sources: Sources,
    status: Option<Status>,
}

impl Surroundings {
    pub fn look(root: &Path, modules: &[PathBuf]) -> Self {
        Self { sources: Sources::read(root, modules), status: Repository::around(root).and_then(|git| git.status()) }
    }

    /// `outputs` are the files that the run itself may have changed.
    pub fn git(&self, root: &Path, outputs: impl FnOnce() -> Vec<PathBuf>) -> Option<Git> {
        let modules: Vec<_> = self.sources.0.iter().map(|(file, _)| root.join(&file.name)).collect();
        Some(self.status.as_ref()?.describe(&modules, &outputs()))
    }
}
