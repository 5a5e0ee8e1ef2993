//! What `gc` must keep.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use rmake_hash::Hash;
use rustc_hash::FxHashSet;

use crate::folder::size_of_tree;
use crate::outputs::listing_key;
use crate::{FactKind, INLINE_LIMIT, Listing, Node, Record, Result, Store, Stored};

/// All that the kept records refer to.
#[derive(Default)]
pub(super) struct Live {
    pub values: FxHashSet<Hash>,
    pub nodes: FxHashSet<Hash>,
    pub sources: FxHashSet<Hash>,
    pub runs: FxHashSet<u32>,
    pub kept: BTreeSet<PathBuf>,
    /// The names of input, output and kept files.
    pub files: FxHashSet<String>,
    /// The keys of listings.
    pub listings: FxHashSet<Vec<u8>>,
}

impl Store {
    /// The bytes that keeping a record takes besides what is live already: itself, its value and its files.
    pub(super) fn added_size(&self, record: &Record, live: &Live) -> Result<u64> {
        let mut size = record.encode().len() as u64;
        let mut seen = FxHashSet::default();
        for value in self.values_of(record)? {
            let is_new = value.size > INLINE_LIMIT && !live.values.contains(&value.hash) && seen.insert(value.hash);
            size += if is_new && self.has_value(&value)? { value.size } else { 0 };
        }
        for output in record.head.outputs.iter().filter(|fact| fact.kind == FactKind::Kept) {
            if !live.kept.contains(Path::new(&output.name)) {
                size += size_of_tree(&self.kept_folder().join(&output.name))?;
            }
        }
        Ok(size)
    }

    /// A record's value, and the contents of its output files.
    pub(crate) fn values_of(&self, record: &Record) -> Result<Vec<Stored>> {
        let mut values = vec![record.head.value.clone()];
        for output in &record.head.outputs {
            values.extend(self.listing(output)?.iter().flat_map(Listing::contents).cloned());
        }
        Ok(values)
    }

    /// Adds all that a record refers to.
    pub(super) fn mark(&self, record: &Record, live: &mut Live) -> Result<()> {
        let Record { head, detail } = record;
        live.values.extend(self.values_of(record)?.iter().map(|value| value.hash));
        live.listings.extend(head.outputs.iter().map(listing_key));
        live.runs.insert(detail.attempt.run);
        let kept = head.outputs.iter().filter(|fact| fact.kind == FactKind::Kept);
        live.kept.extend(kept.map(|fact| PathBuf::from(&fact.name)));
        let facts = detail.known.iter().chain(&head.observed).chain(&head.outputs);
        let files = facts.filter(|fact| {
            matches!(
                fact.kind,
                FactKind::File
                    | FactKind::Output
                    | FactKind::Kept
                    | FactKind::Made
                    | FactKind::Changed
                    | FactKind::Appended
            )
        });
        live.files.extend(files.map(|fact| fact.name.clone()));
        let edges = |node: &Node| node.edges.iter().map(|(_, hash)| *hash).collect::<Vec<_>>();
        live.sources.insert(detail.code.own);
        live.sources.extend(head.observed.iter().filter(|fact| fact.kind == FactKind::Listing).map(|fact| fact.hash));
        let mut pending = edges(&detail.code);
        // An item of an axis can be a function.
        pending.extend(detail.known.iter().filter(|fact| fact.kind == FactKind::Axis).map(|fact| fact.hash));
        while let Some(hash) = pending.pop() {
            if live.nodes.insert(hash)
                && let Some(node) = self.node(hash)?
            {
                live.sources.insert(node.own);
                pending.extend(edges(&node));
            }
        }
        Ok(())
    }
}
