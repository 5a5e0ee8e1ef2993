//! Which workers run the commands of pools. They are as few as keep up, so that what one command loads serves the rest.

use std::sync::Arc;
use std::time::Instant;

use crate::attempt::Monitor;

/// More threads are wanted once commands have waited for a thread for this long, or for two loads of the plan.
const PATIENCE_SECONDS: f64 = 1.0;
/// Threads that block without computing, as in `execSync`, may outnumber the jobs up to this.
const MOST_THREADS: usize = 64;

pub struct Sharing {
    threads: Vec<Arc<Monitor>>,
    wanted: usize,
    /// Since when a command has had its places and no thread, and how long the threads had computed then.
    behind: Option<(Instant, f64)>,
    has_finished_one: bool,
}

impl Default for Sharing {
    fn default() -> Self {
        Self { threads: Vec::new(), wanted: 1, behind: None, has_finished_one: false }
    }
}

impl Sharing {
    pub fn has(&self, monitor: &Arc<Monitor>) -> bool {
        self.threads.iter().any(|thread| Arc::ptr_eq(thread, monitor))
    }

    /// How many more workers should join.
    pub fn vacancies(&self) -> usize {
        self.wanted.saturating_sub(self.threads.iter().filter(|thread| !thread.is_retiring()).count())
    }

    pub fn join(&mut self, monitor: &Arc<Monitor>) {
        if !self.has(monitor) {
            self.threads.push(monitor.clone());
        }
    }

    pub fn leave(&mut self, monitor: &Arc<Monitor>) {
        self.threads.retain(|thread| !Arc::ptr_eq(thread, monitor));
    }

    pub fn count_finished(&mut self) {
        if !std::mem::replace(&mut self.has_finished_one, true) {
            self.behind = None;
        }
    }

    /// No command is waiting for a thread.
    pub fn caught_up(&mut self) {
        self.behind = None;
    }

    /// A command is waiting for a thread. If that has lasted, more threads are wanted.
    pub fn fell_behind(&mut self, jobs: u32, load_seconds: f64) {
        if self.vacancies() > 0 {
            return self.caught_up();
        }
        let computed = || self.threads.iter().map(|thread| thread.seconds_computing()).sum::<f64>();
        let (since, before) = *self.behind.get_or_insert_with(|| (Instant::now(), computed()));
        let seconds = since.elapsed().as_secs_f64();
        if seconds < PATIENCE_SECONDS.max(2.0 * load_seconds) {
            return;
        }
        // A first command that computes for long is most likely loading what the others will use.
        let most = match computed() - before > self.threads.len() as f64 * seconds / 4.0 {
            true if self.has_finished_one => jobs as usize,
            true => 1,
            false => MOST_THREADS,
        };
        (self.wanted, self.behind) = ((2 * self.wanted).min(most).max(self.wanted), None);
    }
}
