//! Finds what differs between code as it was stored and as it is now.

use rmake_hash::Hash;
use rmake_store::{Node, Store};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Capture, Ref, kind};
use crate::reason::Reason;

/// An edge that leads elsewhere than it did. `old` is absent if the edge is new.
struct Change {
    path: String,
    old: Option<Hash>,
    new: Ref,
}

/// Remembers its answers, since many targets share a changed helper.
#[derive(Default)]
pub struct Explainer(FxHashMap<(String, Option<Hash>, Ref), Vec<Reason>>);

impl Explainer {
    /// What changed below a command. With `new_edges`, a name that only the new command mentions counts too.
    pub fn below(
        &mut self,
        capture: &Capture,
        store: &Store,
        old: &Node,
        edges: &[(&str, Ref)],
        new_edges: bool,
    ) -> Vec<Reason> {
        let mut reasons = Vec::new();
        for change in changes(capture, old, edges.iter().copied(), "", new_edges) {
            let key = (change.path.clone(), change.old, change.new);
            reasons.extend_from_slice(self.0.entry(key).or_insert_with(|| explain(capture, store, change)));
        }
        reasons
    }
}

fn changes<'a>(
    capture: &Capture,
    old: &Node,
    edges: impl Iterator<Item = (&'a str, Ref)>,
    prefix: &str,
    new_edges: bool,
) -> Vec<Change> {
    let before: FxHashSet<(&str, Hash)> = old.edges.iter().map(|(label, hash)| (label.as_str(), *hash)).collect();
    let by_label: FxHashMap<&str, Hash> = before.iter().copied().collect();
    edges
        .filter(|&(label, to)| !before.contains(&(label, capture.deep(to))))
        .map(|(label, new)| Change { path: format!("{prefix}{label}"), old: by_label.get(label).copied(), new })
        .filter(|change| new_edges || change.old.is_some())
        .collect()
}

fn explain(capture: &Capture, store: &Store, first: Change) -> Vec<Reason> {
    let fallback = whole(capture, &first, None);
    let (mut reasons, mut seen, mut stack) = (Vec::new(), FxHashSet::default(), vec![first]);
    while let Some(change) = stack.pop() {
        if change.new.node().is_some() && !seen.insert(change.new) {
            continue;
        }
        let new_kind = capture.kind(change.new);
        let stored = change.old.filter(|_| capture.is_explained(change.new)).and_then(|old| store.node(old).ok()?);
        let Some(old) = stored.filter(|old| old.kind == new_kind && matches!(new_kind, kind::CODE | kind::VALUE))
        else {
            reasons.push(whole(capture, &change, None));
            continue;
        };
        let is_same = old.own == capture.own(change.new);
        if !is_same || old.edges.len() > capture.edges(change.new).count() {
            reasons.push(whole(capture, &change, Some(old.own).filter(|_| !is_same)));
        }
        let prefix = if new_kind == kind::VALUE { change.path.as_str() } else { "" };
        stack.extend(changes(capture, &old, capture.edges(change.new), prefix, is_same).into_iter().rev());
    }
    if reasons.is_empty() { vec![fallback] } else { reasons }
}

/// The reason for a change that is not traced any deeper.
fn whole(capture: &Capture, change: &Change, old_source: Option<Hash>) -> Reason {
    let name = capture.name(change.new);
    if let Some(declaration) = change.new.declaration() {
        let target = &*capture.names[declaration as usize];
        return Reason::new("target", target, format!("it now depends on {target}"));
    }
    // What follows ` (` in a path tells edges apart, as in `client (made)`.
    let path = change.path.split(" (").next().unwrap_or_default().trim_end();
    let edit = old_source.map(|old| (old, change.new));
    let reason = match capture.kind(change.new) {
        kind::CODE if capture.site(change.new).is_some_and(|site| site.expression) => {
            Reason { edit, ..Reason::new("variable", path, format!("the code that sets up {path} changed")) }
        }
        kind::CODE => {
            let subject = if name.is_empty() { path } else { name };
            Reason { edit, ..Reason::new("function", subject, format!("{subject}() changed")) }
        }
        kind::PACKAGE => {
            let (package, version) = name.rsplit_once('@').unwrap_or((name, "another version"));
            Reason::new("package", package, format!("{package} is now {version}"))
        }
        kind::ENV => Reason::new("env", name, format!("process.env.{name} changed")),
        kind::INPUT => Reason::new("file", name, format!("it now reads {name}")),
        kind::OUTPUT => Reason::new("output", name, format!("it now writes {name}")),
        _ => Reason::changed("variable", path),
    };
    Reason { place: capture.site(change.new).and_then(|site| site.place.clone()), ..reason }
}
