//! What each kind of step waits for, and is given.

use rmake_store::{Fact, FactKind};
use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use super::{Members, Pick};
use crate::graph::{Id, Kind};
use crate::plan::Axis;
use crate::plan::capture::Reach;

pub type Ids = SmallVec<[Id; 8]>;

impl<'a> Members<'a> {
    /// `trigger` is the step that evaluates its declaration's trigger.
    pub fn needs(self, id: Id, trigger: Option<Id>) -> Ids {
        let declaration = self[id].declaration;
        let (mut needs, declared) = (Ids::new(), self.plan.get(declaration));
        match self[id].kind {
            Kind::Gather | Kind::Reduce => {
                needs.push(self.families.expand_step(declaration));
                needs.extend(self.families.members(declaration).into_iter().flatten());
            }
            Kind::Expand => {
                let shape = self.plan.shape(declaration);
                needs.extend(shape.families().map(|family| self.families.expand_step(family)));
                needs.extend(self.families.get(declaration).slicers.iter().flatten().copied());
                if let Some(reach) = &shape.describers {
                    needs.extend(reach.targets.iter().copied());
                    needs.extend(declared.after.iter().copied().filter(|_| !reach.inputs().is_empty()));
                }
            }
            Kind::Trigger => needs.extend(declared.reach.targets.iter().chain(&declared.after).copied()),
            Kind::Target | Kind::Member(_) | Kind::Join(..) | Kind::Slicer(_) => {
                needs.extend(self.reaches(id).iter().flat_map(|reach| reach.targets.iter().copied()));
                needs.extend(self.parts(id));
                needs.extend(declared.after.iter().copied().chain(trigger));
                needs.extend(self.own_picks(id).iter().filter_map(|(_, pick)| pick.step()));
            }
        }
        needs
    }

    /// What the step's code refers to, and the items that it has from arrays in the plan.
    pub fn reaches(self, id: Id) -> SmallVec<[&'a Reach; 2]> {
        let declaration = self[id].declaration;
        let own = match self[id].kind {
            Kind::Target => return SmallVec::from_buf_and_len([&self.plan.get(id).reach; 2], 1),
            Kind::Trigger => Some(self.plan.trigger_reach(declaration)),
            Kind::Expand => self.plan.shape(declaration).describers.as_ref(),
            Kind::Slicer(axis) => match &self.plan.shape(declaration).axes[axis as usize].1 {
                Axis::Sliced { reach, .. } => Some(reach),
                _ => None,
            },
            _ => Some(&self.plan.get(declaration).reach),
        };
        let mut reaches: SmallVec<_> = own.into_iter().collect();
        if matches!(self[id].kind, Kind::Member(_)) {
            let literal = |(_, pick): (_, Pick)| self.literal(pick).map(|item| &item.reach);
            reaches.extend(self.own_picks(id).into_iter().filter_map(literal));
        }
        reaches
    }

    /// The steps whose values are handed to the step's function: a group, two operands, or an array to cut.
    pub fn parts(self, id: Id) -> Ids {
        let declaration = self[id].declaration;
        let is_kept = |part: &Id| !self[*part].phase.is_left_out();
        match self[id].kind {
            Kind::Join(left, right) => [left].into_iter().chain(right).filter(is_kept).collect(),
            Kind::Member(index) => {
                let group = self.families.get(declaration).groups.get(index as usize);
                group.into_iter().flatten().copied().filter(is_kept).collect()
            }
            Kind::Slicer(axis) => match self.plan.shape(declaration).axes[axis as usize].1 {
                Axis::Sliced { source, .. } => [source].into_iter().collect(),
                _ => Ids::new(),
            },
            _ => Ids::new(),
        }
    }

    /// The files that the step's parts show. A family stands for its members, and a join also for its own parts.
    pub fn files_of_parts(self, id: Id) -> Vec<&'a Fact> {
        let (mut files, mut stack, mut seen) = (Vec::new(), self.parts(id), FxHashSet::default());
        while let Some(id) = stack.pop() {
            let step = &self.graph[id];
            // Only a declaration can be a part of several others.
            if step.is_without_files || step.declaration == id && !seen.insert(id) {
                continue;
            }
            files.extend(step.head.iter().flat_map(|head| shown_files(&head.outputs, &head.observed)));
            match step.kind {
                Kind::Join(..) => stack.extend(self.parts(id)),
                Kind::Gather => stack.extend(self.families.members(id).into_iter().flatten()),
                _ => {}
            }
        }
        files
    }

    /// In a survey: whether the family may gain members or rename them, which matters even if it has none.
    pub fn has_stale_axis(self, id: u32) -> bool {
        let shape = self.plan.shape(id);
        let naming = shape.describers.iter().flat_map(|reach| &reach.targets);
        self.families.get(id).slicers.iter().flatten().chain(naming).any(|&step| self[step].is_stale())
            || shape.families().any(|source| self.has_stale_axis(source))
    }
}

/// The files that a result shows its dependents: its marked outputs, and the inputs that it passes on.
pub fn shown_files<'a>(outputs: &'a [Fact], observed: &'a [Fact]) -> impl Iterator<Item = &'a Fact> {
    let marked = outputs.iter().filter(|fact| matches!(fact.kind, FactKind::Output | FactKind::Kept));
    marked.chain(observed.iter().filter(|fact| fact.kind == FactKind::Passed))
}
