//! Finds what differs between code as it was stored and as it is now. It reads the store, so it runs outside the lock.

use std::sync::Arc;

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use rmake_hash::Hash;
use rmake_store::Node;
use rustc_hash::{FxHashMap, FxHashSet};

use super::differences::LIMIT;
use super::{Reason, ReasonKind};
use crate::plan::Plan;
use crate::plan::capture::{ADDED, Capture, Ref, kind};

/// The code of a step as it is now.
pub struct Code {
    pub declaration: u32,
    pub command: Ref,
    /// The options and items that count as part of the command.
    pub extras: Vec<(String, Ref)>,
}

/// An edge that leads elsewhere than it did. `old` is absent if the edge is new.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Change {
    path: String,
    old: Option<Hash>,
    new: Ref,
}

/// Reads a stored node by its deep hash.
type OldNodes<'a> = &'a dyn Fn(Hash) -> Option<Node>;

/// Keeps the edits found below each changed node, so that a node is visited once however many targets lead to it.
#[derive(Default)]
pub struct Explainer(FxHashMap<Change, Arc<[Reason]>>);

impl Explainer {
    /// How a step's code differs from the stored `old`.
    pub fn explain(&mut self, plan: &Plan, code: &Code, old: &Node, nodes: OldNodes) -> Vec<Reason> {
        let (capture, Code { declaration, command, extras }) = (&plan.capture, code);
        let is_same = old.own == capture.own(*command);
        let mut reasons = Vec::from_iter((!is_same).then(|| Reason {
            place: plan.place(*declaration).cloned(),
            edit: Some((old.own, *command)),
            ..Reason::new(ReasonKind::Command, &**plan.name(*declaration), "its command changed")
        }));
        let edges = || capture.edges(*command).chain(extras.iter().map(|(label, to)| (label.as_str(), *to)));
        for change in changes(capture, old, edges(), "", is_same, nodes) {
            match &*self.below(capture, &change, nodes) {
                [] => reasons.push(whole(capture, &change, None)),
                found => reasons.extend_from_slice(found),
            }
        }
        let labels: FxHashSet<_> = edges().map(|(label, _)| label).collect();
        let dropped = old.edges.iter().filter(|(label, _)| is_same && !labels.contains(label.as_str()));
        reasons.extend(dropped.take(LIMIT).map(|(label, _)| Reason::changed(ReasonKind::Variable, shown(label))));
        reasons
    }

    fn below(&mut self, capture: &Capture, first: &Change, nodes: OldNodes) -> Arc<[Reason]> {
        if let Some(known) = self.0.get(first) {
            return known.clone();
        }
        let mut graph = self.walk(capture, first, nodes);
        // Functions that call each other share their edits. Each group comes after those that it leads to.
        for mut group in kosaraju_scc(&graph) {
            group.sort_unstable();
            let mut lower: Vec<_> = group.iter().flat_map(|&node| graph.neighbors(node)).collect();
            lower.sort_unstable();
            let mut seen = FxHashSet::default();
            let edits = group.iter().chain(&lower).flat_map(|&node| graph[node].1.iter());
            let edits: Arc<[Reason]> = edits.filter(|edit| seen.insert(*edit)).take(LIMIT).cloned().collect();
            for node in group {
                graph[node].1 = edits.clone();
                self.0.insert(graph[node].0.clone(), edits.clone());
            }
        }
        self.0[first].clone()
    }

    /// The changes under `first`, each with its own edits. It stops at those that are explained already.
    fn walk(&self, capture: &Capture, first: &Change, nodes: OldNodes) -> DiGraph<(Change, Arc<[Reason]>), ()> {
        let (mut graph, mut seen) = (DiGraph::new(), FxHashMap::<Ref, NodeIndex>::default());
        let mut stack = vec![(None, first.clone())];
        while let Some((parent, change)) = stack.pop() {
            let earlier = change.new.node().and(seen.get(&change.new).copied());
            let node = earlier.unwrap_or_else(|| {
                let (edits, lower) = match self.0.get(&change) {
                    Some(known) => (known.clone(), Vec::new()),
                    None => compare(capture, &change, nodes),
                };
                let (new, node) = (change.new, graph.add_node((change, edits)));
                seen.insert(new, node);
                stack.extend(lower.into_iter().rev().map(|change| (Some(node), change)));
                node
            });
            parent.into_iter().for_each(|parent| _ = graph.add_edge(parent, node, ()));
        }
        graph
    }
}

/// The edit of one node, if it has one, and those of its edges that changed.
fn compare(capture: &Capture, change: &Change, nodes: OldNodes) -> (Arc<[Reason]>, Vec<Change>) {
    let new_kind = capture.kind(change.new);
    let stored = change.old.filter(|_| capture.is_explained(change.new)).and_then(nodes);
    let Some(old) = stored.filter(|old| old.kind == new_kind && matches!(new_kind, kind::CODE | kind::VALUE)) else {
        return ([whole(capture, change, None)].into(), Vec::new());
    };
    let is_same = old.own == capture.own(change.new);
    let is_edited = !is_same || old.edges.len() > capture.edges(change.new).count();
    let edit = is_edited.then(|| whole(capture, change, Some(old.own).filter(|_| !is_same)));
    let prefix = if new_kind == kind::VALUE { change.path.as_str() } else { "" };
    let mut lower = changes(capture, &old, capture.edges(change.new), prefix, is_same, nodes);
    // The added edges of code describe that code itself: an operation's values, a function's strict mode.
    let is_own =
        |below: &Change| new_kind == kind::CODE && below.path.starts_with(ADDED) && !capture.is_explained(below.new);
    let is_given_else = is_same && lower.iter().any(is_own);
    lower.retain(|below| !is_own(below));
    let edit = edit.or_else(|| is_given_else.then(|| whole(capture, change, None)));
    (edit.into_iter().collect(), lower)
}

