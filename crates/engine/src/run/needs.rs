//! What each kind of step waits for.

use smallvec::SmallVec;

use super::axes::Pick;
use super::decide::Triggered;
use super::state::State;
use super::step::{Id, Kind};
use crate::capture::Reach;
use crate::plan::Axis;

pub type Ids = SmallVec<[Id; 8]>;

impl State {
    pub fn needs(&mut self, id: Id) -> Ids {
        let (declaration, kind) = (self[id].declaration, self[id].kind);
        let trigger = (kind.is_shown() && kind != Kind::Reduce).then(|| self.trigger_step(declaration)).flatten();
        let (mut needs, declared) = (Ids::new(), self.plan.get(declaration));
        match kind {
            Kind::Gather | Kind::Reduce => {
                let family = &self.families[&declaration];
                needs.push(family.expand);
                needs.extend(family.members.clone().into_iter().flatten());
            }
            Kind::Expand => {
                let shape = self.plan.shape(declaration);
                needs.extend(shape.families().map(|family| self.families[&family].expand));
                needs.extend(self.families[&declaration].slicers.iter().flatten().copied());
                needs.extend(shape.id.iter().flat_map(|reach| reach.targets.iter().copied()));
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

    fn trigger_step(&mut self, declaration: u32) -> Option<Id> {
        if self.plan.settings(declaration).trigger.functions.is_empty() {
            return None;
        }
        if !self.triggers.contains_key(&declaration) {
            let step = self.add(self.plan.name(declaration).clone(), declaration, Kind::Trigger);
            self.triggers.insert(declaration, Triggered::new(step));
        }
        Some(self.triggers[&declaration].step)
    }

    /// What the step's code refers to, and the items that it has from arrays in the plan.
    pub fn reaches(&self, id: Id) -> SmallVec<[&Reach; 2]> {
        let declaration = self[id].declaration;
        let own = match self[id].kind {
            Kind::Target => return SmallVec::from_buf_and_len([&self.plan.get(id).reach; 2], 1),
            Kind::Trigger => Some(self.plan.trigger_reach(declaration)),
            Kind::Expand => self.plan.shape(declaration).id.as_ref(),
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
    pub fn parts(&self, id: Id) -> Ids {
        let declaration = self[id].declaration;
        match self[id].kind {
            Kind::Join(left, right) => [left].into_iter().chain(right).collect(),
            Kind::Member(index) => {
                self.families[&declaration].groups.get(index as usize).map_or(Ids::new(), |group| group[..].into())
            }
            Kind::Slicer(axis) => match self.plan.shape(declaration).axes[axis as usize].1 {
                Axis::Sliced { source, .. } => [source].into_iter().collect(),
                _ => Ids::new(),
            },
            _ => Ids::new(),
        }
    }
}
