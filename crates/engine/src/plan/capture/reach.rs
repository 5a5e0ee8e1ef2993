//! The targets and files that code leads to.

use rmake_store::Place;
use smallvec::SmallVec;

use super::{Capture, Ref, kind};

/// A path that is known before the run.
#[derive(Clone)]
pub struct Tracked {
    pub key: String,
    pub place: Option<Place>,
}

#[derive(Default)]
struct Files {
    inputs: Vec<Tracked>,
    outputs: Vec<Tracked>,
}

/// The order of each list depends only on what is hashed.
#[derive(Default)]
pub struct Reach {
    pub targets: SmallVec<[u32; 4]>,
    files: Option<Box<Files>>,
    pub computes_outputs: bool,
}

impl Reach {
    pub fn inputs(&self) -> &[Tracked] {
        self.files.as_ref().map_or(&[], |files| &files.inputs)
    }

    pub fn outputs(&self) -> &[Tracked] {
        self.files.as_ref().map_or(&[], |files| &files.outputs)
    }

    fn add_file(&mut self, capture: &Capture, node: Ref) {
        let Some(site) = capture.site(node) else { return };
        let files = self.files.get_or_insert_default();
        let list = if capture.kind(node) == kind::INPUT { &mut files.inputs } else { &mut files.outputs };
        list.push(Tracked { key: site.name.clone(), place: site.place.clone() });
    }
}

/// Walks from many roots without clearing its marks between them.
pub struct Walker<'a> {
    capture: &'a Capture,
    nodes: Vec<u32>,
    declarations: Vec<u32>,
    walk: u32,
    stack: Vec<Ref>,
}

impl<'a> Walker<'a> {
    pub fn new(capture: &'a Capture) -> Self {
        let (nodes, declarations) = (vec![0; capture.len()], vec![0; capture.names.len()]);
        Self { capture, nodes, declarations, walk: 0, stack: Vec::new() }
    }

    pub fn reach(&mut self, roots: impl IntoIterator<Item = Ref>) -> Reach {
        self.walk += 1;
        self.stack.extend(roots);
        let mut reach = Reach::default();
        while let Some(at) = self.stack.pop() {
            if let Some(declaration) = at.declaration() {
                if std::mem::replace(&mut self.declarations[declaration as usize], self.walk) != self.walk {
                    reach.targets.push(declaration);
                }
            } else if let Some(node) = at.node().filter(|_| self.capture.reaches(at))
                && std::mem::replace(&mut self.nodes[node], self.walk) != self.walk
            {
                match self.capture.kind(at) {
                    kind::INPUT | kind::OUTPUT => reach.add_file(self.capture, at),
                    kind::COMPUTED_OUTPUT => reach.computes_outputs = true,
                    _ => {}
                }
                self.stack.extend(self.capture.raw_edges(node).rev().map(|(_, to)| to));
            }
        }
        if let Some(files) = &mut reach.files {
            for list in [&mut files.inputs, &mut files.outputs] {
                list.sort_by(|a, b| a.key.cmp(&b.key));
                list.dedup_by(|a, b| a.key == b.key);
            }
        }
        reach
    }
}
