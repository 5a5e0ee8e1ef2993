//! The ready queue, the cores and the tries. It answers: what starts next?

pub mod predict;
mod queue;
#[cfg(test)]
mod tests;
mod workers;

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use queue::Queue;
pub use queue::Rank;
pub use workers::{Backlog, Workers};

use crate::attempt::AttemptId;
use crate::graph::Id;

pub struct Schedule {
    ready: Queue,
    /// Steps, with their cores, that only the first worker's load of the plan can run.
    pinned: VecDeque<(Id, u32)>,
    /// Steps that hold their cores and wait for the back end.
    remote: VecDeque<Id>,
    /// By attempt, from 1: its step, unless it ended without a result.
    steps: Vec<Option<Id>>,
    /// How many tries of a step have failed.
    failed_tries: FxHashMap<Id, u32>,
    running: usize,
    /// Something has changed that an idle worker should look at.
    has_news: bool,
    is_stopping: bool,
    is_interrupted: bool,
}

impl Schedule {
    pub fn new(jobs: u32) -> Self {
        let (pinned, remote, steps, failed_tries, running, has_news, is_stopping, is_interrupted) = Default::default();
        Self {
            ready: Queue::new(jobs),
            pinned,
            remote,
            steps,
            failed_tries,
            running,
            has_news,
            is_stopping,
            is_interrupted,
        }
    }

    pub fn push(&mut self, id: Id, rank: Rank, cores: u32) {
        if !self.is_stopping {
            self.ready.push(id, rank, cores);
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

    /// The next step for the back end. It holds its cores until `release` or `end`.
    pub fn next_remote(&mut self) -> Option<Id> {
        self.remote.pop_front()
    }

    /// The next step for a worker. It holds its cores until `release` or `end`.
    pub fn next_local(&mut self, takes_pinned: bool) -> Option<Id> {
        match self.pinned.front() {
            Some(&(_, cores)) if takes_pinned && self.ready.acquire(cores) => self.pinned.pop_front().map(|(id, _)| id),
            _ => self.ready.pop(),
        }
    }

    /// Leaves a step that was taken to the first worker, and frees its cores until then.
    pub fn pin(&mut self, id: Id, cores: u32) {
        self.pinned.push_back((id, cores));
        self.release(cores);
    }

    /// Frees the cores of a step that was taken.
    pub fn release(&mut self, cores: u32) {
        self.ready.release(cores);
        self.has_news = true;
    }

    /// Starts an attempt of a step that was taken. Gives its id, and its number among the step's tries.
    pub fn begin(&mut self, id: Id) -> (AttemptId, u32) {
        self.running += 1;
        self.steps.push(Some(id));
        (self.steps.len() as AttemptId, self.failed_tries.get(&id).map_or(1, |failed| failed + 1))
    }

    pub fn end(&mut self, attempt: AttemptId, cores: u32, has_result: bool) {
        self.running -= 1;
        self.release(cores);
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
        let failed = self.failed_tries.entry(id).or_default();
        *failed += 1;
        (*failed <= retries && !self.is_stopping).then_some(*failed + 1)
    }

    /// Starts nothing more. What is running goes on.
    pub fn stop(&mut self) {
        self.is_stopping = true;
        self.ready.clear();
        self.pinned.clear();
        self.remote.clear();
    }

    /// Stops, and trusts no result that comes in from now on.
    pub fn interrupt(&mut self) {
        self.is_interrupted = true;
        self.stop();
    }

    pub fn is_interrupted(&self) -> bool {
        self.is_interrupted
    }

    pub fn is_stopping(&self) -> bool {
        self.is_stopping
    }

    /// Whether a worker could be given something.
    pub fn has_local_work(&self) -> bool {
        self.ready.peek().is_some() || !self.pinned.is_empty()
    }

    /// Whether idle workers should wake. Work that they have already turned down does not wake them again.
    pub fn take_news(&mut self) -> bool {
        std::mem::take(&mut self.has_news) && self.has_local_work()
    }

    /// Whether nothing runs and nothing is queued.
    pub fn is_idle(&self) -> bool {
        self.running == 0 && self.ready.is_empty() && self.pinned.is_empty() && self.remote.is_empty()
    }
}
