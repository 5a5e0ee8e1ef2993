//! `gc --prune --outputs`: removes the output files of targets and members that the plan no longer has.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use super::{GcOptions, family_of};
use crate::outputs::{hash_of_path, leads_through_link};
use crate::{FactKind, Result, Store, folder};

impl Store {
    /// Removes each output that is under the root, is as its command wrote it, and is of no use to a remaining target.
    pub(super) fn remove_orphans(&self, root: &Path, options: GcOptions) -> Result<Vec<String>> {
        let mut used: BTreeSet<PathBuf> = options.planned.iter().flat_map(|it| &it.files).map(PathBuf::from).collect();
        let (mut written, mut orphans) = (BTreeSet::new(), BTreeSet::new());
        self.each_latest(|name, record| {
            let outputs = record.head.outputs.iter().filter(|fact| fact.kind != FactKind::Kept);
            if options.is_gone(name, family_of(record)) {
                orphans.extend(outputs.map(|fact| (fact.name.clone(), fact.hash)));
            } else {
                written.extend(outputs.map(|fact| PathBuf::from(&fact.name)));
                used.extend(
                    record.head.observed.iter().chain(&record.detail.known).map(|fact| fact.name.clone().into()),
                );
            }
        })?;
        used.extend(written.iter().cloned());
        let mut removed = Vec::new();
        for (name, hash) in orphans {
            let (relative, path) = (Path::new(&name), root.join(&name));
            // Paths sort by component, so what a folder holds comes straight after it.
            let is_used = used.range(relative.to_owned()..).next().is_some_and(|next| next.starts_with(relative))
                || relative.ancestors().any(|folder| written.contains(folder));
            let is_inside = relative.is_relative() && name != "." && !leads_through_link(root, relative);
            if is_inside && !is_used && hash_of_path(&path) == Some(hash) {
                if !options.dry_run {
                    folder::remove(&path)?;
                }
                removed.push(name);
            }
        }
        Ok(removed)
    }
}
