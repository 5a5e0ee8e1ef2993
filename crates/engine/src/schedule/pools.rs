//! The steps that wait for a place in a pool. The scheduler and the prediction share this, so times are plain seconds.

use rustc_hash::FxHashMap;
use serde::Serialize;
use smallvec::SmallVec;
use ts_rs::TS;

use super::queue::{Queue, Rank};
use crate::graph::Id;
use crate::plan::PoolSpec;

/// A start that comes this much too late does not put off those after it. The spacing allows for that, so that no
/// second or minute holds more starts than its limit.
const SLACK_SECONDS: f64 = 0.01;

/// Where a pool's step runs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Route {
    pub is_remote: bool,
    /// The cores that it takes, on a worker of its own. `None` if it shares a thread, and takes none.
    pub cores: Option<u32>,
    /// Only the first worker's load of the plan can run it.
    pub is_pinned: bool,
}

/// A pool as the live view shows it.
#[derive(Serialize, TS)]
#[serde(rename_all = "camelCase")]
#[ts(optional_fields)]
pub struct PoolUse {
    name: String,
    running: u32,
    waiting: u32,
    concurrency: Option<u32>,
    /// What is left of a pause that a service has asked for.
    paused_seconds: Option<f64>,
}

struct Pool {
    name: String,
    concurrency: Option<u32>,
    /// Between two starts.
    spacing: f64,
    running: u32,
    waiting: u32,
    next_start: f64,
    paused_until: f64,
}

impl Pool {
    fn new(spec: &PoolSpec) -> Self {
        let spacing = |window: f64, starts: Option<f64>| starts.map_or(0.0, |starts| (window + SLACK_SECONDS) / starts);
        Self {
            name: spec.name.clone(),
            concurrency: spec.concurrency,
            spacing: spacing(1.0, spec.per_second).max(spacing(60.0, spec.per_minute)),
            running: 0,
            waiting: 0,
            next_start: 0.0,
            paused_until: 0.0,
        }
    }

    /// From when it admits a step. Never, while it is full.
    fn opens_at(&self) -> f64 {
        let is_full = self.concurrency.is_some_and(|most| self.running >= most);
        if is_full { f64::INFINITY } else { self.next_start.max(self.paused_until) }
    }

    fn start(&mut self, now: f64) {
        (self.running, self.waiting) = (self.running + 1, self.waiting - 1);
        let is_on_time = now - self.next_start <= SLACK_SECONDS;
        self.next_start = if is_on_time { self.next_start } else { now } + self.spacing;
    }
}

type PoolIndices = SmallVec<[usize; 2]>;

/// The waiting steps that need the same pools and go the same way. A lane that is shut holds up no other.
struct Lane {
    pools: PoolIndices,
    route: Route,
    waiting: Queue,
}

#[derive(Default)]
pub struct Pools {
    pools: Vec<Pool>,
    by_id: FxHashMap<String, usize>,
    lanes: Vec<Lane>,
    lane_of: FxHashMap<(PoolIndices, Route), usize>,
    /// The lanes in which a step waits.
    occupied: Vec<usize>,
    /// The lane of each step that has its places.
    admitted: FxHashMap<Id, usize>,
}

impl Pools {
    fn index(&mut self, spec: &PoolSpec) -> usize {
        self.by_id.get(&spec.id).copied().unwrap_or_else(|| {
            self.pools.push(Pool::new(spec));
            self.by_id.insert(spec.id.clone(), self.pools.len() - 1);
            self.pools.len() - 1
        })
    }

    pub fn push(&mut self, id: Id, rank: Rank, specs: &[PoolSpec], route: Route) {
        let mut pools: PoolIndices = specs.iter().map(|spec| self.index(spec)).collect();
        pools.sort_unstable();
        pools.dedup();
        pools.iter().for_each(|&pool| self.pools[pool].waiting += 1);
        let lane = *self.lane_of.entry((pools, route)).or_insert_with_key(|(pools, _)| {
            self.lanes.push(Lane { pools: pools.clone(), route, waiting: Queue::new(u32::MAX) });
            self.lanes.len() - 1
        });
        self.occupied.extend(self.lanes[lane].waiting.is_empty().then_some(lane));
        self.lanes[lane].waiting.push(id, rank, 1);
    }

    fn opens_at(&self, lane: usize) -> f64 {
        self.lanes[lane].pools.iter().map(|&pool| self.pools[pool].opens_at()).fold(0.0, f64::max)
    }

    fn lanes_for(&self, fits: impl Fn(Route) -> bool) -> impl Iterator<Item = usize> {
        self.occupied.iter().copied().filter(move |&lane| fits(self.lanes[lane].route))
    }

