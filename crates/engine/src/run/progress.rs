//! Snapshots of a run, and its summary.

use std::hash::BuildHasher;
use std::sync::Arc;
use std::time::Instant;

use rustc_hash::{FxBuildHasher, FxHashMap};
use serde::Serialize;
use ts_rs::TS;

use super::Coordinator;
use crate::fingerprint::Reason;
use crate::graph::{Id, Kind, Phase, Tally};
use crate::schedule::PoolUse;

const SLOWEST: usize = 5;
const CAUSES: usize = 10;
/// Causes beyond this many different ones are not counted.
const CAUSES_COUNTED: usize = 2000;
const FAMILIES: usize = 50;
const POOLS: usize = 20;
/// Of the commands that share one worker, a snapshot has only this many, the oldest.
const RUNNING_EACH: usize = 100;

/// Targets and members by state. `blocked` ones wait on a failure.
#[derive(Serialize, TS)]
pub struct Counts {
    built: u32,
    recovered: u32,
    skipped: u32,
    running: u32,
    waiting: u32,
    failed: u32,
    blocked: u32,
}

impl From<&Tally> for Counts {
    fn from(tally: &Tally) -> Self {
        Self {
            built: tally.of(Phase::Built),
            recovered: tally.of(Phase::Recovered),
            skipped: tally.of(Phase::Skipped),
            running: tally.of(Phase::Running),
            waiting: tally.of(Phase::Waiting) + tally.of(Phase::Queued),
            failed: tally.of(Phase::Failed) + tally.of(Phase::Excused),
            blocked: tally.of(Phase::Blocked) + tally.of(Phase::Missing),
        }
    }
}

/// A command that is running now.
#[derive(Serialize, TS)]
#[serde(rename_all = "camelCase")]
#[ts(optional_fields)]
pub struct Running {
    name: Arc<str>,
    family: Option<String>,
    worker: u32,
    /// Where a back end runs it.
    host: Option<String>,
    seconds: f64,
    done: Option<f64>,
    total: Option<f64>,
    last_line: Option<String>,
}

#[derive(Serialize, TS)]
struct FamilyProgress {
    name: Arc<str>,
    counts: Counts,
}

/// A snapshot of a run. Its size does not grow with the number of targets.
#[derive(Serialize, TS)]
#[serde(rename_all = "camelCase")]
#[ts(optional_fields)]
pub struct Progress {
    seconds: f64,
    /// From recorded times; absent when there are none.
    seconds_left: Option<f64>,
    counts: Counts,
    running: Vec<Running>,
    /// Families that have work in this run, unfinished ones first; at most 50.
    #[ts(inline)]
    families: Vec<FamilyProgress>,
    /// The pools in which something runs or waits, if there are any; at most 20.
    #[ts(inline)]
    pools: Option<Vec<PoolUse>>,
}

#[derive(Serialize, TS)]
#[serde(rename_all = "lowercase")]
enum Ending {
    Done,
    Failed,
    Interrupted,
}

#[derive(Clone, Serialize, TS)]
struct Slow {
    name: Arc<str>,
    seconds: f64,
}

#[derive(Clone, Serialize, TS)]
struct CountedCause {
    reason: Reason,
    count: u32,
    names: Vec<Arc<str>>,
}

/// A family whose value lacks members.
#[derive(Serialize, TS)]
struct Incomplete {
    name: Arc<str>,
    members: u32,
    failed: u32,
    /// Those that need a member which failed.
    blocked: u32,
}

/// How a run ended.
#[derive(Serialize, TS)]
#[serde(rename_all = "camelCase")]
#[ts(optional_fields)]
pub struct Summary {
    #[ts(inline)]
    status: Ending,
    seconds: f64,
    counts: Counts,
    /// The recorded time of the targets that were skipped or restored.
    seconds_saved: f64,
    /// The five slowest of this run.
    #[ts(inline)]
    slowest: Vec<Slow>,
    /// The ten commonest reasons for building, each with up to three of its targets.
    #[ts(inline)]
    causes: Vec<CountedCause>,
    /// The families that `allowFailures` left without some members, if there are any.
    #[ts(inline)]
    #[serde(skip_serializing_if = "Option::is_none")]
    incomplete: Option<Vec<Incomplete>>,
}

pub struct Totals {
    since: Instant,
    /// The time that had passed when the engine began.
    earlier_seconds: f64,
    /// How many commands were found to be due, if the run has a bound on them.
    pub(super) launched: u32,
    seconds_saved: f64,
    slowest: Vec<(f32, Arc<str>)>,
    /// By the hash of a message and its place, so that no target is listed beside another's line.
    causes: FxHashMap<u64, CountedCause>,
}

impl Totals {
    pub fn new(earlier_seconds: f64) -> Self {
        let (launched, seconds_saved, slowest, causes) = Default::default();
        Self { since: Instant::now(), earlier_seconds, launched, seconds_saved, slowest, causes }
    }

