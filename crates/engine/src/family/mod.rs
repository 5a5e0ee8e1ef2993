//! The families of a run. It answers: which members are there, and what does each have and need?

mod describe;
mod expand;
mod items;
mod left_out;
mod members;
mod mentions;
mod names;
mod needs;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use rmake_hash::Hash;
use rustc_hash::FxHashMap;

pub use describe::{Descriptions, KeyedNames};
pub use expand::Expansion;
pub use items::{Items, ItemsWriter};
pub use members::{Members, Pick, Picks};
pub use needs::shown_files;

use crate::graph::{Graph, Id, Kind};
use crate::plan::spec::Verb;
use crate::plan::{Axis, Plan};

/// A family or a `reduce` in this run.
#[derive(Default)]
struct Family {
    expand: Id,
    /// For each axis: its slicer, if it is a target's array.
    slicers: Vec<Option<Id>>,
    lengths: Vec<usize>,
    /// For a `combine`: the members that each of its own is made from.
    groups: Vec<Vec<Id>>,
    count: usize,
    /// `max_expand` left some members out, here or upstream.
    is_cut: bool,
    /// An option that describes members reads values, so it waits until all that the axes lead to is built.
    names_late: bool,
    /// `None` until it is expanded.
    members: Option<Range<Id>>,
    /// The hash of the names of a member's axes, in order. `None` if it can inherit none.
    axis_names: Option<Hash>,
    descriptions: Descriptions,
    keyed_names: KeyedNames,
    /// A member gave a value that cannot be stored, so no more start.
    is_halted: bool,
}

pub struct Families {
    plan: Arc<Plan>,
    by_declaration: BTreeMap<u32, Family>,
    members_by_name: FxHashMap<Arc<str>, Id>,
    /// What each slicer has cut.
    items: FxHashMap<Id, Items>,
    /// Of the members that failed within their allowance.
    failures: FxHashMap<Id, Arc<rmake_store::Failure>>,
}

impl Families {
    /// Makes the graph of a plan: a step for each declaration, and those that expand its families.
    pub fn with_graph(plan: &Arc<Plan>) -> (Self, Graph) {
        let mut graph = Graph::with_capacity(plan.ids().len());
        for id in plan.ids() {
            let verb = plan.get(id).shape.as_ref().map(|shape| shape.verb);
            let kind = verb.map_or(Kind::Target, |verb| if verb == Verb::Reduce { Kind::Reduce } else { Kind::Gather });
            graph.add(plan.name(id).clone(), id, kind);
        }
        let family = |id: u32| {
            let expand = graph.add(plan.name(id).clone(), id, Kind::Expand);
            let slicer = |(index, (name, axis)): (usize, &(Arc<str>, Axis))| {
                // No target's name holds a NUL, so these records are apart from the user's.
                let name = format!("\0{}\0{name}", plan.name(id));
                matches!(axis, Axis::Sliced { .. }).then(|| graph.add(name.into(), id, Kind::Slicer(index as u32)))
            };
            let slicers = plan.shape(id).axes.iter().enumerate().map(slicer).collect();
            (id, Family { expand, slicers, ..Family::default() })
        };
        let by_declaration = plan.ids().filter(|&id| plan.get(id).shape.is_some()).map(family).collect();
        let (members_by_name, items, failures) = Default::default();
        (Self { plan: plan.clone(), by_declaration, members_by_name, items, failures }, graph)
    }

    pub fn view<'a>(&'a self, graph: &'a Graph) -> Members<'a> {
        Members { plan: &self.plan, graph, families: self }
    }

    fn get(&self, family: u32) -> &Family {
        &self.by_declaration[&family]
    }

    fn get_mut(&mut self, family: u32) -> &mut Family {
        self.by_declaration.get_mut(&family).expect("every family is added when the run begins")
    }

    pub fn ids(&self) -> impl Iterator<Item = u32> {
        self.by_declaration.keys().copied()
    }

    /// The step that adds the family's members.
    pub fn expand_step(&self, family: u32) -> Id {
        self.get(family).expand
    }

    /// `None` for a plain target, and until the family is expanded.
    pub fn members(&self, declaration: u32) -> Option<Range<Id>> {
        self.by_declaration.get(&declaration)?.members.clone()
    }

    /// How many members the family has or is about to have.
    pub fn count(&self, family: u32) -> usize {
        self.get(family).count
    }

    pub fn is_cut(&self, family: u32) -> bool {
        self.get(family).is_cut
    }

    pub fn axis_names(&self, family: u32) -> Option<Hash> {
        self.get(family).axis_names
    }

    /// The step of the target, family or known member with this name.
    pub fn find(&self, name: &str) -> Option<Id> {
        self.plan.find(name).or_else(|| self.members_by_name.get(name).copied())
    }

    pub fn member_names(&self) -> impl Iterator<Item = &Arc<str>> {
        self.members_by_name.keys()
    }

    pub fn items(&self, slicer: Id) -> &Items {
        &self.items[&slicer]
    }

    /// The steps that cut a family's axes out of targets' arrays.
    pub fn slicers_of(&self, family: u32) -> impl Iterator<Item = Id> {
        self.get(family).slicers.iter().flatten().copied()
    }

    /// The slicers whose items are known.
    pub fn slicers(&self) -> impl Iterator<Item = Id> {
        self.items.keys().copied()
    }

    pub fn set_items(&mut self, slicer: Id, items: Items) {
        self.items.insert(slicer, items);
    }

    pub fn set_descriptions(&mut self, family: u32, descriptions: Descriptions) {
        self.get_mut(family).descriptions = descriptions;
    }

    pub fn set_keyed_names(&mut self, family: u32, names: KeyedNames) {
        self.get_mut(family).keyed_names = names;
    }

    /// Puts off the naming of members until their items are built. False if it was put off before.
    pub fn put_off_naming(&mut self, family: u32) -> bool {
        !std::mem::replace(&mut self.get_mut(family).names_late, true)
    }
}
