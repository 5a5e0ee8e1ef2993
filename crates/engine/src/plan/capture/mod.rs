//! The graph of code and variables that commands refer to, as `ts/trace/capture/graph.ts` writes it.

mod cycles;
mod former;
mod nameless;
mod preview;
mod reach;
mod released;
mod uses;

use std::path::Path;
use std::sync::{Arc, OnceLock};

use rmake_hash::Hash;
use rmake_store::{Node, Place};
use serde::Deserialize;

pub use nameless::{Nameless, Summary};
pub use preview::Spelled;
pub use reach::{Reach, Tracked, Walker};
pub use released::ADDED;

use crate::mix::Mix;
use crate::plan::paths;
use crate::secrets;

/// A node, a declaration, a small integer or a string: an index above two tag bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Deserialize)]
pub struct Ref(pub u32);

impl Ref {
    pub fn node(self) -> Option<usize> {
        (self.0 & 3 == 0).then_some(self.0 as usize >> 2)
    }

    pub fn declaration(self) -> Option<u32> {
        (self.0 & 3 == 1).then_some(self.0 >> 2)
    }
}

pub mod kind {
    pub const CODE: u8 = 0;
    pub const VALUE: u8 = 1;
    pub const PACKAGE: u8 = 2;
    pub const ENV: u8 = 3;
    pub const INPUT: u8 = 4;
    pub const OUTPUT: u8 = 5;
    pub const COMPUTED_OUTPUT: u8 = 6;
}

#[derive(Deserialize)]
pub struct Site {
    hash: String,
    /// What analysis says of it without names, if it says anything.
    #[serde(default)]
    nameless: String,
    pub name: String,
    pub place: Option<Place>,
    pub source: String,
    /// It is an expression that made or changed an object, and no function.
    #[serde(default)]
    pub expression: bool,
    /// What `hash` or the path would be with the password of a URL, which rmake 0.1 counted.
    #[serde(default, rename = "withPassword")]
    with_password: Option<String>,
}

#[derive(Clone, Copy, Default)]
struct Entry {
    deep: Hash,
    /// Where the node starts in `words`.
    at: u32,
    /// It leads to a target or a file.
    reaches: bool,
    /// It is or leads to more than plain data, so it is kept to explain a later change.
    explained: bool,
}

#[derive(Default)]
pub struct Capture {
    /// Each node's hash without the added edges, once it is asked for.
    released: OnceLock<Vec<Hash>>,
    former_labels: Vec<Vec<(u32, Hash)>>,
    formers: OnceLock<Vec<Capture>>,
    words: Vec<u32>,
    entries: Vec<Entry>,
    labels: Vec<String>,
    label_hashes: Vec<Hash>,
    sites: Vec<Site>,
    site_hashes: Vec<Hash>,
    pub names: Vec<Arc<str>>,
}

impl Capture {
    pub fn new(root: &Path, words: Vec<u32>, labels: Vec<String>, mut sites: Vec<Site>, names: Vec<Arc<str>>) -> Self {
        labels.iter().filter(|label| label.contains('@')).for_each(|label| secrets::note_passwords(label));
        for site in sites.iter_mut().filter(|site| site.source.contains('@')) {
            secrets::note_passwords(&site.source);
            site.source = secrets::without_passwords(&site.source);
        }
        let label_hashes = labels.iter().map(|label| rmake_hash::bytes(label.as_bytes())).collect();
        let site_hashes = sites.iter().map(|site| rmake_hash::bytes(site.hash.as_bytes())).collect();
        let mut capture = Self { words, labels, label_hashes, sites, site_hashes, names, ..Self::default() };
        capture.index(root);
        capture.hash_all();
        capture
    }

    fn index(&mut self, root: &Path) {
        let mut at = 0;
        while let Some(&[id, kind, subject, count]) = self.words.get(at..at + 4) {
            if self.entries.len() <= id as usize {
                self.entries.resize(id as usize + 1, Entry::default());
            }
            self.entries[id as usize].at = at as u32;
            if matches!(kind as u8, kind::INPUT | kind::OUTPUT) {
                let site = &mut self.sites[subject as usize];
                let key = paths::key(root, &site.name);
                let given = std::mem::replace(&mut site.name, key);
                site.with_password = Some(given).filter(|given| rmake_hash::is_url(given));
                self.site_hashes[subject as usize] = rmake_hash::bytes(site.name.as_bytes());
            }
            at += 4 + 2 * count as usize;
        }
    }

