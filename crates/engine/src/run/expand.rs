//! Adds a family's members, or a `reduce`'s joins, to the graph; and settles a family as a whole.

use std::sync::Arc;

use rmake_store::{Detail, Head, Record, Role};
use rustc_hash::FxHashMap;

use super::state::State;
use super::step::{Id, Kind, Phase};
use crate::error::{Error, Result, quote};
use crate::mix::Mix;
use crate::plan::spec::Verb;
use crate::plan::{Axis, count_members};
use crate::reason::Reason;

impl State {
    pub fn expand(&mut self, id: Id) {
        let family = self[id].declaration;
        let Some(lengths) = self.axis_lengths(family) else { return self.settle(id, Phase::Stale) };
        let outcome = match self.plan.shape(family).verb {
            Verb::Reduce => self.add_joins(family),
            _ if self.plan.shape(family).id.is_some() => self.lay_out(family, lengths).map(|()| self.enqueue(id)),
            _ => self.lay_out(family, lengths).and_then(|()| self.add_members(family, None)),
        };
        outcome.unwrap_or_else(|error| self.refuse(family, error));
    }

    /// `None` in a survey, when an axis is not built yet.
    fn axis_lengths(&self, id: u32) -> Option<Vec<usize>> {
        let length = |((_, axis), slicer): (&(_, Axis), &Option<Id>)| match axis {
            Axis::Array(items) => Some(items.len()),
            Axis::Family(family) => Some(self.families[family].members.as_ref()?.len()),
            Axis::Sliced { .. } => Some(self.tables.get(slicer.as_ref()?)?.rows.len()),
        };
        self.plan.shape(id).axes.iter().zip(&self.families[&id].slicers).map(length).collect()
    }

    fn lay_out(&mut self, id: u32, lengths: Vec<usize>) -> Result<()> {
        let (shape, cap) = (self.plan.shape(id), self.options.max_expand.unwrap_or(usize::MAX));
        let is_cut = shape.families().any(|family| self.families[&family].is_cut);
        let groups = if shape.verb == Verb::Combine { self.groups(id) } else { Vec::new() };
        let count = match shape.verb {
            Verb::Combine => groups.len(),
            _ => count_members(&self.plan, id, &lengths, is_cut, cap)?,
        };
        let family = self.family_mut(id);
        (family.lengths, family.groups) = (lengths, groups);
        (family.count, family.is_cut) = (count.min(cap), is_cut || count > cap);
        Ok(())
    }

    fn source_members(&self, id: u32) -> impl Iterator<Item = Id> {
        self.plan.shape(id).families().flat_map(|source| self.families[&source].members.clone()).flatten()
    }

    /// In the order of their first members.
    fn groups(&self, id: u32) -> Vec<Vec<Id>> {
        let (mut groups, mut index) = (Vec::<Vec<Id>>::new(), FxHashMap::default());
        for member in self.source_members(id) {
            let mut key = Mix::default();
            self.keys_of(id, member).iter().for_each(|(_, pick)| _ = key.hash(self.identity(*pick)));
            let at = *index.entry(key.finish()).or_insert(groups.len());
            groups.resize_with(groups.len().max(at + 1), Vec::new);
            groups[at].push(member);
        }
        groups
    }

    /// `ids` are what the `id` option gave.
    pub fn add_members(&mut self, family: u32, ids: Option<Vec<String>>) -> Result<()> {
        self.family_mut(family).axis_names = self.hash_axis_names(family);
        let names = self.member_names(family, ids);
        let first = self.graph.node_count() as Id;
        self.members.reserve(names.len());
        for (index, name) in names.into_iter().enumerate() {
            self.add_member(name, family, Kind::Member(index as u32))?;
        }
        self.expanded(family, first);
        Ok(())
    }

    fn add_member(&mut self, name: Arc<str>, family: u32, kind: Kind) -> Result<Id> {
        let id = self.add(name.clone(), family, kind);
        let Some(other) = self.plan.find(&name).or_else(|| self.members.insert(name.clone(), id)) else {
            return Ok(id);
        };
        let (own, other) = (self.plan.name(family), self[other].declaration);
        Err(Error::plan(
            "duplicate-name",
            format!("The name {} is used twice: once by a member of {}.", quote(&name), quote(own)),
        )
        .hint("Rename one of them, or give the family an id option.")
        .at(self.plan.place(family), None)
        .at(self.plan.place(other), None))
    }

