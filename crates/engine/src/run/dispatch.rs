//! Queues the steps that must run, and hands them to workers and to the back end.

use std::sync::Arc;

use super::Coordinator;
use super::events::Event;
use crate::attempt::{AttemptId, Monitor, Task};
use crate::error::quote;
use crate::graph::{Id, Kind, Phase};
use crate::plan::Plan;
use crate::schedule::{Backlog, Offer, Rank, Route};

/// An attempt that has begun.
pub struct Begun {
    pub id: AttemptId,
    pub task: Arc<Task>,
    /// What the run has committed must be written before the command starts.
    pub must_flush: bool,
}

impl Coordinator {
    pub(super) fn enqueue(&mut self, id: Id) {
        self.count_build(id);
        self.enqueue_for(id, false);
    }

    /// `is_pinned` is for a pool's step that only the first worker can run.
    fn enqueue_for(&mut self, id: Id, is_pinned: bool) {
        if self.families.is_halted(self.graph[id].declaration) {
            return self.graph.settle(id, Phase::Blocked);
        }
        self.graph.set_phase(id, Phase::Queued);
        let (step, options) = (&self.graph[id], self.plan.options(self.graph[id].declaration));
        // The other steps only tell what there is to run.
        let priority = if step.kind.is_shown() { options.priority.unwrap_or_default() } else { f64::INFINITY };
        let path = if self.cache.is_empty() { 0.0 } else { self.graph.longest_path(id) };
        let (members, rank) = (self.families.view(&self.graph), Rank { priority, path, order: id });
        let (pools, cores) = (members.pools(id), members.cores(id));
        if pools.is_empty() {
            return self.schedule.push(id, rank, cores);
        }
        let is_remote = self.options.is_remote && options.local != Some(true);
        let can_share = if is_remote { self.options.shares_workers } else { !self.options.is_inspected };
        let cores = (!can_share || self.schedule.is_isolated(id)).then_some(cores);
        self.schedule.push_pooled(id, rank, pools, Route { is_remote, cores, is_pinned });
    }

    /// Queues the steps whose wait for a retry is over.
    pub(super) fn enqueue_due(&mut self) {
        while let Some(id) = self.schedule.pop_due() {
            self.enqueue(id);
        }
    }

    fn is_shared(&self, id: Id) -> bool {
        self.schedule.route_of(id).is_some_and(|route| route.cores.is_none())
    }

    fn line_up_remote(&mut self) {
        if self.options.is_remote {
            let is_local = |id: Id| self.plan.options(self.graph[id].declaration).local == Some(true);
            self.schedule.line_up_remote(|id| self.graph[id].kind.is_shown() && !is_local(id));
        }
    }

    /// False if the step, which was taken from the queue, has been held back since it joined it.
    fn may_start(&mut self, id: Id) -> bool {
        let is_held_back = self.graph[id].is_held_back || self.families.is_halted(self.graph[id].declaration);
        if is_held_back {
            self.schedule.release(id, self.members().cores(id));
            self.graph.settle(id, Phase::Blocked);
        } else if self.held.detain(id, self.graph[id].declaration) {
            self.schedule.release(id, self.members().cores(id));
            return false;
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
    pub(super) fn next_for_worker(&mut self, plan: &Arc<Plan>, monitor: &Arc<Monitor>) -> Option<Id> {
        let is_first = Arc::ptr_eq(plan, &self.plan);
        let offer = self.workers.offer(monitor, is_first, self.schedule.until_shared().is_some())?;
        let next = self.next_offered(plan, offer);
        self.workers.gave(monitor, next.map(|id| self.is_shared(id)));
        next
    }

    fn next_offered(&mut self, plan: &Arc<Plan>, offer: Offer) -> Option<Id> {
        let is_first = Arc::ptr_eq(plan, &self.plan);
        loop {
            self.line_up_remote();
            let id = self.schedule.next_local(offer)?;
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
        // The next pass loads the plan in earnest.
        if self.workers.is_plan_kept() {
            self.schedule.release(id, cores);
            self.defer(id);
            return self.advance();
        }
        if !self.workers.has_first() {
            self.schedule.release(id, cores);
            self.fail_unrun(id, theirs.mismatch(name, &outline()));
            return self.advance();
        }
        if self.schedule.route_of(id).is_some() {
            self.schedule.release(id, cores);
            return self.enqueue_for(id, true);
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
        let task = self.tasks.build(self.present(), id, number, skips_condition);
        let task = Arc::new(Task { is_shared: self.is_shared(id), ..task });
        if self.graph[id].kind.is_shown() && self.options.verbose {
            self.emit(id, |subject| Event::Started { subject, attempt: number, worker });
        }
        let step = &self.graph[id];
        // Half-written outputs must never stand under the old record. The writer of a shared file is due instead.
        let is_marked = |output: &rmake_store::Fact| {
            matches!(output.kind, rmake_store::FactKind::Output | rmake_store::FactKind::Kept)
        };
        let withdraws = step.kind.is_shown()
            && step.head.as_ref().is_some_and(|head| head.outputs.iter().any(is_marked))
            && self.shared_files_of(id).iter().all(|(_, write)| write.is_none());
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
        self.workers.wanted(Backlog {
            has_work: self.schedule.has_local_work(),
            until_shared: self.schedule.until_shared(),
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
