//! Hashes of code without the names that it cannot see, made only for the commands that ask.
//!
//! A target has no name here either. It counts by its place in a list, whose values the step's key then adds.

use std::collections::hash_map::Entry;

use rmake_hash::Hash;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::uses::{SiteUses, Usage};
use super::{Capture, Ref, kind};
use crate::mix::Mix;

/// Each node of a cycle costs a walk of it, so code that reaches a larger one has no nameless hash.
const LARGEST_CYCLE: usize = 256;
/// Nor has any, once the lists of targets hold this many in all.
const MOST_TARGETS: usize = 1 << 24;
const SCANNED: usize = 16;

/// All that a node leads to.
#[derive(Clone, Default)]
pub struct Summary {
    pub hash: Hash,
    /// In the order in which the hash numbers them.
    pub targets: SmallVec<[u32; 4]>,
}

#[derive(Default)]
pub struct Nameless {
    /// By node. `None`: it has no nameless hash.
    summaries: FxHashMap<usize, Option<Summary>>,
    sites: FxHashMap<u32, Option<SiteUses>>,
    listed: usize,
}

/// A summary as it is being made.
#[derive(Default)]
struct Draft {
    mix: Mix,
    targets: SmallVec<[u32; 4]>,
    /// The places in `targets`, once those are too many to scan.
    places: FxHashMap<u32, usize>,
}

impl Draft {
    fn add_target(&mut self, target: u32) {
        if self.targets.len() == SCANNED && self.places.is_empty() {
            self.places.extend(self.targets.iter().enumerate().map(|(place, &target)| (target, place)));
        }
        let next = self.targets.len();
        let place = match self.places.is_empty() {
            true => self.targets.iter().position(|&other| other == target).unwrap_or(next),
            false => *self.places.entry(target).or_insert(next),
        };
        self.targets.extend((place == next).then_some(target));
        self.mix.number(place as u64);
    }

    fn finish(self) -> Summary {
        Summary { hash: self.mix.finish(), targets: self.targets }
    }
}

/// The nodes of a cycle, numbered as a walk from one of them comes to each.
#[derive(Default)]
struct Cycle {
    numbers: FxHashMap<usize, Option<usize>>,
    order: Vec<usize>,
}

impl Cycle {
    fn number(&mut self, node: usize) -> Option<usize> {
        Some(*self.numbers.get_mut(&node)?.get_or_insert_with(|| {
            self.order.push(node);
            self.order.len() - 1
        }))
    }
}

impl Nameless {
    /// A command or an option. rmake only calls it, so its own name does not count.
    pub fn of_function(&mut self, capture: &Capture, root: Ref) -> Option<Summary> {
        let Some(node) = named_node(capture, root) else { return self.of_item(capture, root) };
        self.summarise_below(capture, node);
        // A plan may have a million commands, and nothing else leads to most, so they are not remembered.
        self.summaries.get(&node).cloned().unwrap_or_else(|| self.summarise(capture, node, &[]))
    }

    /// An item of an axis. A command gets the value of a target, and anything else as it is.
    pub fn of_item(&mut self, capture: &Capture, item: Ref) -> Option<Summary> {
        self.summarise_all(capture, named_node(capture, item).into_iter().collect());
        let mut draft = Draft::default();
        self.add_edge(
            capture,
            item,
            Usage { is_value_read: true, ..Usage::default() },
            &mut Cycle::default(),
            &mut draft,
        )?;
        Some(draft.finish())
    }

    /// Whether a command can see its argument at `index`, from 0.
    pub fn sees_argument(&mut self, capture: &Capture, command: Ref, index: usize) -> bool {
        command.node().and_then(|node| self.site(capture, node)).is_none_or(|site| site.parameters > index)
    }

    fn site(&mut self, capture: &Capture, node: usize) -> Option<&mut SiteUses> {
        let site = (capture.word(node, 1) as u8 == kind::CODE).then(|| capture.word(node, 2))?;
        match self.sites.entry(site) {
            Entry::Occupied(known) => known.into_mut().as_mut(),
            Entry::Vacant(new) => new.insert(SiteUses::parse(&capture.sites[site as usize].nameless)).as_mut(),
        }
    }

    fn summarise_below(&mut self, capture: &Capture, node: usize) {
        let children = capture.raw_edges(node).filter_map(|(_, to)| named_node(capture, to));
        self.summarise_all(capture, children.filter(|child| !self.summaries.contains_key(child)).collect());
    }

