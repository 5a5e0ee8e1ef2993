//! Drops the values of `temporary` targets once they have served their readers.

use rmake_hash::Hash;
use rmake_store::{DATABASE_LIMIT, FactKind, Head, INLINE_LIMIT, Stored};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::fingerprint::Absence;
use crate::graph::{Id, Phase};
use crate::plan::Plan;
use crate::run::Coordinator;

pub struct Temporaries {
    /// By declaration whose values may yet be dropped: its readers that were not seen to have their results.
    readers: FxHashMap<u32, Vec<u32>>,
    dropped_early: FxHashSet<u32>,
}

/// A declaration, and the families whose values it hands on as inherited axes.
fn with_axes(plan: &Plan, id: u32) -> Vec<u32> {
    let (mut found, mut next) = (vec![id], 0);
    while let Some(&at) = found.get(next) {
        let sources = plan.get(at).shape.iter().flat_map(|shape| shape.families());
        found.extend(sources.filter(|source| !found.contains(source)).collect::<Vec<_>>());
        next += 1;
    }
    found
}

fn values_of(head: &Head) -> Vec<Hash> {
    let files = head.observed.iter().filter(|fact| fact.kind == FactKind::ValueFile);
    files.map(|fact| fact.hash).chain([head.value.hash]).collect()
}

impl Temporaries {
    /// A value that nothing reads is left out, and so is one that a trigger or an `id` function may read in any run.
    pub fn new(plan: &Plan) -> Self {
        let (mut readers, mut always_read) = (FxHashMap::<u32, Vec<u32>>::default(), Vec::new());
        let has_any = plan.ids().any(|id| plan.is_temporary(id));
        let temporaries = |ids: &[u32]| -> Vec<u32> {
            ids.iter().flat_map(|&id| with_axes(plan, id)).filter(|&id| plan.is_temporary(id)).collect()
        };
        for reader in plan.ids().filter(|_| has_any) {
            let declared = plan.get(reader);
            let axes = declared.shape.as_ref().map(|shape| temporaries(&shape.needs)).unwrap_or_default();
            for &id in temporaries(&declared.reach.targets).iter().chain(&axes) {
                readers.entry(id).or_default().push(reader);
            }
            always_read.extend(temporaries(&plan.trigger_reach(reader).targets));
            always_read.extend(
                axes.iter().filter(|_| declared.shape.as_ref().is_some_and(|shape| shape.describers.is_some())),
            );
        }
        always_read.iter().for_each(|id| _ = readers.remove(id));
        Self { readers, dropped_early: FxHashSet::default() }
    }
}

impl Coordinator {
    /// Whether `make` was given the step's name, or its family's. That asks for a temporary value itself.
    pub(in crate::run) fn is_asked_for(&self, id: Id) -> bool {
        self.is_making() && !self.options.targets.is_empty() && self.request.names(self.members(), id)
    }

    /// Whether a temporary declaration and all its readers have their results.
    fn has_served(&mut self, id: u32) -> bool {
        let has_result = |id: u32| {
            let members = self.graph.family_tally(id);
            matches!(self.graph[id].phase, Phase::Built | Phase::Recovered | Phase::Skipped)
                && members.of(Phase::Excused) + members.of(Phase::Missing) == 0
        };
        let Some(readers) = self.temporaries.readers.get_mut(&id) else { return false };
        while readers.pop_if(|reader| has_result(*reader)).is_some() {}
        readers.is_empty() && has_result(id)
    }

    /// Once nothing in the run reads a step: drops the large values that its readers were the last to need.
    pub(in crate::run) fn drop_early(&mut self, id: Id) {
        if self.temporaries.readers.is_empty() || !self.is_making() || self.passes.wants_another() {
            return;
        }
        let mut served = with_axes(&self.plan, self.graph[id].declaration);
        served.retain(|&id| self.has_served(id) && self.temporaries.dropped_early.insert(id));
        for value in self.droppable(&served, DATABASE_LIMIT) {
            self.fingerprints.absences_mut().set(value.hash, Absence::Dropped);
            // A value that could not be removed only takes space.
            self.background.start(move |storage| _ = storage.drop_value(&value), |_, ()| {});
        }
    }

    /// The values that can go when the run ends.
    pub(in crate::run) fn droppable_at_end(&mut self) -> Vec<Stored> {
        let is_end = self.is_making() && self.passes.is_last() && self.outcome().is_ok();
        let mut served: Vec<u32> = self.temporaries.readers.keys().copied().filter(|_| is_end).collect();
        served.retain(|&id| self.has_served(id));
        self.droppable(&served, INLINE_LIMIT)
    }

    /// The values of these declarations that are in the store and have more than `least` bytes.
    fn droppable(&self, declarations: &[u32], least: u64) -> Vec<Stored> {
        let steps = declarations.iter().flat_map(|&id| self.families.members(id).into_iter().flatten().chain([id]));
        let steps: Vec<Id> = steps.filter(|&id| self.graph[id].kind.is_shown() && !self.is_asked_for(id)).collect();
        let values = steps.iter().filter_map(|&id| Some(&self.graph[id].head.as_ref()?.value));
        let is_here =
            |value: &&Stored| matches!(self.fingerprints.absences().get(value.hash), None | Some(Absence::Fetched));
        let mut values: Vec<_> = values.filter(|value| value.size > least).filter(is_here).cloned().collect();
        if !values.is_empty() {
            // Another result may have the same value, or hold the path of its file.
            // The run has the latest word on the targets that it wants.
            let own: FxHashSet<Id> = steps.into_iter().collect();
            let wanted =
                self.graph.ids().filter(|id| !own.contains(id)).filter_map(|id| self.graph[id].head.as_deref());
            let is_wanted = |name: &str| self.families.find(name).is_some_and(|id| self.graph[id].phase != Phase::Idle);
            let others = self.cache.names().filter(|name| !is_wanted(name)).filter_map(|name| self.cache.head(name));
            let used: FxHashSet<_> =
                wanted.flat_map(values_of).chain(others.flat_map(|head| values_of(&head))).collect();
            values.retain(|value| !used.contains(&value.hash));
        }
        values
    }
}
