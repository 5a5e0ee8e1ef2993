//! Output files that someone has edited, set aside before they are overwritten.

use std::fs;
use std::path::{Component, Path, PathBuf};

use rmake_hash::Hash;
use rustc_hash::FxHashSet;

use super::listing::{describe, walk};
use crate::error::Context;
use crate::folder::ALTERED;
use crate::time::{iso, microseconds_now};
use crate::{Fact, Listing, Result, Store, durable};

impl Store {
    /// The files whose content none of these versions of `output` has: their paths from it, and their hashes.
    pub fn altered_files(&self, output: &Path, versions: &[&Fact]) -> Result<Vec<(String, Hash)>> {
        let mut known: FxHashSet<Hash> = versions.iter().map(|version| version.hash).collect();
        for version in versions {
            known.extend(self.listing(version)?.iter().flat_map(Listing::contents).map(|content| content.hash));
        }
        let mut altered = Vec::new();
        for found in walk(&followed(output))? {
            let hash = found.file_size().map(|size| describe(&found.place, size)).transpose()?.map(|it| it.hash);
            altered.extend(hash.filter(|hash| !known.contains(hash)).map(|hash| (found.path, hash)));
        }
        Ok(altered)
    }

    /// Copies these files of an output to `altered/<time>/<name>`, syncs them, and gives that path.
    pub fn set_aside(&self, name: &str, output: &Path, files: &[String]) -> Result<PathBuf> {
        let top = self.dir().join(ALTERED).join(iso(microseconds_now()).replace(':', "-"));
        let parts = Path::new(name).components().filter(|part| matches!(part, Component::Normal(_)));
        let (aside, output) = (top.join(parts.collect::<PathBuf>()), followed(output));
        let within = |folder: &Path, file: &str| if file.is_empty() { folder.to_owned() } else { folder.join(file) };
        for file in files {
            let to = within(&aside, file);
            fs::create_dir_all(to.parent().unwrap_or(&top)).context("create", &to)?;
            self.clone_file(&within(&output, file))?
                .persist(&to)
                .map_err(|failed| failed.error)
                .context("write", &to)?;
        }
        durable::sync_trees(std::slice::from_ref(&top))?;
        top.ancestors().skip(1).take(2).try_for_each(durable::sync_folder)?;
        Ok(aside)
    }
}

/// A command writes through an output that is a link, so what it would overwrite is where that leads.
fn followed(output: &Path) -> PathBuf {
    output.canonicalize().unwrap_or_else(|_| output.to_owned())
}