    fn word(&self, node: usize, offset: usize) -> u32 {
        self.words[self.entries[node].at as usize + offset]
    }

    fn raw_edges(&self, node: usize) -> impl DoubleEndedIterator<Item = (u32, Ref)> {
        let start = self.entries[node].at as usize + 4;
        self.words[start..start + 2 * self.word(node, 3) as usize].chunks_exact(2).map(|edge| (edge[0], Ref(edge[1])))
    }

    pub fn edges(&self, of: Ref) -> impl DoubleEndedIterator<Item = (&str, Ref)> {
        let edges = of.node().into_iter().flat_map(|node| self.raw_edges(node));
        edges.map(|(label, to)| (self.labels[label as usize].as_str(), to))
    }

    pub fn kind(&self, of: Ref) -> u8 {
        of.node().map_or(kind::VALUE, |node| self.word(node, 1) as u8)
    }

    pub fn site(&self, of: Ref) -> Option<&Site> {
        let node = of.node().filter(|_| matches!(self.kind(of), kind::CODE | kind::INPUT | kind::OUTPUT))?;
        Some(&self.sites[self.word(node, 2) as usize])
    }

    /// The name of a function, package, environment variable or file. Data has none.
    pub fn name(&self, of: Ref) -> &str {
        match (of.node(), self.kind(of)) {
            (Some(node), kind::PACKAGE | kind::ENV) => &self.labels[self.word(node, 2) as usize],
            _ => self.site(of).map_or("", |site| &site.name),
        }
    }

    /// Whether a value node stands for an export of a package or of Node, by the subject that the tracer gives those.
    pub fn is_export(&self, of: Ref) -> bool {
        let subject =
            of.node().filter(|_| self.kind(of) == kind::VALUE).map(|node| &self.labels[self.word(node, 2) as usize]);
        subject.is_some_and(|subject| subject.starts_with("export") || subject == "built in")
    }

    /// The hash of a node without its edges.
    pub fn own(&self, of: Ref) -> Hash {
        let Some(node) = of.node() else { return self.deep(of) };
        match self.kind(of) {
            kind::CODE | kind::INPUT | kind::OUTPUT => self.site_hashes[self.word(node, 2) as usize],
            kind::COMPUTED_OUTPUT => Hash::default(),
            _ => self.label_hashes[self.word(node, 2) as usize],
        }
    }

    /// The hash of all that `of` leads to. A target counts by its name.
    pub fn deep(&self, of: Ref) -> Hash {
        let index = of.0 as usize >> 2;
        match of.0 & 3 {
            0 => self.entries[index].deep,
            1 => Mix::default().number(1).text(&self.names[index]).finish(),
            2 => Hash(index as u128),
            _ => self.label_hashes[index],
        }
    }

    pub fn is_explained(&self, of: Ref) -> bool {
        of.node().is_some_and(|node| self.entries[node].explained)
    }

    /// Whether it leads to a target or a file.
    pub fn reaches(&self, of: Ref) -> bool {
        of.node().is_some_and(|node| self.entries[node].reaches)
    }

    pub fn len(&self) -> usize {
        self.entries.len()
    }

    /// The node as the store keeps it, with `more` edges after its own.
    pub fn describe(&self, of: Ref, more: &[(&str, Ref)]) -> Node {
        let edges = self.edges(of).chain(more.iter().copied());
        let edges = edges.map(|(label, to)| (label.to_string(), self.deep(to))).collect();
        Node { kind: self.kind(of), own: self.own(of), name: self.name(of).into(), edges }
    }

    /// Visits the nodes under `roots` that are more than plain data. `visit` says whether to go on below one.
    pub fn each_explained<'a>(&'a self, roots: &[(&'a str, Ref)], mut visit: impl FnMut(&'a str, Ref) -> bool) {
        let mut stack: Vec<_> = roots.iter().rev().copied().filter(|(_, to)| self.is_explained(*to)).collect();
        while let Some((label, at)) = stack.pop() {
            if visit(label, at) {
                stack.extend(self.edges(at).rev().filter(|(_, to)| self.is_explained(*to)));
            }
        }
    }
}
