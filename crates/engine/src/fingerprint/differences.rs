//! Every way in which a step differs from its record.

use rmake_hash::Hash;
use rmake_store::{Cause, Detail, Fact, FactKind, Head, Record, Role};
use rustc_hash::FxHashMap;

use super::facts::Known;
use super::reason::Rule;
use super::{Absence, Present, Reason, ReasonKind};
use crate::files::{EDITED, MISSING, is_read, shown_key, split_name};
use crate::graph::Id;

/// A step that gathers many lists only this many reasons of each sort.
pub(super) const LIMIT: usize = 50;

/// What the store says of a step, beside the head of its record.
#[derive(Default)]
pub struct Past<'a> {
    /// It is needed only if the fingerprint differs.
    pub record: Option<&'a Record>,
    pub code_changes: &'a [Reason],
    pub has_failed: bool,
    pub due: Option<&'a Cause>,
}

/// Counts files apart from the rest, so that those which a trigger ignores cannot crowd out one that it follows.
#[derive(Default)]
struct Quota([usize; 2]);

impl Quota {
    fn admits(&mut self, kind: FactKind) -> bool {
        let count = &mut self.0[usize::from(matches!(
            kind,
            FactKind::File
                | FactKind::Passed
                | FactKind::Output
                | FactKind::Kept
                | FactKind::Probe
                | FactKind::Times
                | FactKind::Listing
        ))];
        *count += 1;
        *count <= LIMIT
    }
}

