//! The workers of a run, and how many there should be.

use std::collections::BTreeSet;
use std::sync::Arc;

use crate::attempt::Monitor;

/// Below this mean, a command costs less than handing it to another thread gains.
const TRIVIAL_SECONDS: f64 = 100e-6;

/// The work that no worker has taken yet.
pub struct Backlog {
    pub ready: usize,
    /// Steps that have not started, ready or not.
    pub left: u32,
    /// The recorded time of the step that is next.
    pub next_seconds: f64,
}

pub struct Workers {
    monitors: Vec<Arc<Monitor>>,
    /// The attempts that a back end is running. Each has the lowest number that was free, as a worker would.
    back_end: Arc<Monitor>,
    job_numbers: u32,
    free_job_numbers: BTreeSet<u32>,
    /// The worker whose load of the plan is the run's is still there.
    has_first: bool,
    jobs: u32,
    /// How long a worker takes to start and load the plan.
    load_seconds: f64,
    attempts_ended: u64,
    seconds: f64,
}

impl Workers {
    pub fn new(jobs: u32, load_seconds: f64, back_end: Arc<Monitor>) -> Self {
        let (monitors, job_numbers, free_job_numbers, attempts_ended, seconds) = Default::default();
        Self {
            monitors,
            back_end,
            job_numbers,
            free_job_numbers,
            has_first: true,
            jobs,
            load_seconds,
            attempts_ended,
            seconds,
        }
    }

    pub fn add(&mut self, monitor: Arc<Monitor>) {
        self.monitors.push(monitor);
    }

    pub fn remove(&mut self, monitor: &Arc<Monitor>, is_first: bool) {
        self.monitors.retain(|other| !Arc::ptr_eq(other, monitor));
        self.has_first &= !is_first;
    }

    /// Those of the workers, and that of the back end.
    pub fn monitors(&self) -> impl Iterator<Item = &Arc<Monitor>> {
        self.monitors.iter().chain([&self.back_end])
    }

    pub fn take_job_number(&mut self) -> u32 {
        self.free_job_numbers.pop_first().unwrap_or_else(|| {
            self.job_numbers += 1;
            self.job_numbers - 1
        })
    }

    pub fn free_job_number(&mut self, number: u32) {
        self.free_job_numbers.insert(number);
    }

    pub fn has_first(&self) -> bool {
        self.has_first
    }

    pub fn count_attempt(&mut self, seconds: f32) {
        self.attempts_ended += 1;
        self.seconds += f64::from(seconds);
    }

    pub fn attempts_ended(&self) -> u64 {
        self.attempts_ended
    }

    /// Each worker costs a load of the plan, so another starts only if it should repay that.
    pub fn wanted(&self, Backlog { ready, left, next_seconds }: Backlog) -> usize {
        let (mut busy, mut longest, load) = (0, next_seconds, self.load_seconds);
        for monitor in &self.monitors {
            let mut is_busy = false;
            monitor
                .each(|_, activity| (is_busy, longest) = (true, longest.max(activity.since.elapsed().as_secs_f64())));
            busy += usize::from(is_busy);
        }
        let mean = self.seconds / self.attempts_ended.max(1) as f64;
        let is_slow = busy > 0 && longest > (load / 2.0).clamp(0.015, 0.5);
        let is_long = self.seconds > load / 2.0 && mean > TRIVIAL_SECONDS && mean * f64::from(left) > 2.0 * load;
        let wanted = if is_slow || is_long { busy + ready } else { 0 };
        wanted.max(self.monitors.len()).clamp(1, self.jobs.max(1) as usize)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn wanted_after(seconds_each: f32) -> usize {
        let mut workers = Workers::new(4, 0.1, Arc::default());
        workers.add(Arc::default());
        (0..10_000).for_each(|_| workers.count_attempt(seconds_each));
        workers.wanted(Backlog { ready: 1000, left: 1000, next_seconds: 0.0 })
    }

    #[test]
    fn more_workers_start_only_for_work_that_repays_their_load() {
        assert_eq!([wanted_after(1e-5), wanted_after(0.01)], [1, 4]);
    }
}
