//! A run can learn that it began from something wrong: an order, a loaded file, a chain of writers. It then finishes
//! what that does not touch, and asks for another pass, with a new load of the plan and new workers.

use std::sync::Arc;

use rmake_store::{Cause, Failure};
use rustc_hash::{FxHashMap, FxHashSet};

use super::progress::Totals;
use super::{Coordinator, Run};
use crate::error::{Error, ErrorCode};
use crate::graph::{Id, Phase};

/// Each pass must have learned something, so only a fault in rmake could come this far.
const MOST_PASSES: u32 = 100;
/// After this many passes, absent values are made again for every step that may run, and not only those that must.
const THRIFTY_PASSES: u32 = 10;

/// What one pass hands to the next.
#[derive(Default)]
pub struct Carry {
    passes: u32,
    /// How steps have ended, so that none is reported twice, or run twice for one cause.
    outcomes: FxHashMap<Arc<str>, Phase>,
    failures: FxHashMap<Arc<str>, Failure>,
    /// A survey writes nothing, so it carries the names that it found due.
    pub(super) due: Vec<(String, Cause)>,
    /// The declarations that wrote a file of the load: in the last pass, and how often each has.
    reloaded_for: Vec<Arc<str>>,
    reloads: FxHashMap<Arc<str>, usize>,
    pub(super) totals: Option<Totals>,
    /// The run's number and when it began its work. All passes have one entry in the log.
    pub(super) logged: Option<(u32, u64)>,
    /// What has been said once already.
    pub(super) topics: FxHashSet<String>,
    /// The absent values that their commands must make again.
    pub(super) needed: Vec<rmake_hash::Hash>,
    pub(super) is_remote_down: bool,
}

pub struct Passes {
    pub(super) carry: Carry,
    wants_another: bool,
    has_successor: bool,
    reload_for: Vec<Arc<str>>,
}

impl Passes {
    pub fn new(carry: Carry) -> Self {
        Self { carry, wants_another: false, has_successor: false, reload_for: Vec::new() }
    }

    pub fn is_first(&self) -> bool {
        self.carry.passes == 0
    }

    /// Once the pass is over: whether the run ends with it.
    pub fn is_last(&self) -> bool {
        !self.has_successor
    }

    pub fn wants_another(&self) -> bool {
        self.wants_another
    }

    pub fn ask_for_another(&mut self) {
        self.wants_another = true;
    }

    /// False if this pass has been asked already, or if writers of the load keep undoing each other's work.
    pub fn ask_for_reload(&mut self, writer: &Arc<str>) -> bool {
        let count = self.carry.reloads.get(writer).copied().unwrap_or(0);
        let is_new = !self.reload_for.contains(writer) && count <= self.carry.reloads.len();
        if is_new {
            self.carry.reloads.insert(writer.clone(), count + 1);
            self.reload_for.push(writer.clone());
            self.ask_for_another();
        }
        is_new
    }

    pub fn reloaded_for(&self) -> &[Arc<str>] {
        &self.carry.reloaded_for
    }

    /// The phase in which an earlier pass left the step, if that had a result.
    pub fn outcome(&self, name: &str) -> Option<Phase> {
        if self.is_first() { None } else { self.carry.outcomes.get(name).copied() }
    }

    /// The failure that an earlier pass has reported for the step.
    pub fn failure(&self, name: &str) -> Option<&Failure> {
        if self.is_first() { None } else { self.carry.failures.get(name) }
    }

    pub fn note_failure(&mut self, name: Arc<str>, failure: Failure) {
        self.carry.failures.insert(name, failure);
    }
}

impl Coordinator {
    /// Leaves a step, and all that needs it, to the next pass.
    pub(super) fn defer(&mut self, id: Id) {
        self.passes.ask_for_another();
        self.graph.settle(id, Phase::Blocked);
    }

    fn take_carry(&mut self) -> Option<Carry> {
        if !std::mem::take(&mut self.passes.wants_another) || self.schedule.is_stopping() {
            return None;
        }
        if self.passes.carry.passes == MOST_PASSES {
            self.abort(Error::new(ErrorCode::Internal, format!("The run did not settle in {MOST_PASSES} passes.")));
            return None;
        }
        if self.passes.carry.passes >= THRIFTY_PASSES {
            self.need_for_all_deferred();
        }
        let mut carry = std::mem::take(&mut self.passes.carry);
        for step in self.graph.ids().map(|id| &self.graph[id]).filter(|step| step.kind.is_shown() && self.is_making()) {
            if matches!(step.phase, Phase::Built | Phase::Recovered | Phase::Skipped) {
                carry.outcomes.insert(step.name.clone(), step.phase);
            }
        }
        carry.passes += 1;
        (carry.needed, carry.is_remote_down) = (self.fingerprints.absences().needed().into(), self.sharing.is_down());
        self.passes.has_successor = true;
        carry.reloaded_for = std::mem::take(&mut self.passes.reload_for);
        carry.due = if self.is_making() { Vec::new() } else { self.cache.all_due() };
        (carry.totals, carry.topics) = (Some(self.totals.for_next_pass()), self.events.take_topics());
        Some(carry)
    }
}

impl Run {
    /// Once the run is over: what to begin the next pass with, if there must be one.
    pub fn next_pass(&self) -> Option<Carry> {
        self.coordinator.lock().take_carry()
    }
}
