//! A loaded plan: each declaration with its hashes and what it needs. It never changes.

pub(crate) mod capture;
mod links;
pub(crate) mod paths;
#[cfg(test)]
pub(crate) mod sample;
mod shape;
pub mod spec;
mod target_options;

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use rmake_hash::Hash;
use rmake_store::{Fact, Failure, Place};
use rustc_hash::{FxHashMap, FxHashSet};
use serde::{Deserialize, Serialize};

pub(crate) use links::{missing_input, shared_output};
pub use shape::{Axis, Item, Shape, count_members};
use spec::{Packed, Settings};
pub use target_options::{Backoff, Memory, PoolSpec, TargetOptions};

use crate::error::{Error, ErrorCode, Result, quote};
use crate::mix::Mix;
use crate::plan::capture::{Capture, Reach, Ref, Tracked, Walker, kind};
use crate::plan::paths::PathMap;

/// How many functions and variables an outline names.
const OUTLINE_LIMIT: usize = 256;
/// How many of a family's items it covers. Each member's job carries the outline, so it must not grow with the family.
const OUTLINE_ITEMS: usize = 16;

/// A declaration. Another load of the plan may number it differently, so its index only says where to look first.
#[derive(Clone, Serialize, Deserialize)]
pub struct Declared {
    pub name: Arc<str>,
    pub index: u32,
}

pub struct Declaration {
    pub command: Ref,
    settings: u32,
    /// The hash of the command, the options that shape its result, and all they refer to.
    pub code: Hash,
    pub reach: Reach,
    /// What must be built first without counting as a dependency: writers of its inputs, and what triggers mention.
    pub after: Vec<u32>,
    pub shape: Option<Box<Shape>>,
}

pub struct Plan {
    pub root: PathBuf,
    pub(crate) capture: Capture,
    pub(crate) declarations: Vec<Declaration>,
    settings: Vec<Settings>,
    /// What the functions of each settings' trigger refer to.
    trigger_reach: Vec<Reach>,
    by_name: FxHashMap<Arc<str>, u32>,
    /// Each declaration comes after those it needs.
    pub(crate) order: Vec<u32>,
    /// The outputs that are known before the run, each with the declaration that writes it first.
    pub(crate) writers: PathMap<(u32, Tracked)>,
    /// The files that were read, listed or imported while it loaded.
    load_reads: OnceLock<Vec<Fact>>,
    pub(crate) env: BTreeMap<String, String>,
    pub(crate) secrets: Vec<String>,
    pub(crate) headers: rmake_hash::Headers,
    pub(crate) packages: BTreeMap<String, String>,
    pub(crate) codecs: BTreeMap<String, Ref>,
}

/// A variable's name as facts hold it. Windows ignores its case.
fn recorded_name(name: String) -> String {
    if cfg!(windows) { name.to_uppercase() } else { name }
}

impl Plan {
    pub fn new(packed: Packed) -> Result<Self> {
        let Packed { words, labels, names, declarations, rest } = packed;
        let mut capture = Capture::new(&rest.root, words, labels, rest.sites, names);
        capture.set_former_labels(rest.former_labels);
        let mut walker = Walker::new(&capture);
        let declare = |pair: &[u32]| declare(&capture, &mut walker, Ref(pair[0]), pair[1], &rest.settings);
        let mut declarations: Vec<_> = declarations.chunks_exact(2).map(declare).collect();
        for spec in rest.shapes {
            let index = spec.declaration as usize;
            declarations[index].shape = Some(Box::new(Shape::new(spec, &capture, &mut walker)));
        }
        let trigger_reach = rest.settings.iter().map(|each| walker.reach(each.trigger.functions.clone())).collect();
        let mut plan = Self {
            root: rest.root,
            capture,
            declarations,
            settings: rest.settings,
            trigger_reach,
            by_name: FxHashMap::default(),
            order: Vec::new(),
            writers: PathMap::default(),
            load_reads: OnceLock::new(),
            env: rest.env.into_iter().map(|(name, value)| (recorded_name(name), value)).collect(),
            secrets: rest.secrets,
            headers: rest.headers,
            packages: rest.packages,
            codecs: rest.codecs,
        };
        plan.index_names()?;
        plan.link()?;
        plan.check_shapes()?;
        Ok(plan)
    }

    pub(crate) fn is_temporary(&self, id: u32) -> bool {
        self.options(id).temporary == Some(true)
    }

