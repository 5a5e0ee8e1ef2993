//! The hashes that the graph had before `secret()` hid a text in it, or before passwords were left out of URLs.

use rmake_hash::Hash;

use super::{Capture, Entry, Ref};

impl Capture {
    pub fn set_former_labels(&mut self, labels: Vec<Vec<(u32, String)>>) {
        let hashed = |(label, text): (u32, String)| (label, rmake_hash::bytes(text.as_bytes()));
        self.former_labels = labels.into_iter().map(|former| former.into_iter().map(hashed).collect()).collect();
    }

    /// Each answers only `deep`. They are made when a record first fails to match.
    pub fn formers(&self) -> &[Capture] {
        let former = |labels: &Vec<(u32, Hash)>| {
            let entries = self.entries.iter().map(|entry| Entry { at: entry.at, ..Entry::default() }).collect();
            let (words, mut label_hashes) = (self.words.clone(), self.label_hashes.clone());
            labels.iter().for_each(|&(label, hash)| label_hashes[label as usize] = hash);
            let (site_hashes, names) = (self.site_hashes.clone(), self.names.clone());
            let mut former = Self { words, entries, label_hashes, site_hashes, names, ..Self::default() };
            former.hash_all();
            former
        };
        self.formers.get_or_init(|| self.former_labels.iter().map(former).collect())
    }

    /// Whether a node without its edges has this hash, or had it while its password still counted.
    pub fn has_own(&self, of: Ref, hash: Hash) -> bool {
        let former = self.site(of).and_then(|site| site.with_password.as_ref());
        self.own(of) == hash || former.is_some_and(|text| rmake_hash::bytes(text.as_bytes()) == hash)
    }
}