    fn summarise_all(&mut self, capture: &Capture, mut stack: Vec<usize>) {
        let (mut nodes, mut seen) = (Vec::new(), FxHashSet::default());
        while let Some(node) = stack.pop() {
            if !self.summaries.contains_key(&node) && seen.insert(node) {
                nodes.push(node);
                stack.extend(capture.raw_edges(node).filter_map(|(_, to)| named_node(capture, to)));
            }
        }
        for group in if nodes.is_empty() { Vec::new() } else { capture.groups(&nodes) } {
            let is_affordable = group.len() <= LARGEST_CYCLE && self.listed <= MOST_TARGETS;
            for &node in &group {
                let summary = is_affordable.then(|| self.summarise(capture, node, &group)).flatten();
                self.listed += summary.as_ref().map_or(0, |summary| summary.targets.len());
                self.summaries.insert(node, summary);
            }
        }
    }

    /// All that `group` leads to outside itself must be summarised already.
    fn summarise(&mut self, capture: &Capture, first: usize, group: &[usize]) -> Option<Summary> {
        let mut cycle = Cycle { numbers: group.iter().map(|&node| (node, None)).collect(), order: Vec::new() };
        let mut draft = Draft::default();
        cycle.number(first);
        self.add_node(capture, first, &mut cycle, &mut draft)?;
        let mut next = 1;
        while let Some(&node) = cycle.order.get(next) {
            self.add_node(capture, node, &mut cycle, &mut draft)?;
            next += 1;
        }
        Some(draft.finish())
    }

    fn add_node(&mut self, capture: &Capture, node: usize, cycle: &mut Cycle, draft: &mut Draft) -> Option<()> {
        let reference = Ref(node as u32 * 4);
        draft.mix.number(u64::from(capture.word(node, 1)) << 32 | u64::from(capture.word(node, 3)));
        let mut edges = SmallVec::<[(Hash, Usage, Ref); 8]>::new();
        if let Some(site) = self.site(capture, node) {
            let mut linked = SmallVec::<[bool; 16]>::from_elem(false, site.variables.len());
            for (label, to) in capture.raw_edges(node) {
                let label = site.label(label, &capture.labels[label as usize]);
                label.variable.into_iter().for_each(|variable| linked[variable] = true);
                edges.push((label.hash, label.usage, to));
            }
            draft.mix.hash(site.hash);
            // What `noDeps` hides has no edge, so only its name tells it from another variable.
            for (variable, _) in site.variables.iter().zip(linked).filter(|(_, is_linked)| !is_linked) {
                draft.mix.text(&variable.name);
            }
            // The tracer may have sorted them by name.
            edges.sort_by_key(|edge| edge.0);
        } else {
            draft.mix.hash(capture.own(reference));
            let plain = |(label, to): (u32, Ref)| (capture.label_hashes[label as usize], Usage::default(), to);
            edges.extend(capture.raw_edges(node).map(plain));
        }
        edges.into_iter().try_for_each(|(label, usage, to)| {
            draft.mix.hash(label);
            self.add_edge(capture, to, usage, cycle, draft)
        })
    }

    fn add_edge(&self, capture: &Capture, to: Ref, usage: Usage, cycle: &mut Cycle, draft: &mut Draft) -> Option<()> {
        if let Some(target) = to.declaration() {
            draft.mix.number(0).hash(if usage.is_value_read { Hash::default() } else { capture.deep(to) });
            draft.add_target(target);
            return Some(());
        }
        let Some(node) = named_node(capture, to) else {
            draft.mix.number(1).hash(capture.deep(to));
            return Some(());
        };
        if usage.is_printed {
            draft.mix.number(2).hash(capture.own(to));
        } else if !usage.is_only_called {
            draft.mix.number(3).text(capture.name(to));
        }
        if let Some(number) = cycle.number(node) {
            draft.mix.number(4).number(number as u64);
            return Some(());
        }
        let summary = self.summaries.get(&node)?.as_ref()?;
        draft.mix.number(5).hash(summary.hash);
        summary.targets.iter().for_each(|&target| draft.add_target(target));
        Some(())
    }
}

/// The node of a ref, unless it is plain data, whose deep hash holds no name.
fn named_node(capture: &Capture, of: Ref) -> Option<usize> {
    of.node().filter(|_| capture.is_explained(of) || capture.reaches(of))
}