    /// The next pass counts anew what it need not run.
    pub fn for_next_pass(&self) -> Self {
        Self { seconds_saved: 0.0, slowest: self.slowest.clone(), causes: self.causes.clone(), ..*self }
    }

    pub fn count_saved(&mut self, seconds: f32) {
        self.seconds_saved += f64::from(seconds);
    }

    pub fn count_built(&mut self, name: &Arc<str>, seconds: f32, reason: &Reason) {
        let rank = self.slowest.partition_point(|(other, _)| *other >= seconds);
        if rank < SLOWEST {
            self.slowest.insert(rank, (seconds, name.clone()));
            self.slowest.truncate(SLOWEST);
        }
        let key = FxBuildHasher.hash_one((&reason.message, &reason.place));
        if !self.causes.contains_key(&key) && self.causes.len() < CAUSES_COUNTED {
            let cause = CountedCause { reason: reason.clone(), count: 0, names: Vec::new() };
            self.causes.insert(key, cause);
        }
        if let Some(cause) = self.causes.get_mut(&key) {
            cause.count += 1;
            cause.names.extend((cause.names.len() < 3).then(|| name.clone()));
        }
    }

    pub fn seconds(&self) -> f64 {
        self.earlier_seconds + self.since.elapsed().as_secs_f64()
    }
}

impl Coordinator {
    pub(super) fn progress(&self) -> Progress {
        let (mut running, mut spent, mut chain) = (Vec::new(), 0f64, 0f64);
        for monitor in self.workers.monitors() {
            let most = running.len() + RUNNING_EACH;
            monitor.each(|_, activity| {
                let (id, seconds) = (activity.task.step, activity.since.elapsed().as_secs_f64());
                let counted = seconds.min(self.graph[id].seconds.into());
                (spent, chain) = (spent + counted, chain.max(f64::from(self.graph[id].path) - counted));
                if activity.task.is_shared && running.len() >= most {
                    return;
                }
                running.push(Running {
                    name: activity.task.name.clone(),
                    family: self.members().family_of(id).map(String::from),
                    worker: activity.worker,
                    host: activity.host.clone(),
                    seconds,
                    done: activity.done,
                    total: activity.total,
                    last_line: activity.output.last_line(),
                });
            });
        }
        let left = self.graph.seconds_left();
        let shared = (left - spent) / f64::from(self.options.jobs.max(self.graph.tally().of(Phase::Running)).max(1));
        let pools: Vec<_> = self.schedule.pool_uses().take(POOLS).collect();
        Progress {
            seconds: self.totals.seconds(),
            seconds_left: (left > 1e-3).then(|| shared.max(chain).max(0.0)),
            counts: self.graph.tally().into(),
            running,
            families: self.family_progress(),
            pools: (!pools.is_empty()).then_some(pools),
        }
    }

    fn family_progress(&self) -> Vec<FamilyProgress> {
        let progress =
            |id| FamilyProgress { name: self.plan.name(id).clone(), counts: (&self.graph.family_tally(id)).into() };
        let is_open = |counts: &Counts| counts.waiting + counts.running > 0;
        let has_work = |counts: &Counts| is_open(counts) || counts.built + counts.recovered + counts.failed > 0;
        let mut families: Vec<_> =
            self.families.ids().map(progress).filter(|family| has_work(&family.counts)).collect();
        families.sort_by_key(|family| !is_open(&family.counts));
        families.truncate(FAMILIES);
        families
    }

    fn incomplete(&self, family: Id) -> Option<Incomplete> {
        let (step, tally) = (&self.graph[family], self.graph.family_tally(family));
        let (failed, blocked) = (tally.of(Phase::Excused), tally.of(Phase::Missing));
        let is_incomplete = step.kind == Kind::Gather && !step.phase.is_bad() && failed + blocked > 0;
        let members = self.families.count(family) as u32;
        is_incomplete.then(|| Incomplete { name: step.name.clone(), members, failed, blocked })
    }

    pub(super) fn summary(&self) -> Summary {
        let counts = Counts::from(self.graph.tally());
        let status = match self.graph.tally().of(Phase::Failed) {
            _ if self.schedule.is_interrupted() => Ending::Interrupted,
            0 => Ending::Done,
            _ => Ending::Failed,
        };
        let mut causes: Vec<_> = self.totals.causes.values().collect();
        causes.sort_by_key(|cause| (std::cmp::Reverse(cause.count), &cause.reason.message, &cause.names));
        let slow = |(seconds, name): &(f32, Arc<str>)| Slow {
            name: name.clone(),
            seconds: rmake_store::time::seconds(*seconds),
        };
        let incomplete: Vec<_> = self.families.ids().filter_map(|family| self.incomplete(family)).collect();
        Summary {
            status,
            incomplete: (!incomplete.is_empty()).then_some(incomplete),
            seconds: self.totals.seconds(),
            counts,
            seconds_saved: self.totals.seconds_saved,
            slowest: self.totals.slowest.iter().map(slow).collect(),
            causes: causes.into_iter().take(CAUSES).cloned().collect(),
        }
    }
}
