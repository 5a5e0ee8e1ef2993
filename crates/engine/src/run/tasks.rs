//! Turns a step into a task, which holds all that its function may read.

use std::sync::Arc;

use rmake_store::{Fact, FactKind, Stored};

use super::axes::{Pick, Picks};
use super::state::State;
use super::step::{Id, Kind};
use crate::files::MISSING;
use crate::task::{Action, Binding, Entry, Input, Task};

impl State {
    pub fn task(&self, id: Id) -> Task {
        let (step, reaches) = (&self[id], self.reaches(id));
        let (limits, defaults) = (&self.plan.settings(step.declaration).limits, &self.options.limits);
        let limit = |own: Option<f64>, default| own.or(default).filter(|_| !self.options.is_inspected);
        let (known, attempt) = step.work.as_ref().map_or((&[][..], 1), |work| (&work.known, work.attempts));
        let declared = reaches.iter().flat_map(|reach| reach.outputs());
        let mut task = Task {
            step: id,
            name: self.shown_name(id),
            declaration: self.plan.declared(step.declaration),
            signature: self.plan.signature(step.declaration, step.kind == Kind::Trigger),
            action: Action::Command,
            attempt,
            cores: self.cores(id).clamp(1, self.options.jobs.max(1)),
            seed: self.seed(if step.kind.is_shown() { id } else { step.declaration }),
            timeout: limit(limits.timeout, defaults.timeout),
            cpu_timeout: limit(limits.cpu_timeout, defaults.cpu_timeout),
            memory: self.memory(step.declaration),
            targets: reaches.iter().flat_map(|reach| self.named_inputs(&reach.targets)).collect(),
            axes: Vec::new(),
            parts: self.parts(id).into_iter().map(|part| self.input(part)).collect(),
            files: known.iter().filter(|fact| fact.kind == FactKind::File).cloned().collect(),
            outputs: declared
                .map(|output| Fact { kind: FactKind::Output, name: output.key.clone(), hash: MISSING })
                .collect(),
        };
        match step.kind {
            Kind::Member(_) => task.axes = self.bindings(self.all_picks(id), self.own_picks(id).len()),
            Kind::Join(..) => task.action = Action::Join,
            Kind::Trigger => task.action = Action::Trigger { skips_condition: self.runs_anyway(step.declaration) },
            Kind::Slicer(axis) => {
                task.action = Action::Slice(axis);
                task.outputs = self.outputs_behind(&self.parts(id)).into_iter().cloned().collect();
            }
            Kind::Expand => (task.action, task.parts) = (Action::Name, vec![self.unnamed(step.declaration)]),
            Kind::Target | Kind::Gather | Kind::Reduce => {}
        }
        task
    }

    /// Whether each step of the declaration is forced or has no result. A condition may then look at what is not there.
    fn runs_anyway(&self, declaration: u32) -> bool {
        let members = self.families.get(&declaration).and_then(|family| family.members.clone());
        let mut steps = members.into_iter().flatten().chain(self[declaration].kind.is_shown().then_some(declaration));
        steps.all(|id| self.is_forced(id) || self.records.get(&self[id].name).is_none())
    }

    fn named_inputs(&self, targets: &[Id]) -> impl Iterator<Item = (Arc<str>, Input)> {
        targets.iter().map(|&id| (self[id].name.clone(), self.input(id)))
    }

    fn input(&self, id: Id) -> Input {
        let step = &self[id];
        match &step.head {
            _ if !step.phase.is_settled() || step.phase.is_bad() => Input::Unbuilt,
            _ if step.kind == Kind::Gather => self.entries(id).map_or(Input::Unbuilt, Input::Family),
            Some(head) => Input::Value {
                name: step.name.clone(),
                declaration: self.plan.declared(step.declaration),
                value: head.value.clone(),
                memory: self.memory(step.declaration),
            },
            None => Input::Unbuilt,
        }
    }

    fn entries(&self, id: Id) -> Option<Arc<Vec<Entry>>> {
        let family = &self.families[&id];
        let entry = |member: Id| Entry {
            name: self[member].name.clone(),
            axes: self.bindings(self.all_picks(member), 0),
            value: self.input(member),
        };
        let members = family.members.clone()?;
        Some(family.entries.get_or_init(|| Arc::new(members.map(entry).collect())).clone())
    }

    /// The members that a family will have, for its `id` option to name.
    fn unnamed(&self, id: u32) -> Input {
        let name = self.plan.name(id);
        let entry = |member| Entry {
            name: name.clone(),
            axes: self.bindings(self.all_picks_at(id, member), 0),
            value: Input::Unbuilt,
        };
        Input::Family(Arc::new((0..self.families[&id].count).map(entry).collect()))
    }

    /// The first `own` of the picks are not inherited.
    fn bindings(&self, picks: Picks, own: usize) -> Vec<Binding> {
        let binding = |(at, (axis, pick)): (usize, (&Arc<str>, Pick))| Binding {
            axis: axis.clone(),
            is_inherited: at >= own,
            input: self.item(pick),
        };
        picks.into_iter().enumerate().map(binding).collect()
    }

    fn item(&self, pick: Pick) -> Input {
        match pick {
            Pick::Member(id) => self.input(id),
            Pick::Row { slicer, index } => {
                let (table, row) = (&self.tables[&slicer], self.row(slicer, index));
                let item = Stored { hash: row.hash, size: row.size, inline: Vec::new() };
                Input::Item {
                    slicer: self[slicer].name.clone(),
                    table: table.stored.clone(),
                    offset: table.offset(row),
                    item,
                }
            }
            Pick::Literal { family, axis, index } => self.literal(pick).map_or(Input::Unbuilt, |item| Input::Literal {
                family: self.plan.declared(family),
                axis,
                index,
                hash: item.hash,
                targets: self.named_inputs(&item.reach.targets).collect(),
                files: item.reach.inputs().iter().map(|input| input.key.clone()).collect(),
            }),
        }
    }
}
