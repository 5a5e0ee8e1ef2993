//! The state machine of a run. Every change of a step's phase passes through `set_phase`.

use std::collections::{BTreeMap, VecDeque};
use std::ops::{Index, IndexMut};
use std::sync::Arc;

use petgraph::Direction::{Incoming, Outgoing};
use petgraph::graph::{DiGraph, NodeIndex};
use rmake_store::{Head, INLINE_LIMIT, Records, Store};
use rustc_hash::{FxHashMap, FxHashSet};

use super::axes::Family;
use super::conflicts::Claims;
use super::decide::Triggered;
use super::journal::Journal;
use super::looks::Looks;
use super::options::{Options, Purpose};
use super::progress::Totals;
use super::request::Request;
use super::schedule::Scheduler;
use super::step::{Id, Kind, Phase, Step, Tally};
use super::stock::Stock;
use crate::capture::Explainer;
use crate::error::Error;
use crate::files::Files;
use crate::plan::Plan;
use crate::plan::spec::{Memory, Verb};
use crate::table::Table;
use crate::values::Values;

pub struct State {
    pub plan: Arc<Plan>,
    pub options: Options,
    pub store: Arc<Store>,
    pub values: Arc<Values>,
    pub files: Arc<Files>,
    /// The records as they were when the run began.
    pub records: Records,
    pub failures: FxHashSet<String>,
    pub has_history: bool,
    /// Edges run from what is needed to what needs it.
    pub graph: DiGraph<Step, ()>,
    wanted: VecDeque<Id>,
    ready: VecDeque<Id>,
    pub request: Request,
    pub families: BTreeMap<u32, Family>,
    pub members: FxHashMap<Arc<str>, Id>,
    pub tables: FxHashMap<Id, Table>,
    pub triggers: FxHashMap<u32, Triggered>,
    pub looks: Looks,
    pub claims: Claims,
    pub explainer: Explainer,
    pub scheduler: Scheduler,
    pub journal: Journal,
    pub tally: Tally,
    pub totals: Totals,
    /// What ends the run, other than a target's failure.
    pub fatal: Option<Error>,
}

impl Index<Id> for State {
    type Output = Step;

    fn index(&self, id: Id) -> &Step {
        &self.graph[NodeIndex::from(id)]
    }
}

impl IndexMut<Id> for State {
    fn index_mut(&mut self, id: Id) -> &mut Step {
        &mut self.graph[NodeIndex::from(id)]
    }
}

impl State {
    pub fn new(plan: Arc<Plan>, stock: Stock, options: Options, values: Arc<Values>, files: Arc<Files>) -> Self {
        let count = plan.declarations.len();
        let mut state = Self {
            plan: plan.clone(),
            store: stock.store,
            values,
            files,
            records: stock.records,
            failures: stock.failures,
            has_history: stock.has_history,
            graph: DiGraph::with_capacity(count, 2 * count),
            wanted: VecDeque::new(),
            ready: VecDeque::new(),
            request: Request::default(),
            families: BTreeMap::new(),
            members: FxHashMap::default(),
            tables: FxHashMap::default(),
            triggers: FxHashMap::default(),
            looks: Looks::default(),
            claims: Claims::default(),
            explainer: Explainer::default(),
            scheduler: Scheduler::new(options.jobs),
            journal: Journal::new(stock.run),
            tally: Tally::default(),
            totals: Totals::default(),
            fatal: None,
            options,
        };
        for id in plan.ids() {
            let verb = plan.get(id).shape.as_ref().map(|shape| shape.verb);
            let kind = verb.map_or(Kind::Target, |verb| if verb == Verb::Reduce { Kind::Reduce } else { Kind::Gather });
            state.add(plan.name(id).clone(), id, kind);
        }
        plan.ids().filter(|&id| plan.get(id).shape.is_some()).for_each(|id| state.add_family(id));
        state
    }

    pub fn add(&mut self, name: Arc<str>, declaration: u32, kind: Kind) -> Id {
        self.graph.add_node(Step::new(name, declaration, kind)).index() as Id
    }

    pub fn is_making(&self) -> bool {
        self.options.purpose == Purpose::Make
    }

    /// The family of a member, or the `reduce` of an inner join.
    pub fn family_of(&self, id: Id) -> Option<&str> {
        let step = &self[id];
        (step.declaration != id && step.kind.is_shown()).then(|| &**self.plan.name(step.declaration))
    }

    pub fn needed_by(&self, id: Id) -> impl Iterator<Item = Id> {
        self.graph.neighbors_directed(id.into(), Incoming).map(|node| node.index() as Id)
    }

    pub fn want(&mut self, id: Id) {
        if self[id].phase == Phase::Idle {
            self.wanted.push_back(id);
        }
    }

