//! Every way in which a step differs from its record.

use rmake_hash::Hash;
use rmake_store::{Detail, FactKind, Head, Node, Record, Role};
use rustc_hash::FxHashMap;

use super::state::State;
use super::step::Id;
use crate::files::{EDITED, MISSING, shown_key};
use crate::reason::{Reason, Rule};

/// A step that gathers many lists only this many reasons of each sort.
const LIMIT: usize = 50;

/// Counts files apart from the rest, so that those which a trigger ignores cannot crowd out one that it follows.
#[derive(Default)]
struct Quota([usize; 2]);

impl Quota {
    fn admits(&mut self, kind: FactKind) -> bool {
        let count = &mut self.0
            [usize::from(matches!(kind, FactKind::File | FactKind::Passed | FactKind::Output | FactKind::Kept))];
        *count += 1;
        *count <= LIMIT
    }
}

impl State {
    pub fn stored(&self, id: Id) -> Option<Record> {
        Record::decode(self.records.get(&self[id].name)?).ok()
    }

    /// Why the step must run whatever its trigger says.
    pub fn necessity(&self, id: Id, key: Hash) -> Option<Reason> {
        let step = &self[id];
        let because = |kind, message| Some(Reason::new(kind, &*step.name, message));
        let encoding = self.plan.settings(step.declaration).encoding;
        match &step.head {
            _ if self.is_forced(id) => because("forced", "it was forced"),
            None if self.failures.contains(&*step.name) => because("failed", "its last run failed"),
            None => because("new", "never built"),
            Some(head) if !self.has_value(head) => because("value", "its stored value is missing or damaged"),
            Some(head) if head.key == key => None,
            Some(_) => match self.stored(id) {
                Some(record) if matches!(record.detail.role, Role::Family { .. }) => because("new", "never built"),
                Some(record) if record.detail.encoding == encoding => None,
                _ => because("value", "its format changed"),
            },
        }
    }

    /// Those that are certain come first.
    pub fn differences(&mut self, id: Id, key: Hash, is_stale: bool) -> Vec<Reason> {
        let Some(Record { head, detail }) = self.stored(id) else { return Vec::new() };
        let mut reasons = Vec::new();
        if head.key != key {
            reasons = self.code_changes(id, &detail.code);
        }
        reasons.extend(self.known_changes(id, &detail));
        let is_untold = reasons.iter().all(|reason| reason.rule() != Rule::Depends);
        if head.key != key && !is_stale && (reasons.is_empty() || is_untold && self.has_other_parts(id, &detail)) {
            reasons.push(Reason::new("axis", &*self[id].name, "what it is made from changed"));
        }
        reasons.extend(self.observed_changes(id, &head));
        reasons.sort_by_key(|reason| !reason.is_certain);
        let mut seen = rustc_hash::FxHashSet::default();
        reasons.retain(|reason| seen.insert((reason.kind, reason.subject.clone(), reason.place.clone())));
        reasons
    }

    /// Whether a group or a join has lost a part, or has its parts in another order.
    fn has_other_parts(&self, id: Id, old: &Detail) -> bool {
        let parts = self.parts(id);
        let is_part = |name: &str| self.plan.find(name).is_none_or(|declared| parts.contains(&declared));
        let before = old.known.iter().filter(|fact| fact.kind == FactKind::Target && is_part(&fact.name));
        !parts.is_empty() && !before.map(|fact| fact.hash).eq(parts.iter().map(|&part| self[part].visible()))
    }

    fn code_changes(&mut self, id: Id, old: &Node) -> Vec<Reason> {
        let mut explainer = std::mem::take(&mut self.explainer);
        let (capture, command) = (&self.plan.capture, self.code(id).0);
        let is_same = old.own == capture.own(command);
        let own = (!is_same).then(|| Reason {
            place: self.plan.place(self[id].declaration).cloned(),
            edit: Some((old.own, command)),
            ..Reason::new("command", &**self.plan.name(self[id].declaration), "its command changed")
        });
        let edges: Vec<_> = capture.edges(command).chain(self.code_extras(id)).collect();
        let mut reasons: Vec<_> =
            own.into_iter().chain(explainer.below(capture, &self.store, old, &edges, is_same)).collect();
        let dropped = old.edges.iter().filter(|(label, _)| is_same && edges.iter().all(|(other, _)| other != label));
        reasons.extend(dropped.take(LIMIT).map(|(label, _)| Reason::changed("variable", label)));
        self.explainer = explainer;
        reasons
    }

    fn known_changes(&self, id: Id, old: &Detail) -> Vec<Reason> {
        let before: FxHashMap<_, _> =
            old.known.iter().map(|fact| ((fact.kind as u8, fact.name.as_str()), fact.hash)).collect();
        let (mut certain, mut possible) = (Vec::new(), Vec::new());
        let has_parts = self[id].declaration != id || !self.parts(id).is_empty();
        let (mut certain_quota, mut possible_quota) = (Quota::default(), Quota::default());
        self.each_known(id, |now| {
            let was = before.get(&(now.kind as u8, now.name));
            if now.is_stale {
                possible.extend(possible_quota.admits(now.kind).then(|| possibly(now.kind, now.name)));
            } else if was.is_some_and(|was| *was != now.hash) && certain_quota.admits(now.kind) {
                certain.push(self.changed(now.kind, now.name, now.hash));
            } else if was.is_none() && has_parts && now.kind == FactKind::Target && certain_quota.admits(now.kind) {
                certain.push(Reason::new("target", now.name, format!("it now depends on {}", now.name)));
            }
        });
        certain.append(&mut possible);
        certain
    }

    fn observed_changes(&self, id: Id, head: &Head) -> Vec<Reason> {
        let change = |fact: &rmake_store::Fact| match self.current(id, fact) {
            (_, true) => Some(possibly(fact.kind, &fact.name)),
            _ if fact.hash == EDITED => {
                Some(Reason::new("file", &*fact.name, format!("{} changed while it ran", fact.name)))
            }
            (hash, _) => (hash != fact.hash).then(|| self.changed(fact.kind, &fact.name, hash)),
        };
        let mut quota = Quota::default();
        let inputs = head.observed.iter().filter_map(|fact| change(fact).filter(|_| quota.admits(fact.kind)));
        inputs.chain(head.outputs.iter().filter_map(change).take(LIMIT)).collect()
    }

    fn changed(&self, kind: FactKind, name: &str, now: Hash) -> Reason {
        let shown = &shown_key(name);
        match self.looks.error(name).filter(|_| kind == FactKind::File) {
            Some(error) => Reason::new("file", shown, error),
            None => Reason::of_fact(kind, shown, now == MISSING),
        }
    }
}

fn possibly(kind: FactKind, name: &str) -> Reason {
    match kind {
        FactKind::File => Reason::possible("file", name),
        FactKind::Axis => {
            Reason { message: format!("its item of {name} may change"), ..Reason::possible("axis", name) }
        }
        _ => Reason::possible("target", name),
    }
}
