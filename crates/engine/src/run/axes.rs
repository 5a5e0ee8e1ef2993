//! Which item a member has on each axis. A member stores only its index, and the rest follows from that.

use std::cell::OnceCell;
use std::ops::Range;
use std::sync::Arc;

use rmake_hash::Hash;
use smallvec::SmallVec;

use super::state::State;
use super::step::{Id, Kind, Tally};
use crate::mix::{Mix, short};
use crate::plan::spec::{Label, Verb};
use crate::plan::{Axis, Item};
use crate::table::Row;
use crate::task::Entry;

/// A family or a `reduce` in this run.
#[derive(Default)]
pub struct Family {
    pub expand: Id,
    /// For each axis: its slicer, if it is a target's array.
    pub slicers: Vec<Option<Id>>,
    pub lengths: Vec<usize>,
    /// For a `combine`: the members that each of its own is made from.
    pub groups: Vec<Vec<Id>>,
    pub count: usize,
    /// `max_expand` left some out, here or upstream.
    pub is_cut: bool,
    /// The `id` option reads values, so naming waits until all that the axes lead to is built.
    pub names_late: bool,
    /// `None` until it is expanded.
    pub members: Option<Range<Id>>,
    /// The names of a member's axes, in order. `None` if it can inherit none.
    pub axis_names: Option<Hash>,
    pub entries: OnceCell<Arc<Vec<Entry>>>,
    pub entries_hash: OnceCell<Hash>,
    pub tally: Tally,
}

/// One item of one axis.
#[derive(Clone, Copy, PartialEq, Eq)]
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

impl State {
    pub fn add_family(&mut self, id: u32) {
        let plan = self.plan.clone();
        let expand = self.add(plan.name(id).clone(), id, Kind::Expand);
        let slicer = |(index, (name, axis)): (usize, &(Arc<str>, Axis))| {
            // No target's name holds a NUL, so these records are apart from the user's.
            let name = format!("\0{}\0{name}", plan.name(id));
            matches!(axis, Axis::Sliced { .. }).then(|| self.add(name.into(), id, Kind::Slicer(index as u32)))
        };
        let slicers = plan.shape(id).axes.iter().enumerate().map(slicer).collect();
        self.families.insert(id, Family { expand, slicers, ..Family::default() });
    }

    pub fn family_mut(&mut self, id: u32) -> &mut Family {
        self.families.get_mut(&id).expect("every family is added when the run begins")
    }

    /// The items that a member always depends on. A `combine` has none: its keys count as inherited.
    pub fn own_picks(&self, id: Id) -> Picks<'_> {
        match self[id].kind {
            Kind::Member(index) => self.picks_at(self[id].declaration, index as usize),
            _ => Picks::new(),
        }
    }

    pub fn picks_at(&self, id: u32, member: usize) -> Picks<'_> {
        let (shape, family) = (self.plan.shape(id), &self.families[&id]);
        let (mut picks, mut rest) = (Picks::new(), member);
        for (at, (name, axis)) in shape.axes.iter().enumerate().rev().filter(|_| shape.verb != Verb::Combine) {
            let length = family.lengths[at];
            let index = if shape.verb == Verb::Map { member } else { std::mem::replace(&mut rest, 0) };
            rest = index / length;
            let index = (index % length) as u32;
            let pick = match (axis, family.slicers[at]) {
                (_, Some(slicer)) => Pick::Row { slicer, index },
                (Axis::Family(source), _) => {
                    Pick::Member(self.families[source].members.as_ref().map_or(0, |all| all.start) + index)
                }
                _ => Pick::Literal { family: id, axis: at as u32, index },
            };
            picks.push((name, pick));
        }
        picks.reverse();
        picks
    }

    /// A member's own items, then those it inherits. Of two axes with one name, the nearer counts.
    pub fn all_picks_at(&self, id: u32, member: usize) -> Picks<'_> {
        let shape = self.plan.shape(id);
        if shape.verb == Verb::Combine {
            return self.keys_of(id, self.families[&id].groups[member][0]);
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

    pub fn all_picks(&self, id: Id) -> Picks<'_> {
        match self[id].kind {
            Kind::Member(index) => self.all_picks_at(self[id].declaration, index as usize),
            _ => Picks::new(),
        }
    }

    /// Every member has the same axes, so the first speaks for all.
    pub fn hash_axis_names(&self, id: u32) -> Option<Hash> {
        let inherits = self.families[&id].count > 0 && self.plan.shape(id).families().next().is_some();
        inherits.then(|| {
            let mut mix = Mix::default();
            self.all_picks_at(id, 0).iter().for_each(|(name, _)| _ = mix.text(name));
            mix.finish()
        })
    }

    /// The items of `part` on the axes that a `combine` groups by.
    pub fn keys_of(&self, combine: u32, part: Id) -> Picks<'_> {
        let picks = self.all_picks(part);
        let find = |key| picks.iter().find(|(name, _)| *name == key).copied();
        self.plan.shape(combine).by.iter().filter_map(find).collect()
    }

    pub fn literal(&self, pick: Pick) -> Option<&Item> {
        let Pick::Literal { family, axis, index } = pick else { return None };
        self.plan.item(family, axis, index)
    }

    pub fn row(&self, slicer: Id, index: u32) -> &Row {
        &self.tables[&slicer].rows[index as usize]
    }

    /// Tells the items of one axis apart.
    pub fn identity(&self, pick: Pick) -> Hash {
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

    pub fn label(&self, pick: Pick) -> Option<&Label> {
        match pick {
            Pick::Literal { .. } => self.literal(pick).map(|item| &item.label),
            Pick::Member(_) => None,
            Pick::Row { slicer, index } => Some(&self.row(slicer, index).label),
        }
    }

    /// Appends what the item adds to a member's name.
    pub fn push_id(&self, pick: Pick, name: &mut String) {
        match (pick, self.label(pick)) {
            (Pick::Member(id), _) => name.push_str(&self[id].name),
            (_, Some(Label::Literal(text) | Label::Text(text) | Label::Name(text))) => name.push_str(text),
            _ => name.push_str(&short(self.identity(pick))),
        }
    }

    /// What a command sees of an item, and whether a survey cannot know that yet.
    pub fn seen(&self, pick: Pick) -> (Hash, bool) {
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