    /// Makes `id` wait for `needs`, and wants them.
    pub fn require(&mut self, id: Id, needs: impl IntoIterator<Item = Id>) {
        for need in needs {
            self.graph.add_edge(need.into(), id.into(), ());
            self[need].readers += 1;
            let phase = self[need].phase;
            self[id].pending += u32::from(!phase.is_settled());
            self[id].is_doomed |= phase.is_bad();
            self.want(need);
        }
        if self[id].pending == 0 || self[id].is_doomed {
            self.ready.push_back(id);
        }
    }

    /// One of the things that `id` waits for is there.
    pub fn wake(&mut self, id: Id) {
        self[id].pending -= 1;
        if self[id].pending == 0 || self[id].is_doomed {
            self.ready.push_back(id);
        }
    }

    /// Does all that can be done without a worker. Wanting comes first, so that ranks see the whole graph.
    pub fn advance(&mut self) {
        while self.fatal.is_none() {
            if let Some(id) = self.wanted.pop_front() {
                self.open(id);
            } else if let Some(id) = self.ready.pop_front() {
                self.examine(id);
            } else {
                break;
            }
        }
    }

    fn open(&mut self, id: Id) {
        if self[id].phase != Phase::Idle {
            return;
        }
        let head = self.records.get(&self[id].name).and_then(|bytes| Head::decode(bytes).ok()).map(Box::new);
        let seconds = head.as_ref().map_or(0.0, |head| head.seconds);
        match self[id].kind {
            Kind::Trigger => {}
            // A family's record has the time of its slowest member, which stands in until there are members.
            Kind::Expand => self[id].seconds = seconds,
            Kind::Gather => self[id].head = head,
            _ => (self[id].head, self[id].seconds) = (head, seconds),
        }
        self.set_phase(id, Phase::Waiting);
        let needs = self.needs(id);
        self.require(id, needs);
    }

    fn examine(&mut self, id: Id) {
        let step = &self[id];
        match step.kind {
            _ if step.phase != Phase::Waiting => {}
            _ if step.is_doomed => self.settle(id, Phase::Blocked),
            _ if step.pending > 0 => {}
            Kind::Gather | Kind::Reduce => self.gather(id),
            Kind::Expand => self.expand(id),
            Kind::Trigger => self.evaluate_trigger(id),
            Kind::Target | Kind::Member(_) | Kind::Join(..) | Kind::Slicer(_) => self.decide(id),
        }
    }

    pub fn set_phase(&mut self, id: Id, phase: Phase) {
        let from = std::mem::replace(&mut self[id].phase, phase);
        let Step { kind, declaration, seconds, .. } = self[id];
        if kind.is_shown() {
            self.tally.shift(from, phase);
            self.totals.shift(from, phase, seconds);
            if declaration != id {
                self.family_mut(declaration).tally.shift(from, phase);
            }
        } else if kind == Kind::Gather && phase == Phase::Failed {
            self.tally.shift(Phase::Idle, phase);
        }
    }

    pub fn settle(&mut self, id: Id, phase: Phase) {
        if self[id].phase.is_settled() {
            return;
        }
        self.set_phase(id, phase);
        let mut dependents = self.graph.neighbors_directed(id.into(), Outgoing).detach();
        while let Some(dependent) = dependents.next_node(&self.graph) {
            self.graph[dependent].is_doomed |= phase.is_bad();
            self.wake(dependent.index() as Id);
        }
        // A family's members are read through it, so they are needed for as long as it is.
        if self[id].kind != Kind::Gather || self[id].readers == 0 {
            self.stop_reading(id);
        }
        if self[id].readers == 0 && phase == Phase::Built {
            self.release(id);
        }
    }

    fn stop_reading(&mut self, reader: Id) {
        let mut needs = self.graph.neighbors_directed(reader.into(), Incoming).detach();
        while let Some(need) = needs.next_node(&self.graph) {
            let step = &mut self.graph[need];
            if step.readers == 1 && step.kind == Kind::Gather && step.phase.is_settled() {
                step.readers = 0;
                self.stop_reading(need.index() as Id);
            } else if step.readers > 0 {
                step.readers -= 1;
                if step.readers == 0 {
                    self.release(need.index() as Id);
                }
            }
        }
    }

    fn release(&self, id: Id) {
        if let Some(head) = &self[id].head
            && head.value.size > INLINE_LIMIT
            && self.memory(self[id].declaration) != Memory::Speed
        {
            self.values.release(head.value.hash);
        }
    }

    pub fn memory(&self, declaration: u32) -> Memory {
        self.plan.settings(declaration).limits.memory.or(self.options.limits.memory).unwrap_or_default()
    }

    /// Ends the run with an error. The first one counts.
    pub fn abort(&mut self, error: Error) {
        self.fatal.get_or_insert(error);
        self.stop();
    }
}