    fn index_names(&mut self) -> Result<()> {
        self.by_name.reserve(self.declarations.len());
        for (index, name) in self.capture.names.iter().enumerate() {
            if let Some(first) = self.by_name.insert(name.clone(), index as u32) {
                let error = Error::plan("duplicate-name", format!("The name {} is used twice.", quote(name)))
                    .hint("Give each target its own name: in a loop or a factory, pass a name option.");
                return Err(Error { declarations: [first, index as u32].into(), ..error });
            }
        }
        Ok(())
    }

    pub(crate) fn set_load_reads(&self, reads: Vec<Fact>) {
        self.load_reads.get_or_init(|| reads);
    }

    pub(crate) fn load_reads(&self) -> &[Fact] {
        self.load_reads.get().map_or(&[], Vec::as_slice)
    }

    /// The deep hash of a node of the plan's capture graph.
    pub fn hash_of(&self, reference: u32) -> Hash {
        self.capture.deep(Ref(reference))
    }

    pub fn find(&self, name: &str) -> Option<u32> {
        self.by_name.get(name).copied()
    }

    pub(crate) fn declared(&self, id: u32) -> Declared {
        Declared { name: self.name(id).clone(), index: id }
    }

    pub(crate) fn locate(&self, Declared { name, index }: &Declared) -> Option<u32> {
        if self.capture.names.get(*index as usize) == Some(name) { Some(*index) } else { self.find(name) }
    }

    /// The paths of the inputs and of the outputs that are known before a run.
    pub fn files(&self) -> [Vec<PathBuf>; 2] {
        let reaches = self.ids().flat_map(|id| self.reaches(id)).chain(&self.trigger_reach);
        let inputs: BTreeSet<_> = reaches.flat_map(|reach| reach.inputs()).map(|input| &input.key).collect();
        let local = inputs.into_iter().filter(|key| !rmake_hash::is_url(key));
        [local.map(|key| self.root.join(key)).collect(), self.writers.0.keys().map(|key| self.root.join(key)).collect()]
    }

    pub(crate) fn ids(&self) -> std::ops::Range<u32> {
        0..self.declarations.len() as u32
    }

    pub(crate) fn get(&self, id: u32) -> &Declaration {
        &self.declarations[id as usize]
    }

    pub(crate) fn name(&self, id: u32) -> &Arc<str> {
        &self.capture.names[id as usize]
    }

    pub(crate) fn settings(&self, id: u32) -> &Settings {
        &self.settings[self.get(id).settings as usize]
    }

    pub(crate) fn options(&self, id: u32) -> &TargetOptions {
        &self.settings(id).options
    }

    /// Each hash that a declaration's code may have had before something in it became secret.
    pub(crate) fn former_codes(&self, id: u32) -> impl Iterator<Item = Hash> {
        let (command, extras) = (self.get(id).command, &self.settings(id).extras);
        self.capture.formers().iter().map(move |former| code_hash(former, command, extras))
    }

    /// The key of a record, from what the `key` option gave. Options that shape the stored bytes still count.
    pub(crate) fn scoped_key(&self, id: u32, name: &str, given: Hash, repeat: u64) -> Hash {
        let mut mix = Mix::default();
        mix.text("key").text(name).hash(given).number(repeat);
        self.settings(id).extras.iter().for_each(|(label, to)| _ = mix.text(label).hash(self.capture.deep(*to)));
        mix.finish()
    }

    pub(crate) fn trigger_reach(&self, id: u32) -> &Reach {
        &self.trigger_reach[self.get(id).settings as usize]
    }

    pub(crate) fn shape(&self, id: u32) -> &Shape {
        self.get(id).shape.as_ref().expect("only families and reductions are asked for their shape")
    }

    /// An item of an axis that is an array.
    pub(crate) fn item(&self, id: u32, axis: u32, index: u32) -> Option<&Item> {
        match &self.get(id).shape.as_ref()?.axes.get(axis as usize)?.1 {
            Axis::Array(items) => items.get(index as usize),
            _ => None,
        }
    }

    pub(crate) fn place(&self, id: u32) -> Option<&Place> {
        self.capture.site(self.get(id).command)?.place.as_ref()
    }

    /// The reach of the command, then of each item of its arrays.
    pub(crate) fn reaches(&self, id: u32) -> impl Iterator<Item = &Reach> {
        let items = self.get(id).shape.iter().flat_map(|shape| shape.items()).map(|(_, item)| &item.reach);
        std::iter::once(&self.get(id).reach).chain(items)
    }

