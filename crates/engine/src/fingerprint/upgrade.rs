//! Lets a result of rmake 0.1 take the key that its target has now, if all that it recorded still holds.
//!
//! Keys now cover more: all that the load did to an opaque object, a package's dependencies, strict mode. Each such thing
//! is an edge of the capture graph that 0.1 did not have. So a record is adopted if its stored graph is contained in
//! today's: the same nodes, with every old edge still there.

use rmake_hash::Hash;
use rmake_store::{Detail, Fact, FactKind, Head, Node, Record};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Code, Present};
use crate::family::Pick;
use crate::graph::Id;
use crate::mix::Mix;
use crate::plan::capture::{ADDED, Capture, Ref, kind};

/// Set in the kind of a record's root node by every version after 0.1.
pub const AFTER_RELEASE: u8 = 0x80;
/// The name of the `Unseen` fact that an adopted record gets, since 0.1 saw only marked files.
const NEVER_OBSERVED: &str = "rmake 0.1";

/// Whether rmake 0.1 built the result.
pub fn is_from_release(Record { head, detail }: &Record) -> bool {
    detail.code.kind & AFTER_RELEASE == 0
        || head.observed.iter().any(|fact| fact.kind == FactKind::Unseen && fact.name == NEVER_OBSERVED)
}

/// The edges from an opaque object or a package to operations of the load.
const OPERATIONS: [&str; 4] = [" (made)", " (changed)", " (passed)", " (set-up)"];
/// Of those, the ones that today lead only to statements which 0.1 was certain to record. A new one is an edit.
const STATEMENTS: [&str; 2] = [" (changed)", " (set-up)"];
const FILE_CONTENT: &str = "a file that the plan reads";
/// 0.1 kept this many evaluations for an object, and then only counted them, under this label.
const KEPT: usize = 10_001;
const REPEATS: &str = "how often it runs";
/// A longer path of differing nodes is not followed, since that would overflow the stack.
const MAX_DEPTH: usize = 500;

type Edges<'a> = [(&'a str, Ref)];

/// Compares stored graphs with today's. It reads the store, so it runs outside the lock.
#[derive(Default)]
pub struct Upgrader {
    /// The pairs that hold, or are assumed to while they are being compared, and those in the order of their coming.
    holding: FxHashSet<(Hash, Ref)>,
    trail: Vec<(Hash, Ref)>,
    failed: FxHashSet<(Hash, Ref)>,
}

impl Upgrader {
    /// Whether `code` is what today's rules make of the plan for which 0.1 recorded `old`.
    pub fn is_same(
        &mut self,
        capture: &Capture,
        code: &Code,
        old: &Node,
        nodes: &dyn Fn(Hash) -> Option<Node>,
    ) -> bool {
        let extras = code.extras.iter().map(|(label, to)| (label.as_str(), *to));
        let edges: Vec<_> = capture.edges(code.command).chain(extras).collect();
        capture.has_own(code.command, old.own)
            && Comparison { upgrader: self, capture, nodes, depth: 0 }.edges_hold(old, &edges)
    }
}

struct Comparison<'a> {
    upgrader: &'a mut Upgrader,
    capture: &'a Capture,
    nodes: &'a dyn Fn(Hash) -> Option<Node>,
    depth: usize,
}

impl<'a> Comparison<'a> {
    fn holds(&mut self, old: Hash, new: Ref) -> bool {
        let (capture, pair) = (self.capture, (old, new));
        if old == capture.deep(new) || old == capture.released(new) || self.upgrader.holding.contains(&pair) {
            return true;
        }
        if capture.formers().iter().any(|former| former.deep(new) == old) {
            return true;
        }
        if new.node().is_none() || self.depth >= MAX_DEPTH || self.upgrader.failed.contains(&pair) {
            return false;
        }
        let before = self.upgrader.trail.len();
        self.upgrader.holding.insert(pair);
        self.upgrader.trail.push(pair);
        self.depth += 1;
        let stored = (self.nodes)(old).filter(|node| node.kind == capture.kind(new) && capture.has_own(new, node.own));
        let holds = stored.is_some_and(|node| self.edges_hold(&node, &capture.edges(new).collect::<Vec<_>>()));
        self.depth -= 1;
        if !holds {
            // What was found to hold meanwhile may have rested on this pair.
            let Upgrader { holding, trail, failed } = &mut *self.upgrader;
            trail.drain(before..).for_each(|assumed| _ = holding.remove(&assumed));
            failed.insert(pair);
        }
        holds
    }

