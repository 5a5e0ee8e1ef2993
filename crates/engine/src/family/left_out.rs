//! The members that `allowFailures` leaves out, and those that cannot be made without them.

use std::sync::Arc;

use rmake_store::Failure;

use super::{Families, Members, Pick};
use crate::error::failure;
use crate::graph::{Id, Kind, Phase};

impl Families {
    pub fn set_failure(&mut self, member: Id, Failure { kind, message, .. }: &Failure) {
        self.failures.insert(member, Arc::new(Failure { kind: kind.clone(), ..failure("", message.clone()) }));
    }

    /// Starts no more of the family's members. False if that was so before.
    pub fn halt(&mut self, family: u32) -> bool {
        !std::mem::replace(&mut self.get_mut(family).is_halted, true)
    }

    pub fn is_halted(&self, declaration: u32) -> bool {
        self.by_declaration.get(&declaration).is_some_and(|family| family.is_halted)
    }
}

impl Members<'_> {
    /// The members that the family's value holds.
    pub fn kept(self, family: u32) -> Option<impl Iterator<Item = Id> + Clone> {
        Some(self.families.members(family)?.filter(move |&member| !self[member].phase.is_left_out()))
    }

    /// A member that was left out, and without which member number `index` of this family cannot be made.
    fn lacked_at(self, family: u32, index: usize) -> Option<Id> {
        let is_left_out = |id: &Id| self[*id].phase.is_left_out();
        if let Some(group) = self.families.get(family).groups.get(index) {
            return group.first().copied().filter(|_| group.iter().all(is_left_out));
        }
        let sources = self.picks_at(family, index).into_iter().filter(|(_, pick)| matches!(pick, Pick::Member(_)));
        sources.filter_map(|(_, pick)| pick.step()).find(is_left_out)
    }

    pub fn will_lack(self, family: u32, index: usize) -> bool {
        !self.families.failures.is_empty() && self.lacked_at(family, index).is_some()
    }

    /// Whether the step needs a member that was left out, or has only such parts.
    pub fn lacks(self, id: Id) -> bool {
        match self[id].kind {
            Kind::Member(index) => self.will_lack(self[id].declaration, index as usize),
            Kind::Join(..) => !self.families.failures.is_empty() && self.parts(id).is_empty(),
            _ => false,
        }
    }

    /// Why a member was left out, if it was.
    pub fn failure(self, member: Id) -> Option<Arc<Failure>> {
        let mut at = member;
        while let (Phase::Missing, Kind::Member(index)) = (self[at].phase, self[at].kind) {
            at = self.lacked_at(self[at].declaration, index as usize)?;
        }
        let cause = self.families.failures.get(&at)?;
        let needs = || failure("missing", format!("It needs {}, which failed: {}", self[at].name, cause.message));
        Some(if at == member { cause.clone() } else { Arc::new(needs()) })
    }
}
