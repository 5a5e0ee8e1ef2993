//! The steps of a run, their edges and their phases. It answers: what is ready?

mod step;
#[cfg(test)]
mod tests;

use std::collections::VecDeque;
use std::ops::{Index, Range};
use std::sync::Arc;

use petgraph::Direction::{self, Incoming, Outgoing};
use petgraph::graph::{DiGraph, NodeIndex};
use rmake_store::Head;
use rustc_hash::{FxHashMap, FxHashSet};

pub use step::{Id, Kind, Phase, Step, Tally};

/// What the graph asks of its owner next.
#[derive(Debug, PartialEq)]
pub enum Next {
    /// The step is wanted: call `open` and `require`.
    Open(Id),
    /// All that the step needs is there.
    Ready(Id),
    /// Nothing left in the run reads the step's value.
    Unread(Id),
}

#[derive(Default)]
pub struct Graph {
    /// Edges run from what is needed to what needs it.
    steps: DiGraph<Step, ()>,
    wanted: VecDeque<Id>,
    ready: VecDeque<Id>,
    unread: Vec<Id>,
    tally: Tally,
    family_tallies: FxHashMap<u32, Tally>,
    /// The recorded time of the steps that are wanted and have not settled.
    seconds_left: f64,
}

impl Index<Id> for Graph {
    type Output = Step;

    fn index(&self, id: Id) -> &Step {
        &self.steps[NodeIndex::from(id)]
    }
}

impl Graph {
    pub fn with_capacity(steps: usize) -> Self {
        Self { steps: DiGraph::with_capacity(steps, 2 * steps), ..Self::default() }
    }

    fn step(&mut self, id: Id) -> &mut Step {
        &mut self.steps[NodeIndex::from(id)]
    }

    pub fn add(&mut self, name: Arc<str>, declaration: u32, kind: Kind) -> Id {
        self.steps.add_node(Step::new(name, declaration, kind)).index() as Id
    }

    pub fn ids(&self) -> Range<Id> {
        0..self.steps.node_count() as Id
    }

    fn neighbours(&self, id: Id, direction: Direction) -> impl Iterator<Item = Id> {
        self.steps.neighbors_directed(id.into(), direction).map(|node| node.index() as Id)
    }

    pub fn needs(&self, id: Id) -> impl Iterator<Item = Id> {
        self.neighbours(id, Incoming)
    }

    /// The step and all that it needs, nearest first.
    pub fn upstream(&self, id: Id) -> impl Iterator<Item = Id> {
        let (mut seen, mut queue) = (FxHashSet::default(), VecDeque::from([id]));
        std::iter::from_fn(move || {
            let at = queue.pop_front()?;
            queue.extend(self.needs(at).filter(|need| seen.insert(*need)));
            Some(at)
        })
    }

    pub fn tally(&self) -> &Tally {
        &self.tally
    }

    pub fn family_tally(&self, family: u32) -> Tally {
        self.family_tallies.get(&family).copied().unwrap_or_default()
    }

    pub fn seconds_left(&self) -> f64 {
        self.seconds_left
    }

    pub fn want(&mut self, id: Id) {
        if self[id].phase == Phase::Idle {
            self.wanted.push_back(id);
        }
    }

    /// Wanted steps come first, so that ranks see the whole graph.
    pub fn next(&mut self) -> Option<Next> {
        while let Some(id) = self.wanted.pop_front() {
            if self[id].phase == Phase::Idle {
                return Some(Next::Open(id));
            }
        }
        while let Some(id) = self.ready.pop_front() {
            match &self[id] {
                step if step.phase != Phase::Waiting => {}
                step if step.is_held_back => self.settle(id, Phase::Blocked),
                step if step.pending == 0 => return Some(Next::Ready(id)),
                _ => {}
            }
        }
        self.unread.pop().map(Next::Unread)
    }

    /// Takes a step into the run, with its stored result.
    pub fn open(&mut self, id: Id, head: Option<Head>) {
        let (step, seconds) = (self.step(id), head.as_ref().map_or(0.0, |head| head.seconds));
        match step.kind {
            Kind::Trigger => {}
            // A family's record has the time of its slowest member, which stands in until there are members.
            Kind::Expand => step.seconds = seconds,
            Kind::Gather => step.head = head.map(Box::new),
            _ => (step.head, step.seconds) = (head.map(Box::new), seconds),
        }
        self.set_phase(id, Phase::Waiting);
    }

    /// Makes `id` wait for `needs`, and wants them.
    pub fn require(&mut self, id: Id, needs: impl IntoIterator<Item = Id>) {
        for need in needs {
            self.steps.add_edge(need.into(), id.into(), ());
            self.step(need).readers += 1;
            let Step { phase, is_held_back, .. } = self[need];
            let step = self.step(id);
            step.pending += u32::from(!phase.is_settled());
            step.is_held_back |= phase.is_bad() || is_held_back;
            self.want(need);
        }
        self.offer(id);
    }