    fn edges_hold(&mut self, old: &Node, new: &Edges<'a>) -> bool {
        let is_plain = |label: &str| {
            !label.starts_with(ADDED) && !OPERATIONS.contains(&label) && ![FILE_CONTENT, REPEATS].contains(&label)
        };
        // A variable that schedulers set no longer counts.
        if new.iter().any(|(label, _)| label.strip_prefix(ADDED) == Some("job)")) {
            return true;
        }
        let before: Vec<_> = old.edges.iter().filter(|(label, _)| is_plain(label)).collect();
        let now: Vec<_> = new.iter().filter(|(label, _)| is_plain(label)).collect();
        let is_read =
            |content: Hash| new.iter().any(|&(label, to)| label == FILE_CONTENT && self.capture.deep(to) == content);
        before.len() == now.len()
            && old.edges.iter().all(|(label, content)| label != FILE_CONTENT || is_read(*content))
            && before.iter().zip(now).all(|((label, hash), (other, to))| label == other && self.holds(*hash, *to))
            && self.operations_hold(old, new)
    }

    /// Each old operation must be among today's, in its order among those of the same code.
    fn operations_hold(&mut self, old: &Node, new: &Edges<'a>) -> bool {
        // Calls of a logger no longer count.
        let is_logger = new.iter().any(|(label, _)| label.strip_prefix(ADDED) == Some("logger)"));
        let recorded: Vec<_> = old.edges.iter().filter(|(label, _)| OPERATIONS.contains(&label.as_str())).collect();
        let candidates = if recorded.is_empty() { FxHashMap::default() } else { self.operations_below(new) };
        let mut found = FxHashMap::<(&str, Hash), (usize, usize)>::default();
        for (label, hash) in recorded {
            let Some(own) = (self.nodes)(*hash).map(|node| node.own) else { return false };
            let (next, count) = found.entry((label, own)).or_default();
            let later = candidates.get(&own).and_then(|all| all.get(*next..)).unwrap_or_default();
            match later.iter().position(|&candidate| self.holds(*hash, candidate)) {
                Some(at) => (*next, *count) = (*next + at + 1, *count + 1),
                None if is_logger && label != OPERATIONS[0] => {}
                None => return false,
            }
        }
        let mut counts = FxHashMap::<Hash, usize>::default();
        new.iter()
            .filter(|(_, to)| self.is_operation(*to))
            .for_each(|(_, to)| *counts.entry(self.capture.own(*to)).or_default() += 1);
        let most =
            |own: Hash| OPERATIONS.iter().filter_map(|label| found.get(&(*label, own))).map(|(_, count)| *count).max();
        let is_recorded =
            |&(label, to): &(&str, Ref)| !STATEMENTS.contains(&label) || most(self.capture.own(to)).is_some();
        let total: usize = found.values().map(|(_, count)| count).sum();
        let is_as_often = |(own, count): (Hash, usize)| total >= KEPT || most(own).is_none_or(|before| before >= count);
        is_logger || (new.iter().all(is_recorded) && counts.into_iter().all(is_as_often))
    }

    fn is_operation(&self, at: Ref) -> bool {
        self.capture.kind(at) == kind::CODE && self.capture.site(at).is_some_and(|site| site.expression)
    }

    /// The operations of an object, of its group and of its package, by the hash of their code.
    fn operations_below(&self, edges: &Edges<'a>) -> FxHashMap<Hash, Vec<Ref>> {
        let (mut found, mut seen) = (FxHashMap::<_, Vec<_>>::default(), FxHashSet::default());
        let mut queue = std::collections::VecDeque::from_iter(edges.iter().copied());
        while let Some((label, at)) = queue.pop_front() {
            if !(label.is_empty() || label.starts_with(ADDED) || OPERATIONS.contains(&label)) || !seen.insert(at) {
                continue;
            }
            if self.is_operation(at) {
                found.entry(self.capture.own(at)).or_default().push(at);
            } else if self.capture.kind(at) == kind::VALUE {
                queue.extend(self.capture.edges(at));
            }
        }
        found
    }
}