    fn add_joins(&mut self, id: u32) -> Result<()> {
        let listed = self.plan.shape(id).items().flat_map(|(_, item)| item.reach.targets.first().copied());
        let parts: Vec<Id> = self.source_members(id).chain(listed).collect();
        if parts.is_empty() {
            return Err(Error::plan("axis", format!("{} has nothing to reduce.", quote(self.plan.name(id))))
                .hint("reduce() needs at least one part. For a list that may be empty, read the family's value in a target.")
                .at(self.plan.place(id), None));
        }
        let first = self.graph.node_count() as Id;
        self[id].kind = self.join(id, &parts, 0)?;
        self.expanded(id, first);
        Ok(())
    }

    /// The left side is a power of two long, so parts added at the end leave the earlier joins as they are.
    fn join(&mut self, id: u32, parts: &[Id], start: usize) -> Result<Kind> {
        if let [only] = parts {
            return Ok(Kind::Join(*only, None));
        }
        let (left, right) = parts.split_at(parts.len().next_power_of_two() / 2);
        let mut side = |parts: &[Id], start: usize| match parts {
            [only] => Ok(*only),
            _ => {
                let kind = self.join(id, parts, start)?;
                self.add_member(
                    format!("{}_{}-{}", self.plan.name(id), start + 1, start + parts.len()).into(),
                    id,
                    kind,
                )
            }
        };
        Ok(Kind::Join(side(left, start)?, Some(side(right, start + left.len())?)))
    }

    fn expanded(&mut self, family: u32, first: Id) {
        self.family_mut(family).members = Some(first..self.graph.node_count() as Id);
        if self[family].phase == Phase::Waiting {
            let needs = self.needs(family);
            self.require(family, needs);
        }
        self.resolve_names(family);
        self.settle(self.families[&family].expand, Phase::Skipped);
    }

    /// A fault that the plan alone decides breaks the plan. Any other fails only the family.
    pub fn refuse(&mut self, family: u32, error: Error) {
        if self.plan.shape(family).size.is_some() {
            self.abort(error);
        } else if self.has_stale_axis(family) {
            self.settle(self.families[&family].expand, Phase::Stale);
        } else {
            self.fail_unrun(self.families[&family].expand, error.into_failure("axis"));
        }
    }

    pub fn gather(&mut self, id: Id) {
        let Some(members) = self.families[&id].members.clone() else { return self.leave_unexpanded(id) };
        let (mut key, mut visible) = (Mix::default(), Mix::default());
        for member in members.clone() {
            key.text(&self[member].name);
            visible.hash(self[member].visible());
        }
        let seconds = members.clone().filter_map(|member| self[member].head.as_ref()).map(|head| head.seconds);
        let seconds = seconds.fold(0.0, f32::max);
        let head = Head { key: key.finish(), visible: visible.finish(), seconds, ..Head::default() };
        let is_stale = members.clone().any(|member| self[member].is_stale()) || self.has_stale_axis(id);
        if self.is_making() {
            if self[id].head.as_deref() != Some(&head) {
                let role = Role::Family { members: members.map(|member| self[member].name.to_string()).collect() };
                self.replace_record(id, &Record { head: head.clone(), detail: Detail { role, ..Detail::default() } });
            }
            self.clear_failure(id);
        } else if !is_stale && members.clone().all(|member| self[member].phase == Phase::Skipped) {
            self.compare_members(id, &head);
        }
        self[id].head = Some(Box::new(head));
        self.settle(id, if is_stale { Phase::Stale } else { Phase::Skipped });
    }

    /// `read` follows the stored list of members, so a family can be outdated though each member is current.
    fn compare_members(&mut self, id: Id, now: &Head) {
        let message = match &self[id].head {
            Some(stored) if stored.key == now.key => return,
            Some(_) => "its list of members changed",
            None => "its list of members is not stored yet",
        };
        let reason = Reason::new("axis", &*self[id].name, message);
        self[id].work.get_or_insert_default().reasons.push(reason);
    }

    /// Whether the family may gain members or rename them, which matters even if it has none.
    fn has_stale_axis(&self, id: u32) -> bool {
        let shape = self.plan.shape(id);
        let naming = shape.id.iter().flat_map(|reach| &reach.targets);
        !self.is_making()
            && (self.families[&id].slicers.iter().flatten().chain(naming).any(|&step| self[step].is_stale())
                || shape.families().any(|source| self.has_stale_axis(source)))
    }

    fn leave_unexpanded(&mut self, id: Id) {
        let reason = Reason::new("axis", &*self[id].name, "its members are not known yet");
        let is_certain = self[id].head.is_none();
        self[id].work.get_or_insert_default().reasons.push(Reason { is_certain, ..reason });
        self.settle(id, Phase::Stale);
    }
}