    fn offer(&mut self, id: Id) {
        if self[id].pending == 0 || self[id].is_held_back {
            self.ready.push_back(id);
        }
    }

    /// Makes `id` wait for this many calls of `wake`. True if it now waits for anything.
    pub fn pause(&mut self, id: Id, calls: u32) -> bool {
        self.step(id).pending += calls;
        self[id].pending > 0
    }

    /// One of the things that `id` waits for is there.
    pub fn wake(&mut self, id: Id) {
        self.step(id).pending -= 1;
        self.offer(id);
    }

    pub fn set_head(&mut self, id: Id, head: Head) {
        self.step(id).head = Some(Box::new(head));
    }

    pub fn set_kind(&mut self, id: Id, kind: Kind) {
        self.step(id).kind = kind;
    }

    pub fn mark_without_files(&mut self, id: Id) {
        self.step(id).is_without_files = true;
    }

    /// Every change of a phase passes through here, which keeps the counts.
    pub fn set_phase(&mut self, id: Id, phase: Phase) {
        let from = std::mem::replace(&mut self.step(id).phase, phase);
        let Step { kind, declaration, seconds, .. } = self[id];
        if kind.is_shown() {
            let is_left = |phase: Phase| f64::from(u8::from(phase != Phase::Idle && !phase.is_settled()));
            self.seconds_left += (is_left(phase) - is_left(from)) * f64::from(seconds);
            self.tally.shift(from, phase);
            if declaration != id {
                self.family_tallies.entry(declaration).or_default().shift(from, phase);
            }
        } else if kind == Kind::Gather && phase == Phase::Failed {
            self.tally.shift(Phase::Idle, phase);
        }
    }

    /// Gives a step its last phase, and lets its dependents go on.
    pub fn settle(&mut self, id: Id, phase: Phase) {
        if self[id].phase.is_settled() {
            return;
        }
        self.set_phase(id, phase);
        if phase.is_left_out() {
            self.step(id).head = None;
        }
        let mut dependents = self.steps.neighbors_directed(id.into(), Outgoing).detach();
        while let Some(dependent) = dependents.next_node(&self.steps) {
            self.steps[dependent].is_held_back |= phase.is_bad();
            self.wake(dependent.index() as Id);
        }
        // A family's members are read through it, so they are needed for as long as it is.
        if self[id].kind != Kind::Gather || self[id].readers == 0 {
            self.stop_reading(id);
        }
        if self[id].readers == 0 && phase == Phase::Built {
            self.unread.push(id);
        }
    }

    fn stop_reading(&mut self, reader: Id) {
        let mut needs = self.steps.neighbors_directed(reader.into(), Incoming).detach();
        while let Some(need) = needs.next_node(&self.steps) {
            let step = &mut self.steps[need];
            if step.readers == 1 && step.kind == Kind::Gather && step.phase.is_settled() {
                step.readers = 0;
                self.stop_reading(need.index() as Id);
            } else if step.readers > 0 {
                step.readers -= 1;
                self.unread.extend((step.readers == 0).then_some(need.index() as Id));
            }
        }
    }

    /// Keeps all that is downstream of a step from starting, after its result has proved unsound.
    pub fn hold_back_dependents(&mut self, id: Id) {
        let mut stack: Vec<Id> = self.neighbours(id, Outgoing).collect();
        while let Some(at) = stack.pop() {
            if !std::mem::replace(&mut self.step(at).is_held_back, true) {
                self.offer(at);
                stack.extend(self.neighbours(at, Outgoing));
            }
        }
    }

    /// Keeps every step from starting, but for those of one declaration and all that they need.
    pub fn hold_back_all_but(&mut self, declaration: u32) {
        let own = self.ids().filter(|&id| self[id].declaration == declaration && !self[id].phase.is_settled());
        let (mut spared, mut stack) = (FxHashSet::default(), own.collect::<Vec<_>>());
        while let Some(id) = stack.pop() {
            stack.extend(spared.insert(id).then(|| self.needs(id)).into_iter().flatten());
        }
        for id in self.ids().filter(|id| !spared.contains(id)) {
            self.step(id).is_held_back = true;
            self.offer(id);
        }
    }

    /// Recorded seconds along the longest chain that starts with this step.
    pub fn longest_path(&mut self, start: Id) -> f32 {
        let mut stack = vec![start];
        while let Some(&id) = stack.last() {
            let (height, mut longest) = (stack.len(), 0f32);
            for next in self.neighbours(id, Outgoing).filter(|_| self[id].path < 0.0) {
                longest = longest.max(self[next].path);
                stack.extend((self[next].path < 0.0).then_some(next));
            }
            if stack.len() == height {
                let step = self.step(id);
                step.path = step.path.max(longest + step.seconds);
                stack.pop();
            }
        }
        self[start].path
    }
}
