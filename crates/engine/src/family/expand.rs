//! Adds a family's members, or a `reduce`'s joins, to the graph.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::describe::keep_earlier_names;
use super::{Descriptions, Families, Family, Members};
use crate::error::{Error, Result, quote};
use crate::graph::{Graph, Id, Kind};
use crate::mix::Mix;
use crate::plan::spec::Verb;
use crate::plan::{Axis, count_members};

#[derive(Debug, PartialEq)]
pub enum Expansion {
    Done,
    /// The members are counted, and `add_members` needs their descriptions.
    NeedsDescriptions,
    /// In a survey: an axis is not built yet.
    Unknown,
}

impl Families {
    /// `cap` is the most members that it may get.
    pub fn expand(&mut self, graph: &mut Graph, family: u32, cap: usize) -> Result<Expansion> {
        let Some(lengths) = self.axis_lengths(family) else { return Ok(Expansion::Unknown) };
        if self.plan.shape(family).verb == Verb::Reduce {
            return self.add_joins(graph, family).map(|()| Expansion::Done);
        }
        self.count_members(graph, family, lengths, cap)?;
        if self.plan.shape(family).describers.is_some() {
            return Ok(Expansion::NeedsDescriptions);
        }
        self.add_members(graph, family).map(|()| Expansion::Done)
    }

    fn axis_lengths(&self, id: u32) -> Option<Vec<usize>> {
        let length = |((_, axis), slicer): (&(_, Axis), &Option<Id>)| match axis {
            Axis::Array(items) => Some(items.len()),
            Axis::Family(family) => Some(self.members(*family)?.len()),
            Axis::Sliced { .. } => Some(self.items.get(slicer.as_ref()?)?.rows.len()),
        };
        self.plan.shape(id).axes.iter().zip(&self.get(id).slicers).map(length).collect()
    }

    fn count_members(&mut self, graph: &Graph, id: u32, lengths: Vec<usize>, cap: usize) -> Result<()> {
        let shape = self.plan.shape(id);
        let is_cut = shape.families().any(|family| self.is_cut(family));
        let groups = if shape.verb == Verb::Combine { self.view(graph).groups(id) } else { Vec::new() };
        let count = match shape.verb {
            Verb::Combine => groups.len(),
            _ => count_members(&self.plan, id, &lengths, is_cut, cap)?,
        };
        let family = self.get_mut(id);
        (family.lengths, family.groups) = (lengths, groups);
        (family.count, family.is_cut) = (count.min(cap), is_cut || count > cap);
        Ok(())
    }

    fn source_members(&self, id: u32) -> impl Iterator<Item = Id> {
        self.plan.shape(id).families().flat_map(|source| self.members(source)).flatten()
    }

    pub fn add_members(&mut self, graph: &mut Graph, family: u32) -> Result<()> {
        self.get_mut(family).axis_names = self.view(graph).hash_axis_names(family);
        let Family { descriptions: Descriptions { ids, keys, .. }, keyed_names, .. } = self.get(family);
        let (mut names, first) = (self.view(graph).name_members(family, ids), graph.ids().end);
        if ids.is_empty() {
            keep_earlier_names(&mut names, keys, keyed_names);
        }
        self.members_by_name.reserve(names.len());
        for (index, name) in names.into_iter().enumerate() {
            self.add_member(graph, name, family, Kind::Member(index as u32))?;
        }
        self.get_mut(family).members = Some(first..graph.ids().end);
        Ok(())
    }

    fn add_member(&mut self, graph: &mut Graph, name: Arc<str>, family: u32, kind: Kind) -> Result<Id> {
        let id = graph.add(name.clone(), family, kind);
        let Some(other) = self.plan.find(&name).or_else(|| self.members_by_name.insert(name.clone(), id)) else {
            return Ok(id);
        };
        let (own, other) = (self.plan.name(family), graph[other].declaration);
        Err(Error::plan(
            "duplicate-name",
            format!("The name {} is used twice: once by a member of {}.", quote(&name), quote(own)),
        )
        .hint("Rename one of them, or give the family an id option.")
        .at(self.plan.place(family), None)
        .at(self.plan.place(other), None))
    }

    fn add_joins(&mut self, graph: &mut Graph, id: u32) -> Result<()> {
        let listed = self.plan.shape(id).items().flat_map(|(_, item)| item.reach.targets.first().copied());
        let parts: Vec<Id> = self.source_members(id).chain(listed).collect();
        if parts.is_empty() {
            return Err(Error::plan("axis", format!("{} has nothing to reduce.", quote(self.plan.name(id))))
                .hint("reduce() needs at least one part. For a list that may be empty, read the family's value in a target.")
                .at(self.plan.place(id), None));
        }
        let first = graph.ids().end;
        let last = self.join(graph, id, &parts, 0)?;
        graph.set_kind(id, last);
        self.get_mut(id).members = Some(first..graph.ids().end);
        Ok(())
    }

    /// The left side is a power of two long, so parts added at the end leave the earlier joins as they are.
    fn join(&mut self, graph: &mut Graph, id: u32, parts: &[Id], start: usize) -> Result<Kind> {
        if let [only] = parts {
            return Ok(Kind::Join(*only, None));
        }
        let (left, right) = parts.split_at(parts.len().next_power_of_two() / 2);
        let mut side = |parts: &[Id], start: usize| match parts {
            [only] => Ok(*only),
            _ => {
                let kind = self.join(graph, id, parts, start)?;
                let name = format!("{}_{}-{}", self.plan.name(id), start + 1, start + parts.len());
                self.add_member(graph, name.into(), id, kind)
            }
        };
        Ok(Kind::Join(side(left, start)?, Some(side(right, start + left.len())?)))
    }
}

impl Members<'_> {
    /// The groups of a `combine`, in the order of their first members.
    fn groups(self, id: u32) -> Vec<Vec<Id>> {
        let (mut groups, mut index) = (Vec::<Vec<Id>>::new(), FxHashMap::default());
        for member in self.families.source_members(id) {
            let mut key = Mix::default();
            self.group_picks(id, member).iter().for_each(|(_, pick)| _ = key.hash(self.identity(*pick)));
            let at = *index.entry(key.finish()).or_insert(groups.len());
            groups.resize_with(groups.len().max(at + 1), Vec::new);
            groups[at].push(member);
        }
        groups
    }
}