impl Present<'_> {
    /// `old` under the step's key, if all that it knew beforehand is the same. Its code must have been found the same.
    pub fn adopted(self, id: Id, key: Hash, old: &Record) -> Option<Record> {
        let known = self.known(id);
        let now: FxHashMap<_, _> =
            known.iter().map(|fact| ((fact.kind as u8, fact.name.as_str()), fact.hash)).collect();
        // An item that holds code is among the edges of the step's code.
        let is_code =
            |axis: &str| old.detail.code.edges.iter().any(|(label, _)| label == axis) && self.is_literal(id, axis);
        let is_same = |fact: &Fact| {
            let url = rmake_hash::is_url(&fact.name).then(|| crate::secrets::url_key(&fact.name));
            let hash = now.get(&(fact.kind as u8, url.as_ref().unwrap_or(&fact.name).as_str()));
            let is_as_released = fact.kind == FactKind::File && self.as_released(id, fact) == Some(fact.hash);
            hash == Some(&fact.hash)
                || (hash.is_some() && is_as_released)
                || (hash.is_some() && fact.kind == FactKind::Axis && is_code(&fact.name))
        };
        let axes = |facts: &[Fact]| facts.iter().filter(|fact| fact.kind == FactKind::Axis).count();
        let is_whole = axes(&known) == axes(&old.detail.known) && !self.has_other_parts(id, &old.detail);
        if old.head.key != key && !(is_whole && old.detail.known.iter().all(is_same)) {
            return None;
        }
        let renew = |fact: &Fact| match self.as_released(id, fact) == Some(fact.hash) {
            true => Fact { hash: self.current(id, fact).0, ..fact.clone() },
            false => fact.clone(),
        };
        let unseen = Fact { kind: FactKind::Unseen, name: NEVER_OBSERVED.into(), hash: Hash::default() };
        let head =
            Head { key, observed: old.head.observed.iter().map(renew).chain([unseen]).collect(), ..old.head.clone() };
        Some(Record { head, detail: Detail { code: self.code_node(id), known, ..old.detail.clone() } })
    }

    fn is_literal(self, id: Id, axis: &str) -> bool {
        self.own_picks(id).into_iter().any(|(name, pick)| **name == *axis && matches!(pick, Pick::Literal { .. }))
    }

    /// What 0.1 would have recorded for a fact that holds a hash of code, or of a URL.
    fn as_released(self, id: Id, fact: &Fact) -> Option<Hash> {
        let item = |pick: Pick| match self.literal(pick) {
            Some(item) => {
                let mut mix = Mix::default();
                mix.hash(self.name_identity(pick));
                item.reach.targets.iter().for_each(|&target| _ = mix.hash(self[target].visible()));
                mix.finish()
            }
            None => self.visible_item(pick).0,
        };
        match fact.kind {
            FactKind::File | FactKind::Passed if rmake_hash::is_url(&fact.name) => {
                rmake_hash::released_url_hash(&crate::secrets::url_key(&fact.name))
            }
            FactKind::Meta => {
                self.plan.settings(self[id].declaration).meta.map(|meta| self.plan.capture.released(meta))
            }
            FactKind::Axis => {
                self.all_picks(id).into_iter().find(|(name, _)| ***name == *fact.name).map(|(_, pick)| item(pick))
            }
            FactKind::Entries => {
                let family = self.plan.find(&fact.name).filter(|&family| self.plan.get(family).shape.is_some())?;
                let mut mix = Mix::default();
                for member in self.families.members(family)? {
                    mix.text(&self[member].name);
                    self.all_picks(member).iter().for_each(|(axis, pick)| _ = mix.text(axis).hash(item(*pick)));
                }
                Some(mix.finish())
            }
            _ => None,
        }
    }
}
