//! The ready queue, the cores, the pools and the tries. It answers: what starts next?

mod pools;
pub mod predict;
mod queue;
mod retries;
mod sharing;
#[cfg(test)]
mod tests;
mod workers;

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use rustc_hash::FxHashSet;

use pools::Pools;
pub use pools::{PoolUse, Route};
use queue::Queue;
pub use queue::Rank;
use retries::Retries;
pub use retries::backoff_seconds;
pub use workers::{Backlog, Offer, Workers};

use crate::attempt::AttemptId;
use crate::graph::Id;
use crate::plan::PoolSpec;

/// How far a run has got in ending early.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Course {
    Running,
    /// Nothing more starts.
    Stopping,
    /// Only the results of pools' commands are still kept.
    Interrupted,
    /// No result is kept.
    Aborted,
}

pub struct Schedule {
    ready: Queue,
    /// Steps, with their cores, that only the first worker's load of the plan can run.
    pinned: VecDeque<(Id, u32)>,
    /// Steps that hold their cores and wait for the back end.
    remote: VecDeque<Id>,
    pools: Pools,
    retries: Retries,
    /// Pools' steps that may have brought down a shared thread, and so get one to themselves.
    isolated: FxHashSet<Id>,
    /// By attempt, from 1: its step, unless it ended without a result.
    steps: Vec<Option<Id>>,
    running: usize,
    /// Something has changed that an idle worker should look at.
    has_news: bool,
    course: Course,
    since: Instant,
}

impl Schedule {
    pub fn new(jobs: u32) -> Self {
        let (pinned, remote, pools, retries, isolated, steps, running, has_news) = Default::default();
        let (ready, course, since) = (Queue::new(jobs), Course::Running, Instant::now());
        Self { ready, pinned, remote, pools, retries, isolated, steps, running, has_news, course, since }
    }

    fn now(&self) -> f64 {
        self.since.elapsed().as_secs_f64()
    }

    pub fn push(&mut self, id: Id, rank: Rank, cores: u32) {
        if !self.is_stopping() {
            self.ready.push(id, rank, cores);
            self.has_news = true;
        }
    }

    pub fn push_pooled(&mut self, id: Id, rank: Rank, pools: &[PoolSpec], route: Route) {
        if !self.is_stopping() {
            self.pools.push(id, rank, pools, route);
            self.has_news = true;
        }
    }

    /// The step at the head of the queue, if its cores are free.
    pub fn peek(&self) -> Option<Id> {
        self.ready.peek()
    }

    pub fn ready_count(&self) -> usize {
        self.ready.len()
    }

    /// Moves the steps at the head of the queue that belong to the back end into its line.
    pub fn line_up_remote(&mut self, is_remote: impl Fn(Id) -> bool) {
        while self.ready.peek().is_some_and(&is_remote) {
            self.remote.extend(self.ready.pop());
        }
    }

    /// The best step of a pool whose route `fits`, with its cores if it takes any.
    fn next_pooled(&mut self, fits: impl Fn(Route) -> bool) -> Option<Id> {
        if self.pools.is_empty() {
            return None;
        }
        let (now, ready) = (self.now(), &self.ready);
        let (id, route) =
            self.pools.pop(now, |route| fits(route) && route.cores.is_none_or(|cores| ready.has_cores(cores)))?;
        route.cores.into_iter().for_each(|cores| _ = self.ready.acquire(cores));
        Some(id)
    }

    /// The next step for the back end. It holds its cores and places until `release` or `end`.
    pub fn next_remote(&mut self) -> Option<Id> {
        self.remote.pop_front().or_else(|| self.next_pooled(|route| route.is_remote))
    }

    /// The next step for a worker. It holds its cores and places until `release` or `end`.
    pub fn next_local(&mut self, offer: Offer) -> Option<Id> {
        let pooled = self.next_pooled(|route| offer.takes(route));
        if pooled.is_some() || !offer.alone {
            return pooled;
        }
        match self.pinned.front() {
            Some(&(_, cores)) if offer.pinned && self.ready.acquire(cores) => self.pinned.pop_front().map(|(id, _)| id),
            _ => self.ready.pop(),
        }
    }

    /// How a step that was taken runs, if it is in a pool.
    pub fn route_of(&self, id: Id) -> Option<Route> {
        self.pools.route_of(id)
    }

    /// Leaves a step that was taken, and is in no pool, to the first worker. Its cores are free until then.
    pub fn pin(&mut self, id: Id, cores: u32) {
        self.pinned.push_back((id, cores));
        self.release(id, cores);
    }

