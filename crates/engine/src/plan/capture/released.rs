//! The hashes that rmake 0.1 would give, as far as its graph differed only by kinds of edges that it did not have.

use rmake_hash::Hash;

use super::{Capture, Entry, Ref};

/// What the tracer's `added` puts before the label of such an edge.
pub const ADDED: &str = " (+";

impl Capture {
    /// The hash of all that `of` leads to, without the added edges.
    pub fn released(&self, of: Ref) -> Hash {
        let hashes = self.released.get_or_init(|| self.hash_without_added());
        of.node().and_then(|node| hashes.get(node).copied()).unwrap_or_else(|| self.deep(of))
    }

    /// Empty if there are no added edges.
    fn hash_without_added(&self) -> Vec<Hash> {
        let is_added: Vec<bool> = self.labels.iter().map(|label| label.starts_with(ADDED)).collect();
        if !is_added.contains(&true) {
            return Vec::new();
        }
        let (mut words, mut entries) = (Vec::with_capacity(self.words.len()), vec![Entry::default(); self.len()]);
        let mut order: Vec<usize> = (0..self.len()).collect();
        order.sort_by_key(|&node| self.entries[node].at);
        for node in order {
            let at = words.len();
            entries[node].at = at as u32;
            words.extend((0..4).map(|offset| self.word(node, offset)));
            words.extend(
                self.raw_edges(node)
                    .filter(|(label, _)| !is_added[*label as usize])
                    .flat_map(|(label, to)| [label, to.0]),
            );
            words[at + 3] = (words.len() - at - 4) as u32 / 2;
        }
        let (label_hashes, site_hashes, names) =
            (self.label_hashes.clone(), self.site_hashes.clone(), self.names.clone());
        let mut plain = Self { words, entries, label_hashes, site_hashes, names, ..Self::default() };
        plain.hash_all();
        plain.entries.iter().map(|entry| entry.deep).collect()
    }
}
