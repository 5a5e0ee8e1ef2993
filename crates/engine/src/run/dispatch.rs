//! Queues the steps that must run, and hands them to workers and to the back end.

use std::sync::Arc;

use super::Coordinator;
use super::events::Event;
use crate::attempt::{AttemptId, Ended, Monitor, Task};
use crate::error::quote;
use crate::graph::{Id, Kind, Phase};
use crate::plan::Plan;
use crate::schedule::{Backlog, Rank};

/// An attempt that has begun.
pub struct Begun {
    pub id: AttemptId,
    pub task: Arc<Task>,
    /// What the run has committed must be written before the command starts.
    pub must_flush: bool,
}

impl Coordinator {
    pub(super) fn enqueue(&mut self, id: Id) {
        self.graph.set_phase(id, Phase::Queued);
        let step = &self.graph[id];
        let own = self.plan.options(step.declaration).priority.unwrap_or_default();
        // The other steps only tell what there is to run.
        let priority = if step.kind.is_shown() { own } else { f64::INFINITY };
        let path = if self.cache.is_empty() { 0.0 } else { self.graph.longest_path(id) };
        self.schedule.push(id, Rank { priority, path, order: id }, self.members().cores(id));
    }

    /// Queues the step of an attempt that was ended through no fault of its own. That uses no retry.
    pub(super) fn run_again(&mut self, ended: Ended) {
        let id = ended.task.step;
        self.schedule.end(ended.id, self.members().cores(id), false);
        self.events.emit_output(&ended.task.name, &ended.unsent);
        self.enqueue(id);
    }

    fn line_up_remote(&mut self) {
        if self.options.is_remote {
            let is_local = |id: Id| self.plan.options(self.graph[id].declaration).local == Some(true);
            self.schedule.line_up_remote(|id| self.graph[id].kind.is_shown() && !is_local(id));
        }
    }

    /// False if the step, which was taken from the queue, has been held back since it joined it.
    fn may_start(&mut self, id: Id) -> bool {
        let is_held_back = self.graph[id].is_held_back;
        if is_held_back {
            self.schedule.release(self.members().cores(id));
            self.graph.settle(id, Phase::Blocked);
        }
        !is_held_back
    }

    pub(super) fn next_for_back_end(&mut self) -> Option<Id> {
        loop {
            self.line_up_remote();
            let id = self.schedule.next_remote()?;
            if self.may_start(id) {
                return Some(id);
            }
        }
    }

    /// The next step for a worker that has loaded `plan`.
    pub(super) fn next_for_worker(&mut self, plan: &Arc<Plan>) -> Option<Id> {
        let is_first = Arc::ptr_eq(plan, &self.plan);
        loop {
            self.line_up_remote();
            let id = self.schedule.next_local(is_first || !self.workers.has_first())?;
            let (declaration, for_trigger) = (self.graph[id].declaration, self.graph[id].kind == Kind::Trigger);
            let agrees = |own| plan.signature(own, for_trigger) == self.plan.signature(declaration, for_trigger);
            let is_same = is_first || plan.find(self.plan.name(declaration)).is_some_and(agrees);
            if !self.may_start(id) {
                continue;
            } else if is_same {
                return Some(id);
            }
            self.refuse_worker(id, plan);
        }
    }

    /// A worker's load of the plan gives this step other code or data than the run's load does.
    fn refuse_worker(&mut self, id: Id, theirs: &Plan) {
        let (declaration, cores) = (self.graph[id].declaration, self.members().cores(id));
        let (name, outline) = (self.plan.name(declaration), || self.plan.outline(declaration));
        if !self.workers.has_first() {
            self.schedule.release(cores);
            self.fail_unrun(id, theirs.mismatch(name, &outline()));
            return self.advance();
        }
        self.schedule.pin(id, cores);
        if self.events.is_first_of("pinned") {
            let outline = outline();
            let what = theirs.find(name).map_or("its name", |own| theirs.first_difference(own, &outline));
            let text = format!(
                "{} and any like it run one at a time, because {what} differs each time that the plan loads. \
                 Compute such a value inside a target.",
                quote(name)
            );
            self.events.emit(Event::Message { text: &text });
        }
    }

    pub(super) fn begin(&mut self, id: Id, monitor: &Monitor, worker: u32) -> Begun {
        let (attempt, number) = self.schedule.begin(id);
        self.graph.set_phase(id, Phase::Running);
        let skips_condition = self.graph[id].kind == Kind::Trigger && self.runs_anyway(self.graph[id].declaration);
        let task = Arc::new(self.tasks.build(self.present(), id, number, skips_condition));
        if self.graph[id].kind.is_shown() && self.options.verbose {
            self.emit(id, |subject| Event::Started { subject, attempt: number, worker });
        }
        let step = &self.graph[id];
        // Half-written outputs must never stand under the old record.
        let withdraws = step.kind.is_shown() && step.head.as_ref().is_some_and(|head| !head.outputs.is_empty());
        if withdraws {
            self.cache.withdraw(step, true);
        }
        monitor.begin(attempt, task.clone(), worker);
        Begun { id: attempt, task, must_flush: withdraws || self.cache.has_unwritten_due() }
    }

    /// Whether each step of the declaration is due or has no result. A condition may then look at what is not there.
    fn runs_anyway(&self, declaration: u32) -> bool {
        let itself = self.graph[declaration].kind.is_shown().then_some(declaration);
        let steps = self.families.members(declaration).into_iter().flatten().chain(itself);
        steps.map(|id| &self.graph[id].name).all(|name| self.cache.due(name).is_some() || !self.cache.has_record(name))
    }

    pub(super) fn workers_wanted(&mut self) -> usize {
        self.line_up_remote();
        if !self.schedule.has_local_work() {
            return 0;
        }
        self.workers.wanted(Backlog {
            ready: self.schedule.ready_count(),
            left: self.graph.tally().of(Phase::Waiting) + self.graph.tally().of(Phase::Queued),
            next_seconds: self.schedule.peek().map_or(0.0, |id| self.graph[id].seconds.into()),
        })
    }

    /// Emits what the running commands have printed.
    pub(super) fn collect_output(&mut self) {
        for monitor in self.workers.monitors() {
            monitor.each(|_, activity| self.events.emit_output(&activity.task.name, &activity.output.take_unsent()));
        }
    }
}