    /// Frees the cores and the places of a step that was taken.
    pub fn release(&mut self, id: Id, cores: u32) {
        self.pools
            .release(id)
            .map_or(Some(cores), |route| route.cores)
            .into_iter()
            .for_each(|held| self.ready.release(held));
        self.has_news = true;
    }

    /// Starts an attempt of a step that was taken. Gives its id, and its number among the step's tries.
    pub fn begin(&mut self, id: Id) -> (AttemptId, u32) {
        self.running += 1;
        self.steps.push(Some(id));
        (self.steps.len() as AttemptId, self.retries.next_number(id))
    }

    pub fn end(&mut self, attempt: AttemptId, cores: u32, has_result: bool) {
        self.running -= 1;
        self.step_of(attempt).into_iter().for_each(|id| self.release(id, cores));
        if !has_result {
            self.steps[attempt as usize - 1] = None;
        }
    }

    /// The step of an attempt that is open or gave a result.
    pub fn step_of(&self, attempt: AttemptId) -> Option<Id> {
        *self.steps.get((attempt as usize).checked_sub(1)?)?
    }

    /// Counts a failed try. Gives the number of the next one, if there is to be one.
    pub fn retry(&mut self, id: Id, retries: u32) -> Option<u32> {
        self.retries.count_failure(id);
        Some(self.retries.next_number(id)).filter(|next| next - 1 <= retries && !self.is_stopping())
    }

    /// Keeps a step aside until `pop_due` gives it back. It holds nothing meanwhile.
    pub fn delay(&mut self, id: Id, seconds: f64) {
        self.retries.delay(id, self.now() + seconds);
    }

    pub fn pop_due(&mut self) -> Option<Id> {
        self.retries.pop_due(self.now())
    }

    pub fn pause(&mut self, pools: &[PoolSpec], seconds: f64) {
        self.pools.pause(pools, self.now() + seconds);
    }

    pub fn isolate(&mut self, id: Id) {
        self.isolated.insert(id);
    }

    pub fn is_isolated(&self, id: Id) -> bool {
        self.isolated.contains(&id)
    }

    /// Takes the steps that `goes` picks out of every line in which they hold nothing.
    pub fn remove(&mut self, goes: impl Fn(Id) -> bool) -> Vec<Id> {
        [self.ready.remove(&goes), self.pools.remove(&goes), self.retries.remove(&goes)].concat()
    }

    /// Starts nothing more. What is running goes on.
    pub fn stop(&mut self) {
        self.course = self.course.max(Course::Stopping);
        self.ready.clear();
        self.remove(|_| true);
        self.pinned.clear();
        self.remote.clear();
    }

    /// Stops, and trusts no result that comes in from now on, but for those of pools' commands if it `spares_pools`.
    pub fn interrupt(&mut self, spares_pools: bool) {
        self.course = self.course.max(if spares_pools { Course::Interrupted } else { Course::Aborted });
        self.stop();
    }

    pub fn is_interrupted(&self) -> bool {
        self.course >= Course::Interrupted
    }

    /// Whether a result that comes in now is kept.
    pub fn keeps_result(&self, is_pooled: bool) -> bool {
        self.course < if is_pooled { Course::Aborted } else { Course::Interrupted }
    }

    pub fn is_stopping(&self) -> bool {
        self.course >= Course::Stopping
    }

    /// How long until a step that shares a worker's thread may start, unless one ends first. `None` if none waits.
    pub fn until_shared(&self) -> Option<Duration> {
        let opening = self.pools.next_opening(|route| !route.is_remote && route.cores.is_none())?;
        Some(Duration::try_from_secs_f64((opening - self.now()).max(0.0)).unwrap_or(Duration::MAX))
    }

    pub fn pool_uses(&self) -> impl Iterator<Item = PoolUse> {
        self.pools.uses(self.now())
    }

    /// Whether a worker could be given something to run by itself.
    pub fn has_local_work(&self) -> bool {
        let has_cores = |route: Route| !route.is_remote && route.cores.is_some_and(|cores| self.ready.has_cores(cores));
        self.ready.peek().is_some()
            || !self.pinned.is_empty()
            || self.pools.next_opening(has_cores).is_some_and(|opening| opening <= self.now())
    }

    /// Whether idle workers should wake. Work that they have already turned down does not wake them again.
    pub fn take_news(&mut self) -> bool {
        std::mem::take(&mut self.has_news)
            && (self.has_local_work() || self.until_shared().is_some_and(|wait| wait.is_zero()))
    }

    /// Whether nothing runs and nothing is queued.
    pub fn is_idle(&self) -> bool {
        let has_no_line = self.ready.is_empty() && self.pinned.is_empty() && self.remote.is_empty();
        self.running == 0 && has_no_line && self.pools.is_empty() && self.retries.is_empty()
    }
}
