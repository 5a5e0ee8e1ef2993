//! The `key` option, which stands in for all that a command would be found to depend on.

use rmake_hash::Hash;
use rmake_store::{Fact, FactKind, Head};

use super::{Present, Reason, ReasonKind};
use crate::graph::{Id, Kind};

impl Present<'_> {
    pub fn has_own_key(self, id: Id) -> bool {
        self.plan.settings(self[id].declaration).has_key && self[id].kind.is_shown()
    }

    /// The key of the step's record, and whether a survey cannot know it yet.
    pub(super) fn own_key(self, id: Id) -> (Hash, bool) {
        let (step, declaration) = (&self[id], self[id].declaration);
        let (key, is_stale) = if matches!(step.kind, Kind::Member(_)) {
            let has_stale_item = self.all_picks(id).into_iter().any(|(_, pick)| self.visible_item(pick).1);
            (self.member_key(id), has_stale_item || self.has_stale_axis(declaration))
        } else {
            let given = self.fingerprints.triggered(declaration).and_then(|triggered| triggered.key);
            (given.map(|given| self.plan.scoped_key(declaration, &step.name, given, 0)), false)
        };
        let recorded = || step.head.as_ref().map(|head| head.key).unwrap_or_default();
        (key.unwrap_or_else(recorded), is_stale || key.is_none())
    }

    /// Under a key, the only observed facts that count are those without which the value would be of no use.
    pub(super) fn counts(self, id: Id, fact: &Fact) -> bool {
        matches!(fact.kind, FactKind::Passed | FactKind::Root) || !self.has_own_key(id)
    }

    /// What stands for the changes of code and known facts.
    pub(super) fn own_key_change(self, id: Id, head: &Head) -> Option<Reason> {
        let (key, is_stale) = self.own_key(id);
        let message = if is_stale { "its key may change" } else { "its key changed" };
        let reason = Reason::new(ReasonKind::Key, &**self.plan.name(self[id].declaration), message);
        (is_stale || key != head.key).then_some(Reason { is_certain: !is_stale, ..reason })
    }

    /// Whether the step's record would be current under the key that it had before `key` or a `secret()` was added.
    pub fn has_former_key(self, id: Id) -> bool {
        let (step, is_keyed) = (&self[id], self.has_own_key(id));
        let Some(head) =
            step.head.as_ref().filter(|_| is_keyed || !self.plan.secrets.is_empty() && step.kind.is_shown())
        else {
            return false;
        };
        let codes = || is_keyed.then(|| self.code(id).1).into_iter().chain(self.plan.former_codes(step.declaration));
        head.key != self.key(id).0
            && codes().any(|code| self.found_key(id, code) == (head.key, false))
            && self.all_hold(id, &head.observed)
    }
}
