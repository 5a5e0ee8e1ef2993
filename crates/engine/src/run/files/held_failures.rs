//! A command may fail only because another target has yet to write its file. Such a failure is held back until the
//! file appears, or until nothing is left that could write it.

use rmake_store::{Fact, FactKind};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::attempt::{Answer, Report};
use crate::files::{MISSING, Relation, affects, split_name};
use crate::graph::{Id, Phase};
use crate::run::Coordinator;

#[derive(Default)]
pub struct HeldFailures {
    failures: Vec<(Id, Report)>,
    /// By family that has a held failure: its members that would have started since, and would most likely fail too.
    waiting: FxHashMap<u32, Vec<Id>>,
    /// The declarations whose failures proved to be their own.
    released: FxHashSet<u32>,
}

impl HeldFailures {
    pub fn is_empty(&self) -> bool {
        self.failures.is_empty()
    }

    /// True if the step, which was taken from the queue, now waits for what becomes of a sibling's failure.
    pub fn detain(&mut self, id: Id, declaration: u32) -> bool {
        !self.waiting.is_empty() && self.waiting.get_mut(&declaration).map(|waiting| waiting.push(id)).is_some()
    }
}

/// Whether the failure names something that the command looked for and did not find, or came straight after that.
fn may_lack_a_file(report: &Report) -> bool {
    let Answer::Failed(error) = &report.answer else { return false };
    let is_lacking = |read: &&Fact| read.hash == MISSING || read.kind == FactKind::Listing;
    let is_named = |read: &Fact| {
        let name = split_name(&read.name).0.rsplit('/').next().unwrap_or_default();
        name.len() > 1 && (error.message.contains(name) || report.attempt.output.contains(name))
    };
    error.kind == "error"
        && (report.inputs.last().is_some_and(|last| is_lacking(&last))
            || report.inputs.iter().filter(is_lacking).any(is_named))
}

impl Coordinator {
    /// Gives the report back unless the step is held, or runs again after a writer that it should have waited for.
    pub(in crate::run) fn hold_failure(&mut self, id: Id, report: Report) -> Option<Report> {
        let declaration = self.graph[id].declaration;
        if report.inputs.is_empty()
            || !self.is_making()
            || !self.graph[id].kind.is_shown()
            || self.schedule.is_stopping()
        {
            return Some(report);
        }
        let paths = self.claims.add_reads(&self.user(id), &report.inputs);
        let writers = self.unawaited_writers(id, &paths);
        if !writers.is_empty() {
            writers.iter().for_each(|(writer, path)| self.learn_order(id, *writer, path));
            self.wait_for(id, writers.into_iter().map(|(writer, _)| writer));
        } else if may_lack_a_file(&report) && !self.held.released.contains(&declaration) {
            self.graph.set_phase(id, Phase::Queued);
            self.held.waiting.entry(declaration).or_default();
            self.held.failures.push((id, report));
        } else {
            return Some(report);
        }
        None
    }

    fn wait_for(&mut self, id: Id, writers: impl IntoIterator<Item = Id>) {
        self.graph.set_phase(id, Phase::Waiting);
        self.graph.require(id, writers);
    }

    pub(in crate::run) fn retry_held_readers(&mut self, writer: Id, path: &str) {
        let (order, writing) = (self.claims.order(), self.graph[writer].declaration);
        let was_waiting_for_it = |(id, report): &mut (Id, Report)| {
            matches!(order.relation(self.graph[*id].declaration, writing), Relation::Unordered | Relation::Downstream)
                && report.inputs.iter().any(|read| affects(path, read))
        };
        for (id, _) in self.held.failures.extract_if(.., was_waiting_for_it).collect::<Vec<_>>() {
            let declaration = self.graph[id].declaration;
            let is_whole = self.claims.order().relation(declaration, writing) == Relation::Unordered;
            self.learn_order(id, writer, path);
            for step in self.held.waiting.remove(&declaration).into_iter().flatten().chain([id]) {
                self.wait_for(step, [if is_whole { writing } else { writer }]);
            }
        }
    }

    /// Lets the failures take their course.
    pub(in crate::run) fn release_held_failures(&mut self) {
        for (id, report) in std::mem::take(&mut self.held.failures) {
            self.held.released.insert(self.graph[id].declaration);
            self.take_answer(id, report);
        }
        std::mem::take(&mut self.held.waiting).into_values().flatten().for_each(|id| self.enqueue(id));
    }
}
