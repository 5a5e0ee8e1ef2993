//! Which item a member has on each axis. A member stores only its index, and the rest follows from that.

use std::ops::Index;
use std::sync::Arc;

use rmake_hash::Hash;
use smallvec::SmallVec;

use super::Families;
use super::items::Row;
use crate::graph::{Graph, Id, Kind, Step};
use crate::mix::{Mix, short};
use crate::plan::spec::{Label, Verb};
use crate::plan::{Axis, Item, Plan};

/// One item of one axis.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Pick {
    Literal { family: u32, axis: u32, index: u32 },
    Member(Id),
    Row { slicer: Id, index: u32 },
}

impl Pick {
    /// The step that the item comes from.
    pub fn step(self) -> Option<Id> {
        match self {
            Self::Literal { .. } => None,
            Self::Member(id) | Self::Row { slicer: id, .. } => Some(id),
        }
    }
}

pub type Picks<'a> = SmallVec<[(&'a Arc<str>, Pick); 4]>;

/// A read-only view of a run's steps, which knows the items of members.
#[derive(Clone, Copy)]
pub struct Members<'a> {
    pub plan: &'a Plan,
    pub graph: &'a Graph,
    pub families: &'a Families,
}

impl Index<Id> for Members<'_> {
    type Output = Step;

    fn index(&self, id: Id) -> &Step {
        &self.graph[id]
    }
}

impl<'a> Members<'a> {
    /// The name of a member's family, or of an inner join's `reduce`.
    pub fn family_of(self, id: Id) -> Option<&'a str> {
        let step = &self[id];
        (step.declaration != id && step.kind.is_shown()).then(|| &**self.plan.name(step.declaration))
    }

    /// The step under whose name users hear of this one.
    pub fn owner(self, id: Id) -> Id {
        if self[id].kind.is_shown() { id } else { self[id].declaration }
    }

    /// How many of the run's jobs the step occupies.
    pub fn cores(self, id: Id) -> u32 {
        self.plan.options(self[id].declaration).cores.filter(|_| self[id].kind.is_shown()).unwrap_or(1)
    }

    /// The items that a member always depends on. A `combine` has none: its keys count as inherited.
    pub fn own_picks(self, id: Id) -> Picks<'a> {
        match self[id].kind {
            Kind::Member(index) => self.picks_at(self[id].declaration, index as usize),
            _ => Picks::new(),
        }
    }

    pub fn picks_at(self, id: u32, member: usize) -> Picks<'a> {
        let (shape, family) = (self.plan.shape(id), self.families.get(id));
        let (mut picks, mut rest) = (Picks::new(), member);
        for (at, (name, axis)) in shape.axes.iter().enumerate().rev().filter(|_| shape.verb != Verb::Combine) {
            let length = family.lengths[at];
            let index = if shape.verb == Verb::Map { member } else { std::mem::replace(&mut rest, 0) };
            rest = index / length;
            let index = (index % length) as u32;
            let pick = match (axis, family.slicers[at]) {
                (_, Some(slicer)) => Pick::Row { slicer, index },
                (Axis::Family(source), _) => {
                    Pick::Member(self.families.members(*source).map_or(0, |all| all.start) + index)
                }
                _ => Pick::Literal { family: id, axis: at as u32, index },
            };
            picks.push((name, pick));
        }
        picks.reverse();
        picks
    }

    /// A member's own items, then those it inherits. Of two axes with one name, the nearer counts.
    pub fn all_picks_at(self, id: u32, member: usize) -> Picks<'a> {
        let shape = self.plan.shape(id);
        if shape.verb == Verb::Combine {
            return self.group_picks(id, self.families.get(id).groups[member][0]);
        }
        let mut picks = self.picks_at(id, member);
        for at in 0..picks.len() {
            let Pick::Member(source) = picks[at].1 else { continue };
            for inherited in self.all_picks(source) {
                if picks.iter().all(|(name, _)| *name != inherited.0) {
                    picks.push(inherited);
                }
            }
        }
        picks
    }

    pub fn all_picks(self, id: Id) -> Picks<'a> {
        match self[id].kind {
            Kind::Member(index) => self.all_picks_at(self[id].declaration, index as usize),
            _ => Picks::new(),
        }
    }

    /// Every member has the same axes, so the first speaks for all.
    pub(super) fn hash_axis_names(self, id: u32) -> Option<Hash> {
        let inherits = self.families.get(id).count > 0 && self.plan.shape(id).families().next().is_some();
        inherits.then(|| {
            let mut mix = Mix::default();
            self.all_picks_at(id, 0).iter().for_each(|(name, _)| _ = mix.text(name));
            mix.finish()
        })
    }

    /// The items of `part` on the axes that a `combine` groups by.
    pub(super) fn group_picks(self, combine: u32, part: Id) -> Picks<'a> {
        let picks = self.all_picks(part);
        let find = |key| picks.iter().find(|(name, _)| *name == key).copied();
        self.plan.shape(combine).by.iter().filter_map(find).collect()
    }

    pub fn literal(self, pick: Pick) -> Option<&'a Item> {
        let Pick::Literal { family, axis, index } = pick else { return None };
        self.plan.item(family, axis, index)
    }

    pub fn row(self, slicer: Id, index: u32) -> &'a Row {
        &self.families.items(slicer).rows[index as usize]
    }

    /// Tells the items of one axis apart.
    pub fn identity(self, pick: Pick) -> Hash {
        match pick {
            Pick::Literal { .. } => self.literal(pick).map(|item| item.hash).unwrap_or_default(),
            Pick::Member(id) => rmake_hash::bytes(self[id].name.as_bytes()),
            // Two slices of a `split` may hold equal rows.
            Pick::Row { slicer, index } => match self.row(slicer, index) {
                Row { label: Label::Literal(text), hash, .. } => Mix::default().text(text).hash(*hash).finish(),
                row => row.hash,
            },
        }
    }

    /// What a member's name is made from. It leaves out what rmake 0.1 did not hash, so that members keep their names.
    pub fn name_identity(self, pick: Pick) -> Hash {
        match self.literal(pick) {
            Some(item) if item.reference.node().is_some() => self.plan.capture.released(item.reference),
            _ => self.identity(pick),
        }
    }

    pub fn label(self, pick: Pick) -> Option<&'a Label> {
        match pick {
            Pick::Literal { .. } => self.literal(pick).map(|item| &item.label),
            Pick::Member(_) => None,
            Pick::Row { slicer, index } => Some(&self.row(slicer, index).label),
        }
    }

    /// Appends what the item adds to a member's name.
    pub fn push_id(self, pick: Pick, name: &mut String) {
        match (pick, self.label(pick)) {
            (Pick::Member(id), _) => name.push_str(&self[id].name),
            (_, Some(Label::Literal(text) | Label::Text(text) | Label::Name(text))) => name.push_str(text),
            _ => name.push_str(&short(self.name_identity(pick))),
        }
    }

    /// What a command sees of an item, and whether a survey cannot know that yet.
    pub fn visible_item(self, pick: Pick) -> (Hash, bool) {
        match pick {
            Pick::Member(id) => (self[id].visible(), self[id].is_stale()),
            Pick::Row { slicer, index } => (self.row(slicer, index).visible(), self[slicer].is_stale()),
            Pick::Literal { .. } => {
                let targets = self.literal(pick).map_or(&[][..], |item| &item.reach.targets);
                let mut mix = Mix::default();
                mix.hash(self.identity(pick));
                targets.iter().for_each(|&id| _ = mix.hash(self[id].visible()));
                (mix.finish(), targets.iter().any(|&id| self[id].is_stale()))
            }
        }
    }
}
