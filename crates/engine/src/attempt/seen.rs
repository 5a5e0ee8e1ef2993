//! The files that an attempt was seen to use.

use std::path::Path;

use rmake_observe::Seen;

use super::Attempt;

impl Attempt {
    /// Takes all that was observed of it, just before it ends. What is in the store never counts.
    pub fn set_seen(&mut self, mut seen: Seen) {
        let (store, values) = (self.resources.files.kept_folder().parent(), self.resources.values.folder().dir());
        let own: Vec<&Path> = store.into_iter().chain([values]).filter(|folder| folder.is_absolute()).collect();
        seen.accesses.retain(|access| !own.iter().any(|folder| access.path.starts_with(folder)));
        self.seen = seen;
    }

    pub fn seen(&self) -> &Seen {
        &self.seen
    }
}
