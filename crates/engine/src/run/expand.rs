//! Takes a family through its run: adds its members, and settles it when they have.

use rmake_store::{Detail, Head, Record, Role};

use super::Coordinator;
use super::reads::Read;
use crate::error::Error;
use crate::family::{Descriptions, Expansion};
use crate::fingerprint::{Reason, ReasonKind};
use crate::graph::{Id, Kind, Phase};
use crate::mix::Mix;

impl Coordinator {
    pub(super) fn expand(&mut self, id: Id) {
        let (family, cap) = (self.graph[id].declaration, self.options.max_expand.unwrap_or(usize::MAX));
        match self.families.expand(&mut self.graph, family, cap) {
            Ok(Expansion::Done) => self.admit_members(family),
            Ok(Expansion::NeedsDescriptions) => self.enqueue_when_supplied(id),
            Ok(Expansion::Unknown) => self.graph.settle(id, Phase::Stale),
            Err(error) => self.refuse(family, error),
        }
    }

    /// Takes in what the options `id`, `key` and `pool` gave.
    pub(super) fn take_descriptions(&mut self, family: u32, mut descriptions: Descriptions) {
        descriptions.given_keys = descriptions.keys.clone();
        if let Err(error) = self.members().scope_keys(family, &mut descriptions.keys) {
            return self.refuse(family, error);
        }
        let keys = descriptions.keys.clone();
        self.families.set_descriptions(family, descriptions);
        if keys.is_empty() || self.cache.is_empty() {
            self.add_members(family);
        } else {
            self.reads.request(Read::KeyedNames(family, self.plan.name(family).clone(), keys));
        }
    }

    pub(super) fn add_members(&mut self, family: u32) {
        match self.families.add_members(&mut self.graph, family) {
            Ok(()) => self.admit_members(family),
            Err(error) => self.refuse(family, error),
        }
    }

    /// An option that describes members read a value that is not built yet.
    pub(super) fn name_members_later(&mut self, id: Id) {
        let family = self.graph[id].declaration;
        if self.families.put_off_naming(family) {
            self.graph.set_phase(id, Phase::Waiting);
            self.graph.require(id, self.plan.shape(family).needs.iter().copied());
        } else {
            self.graph.settle(id, Phase::Stale);
        }
    }

    fn admit_members(&mut self, family: u32) {
        if let Some(cause) = self.cache.due(self.plan.name(family)).cloned() {
            for member in self.families.members(family).into_iter().flatten() {
                let name = &self.graph[member].name;
                self.cache.mark_due(name, rmake_store::Cause { subject: name.to_string(), ..cause.clone() });
            }
            if self.graph[family].kind == Kind::Gather {
                self.cache.clear_due(self.plan.name(family));
            }
        }
        if self.graph[family].phase == Phase::Waiting {
            self.require_needs(family);
        }
        self.want_named_members(family);
        self.graph.settle(self.families.expand_step(family), Phase::Skipped);
    }

    /// A fault that the plan alone decides breaks the plan. Any other fails only the family.
    fn refuse(&mut self, family: u32, error: Error) {
        if self.plan.shape(family).size.is_some() && !self.has_stale_axis(family) {
            self.abort(error);
        } else if self.has_stale_axis(family) {
            self.graph.settle(self.families.expand_step(family), Phase::Stale);
        } else {
            self.fail_unrun(self.families.expand_step(family), error.into_failure("axis"));
        }
    }

    fn has_stale_axis(&self, family: u32) -> bool {
        !self.is_making() && self.members().has_stale_axis(family)
    }

    pub(super) fn gather(&mut self, id: Id) {
        let Some(members) = self.members().kept(id).map(Vec::from_iter) else { return self.leave_unexpanded(id) };
        let (steps, family) = (members.into_iter().map(|member| &self.graph[member]), &self.graph[id]);
        let (mut key, mut visible) = (Mix::default(), Mix::default());
        for member in steps.clone() {
            key.text(&member.name);
            visible.hash(member.visible());
        }
        let seconds = steps.clone().filter_map(|member| Some(member.head.as_ref()?.seconds)).fold(0.0, f32::max);
        let head = Head { key: key.finish(), visible: visible.finish(), seconds, ..Head::default() };
        let is_stale = steps.clone().any(|member| member.is_stale()) || self.has_stale_axis(id);
        if self.writes() && !is_stale {
            if family.head.as_deref() != Some(&head) {
                let role = Role::Family { members: steps.map(|member| member.name.to_string()).collect() };
                let record = Record { head: head.clone(), detail: Detail { role, ..Detail::default() } };
                self.cache.replace_record(family, &record);
            }
            self.cache.mark_done(&family.name);
        } else if !is_stale && steps.clone().all(|member| member.phase == Phase::Skipped) {
            self.compare_members(id, &head);
        }
        self.graph.set_head(id, head);
        self.graph.settle(id, if is_stale { Phase::Stale } else { Phase::Skipped });
    }

    /// `read` follows the stored list of members, so a family can be outdated though each member is current.
    fn compare_members(&mut self, id: Id, now: &Head) {
        let message = match &self.graph[id].head {
            Some(stored) if stored.key == now.key => return,
            Some(_) => "its list of members changed",
            None => "its list of members is not stored yet",
        };
        self.fingerprints.add_reason(id, Reason::new(ReasonKind::Axis, &*self.graph[id].name, message));
    }

    fn leave_unexpanded(&mut self, id: Id) {
        let reason = Reason::new(ReasonKind::Axis, &*self.graph[id].name, "its members are not known yet");
        self.fingerprints.add_reason(id, Reason { is_certain: self.graph[id].head.is_none(), ..reason });
        self.graph.settle(id, Phase::Stale);
    }
}
