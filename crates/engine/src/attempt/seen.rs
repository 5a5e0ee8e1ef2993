//! The files that an attempt was seen to use.

use std::path::Path;

use rmake_observe::Seen;
use rmake_store::{Fact, FactKind};

use super::{Attempt, Product};
use crate::files::{Marked, follow_links};

impl Attempt {
    /// Takes all that was observed of it, just before it ends. What is in the store never counts.
    pub fn set_seen(&mut self, mut seen: Seen) {
        let (store, values) = (self.resources.files.kept_folder().parent(), self.resources.values.folder().dir());
        let own: Vec<&Path> = store.into_iter().chain([values]).filter(|folder| folder.is_absolute()).collect();
        follow_links(&self.resources.plan.root, &mut seen.accesses);
        seen.accesses.retain(|access| !own.iter().any(|folder| access.path.starts_with(folder)));
        self.seen = seen;
    }

    /// Adds the facts about what was observed, beyond those of the marked files that the product has already.
    pub(super) fn add_seen(&self, product: &mut Product) {
        let gap = |gap: &String| Fact { kind: FactKind::Unseen, name: gap.clone(), hash: Default::default() };
        product.observed.extend(self.seen.gaps.iter().map(gap));
        if self.seen.accesses.is_empty() {
            return;
        }
        let inputs = self.task.files.iter().chain(&product.observed).filter(|fact| fact.kind == FactKind::File);
        let outputs = product.outputs.iter().filter(|fact| fact.kind == FactKind::Output);
        let marked = Marked {
            inputs: inputs.map(|fact| &*fact.name).collect(),
            outputs: outputs.map(|fact| &*fact.name).collect(),
        };
        product.files = self.resources.files.facts_of(&self.seen.accesses, &marked, self.began);
    }
}
