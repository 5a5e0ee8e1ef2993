//! Turns a step into a task, which holds all that its function may read.

use std::cell::RefCell;
use std::sync::Arc;

use rmake_store::{Fact, FactKind, Stored};
use rustc_hash::FxHashMap;

use super::task::{Action, Binding, Entry, Input, Task};
use crate::family::{Members, Pick, Picks};
use crate::files::MISSING;
use crate::fingerprint::Present;
use crate::graph::{Id, Kind};
use crate::plan::{Memory, Plan, TargetOptions};

pub struct TaskBuilder {
    /// The run's options, for targets that have none of their own.
    defaults: TargetOptions,
    jobs: u32,
    has_time_limits: bool,
    /// By family: its members as inputs, which all its readers share.
    entries: RefCell<FxHashMap<u32, Arc<Vec<Entry>>>>,
}

impl TaskBuilder {
    pub fn new(defaults: TargetOptions, jobs: u32, has_time_limits: bool) -> Self {
        Self { defaults, jobs, has_time_limits, entries: RefCell::default() }
    }

    /// A declaration's own option, else the run's.
    pub fn option<T>(&self, plan: &Plan, declaration: u32, pick: impl Fn(&TargetOptions) -> Option<T>) -> Option<T> {
        pick(plan.options(declaration)).or_else(|| pick(&self.defaults))
    }

    pub fn memory(&self, plan: &Plan, declaration: u32) -> Memory {
        self.option(plan, declaration, |options| options.memory).unwrap_or_default()
    }

    /// `attempt` is 1 on the first try. `skips_condition` matters only to a trigger's step.
    pub fn build(&self, present: Present, id: Id, attempt: u32, skips_condition: bool) -> Task {
        let (members, plan) = (*present, present.plan);
        let (step, reaches) = (&members[id], members.reaches(id));
        let limit = |pick: fn(&TargetOptions) -> Option<f64>| {
            self.option(plan, step.declaration, pick).filter(|_| self.has_time_limits)
        };
        let known = present.decision(id).map_or(&[][..], |decision| &decision.known);
        let declared = reaches.iter().flat_map(|reach| reach.outputs());
        let mut task = Task {
            step: id,
            name: members[members.owner(id)].name.clone(),
            declaration: plan.declared(step.declaration),
            signature: plan.signature(step.declaration, step.kind == Kind::Trigger),
            action: Action::Command,
            attempt,
            cores: members.cores(id).clamp(1, self.jobs.max(1)),
            seed: present.seed(members.owner(id)),
            timeout: limit(|options| options.timeout),
            cpu_timeout: limit(|options| options.cpu_timeout),
            memory: self.memory(plan, step.declaration),
            is_pooled: !members.pools(id).is_empty(),
            is_shared: false,
            targets: reaches.iter().flat_map(|reach| self.named_inputs(members, &reach.targets)).collect(),
            axes: Vec::new(),
            parts: members.parts(id).into_iter().map(|part| self.input(members, part)).collect(),
            files: known.iter().filter(|fact| fact.kind == FactKind::File).cloned().collect(),
            outputs: declared
                .map(|output| Fact { kind: FactKind::Output, name: output.key.clone(), hash: MISSING })
                .collect(),
        };
        match step.kind {
            Kind::Member(_) => task.axes = self.bindings(members, members.all_picks(id), members.own_picks(id).len()),
            Kind::Join(..) => task.action = Action::Join,
            Kind::Trigger => task.action = Action::Trigger { skips_condition },
            Kind::Slicer(axis) => {
                task.action = Action::Slice(axis);
                task.outputs = members.files_of_parts(id).into_iter().cloned().collect();
            }
            Kind::Expand => {
                (task.action, task.parts) = (Action::Describe, vec![self.unnamed(members, step.declaration)])
            }
            Kind::Target | Kind::Gather | Kind::Reduce => {}
        }
        task
    }

    fn named_inputs(&self, members: Members, targets: &[Id]) -> impl Iterator<Item = (Arc<str>, Input)> {
        targets.iter().map(move |&id| (members[id].name.clone(), self.input(members, id)))
    }

    fn input(&self, members: Members, id: Id) -> Input {
        let step = &members[id];
        match &step.head {
            _ if step.phase.is_left_out() => Input::Missing,
            _ if !step.phase.is_settled() || step.phase.is_bad() => Input::Unbuilt,
            _ if step.kind == Kind::Gather => self.entries(members, id).map_or(Input::Unbuilt, Input::Family),
            Some(head) => Input::Value {
                name: step.name.clone(),
                declaration: members.plan.declared(step.declaration),
                value: head.value.clone(),
                memory: self.memory(members.plan, step.declaration),
            },
            None => Input::Unbuilt,
        }
    }

    fn entries(&self, members: Members, family: Id) -> Option<Arc<Vec<Entry>>> {
        if let Some(known) = self.entries.borrow().get(&family) {
            return Some(known.clone());
        }
        let entry = |member: Id| Entry {
            name: members[member].name.clone(),
            axes: self.bindings(members, members.all_picks(member), 0),
            value: self.input(members, member),
            failure: members.failure(member),
        };
        let mut entries: Vec<_> = members.families.members(family)?.map(entry).collect();
        entries.sort_by_key(|entry| entry.failure.is_some());
        let entries = Arc::new(entries);
        self.entries.borrow_mut().insert(family, entries.clone());
        Some(entries)
    }

    /// The members that a family will have, for its options to describe.
    fn unnamed(&self, members: Members, id: u32) -> Input {
        let entry = |member| Entry {
            name: members.plan.name(id).clone(),
            axes: self.bindings(members, members.all_picks_at(id, member), 0),
            value: if members.will_lack(id, member) { Input::Missing } else { Input::Unbuilt },
            failure: None,
        };
        Input::Family(Arc::new((0..members.families.count(id)).map(entry).collect()))
    }

    /// The first `own` of the picks are not inherited.
    fn bindings(&self, members: Members, picks: Picks, own: usize) -> Vec<Binding> {
        let binding = |(at, (axis, pick)): (usize, (&Arc<str>, Pick))| Binding {
            axis: axis.clone(),
            is_inherited: at >= own,
            input: self.item(members, pick),
        };
        picks.into_iter().enumerate().map(binding).collect()
    }

    fn item(&self, members: Members, pick: Pick) -> Input {
        match pick {
            Pick::Member(id) => self.input(members, id),
            Pick::Row { slicer, index } => {
                let (items, row) = (members.families.items(slicer), members.row(slicer, index));
                Input::Item {
                    slicer: members[slicer].name.clone(),
                    table: items.stored.clone(),
                    offset: items.offset(row),
                    item: Stored { hash: row.hash, size: row.size, inline: Vec::new() },
                }
            }
            Pick::Literal { family, axis, index } => {
                members.literal(pick).map_or(Input::Unbuilt, |item| Input::Literal {
                    family: members.plan.declared(family),
                    axis,
                    index,
                    hash: item.hash,
                    targets: self.named_inputs(members, &item.reach.targets).collect(),
                    files: item.reach.inputs().iter().map(|input| input.key.clone()).collect(),
                })
            }
        }
    }
}