    /// The best step whose route `fits` and whose pools all have a place. It holds those until `release`.
    pub fn pop(&mut self, now: f64, fits: impl Fn(Route) -> bool) -> Option<(Id, Route)> {
        let open = self.lanes_for(fits).filter(|&lane| self.opens_at(lane) <= now);
        let best = open.max_by_key(|&lane| self.lanes[lane].waiting.best())?;
        let Lane { pools, route, waiting } = &mut self.lanes[best];
        let id = waiting.pop()?;
        pools.iter().for_each(|&pool| self.pools[pool].start(now));
        if waiting.is_empty() {
            self.occupied.retain(|&lane| lane != best);
        }
        self.admitted.insert(id, best);
        Some((id, *route))
    }

    /// When a step whose route `fits` may start, unless one ends first. `None` if none waits; infinite if all are full.
    pub fn next_opening(&self, fits: impl Fn(Route) -> bool) -> Option<f64> {
        self.lanes_for(fits).map(|lane| self.opens_at(lane)).reduce(f64::min)
    }

    /// `None` unless the step holds places.
    pub fn route_of(&self, id: Id) -> Option<Route> {
        self.admitted.get(&id).map(|&lane| self.lanes[lane].route)
    }

    /// Frees the places of a step, if it holds any.
    pub fn release(&mut self, id: Id) -> Option<Route> {
        let Lane { pools, route, .. } = &self.lanes[self.admitted.remove(&id)?];
        pools.iter().for_each(|&pool| self.pools[pool].running -= 1);
        Some(*route)
    }

    /// Starts nothing in these pools before `until`.
    pub fn pause(&mut self, specs: &[PoolSpec], until: f64) {
        for spec in specs {
            let pool = self.index(spec);
            self.pools[pool].paused_until = self.pools[pool].paused_until.max(until);
        }
    }

    /// Takes the waiting steps that `goes` picks out of their lanes.
    pub fn remove(&mut self, goes: impl Fn(Id) -> bool) -> Vec<Id> {
        let mut gone = Vec::new();
        self.occupied.retain(|&lane| {
            let Lane { pools, waiting, .. } = &mut self.lanes[lane];
            let removed = waiting.remove(&goes);
            pools.iter().for_each(|&pool| self.pools[pool].waiting -= removed.len() as u32);
            gone.extend(removed);
            !waiting.is_empty()
        });
        gone
    }

    pub fn is_empty(&self) -> bool {
        self.occupied.is_empty()
    }

    /// The pools in which something runs or waits.
    pub fn uses(&self, now: f64) -> impl Iterator<Item = PoolUse> {
        self.pools.iter().filter(|pool| pool.running + pool.waiting > 0).map(move |pool| PoolUse {
            name: pool.name.clone(),
            running: pool.running,
            waiting: pool.waiting,
            concurrency: pool.concurrency,
            paused_seconds: Some(pool.paused_until - now).filter(|left| *left > 0.0),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn spec(id: &str, concurrency: Option<u32>, per_second: Option<f64>) -> PoolSpec {
        PoolSpec { id: id.into(), concurrency, per_second, ..PoolSpec::default() }
    }

    fn queued(steps: &[&[PoolSpec]]) -> Pools {
        let mut pools = Pools::default();
        for (id, specs) in (0..).zip(steps) {
            pools.push(id, Rank { order: id, ..Rank::default() }, specs, Route::default());
        }
        pools
    }

    fn drain(pools: &mut Pools, now: f64) -> Vec<Id> {
        std::iter::from_fn(|| pools.pop(now, |_| true)).map(|(id, _)| id).collect()
    }

    #[test]
    fn a_step_needs_a_place_in_each_pool_and_holds_up_no_other() {
        let both = [spec("a", Some(1), None), spec("b", Some(2), None)];
        let mut pools = queued(&[&both[..1], &both, &both[1..], &both[1..], &both[1..]]);
        assert_eq!(drain(&mut pools, 0.0), [0, 2, 3]);
        pools.release(0);
        assert_eq!((drain(&mut pools, 0.0), pools.next_opening(|_| true)), (vec![], Some(f64::INFINITY)));
        pools.release(2);
        assert_eq!(drain(&mut pools, 0.0), [1]);
    }

    #[test]
    fn no_second_holds_more_starts_than_the_rate_though_the_caller_is_late() {
        let rate = [spec("a", None, Some(200.0))];
        let (mut pools, mut starts) = (queued(&[&rate[..]; 1000]), Vec::new());
        for now in (0..750).map(|tick| f64::from(tick) * 0.007) {
            starts.extend(drain(&mut pools, now).iter().map(|_| now));
        }
        assert_eq!(starts.len(), 1000);
        assert!(starts.windows(201).all(|window| window[200] - window[0] >= 1.0));
    }

    #[test]
    fn a_pause_shuts_the_pool_and_a_shorter_one_does_not_end_it() {
        let one = [spec("a", Some(5), None)];
        let mut pools = queued(&[&one, &one]);
        pools.pause(&one, 3.0);
        pools.pause(&one, 1.0);
        assert_eq!((drain(&mut pools, 2.0), pools.next_opening(|_| true)), (vec![], Some(3.0)));
        assert_eq!((pools.remove(|id| id == 0), drain(&mut pools, 3.0)), (vec![0], vec![1]));
    }
}
