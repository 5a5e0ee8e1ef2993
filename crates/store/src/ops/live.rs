//! What `gc` must keep.

use std::collections::BTreeSet;
use std::path::PathBuf;

use rmake_hash::Hash;
use rustc_hash::FxHashSet;
use serde::Deserialize;

use crate::{FactKind, Node, Record, Result, Store};

/// The names that a plan has.
#[derive(Debug, Default, Deserialize)]
pub struct Planned {
    pub names: FxHashSet<String>,
    /// Families whose members may be others than those among `names`.
    pub unsettled: FxHashSet<String>,
}

impl Planned {
    pub(super) fn lacks(&self, name: &str, family: Option<&str>) -> bool {
        !self.names.contains(name) && family.is_none_or(|family| !self.unsettled.contains(family))
    }
}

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
}

impl Store {
    pub(super) fn mark(&self, Record { head, detail }: &Record, live: &mut Live) -> Result<()> {
        live.values.insert(head.value.hash);
        live.runs.insert(detail.attempt.run);
        let kept = head.outputs.iter().filter(|fact| fact.kind == FactKind::Kept);
        live.kept.extend(kept.map(|fact| PathBuf::from(&fact.name)));
        let facts = detail.known.iter().chain(&head.observed).chain(&head.outputs);
        let files = facts.filter(|fact| matches!(fact.kind, FactKind::File | FactKind::Output | FactKind::Kept));
        live.files.extend(files.map(|fact| fact.name.clone()));
        let edges = |node: &Node| node.edges.iter().map(|(_, hash)| *hash).collect::<Vec<_>>();
        live.sources.insert(detail.code.own);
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
