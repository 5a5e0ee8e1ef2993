//! The output files that the dependents of a step see.

use rmake_store::{Fact, FactKind};
use rustc_hash::FxHashSet;

use super::needs::Ids;
use super::state::State;
use super::step::{Id, Kind};

/// A result's outputs, and the inputs that it passes on.
pub fn seen_files<'a>(outputs: &'a [Fact], observed: &'a [Fact]) -> impl Iterator<Item = &'a Fact> {
    outputs.iter().chain(observed.iter().filter(|fact| fact.kind == FactKind::Passed))
}

impl State {
    /// The outputs of these steps. A family stands for its members, and a join also for its parts.
    pub fn outputs_behind(&self, steps: &[Id]) -> Vec<&Fact> {
        let (mut outputs, mut stack, mut seen) = (Vec::new(), Ids::from_slice(steps), FxHashSet::default());
        while let Some(id) = stack.pop() {
            let step = &self[id];
            // Only a declaration can be a part of several others.
            if step.is_without_files || step.declaration == id && !seen.insert(id) {
                continue;
            }
            outputs.extend(step.head.iter().flat_map(|head| seen_files(&head.outputs, &head.observed)));
            match step.kind {
                Kind::Join(..) => stack.extend(self.parts(id)),
                Kind::Gather => stack.extend(self.families[&id].members.clone().into_iter().flatten()),
                _ => {}
            }
        }
        outputs
    }
}
