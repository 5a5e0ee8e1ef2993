//! Snapshots of a run, and its summary.

use std::sync::Arc;
use std::time::Instant;

use rustc_hash::FxHashMap;
use serde_json::{Value, json};

use super::state::State;
use super::step::{Phase, Tally};
use crate::reason::Reason;

const SLOWEST: usize = 5;
const CAUSES: usize = 10;
/// Causes beyond this many different ones are not counted.
const CAUSES_COUNTED: usize = 2000;
const FAMILIES: usize = 50;

struct Cause {
    reason: Reason,
    count: u32,
    names: Vec<Arc<str>>,
}

pub struct Totals {
    since: Instant,
    /// The recorded seconds of the steps that have not settled, and of those that did not have to run.
    left: f64,
    pub saved: f64,
    slowest: Vec<(f32, Arc<str>)>,
    causes: FxHashMap<String, Cause>,
}

impl Default for Totals {
    fn default() -> Self {
        Self { since: Instant::now(), left: 0.0, saved: 0.0, slowest: Vec::new(), causes: FxHashMap::default() }
    }
}

impl Totals {
    pub fn shift(&mut self, from: Phase, to: Phase, seconds: f32) {
        let is_left = |phase: Phase| f64::from(u8::from(phase != Phase::Idle && !phase.is_settled()));
        self.left += (is_left(to) - is_left(from)) * f64::from(seconds);
    }

    pub fn built(&mut self, name: Arc<str>, seconds: f32, reason: &Reason) {
        let rank = self.slowest.partition_point(|(other, _)| *other >= seconds);
        if rank < SLOWEST {
            self.slowest.insert(rank, (seconds, name.clone()));
            self.slowest.truncate(SLOWEST);
        }
        if !self.causes.contains_key(&reason.message) && self.causes.len() < CAUSES_COUNTED {
            self.causes.insert(reason.message.clone(), Cause { reason: reason.clone(), count: 0, names: Vec::new() });
        }
        if let Some(cause) = self.causes.get_mut(&reason.message) {
            cause.count += 1;
            cause.names.extend((cause.names.len() < 3).then_some(name));
        }
    }
}

fn counts(tally: &Tally) -> Value {
    json!({
        "built": tally.of(Phase::Built),
        "recovered": tally.of(Phase::Recovered),
        "skipped": tally.of(Phase::Skipped),
        "running": tally.of(Phase::Running),
        "waiting": tally.of(Phase::Waiting) + tally.of(Phase::Queued),
        "failed": tally.of(Phase::Failed),
        "blocked": tally.of(Phase::Blocked),
    })
}

impl State {
    pub fn progress(&self) -> Value {
        let (mut running, mut spent, mut chain) = (Vec::new(), 0f64, 0f64);
        for seat in self.scheduler.seats.iter().chain(&self.scheduler.job_seats) {
            running.extend(seat.with(|activity| {
                let (id, seconds) = (activity.task.step, activity.since.elapsed().as_secs_f64());
                let counted = seconds.min(self[id].seconds.into());
                (spent, chain) = (spent + counted, chain.max(f64::from(self[id].path) - counted));
                json!({
                    "name": activity.task.name,
                    "family": self.family_of(id),
                    "worker": seat.number,
                    "host": activity.host,
                    "seconds": seconds,
                    "done": activity.done,
                    "total": activity.total,
                    "lastLine": activity.last_line(),
                })
            }));
        }
        let left = (self.totals.left - spent) / f64::from(self.options.jobs.max(1));
        json!({
            "seconds": self.seconds(),
            "secondsLeft": (self.totals.left > 1e-3).then(|| left.max(chain).max(0.0)),
            "counts": counts(&self.tally),
            "running": running,
            "families": self.family_progress(),
        })
    }

    fn family_progress(&self) -> Vec<Value> {
        let any = |tally: &Tally, phases: &[Phase]| phases.iter().any(|phase| tally.of(*phase) > 0);
        let is_open = |tally: &Tally| any(tally, &[Phase::Waiting, Phase::Queued, Phase::Running]);
        let has_work = |tally: &Tally| is_open(tally) || any(tally, &[Phase::Built, Phase::Recovered, Phase::Failed]);
        let mut families: Vec<_> = self.families.iter().filter(|(_, family)| has_work(&family.tally)).collect();
        families.sort_by_key(|(_, family)| !is_open(&family.tally));
        let shown = families.into_iter().take(FAMILIES);
        shown.map(|(id, family)| json!({ "name": self.plan.name(*id), "counts": counts(&family.tally) })).collect()
    }

    fn seconds(&self) -> f64 {
        self.options.load_seconds + self.totals.since.elapsed().as_secs_f64()
    }

    pub fn summary(&self) -> Value {
        let status = match self.tally.of(Phase::Failed) {
            _ if self.scheduler.is_interrupted => "interrupted",
            0 => "done",
            _ => "failed",
        };
        let mut causes: Vec<_> = self.totals.causes.values().collect();
        causes.sort_by_key(|cause| (std::cmp::Reverse(cause.count), &cause.reason.message));
        let cause = |cause: &&Cause| json!({ "reason": cause.reason, "count": cause.count, "names": cause.names });
        let slow = |(seconds, name): &(f32, Arc<str>)| json!({ "name": name, "seconds": rmake_store::time::seconds(*seconds) });
        json!({
            "status": status,
            "seconds": self.seconds(),
            "counts": counts(&self.tally),
            "secondsSaved": self.totals.saved,
            "slowest": self.totals.slowest.iter().map(slow).collect::<Vec<_>>(),
            "causes": causes.iter().take(CAUSES).map(cause).collect::<Vec<_>>(),
        })
    }
}