    /// The command, the options that shape its result, `meta`, and the items of its arrays.
    pub(crate) fn roots(&self, id: u32) -> Vec<(&str, Ref)> {
        self.first_roots(id, usize::MAX)
    }

    fn first_roots(&self, id: u32, most_items: usize) -> Vec<(&str, Ref)> {
        let Settings { extras, meta, .. } = self.settings(id);
        let extras = extras.iter().map(|(label, to)| (label.as_str(), *to)).chain(meta.map(|to| ("meta", to)));
        let items =
            self.get(id).shape.iter().flat_map(|shape| shape.items()).map(|(axis, item)| (axis, item.reference));
        std::iter::once(("the command", self.get(id).command)).chain(extras).chain(items.take(most_items)).collect()
    }

    /// Equal in two loads of a plan if either may run this declaration's code.
    pub(crate) fn signature(&self, id: u32, for_trigger: bool) -> Hash {
        let (declaration, settings) = (self.get(id), self.settings(id));
        if for_trigger {
            let mut mix = Mix::default();
            settings.trigger.functions.iter().for_each(|function| _ = mix.hash(self.capture.deep(*function)));
            return mix.finish();
        }
        let meta = settings.meta.map_or(0, |meta| self.capture.deep(meta).0);
        let shape = declaration.shape.as_ref().map_or(0, |shape| shape.signature.0);
        Hash(declaration.code.0 ^ meta.rotate_left(1) ^ shape.rotate_left(2))
    }

    /// Why this load of the plan may not build `name`, given the outline that the coordinator's load has.
    pub(crate) fn mismatch(&self, name: &str, theirs: &[(String, Hash)]) -> Failure {
        let id = self.find(name);
        let what = match id {
            None => "its plan has no such target".into(),
            Some(id) => format!("{} is not the same there", self.first_difference(id, theirs)),
        };
        Error::new(ErrorCode::BrokenPlan, format!("A worker refused {}: {what}.", quote(name)))
            .hint(concat!(
                "Bring the worker's copy of the project and its environment up to date, or run again after an edit. ",
                "Compute a value that varies from load to load inside a target."
            ))
            .at(id.and_then(|id| self.place(id)), None)
            .into_failure("mismatch")
    }

    /// The name of what differs between a declaration and its outline in another load of the plan.
    pub(crate) fn first_difference<'a>(&self, id: u32, theirs: &'a [(String, Hash)]) -> &'a str {
        let own = self.outline(id);
        theirs.iter().find(|entry| !own.contains(entry)).map_or("what it refers to", |(label, _)| label)
    }

    /// The functions and variables behind a declaration, by which another load of the plan can tell where it differs.
    pub(crate) fn outline(&self, id: u32) -> Vec<(String, Hash)> {
        let (capture, roots) = (&self.capture, self.first_roots(id, OUTLINE_ITEMS));
        let is_data = |(_, to): &(&str, Ref)| !capture.is_explained(*to);
        let entry = |(label, to): (&str, Ref)| (label.to_string(), capture.deep(to));
        let mut outline: Vec<_> = roots.iter().copied().filter(is_data).take(OUTLINE_LIMIT).map(entry).collect();
        let mut seen = FxHashSet::default();
        capture.each_explained(&roots, |label, at| {
            if outline.len() >= OUTLINE_LIMIT || !seen.insert(at) {
                return false;
            }
            if capture.kind(at) == kind::CODE {
                outline.push((label.into(), capture.own(at)));
                outline.extend(capture.edges(at).filter(is_data).map(entry));
            } else if capture.kind(at) != kind::VALUE {
                outline.push((capture.name(at).into(), capture.deep(at)));
            }
            true
        });
        outline
    }
}

fn code_hash(capture: &Capture, command: Ref, extras: &[(String, Ref)]) -> Hash {
    let add = |code, (label, extra): &(String, Ref)| {
        Mix::default().hash(code).text(label).hash(capture.deep(*extra)).finish()
    };
    extras.iter().fold(capture.deep(command), add)
}

fn declare(capture: &Capture, walker: &mut Walker, command: Ref, settings: u32, all: &[Settings]) -> Declaration {
    let Settings { extras, meta, .. } = &all[settings as usize];
    let code = code_hash(capture, command, extras);
    // `meta` itself counts only once it is read, but what it leads to must be built and hashed before that.
    let reach = walker.reach(extras.iter().map(|(_, extra)| *extra).chain(*meta).chain([command]));
    Declaration { command, settings, code, reach, after: Vec::new(), shape: None }
}