impl Present<'_> {
    /// Why the step must run whatever its trigger says.
    pub(super) fn necessity(self, id: Id, key: Hash, past: &Past) -> Option<Reason> {
        let step = &self[id];
        let because = |kind, message| Some(Reason::new(kind, &*step.name, message));
        let encoding = self.plan.settings(step.declaration).encoding;
        match &step.head {
            _ if past.due.is_some() => past.due.map(Reason::of_cause),
            None if past.has_failed => because(ReasonKind::Failed, "its last run failed"),
            None => because(ReasonKind::New, "never built"),
            Some(head) if !self.has_value(id, head) => because(ReasonKind::Value, self.why_valueless(id, head)),
            Some(head) if head.key == key => None,
            Some(_) => match past.record.map(|record| &record.detail) {
                Some(Detail { role: Role::Family { .. }, .. }) => because(ReasonKind::New, "never built"),
                Some(detail) if detail.encoding == encoding => None,
                _ => because(ReasonKind::Value, "its format changed"),
            },
        }
    }

    fn why_valueless(self, id: Id, head: &Head) -> &'static str {
        match self.fingerprints.absences().get(head.value.hash) {
            None => "its stored value is missing or damaged",
            Some(Absence::Needed) if !self.plan.is_temporary(self[id].declaration) => {
                "the remote did not give its value"
            }
            Some(_) => "its temporary value is needed",
        }
    }

    /// Those that are certain come first.
    pub(super) fn differences(self, id: Id, past: &Past) -> Vec<Reason> {
        let Some(Record { head, detail }) = past.record else { return Vec::new() };
        if self.has_own_key(id) {
            return self.own_key_change(id, head).into_iter().chain(self.observed_changes(id, head)).collect();
        }
        let ((key, is_stale), mut reasons) = (self.key(id), past.code_changes.to_vec());
        reasons.extend(self.known_changes(id, detail));
        let is_excused = || detail.known.iter().any(|fact| self.is_excused_input(id, fact));
        let is_untold = reasons.iter().all(|reason| reason.rule() != Rule::Depends);
        if head.key != key
            && !is_stale
            && (reasons.is_empty() && !is_excused() || is_untold && self.has_other_parts(id, detail))
        {
            reasons.push(Reason::new(ReasonKind::Axis, &*self[id].name, "what it is made from changed"));
        }
        reasons.extend(self.observed_changes(id, head));
        reasons.sort_by_key(|reason| !reason.is_certain);
        let mut seen = rustc_hash::FxHashSet::default();
        reasons.retain(|reason| seen.insert((reason.kind, reason.subject.clone(), reason.place.clone())));
        reasons
    }

    /// Whether a group or a join has lost a part, or has its parts in another order.
    pub(super) fn has_other_parts(self, id: Id, old: &Detail) -> bool {
        let parts = self.parts(id);
        let is_part = |name: &str| self.plan.find(name).is_none_or(|declared| parts.contains(&declared));
        let before = old.known.iter().filter(|fact| fact.kind == FactKind::Target && is_part(&fact.name));
        !parts.is_empty() && !before.map(|fact| fact.hash).eq(parts.iter().map(|&part| self[part].visible()))
    }

    fn known_changes(self, id: Id, old: &Detail) -> Vec<Reason> {
        let before: FxHashMap<_, _> =
            old.known.iter().map(|fact| ((fact.kind as u8, fact.name.as_str()), fact.hash)).collect();
        let (mut certain, mut possible) = (Vec::new(), Vec::new());
        let has_parts = self[id].declaration != id || !self.parts(id).is_empty();
        let (mut certain_quota, mut possible_quota) = (Quota::default(), Quota::default());
        let is_excused =
            |now: &Known, hash| self.is_excused_input(id, &Fact { kind: now.kind, name: now.name.into(), hash });
        self.each_known(id, |now| {
            let was = before.get(&(now.kind as u8, now.name));
            if now.is_stale {
                possible.extend(possible_quota.admits(now.kind).then(|| possibly(now.kind, now.name)));
            } else if let Some(&was) = was.filter(|&&was| was != now.hash && !is_excused(&now, was))
                && certain_quota.admits(now.kind)
            {
                certain.push(self.changed(now.kind, now.name, was, now.hash));
            } else if was.is_none() && has_parts && now.kind == FactKind::Target && certain_quota.admits(now.kind) {
                certain.push(Reason::new(ReasonKind::Target, now.name, format!("it now depends on {}", now.name)));
            }
        });
        certain.append(&mut possible);
        certain
    }

    /// Whether a marked input, which is part of the key, differs from the recorded one in a way that does not count.
    fn is_excused_input(self, id: Id, input: &Fact) -> bool {
        let now = self.hashes.hash(&input.name);
        input.kind == FactKind::File && now != input.hash && (self.is_shared(input) || self.is_excused(id, input, now))
    }

    fn observed_changes(self, id: Id, head: &Head) -> Vec<Reason> {
        let change = |fact: &rmake_store::Fact| match self.current(id, fact) {
            _ if self.is_shared(fact) => self.claims.may_change(fact).then(|| possibly(FactKind::File, &fact.name)),
            _ if self.fact_holds(id, fact) => None,
            (_, true) => Some(possibly(fact.kind, split_name(&fact.name).0)),
            _ if fact.hash == EDITED => {
                let path = split_name(&fact.name).0;
                Some(Reason::new(ReasonKind::File, path, format!("{path} changed while it ran")))
            }
            (hash, _) if fact.kind == FactKind::Listing => Some(self.listing_change(fact, hash)),
            (_, _) if fact.hash == MISSING && is_read(fact) => {
                Some(Reason::new(ReasonKind::File, &*fact.name, format!("{} now exists", fact.name)))
            }
            (hash, _) => (hash != fact.hash).then(|| self.changed(fact.kind, &fact.name, fact.hash, hash)),
        };
        let mut quota = Quota::default();
        let counted = head.observed.iter().filter(|fact| self.counts(id, fact));
        let inputs = counted.filter_map(|fact| change(fact).filter(|_| quota.admits(fact.kind)));
        inputs.chain(head.outputs.iter().filter_map(change).take(LIMIT)).collect()
    }

    fn changed(self, kind: FactKind, name: &str, was: Hash, now: Hash) -> Reason {
        let shown = &shown_key(name);
        match self.hashes.error(name).filter(|_| kind == FactKind::File) {
            Some(error) => Reason::new(ReasonKind::File, shown, error),
            None => {
                let earlier =
                    matches!(kind, FactKind::File | FactKind::Passed).then_some(super::Earlier::File(was, now));
                Reason { earlier, ..Reason::of_fact(kind, shown, now == MISSING) }
            }
        }
    }
}

fn possibly(kind: FactKind, name: &str) -> Reason {
    match kind {
        FactKind::File | FactKind::Probe | FactKind::Times | FactKind::Listing => {
            Reason::possible(ReasonKind::File, name)
        }
        FactKind::Axis => {
            Reason { message: format!("its item of {name} may change"), ..Reason::possible(ReasonKind::Axis, name) }
        }
        _ => Reason::possible(ReasonKind::Target, name),
    }
}