/// With `new_edges`, a name that only the new code mentions counts too.
fn changes<'a>(
    capture: &Capture,
    old: &Node,
    edges: impl Iterator<Item = (&'a str, Ref)>,
    prefix: &str,
    new_edges: bool,
    nodes: OldNodes,
) -> Vec<Change> {
    let edges: Vec<_> = edges.collect();
    let before: FxHashSet<(&str, Hash)> = old.edges.iter().map(|(label, hash)| (label.as_str(), *hash)).collect();
    let now: FxHashSet<(&str, Hash)> = edges.iter().map(|&(label, to)| (label, capture.deep(to))).collect();
    let mut gone = FxHashMap::<&str, Vec<Hash>>::default();
    for (label, hash) in old.edges.iter().rev().filter(|(label, hash)| !now.contains(&(label, *hash))) {
        gone.entry(label).or_default().push(*hash);
    }
    let mut changes: Vec<_> = edges
        .into_iter()
        .filter(|&(label, to)| !before.contains(&(label, capture.deep(to))))
        .map(|(label, new)| (label, Change { path: format!("{prefix}{label}"), old: None, new }))
        .collect();
    // Edges may share a label, as an object's operations do. Those with the same code belong together, then the rest.
    let mut by_code = FxHashMap::<(&str, Hash), Vec<Hash>>::default();
    for (label, hashes) in gone.iter().filter(|(_, hashes)| hashes.len() > 1) {
        hashes
            .iter()
            .for_each(|&hash| by_code.entry((label, nodes(hash).unwrap_or_default().own)).or_default().push(hash));
    }
    for (label, change) in &mut changes {
        change.old = by_code.get_mut(&(*label, capture.own(change.new))).and_then(Vec::pop);
    }
    let paired: FxHashSet<Hash> = changes.iter().filter_map(|(_, change)| change.old).collect();
    gone.values_mut().for_each(|hashes| hashes.retain(|hash| !paired.contains(hash)));
    for (label, change) in changes.iter_mut().filter(|(_, change)| change.old.is_none()) {
        change.old = gone.get_mut(label).and_then(Vec::pop);
    }
    changes.into_iter().map(|(_, change)| change).filter(|change| new_edges || change.old.is_some()).collect()
}

/// The reason for a change of what is installed for a package, if the path ends in such an edge.
fn of_installed(path: &str) -> Option<Reason> {
    let (name, package) =
        path.rsplit_once(ADDED)?.1.strip_prefix("installed ")?.strip_suffix(')')?.split_once(" for ")?;
    let message = match name == package {
        true => format!("the files of {name} changed"),
        false => format!("{name}, which {package} depends on, changed"),
    };
    Some(Reason::new(ReasonKind::Package, name, message))
}

/// A path as the user is shown it. What follows ` (` tells edges apart, as in `client (made)`.
fn shown(path: &str) -> &str {
    match path.strip_prefix(ADDED) {
        Some(added) => added.split(')').next().unwrap_or_default(),
        None => path.split(" (").next().unwrap_or_default().trim_end(),
    }
}

/// The reason for a change that is not traced any deeper.
fn whole(capture: &Capture, change: &Change, old_source: Option<Hash>) -> Reason {
    let name = capture.name(change.new);
    if let Some(declaration) = change.new.declaration() {
        let target = &*capture.names[declaration as usize];
        return Reason::new(ReasonKind::Target, target, format!("it now depends on {target}"));
    }
    if let Some(reason) = of_installed(&change.path) {
        return reason;
    }
    let path = shown(&change.path);
    let edit = old_source.map(|old| (old, change.new));
    let reason = match capture.kind(change.new) {
        _ if change.path.contains(" (+untraced)") => {
            let message =
                format!("the plan changed an object that rmake cannot follow, and that may be part of {path}");
            Reason { edit, ..Reason::new(ReasonKind::Variable, path, message) }
        }
        kind::CODE
            if old_source.is_none()
                && change.old.is_some()
                && capture.site(change.new).is_some_and(|site| site.expression) =>
        {
            Reason::new(ReasonKind::Variable, path, format!("what {path} is set up with changed"))
        }
        kind::CODE if capture.site(change.new).is_some_and(|site| site.expression) => {
            Reason { edit, ..Reason::new(ReasonKind::Variable, path, format!("the code that sets up {path} changed")) }
        }
        kind::CODE => {
            let subject = if name.is_empty() { path } else { name };
            Reason { edit, ..Reason::new(ReasonKind::Function, subject, format!("{subject}() changed")) }
        }
        kind::PACKAGE => {
            let (package, version) = name.rsplit_once('@').unwrap_or((name, "another version"));
            Reason::new(ReasonKind::Package, package, format!("{package} is now {version}"))
        }
        kind::ENV => Reason::new(ReasonKind::Env, name, format!("process.env.{name} changed")),
        kind::INPUT => Reason::new(ReasonKind::File, name, format!("it now reads {name}")),
        kind::OUTPUT => Reason::new(ReasonKind::Output, name, format!("it now writes {name}")),
        _ => {
            let earlier = change.old.map(|old| super::Earlier::Value(old, change.new));
            Reason { earlier, ..Reason::changed(ReasonKind::Variable, path) }
        }
    };
    Reason { place: capture.site(change.new).and_then(|site| site.place.clone()), ..reason }
}
