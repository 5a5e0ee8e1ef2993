//! Hands ready steps to workers, and says when more workers would pay.

use std::collections::VecDeque;
use std::sync::Arc;

use petgraph::Direction::Outgoing;

use super::journal::Event;
use super::state::State;
use super::step::{Id, Kind, Phase};
use crate::plan::Plan;
use crate::policy::{Queue, Rank};
use crate::seat::Seat;
use crate::task::Task;

/// Below this mean, a command costs less than handing it to another thread gains.
const TRIVIAL_SECONDS: f64 = 100e-6;

pub struct Scheduler {
    queue: Queue,
    /// Steps that hold their cores and wait for the first worker, whose load of the plan is the run's.
    pinned: VecDeque<Id>,
    /// Steps that hold their cores and wait for the back end.
    pub remote: VecDeque<Id>,
    pub seats: Vec<Arc<Seat>>,
    pub job_seats: Vec<Arc<Seat>>,
    pub has_first_worker: bool,
    /// How many workers wait for a step.
    pub idle: usize,
    running: usize,
    ended: u64,
    seconds: f64,
    pub is_stopping: bool,
    pub is_interrupted: bool,
}

impl Scheduler {
    pub fn new(jobs: u32) -> Self {
        Self {
            queue: Queue::new(jobs),
            pinned: VecDeque::new(),
            remote: VecDeque::new(),
            seats: Vec::new(),
            job_seats: Vec::new(),
            has_first_worker: true,
            idle: 0,
            running: 0,
            ended: 0,
            seconds: 0.0,
            is_stopping: false,
            is_interrupted: false,
        }
    }

    pub fn ended(&mut self, cores: u32, seconds: f32) {
        self.queue.release(cores);
        (self.running, self.ended, self.seconds) =
            (self.running - 1, self.ended + 1, self.seconds + f64::from(seconds));
    }

    pub fn attempts_ended(&self) -> u64 {
        self.ended
    }

    pub fn has_work(&self) -> bool {
        self.queue.peek().is_some() || !self.pinned.is_empty()
    }
}

impl State {
    pub fn cores(&self, id: Id) -> u32 {
        self.plan.settings(self[id].declaration).cores.filter(|_| self[id].kind.is_shown()).unwrap_or(1)
    }

    pub fn enqueue(&mut self, id: Id) {
        self.set_phase(id, Phase::Queued);
        if self.scheduler.is_stopping {
            return;
        }
        // The other steps only tell what there is to run.
        let priority =
            if self[id].kind.is_shown() { self.plan.settings(self[id].declaration).priority } else { f64::INFINITY };
        let path = if self.records.is_empty() { 0.0 } else { self.path(id) };
        let cores = self.cores(id);
        self.scheduler.queue.push(id, Rank { priority, path, order: id }, cores);
    }

    fn path(&mut self, start: Id) -> f32 {
        let mut stack = vec![start];
        while let Some(&id) = stack.last() {
            let (height, mut longest) = (stack.len(), 0f32);
            for next in self.graph.neighbors_directed(id.into(), Outgoing).filter(|_| self[id].path < 0.0) {
                longest = longest.max(self.graph[next].path);
                stack.extend((self.graph[next].path < 0.0).then_some(next.index() as Id));
            }
            if stack.len() == height {
                self[id].path = self[id].path.max(longest + self[id].seconds);
                stack.pop();
            }
        }
        self[start].path
    }

    /// Starts nothing more. What is running goes on.
    pub fn stop(&mut self) {
        let scheduler = &mut self.scheduler;
        scheduler.is_stopping = true;
        scheduler.queue.clear();
        scheduler.pinned.clear();
        scheduler.remote.clear();
    }

    pub fn is_over(&self) -> bool {
        let Scheduler { queue, pinned, remote, running, is_stopping, .. } = &self.scheduler;
        *running == 0
            && (*is_stopping || queue.is_empty() && pinned.is_empty() && remote.is_empty() && self.looks.pending == 0)
    }

    /// Moves the steps at the head of the queue that belong to the back end into its line.
    pub fn line_up_remote(&mut self) {
        while self.options.is_remote
            && let Some(id) = self.scheduler.queue.peek()
            && self[id].kind.is_shown()
            && !self.plan.settings(self[id].declaration).local
        {
            self.scheduler.queue.pop();
            self.scheduler.remote.push_back(id);
        }
    }

    /// The next step for a worker that has loaded `plan`.
    pub fn next_for(&mut self, plan: &Arc<Plan>) -> Option<Id> {
        let is_first = Arc::ptr_eq(plan, &self.plan);
        loop {
            self.line_up_remote();
            let takes_pinned = is_first || !self.scheduler.has_first_worker;
            let pinned = takes_pinned.then(|| self.scheduler.pinned.pop_front()).flatten();
            let id = pinned.or_else(|| self.scheduler.queue.pop())?;
            let (declaration, for_trigger) = (self[id].declaration, self[id].kind == Kind::Trigger);
            let name = self.plan.name(declaration);
            let agrees = |own| plan.signature(own, for_trigger) == self.plan.signature(declaration, for_trigger);
            if is_first || plan.find(name).is_some_and(agrees) {
                return Some(id);
            } else if self.scheduler.has_first_worker {
                self.scheduler.pinned.push_back(id);
            } else {
                let failure = plan.mismatch(name, &self.plan.outline(declaration));
                self.scheduler.queue.release(self.cores(id));
                self.fail_unrun(id, failure);
                self.advance();
            }
        }
    }

    /// Starts an attempt. If the flag is set, the journal must be written before the command runs.
    pub fn begin(&mut self, id: Id, seat: &Seat) -> (Arc<Task>, bool) {
        self[id].work.get_or_insert_default().attempts += 1;
        self.scheduler.running += 1;
        self.set_phase(id, Phase::Running);
        let task = Arc::new(self.task(id));
        if self[id].kind.is_shown() && self.options.verbose {
            self.emit(id, Event::Started { attempt: task.attempt, worker: seat.number });
        }
        // Half-written outputs must never stand under the old record.
        let withdraws = self[id].head.as_ref().is_some_and(|head| !head.outputs.is_empty()) && self[id].kind.is_shown();
        if withdraws {
            self.withdraw(id, true);
        }
        seat.begin(task.clone());
        (task, withdraws)
    }

    /// How many workers there should be. Each costs a load of the plan, so another starts only if it should repay that.
    pub fn workers_wanted(&mut self) -> usize {
        self.line_up_remote();
        let scheduler = &self.scheduler;
        if !scheduler.has_work() {
            return 0;
        }
        let (seats, load) = (scheduler.seats.len(), self.options.load_seconds);
        let running =
            scheduler.seats.iter().filter_map(|seat| seat.with(|activity| activity.since.elapsed().as_secs_f64()));
        let (busy, longest) = running.fold((0, 0f64), |(count, longest), seconds| (count + 1, longest.max(seconds)));
        let next = scheduler.queue.peek().map_or(0.0, |id| f64::from(self[id].seconds));
        let mean = scheduler.seconds / scheduler.ended.max(1) as f64;
        let left = f64::from(self.tally.of(Phase::Waiting) + self.tally.of(Phase::Queued));
        let is_slow = busy > 0 && longest.max(next) > (load / 2.0).clamp(0.015, 0.5);
        let is_long = scheduler.seconds > load / 2.0 && mean > TRIVIAL_SECONDS && mean * left > 2.0 * load;
        let wanted = if is_slow || is_long { (busy + scheduler.queue.len()).max(seats) } else { seats };
        wanted.clamp(1, self.options.jobs.max(1) as usize)
    }
}
