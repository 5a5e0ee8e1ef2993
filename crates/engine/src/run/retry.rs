//! What follows from a failed attempt: another try, a member that is left out, or a failure.

use rmake_store::time::microseconds_now;
use rmake_store::{Attempt, Failure};

use super::Coordinator;
use super::events::Event;
use crate::attempt::RetryAdvice;
use crate::error::{failure, quote};
use crate::graph::{Id, Kind, Phase};
use crate::mix::Mix;
use crate::schedule::backoff_seconds;

/// The kind of failure of an attempt whose thread was ended for another. It runs again, and uses no retry.
pub const DISPLACED: &str = "displaced";
/// The same, where it is not known which attempt was at fault. Each then runs by itself.
pub const SUSPECT: &str = "suspect";
/// A shorter pause of a pool is not worth a message.
const NOTABLE_PAUSE_SECONDS: f64 = 10.0;

impl Coordinator {
    pub(super) fn retry_or_fail(
        &mut self,
        id: Id,
        error: Failure,
        advice: RetryAdvice,
        seconds: f32,
        attempt: Attempt,
    ) {
        if error.kind == SUSPECT {
            self.schedule.isolate(id);
        }
        if [DISPLACED, SUSPECT].contains(&&*error.kind) {
            return self.enqueue(id);
        }
        advice.after.into_iter().for_each(|seconds| self.pause_pools(id, seconds));
        let (step, is_unstorable) = (&self.graph[id], error.kind == "value");
        let retries = self.tasks.option(&self.plan, step.declaration, |options| options.retries);
        let may_retry = step.kind.is_shown() && !advice.is_final && !is_unstorable;
        if let Some(number) = self.schedule.retry(id, retries.filter(|_| may_retry).unwrap_or(0)) {
            self.emit(id, |subject| Event::Retry { subject, attempt: number, error: &error });
            self.try_again(id, number, advice);
        } else if is_unstorable {
            self.fail(id, error, seconds, attempt);
            self.halt_family(id);
        } else {
            self.excuse_or_fail(id, error, seconds, attempt);
        }
    }

    fn try_again(&mut self, id: Id, number: u32, advice: RetryAdvice) {
        let backoff = self.tasks.option(&self.plan, self.graph[id].declaration, |options| options.backoff);
        let chance = (Mix::default().number(id.into()).number(microseconds_now()).finish().0 % 1000) as f64 / 1000.0;
        let seconds = backoff.map_or(0.0, |backoff| backoff_seconds(backoff, number, chance));
        match seconds.max(advice.after.unwrap_or(0.0)) {
            0.0 => self.enqueue(id),
            seconds => {
                self.graph.set_phase(id, Phase::Queued);
                self.schedule.delay(id, seconds);
            }
        }
    }

    fn pause_pools(&mut self, id: Id, seconds: f64) {
        let pools = self.families.view(&self.graph).pools(id);
        self.schedule.pause(pools, seconds);
        let name = pools.first().map_or(&*self.graph[id].name, |pool| &pool.name);
        if seconds >= NOTABLE_PAUSE_SECONDS && self.events.is_first_of(&format!("pause of {name}")) {
            let text = format!("{name} waits for {seconds:.0} s, as a Retry-After has asked.");
            self.events.emit(Event::Message { text: &text });
        }
    }

    /// The other members would most likely do their work and lose it too.
    fn halt_family(&mut self, member: Id) {
        let family = self.graph[member].declaration;
        if !matches!(self.graph[member].kind, Kind::Member(_)) || !self.families.halt(family) {
            return;
        }
        let held = self.schedule.remove(|id| self.graph[id].declaration == family);
        if !held.is_empty() {
            let name = quote(self.plan.name(family));
            let text = format!("No more members of {name} start, since their values may not be storable either.");
            self.events.emit(Event::Message { text: &text });
        }
        held.into_iter().for_each(|id| self.graph.settle(id, Phase::Blocked));
    }

    /// Whether the step may fail within its family's allowance. One that was asked for by name cannot be done without.
    fn may_be_excused(&self, id: Id, error: &Failure) -> bool {
        let (step, family) = (&self.graph[id], self.graph[id].declaration);
        let tally = self.graph.family_tally(family);
        let failures = tally.of(Phase::Excused) + tally.of(Phase::Failed) + 1;
        self.plan.options(family).allow_failures.is_some_and(|allowance| allowance.covers(failures))
            && matches!(step.kind, Kind::Member(_))
            && error.kind != "value"
            && self.options.targets.iter().all(|name| **name != *step.name)
    }

    /// Settles a step whose failure an earlier pass has reported.
    pub(super) fn fail_as_before(&mut self, id: Id, error: &Failure) {
        let is_excused = self.may_be_excused(id, error);
        if is_excused {
            self.families.set_failure(id, error);
        }
        self.graph.settle(id, if is_excused { Phase::Excused } else { Phase::Failed });
    }

    pub(super) fn excuse_or_fail(&mut self, id: Id, error: Failure, seconds: f32, attempt: Attempt) {
        if !self.may_be_excused(id, &error) {
            return self.fail(id, error, seconds, attempt);
        }
        self.families.set_failure(id, &error);
        self.record_failure(id, error, seconds, attempt, true);
        self.graph.settle(id, Phase::Excused);
    }

    /// Settles a step that cannot be made, because members were left out.
    pub(super) fn leave_out(&mut self, id: Id) {
        if self.graph[id].declaration == id {
            self.fail_unrun(id, failure("axis", "It has nothing to reduce: each of its parts failed."));
        } else {
            self.graph.settle(id, Phase::Missing);
        }
    }
}
