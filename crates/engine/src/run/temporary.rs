//! Finds the values of `temporary` targets that have served their readers.

use rmake_store::{INLINE_LIMIT, Stored};
use rustc_hash::FxHashSet;

use super::Coordinator;
use crate::fingerprint::Absence;
use crate::graph::{Id, Phase};

impl Coordinator {
    /// Whether `make` was given the step's name, or its family's. That asks for a temporary value itself.
    pub(super) fn is_asked_for(&self, id: Id) -> bool {
        self.is_making() && !self.options.targets.is_empty() && self.request.names(self.members(), id)
    }

    /// The values that can go when the run ends.
    pub(super) fn droppable_values(&self) -> Vec<Stored> {
        let declarations = if self.is_making() && self.passes.is_last() && self.outcome().is_ok() {
            self.served_temporaries()
        } else {
            Vec::new()
        };
        let steps = declarations.iter().flat_map(|&id| self.families.members(id).into_iter().flatten().chain([id]));
        let steps: Vec<Id> = steps.filter(|&id| self.graph[id].kind.is_shown() && !self.is_asked_for(id)).collect();
        let values = steps.iter().filter_map(|&id| Some(&self.graph[id].head.as_ref()?.value));
        let is_here =
            |value: &&Stored| matches!(self.fingerprints.absences().get(value.hash), None | Some(Absence::Fetched));
        let mut values: Vec<_> = values.filter(|value| value.size > INLINE_LIMIT).filter(is_here).cloned().collect();
        if !values.is_empty() {
            // Another result may have the same value.
            let names: FxHashSet<&str> = steps.iter().map(|&id| &*self.graph[id].name).collect();
            let in_run = self.graph.ids().filter(|&id| !names.contains(&*self.graph[id].name));
            let in_run = in_run.filter_map(|id| Some(self.graph[id].head.as_ref()?.value.hash));
            let stored =
                self.cache.names().filter(|name| !names.contains(name)).filter_map(|name| self.cache.head(name));
            let used: FxHashSet<_> = in_run.chain(stored.map(|head| head.value.hash)).collect();
            values.retain(|value| !used.contains(&value.hash));
        }
        values
    }

    /// The temporary declarations that have readers, all of which have their results.
    fn served_temporaries(&self) -> Vec<u32> {
        let temporaries: Vec<u32> = self.plan.ids().filter(|&id| self.plan.is_temporary(id)).collect();
        let has_result = |id: u32| matches!(self.graph[id].phase, Phase::Built | Phase::Recovered | Phase::Skipped);
        let (mut read, mut wanted) = (FxHashSet::<u32>::default(), FxHashSet::<u32>::default());
        for reader in self.plan.ids().filter(|_| !temporaries.is_empty()) {
            let declared = self.plan.get(reader);
            let axes = declared.shape.iter().flat_map(|shape| &shape.needs);
            if has_result(reader) { &mut read } else { &mut wanted }.extend(declared.reach.targets.iter().chain(axes));
            // A trigger and an `id` function are evaluated in every run.
            wanted.extend(&self.plan.trigger_reach(reader).targets);
            wanted.extend(declared.shape.iter().filter(|shape| shape.id.is_some()).flat_map(|shape| &shape.needs));
        }
        temporaries.into_iter().filter(|id| has_result(*id) && read.contains(id) && !wanted.contains(id)).collect()
    }
}
