//! The workers of a run, and how many there should be.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Duration;

use super::Route;
use super::sharing::Sharing;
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
    /// A step could start on a worker of its own.
    pub has_work: bool,
    /// How long until a step that shares a thread has its places, if one waits.
    pub until_shared: Option<Duration>,
}

/// The steps that a worker can take now.
#[derive(Clone, Copy)]
pub struct Offer {
    /// Those that have a thread to themselves.
    pub alone: bool,
    pub shared: bool,
    /// Those that need the first worker's load of the plan.
    pub pinned: bool,
}

impl Offer {
    pub(super) fn takes(self, route: Route) -> bool {
        match route {
            Route { is_remote: true, .. } => false,
            Route { is_pinned: true, .. } if !self.pinned => false,
            Route { cores: Some(_), .. } => self.alone,
            Route { is_pinned, .. } => self.shared || is_pinned,
        }
    }
}

pub struct Workers {
    monitors: Vec<Arc<Monitor>>,
    sharing: Sharing,
    /// The attempts that a back end is running. Each has the lowest number that was free, as a worker would.
    back_end: Arc<Monitor>,
    job_numbers: u32,
    free_job_numbers: BTreeSet<u32>,
    /// The worker whose load of the plan is the run's is still there.
    has_first: bool,
    is_plan_kept: bool,
    jobs: u32,
    /// How long a worker takes to start and load the plan.
    load_seconds: f64,
    attempts_ended: u64,
    seconds: f64,
}

impl Workers {
    pub fn new(jobs: u32, load_seconds: f64, back_end: Arc<Monitor>) -> Self {
        let (monitors, sharing, job_numbers, free_job_numbers, attempts_ended, seconds) = Default::default();
        Self {
            monitors,
            sharing,
            back_end,
            job_numbers,
            free_job_numbers,
            has_first: true,
            is_plan_kept: false,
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
        self.sharing.leave(monitor);
        self.has_first &= !is_first;
    }

    pub fn mark_plan_as_kept(&mut self) {
        (self.has_first, self.is_plan_kept) = (false, true);
    }

    pub fn is_plan_kept(&self) -> bool {
        self.is_plan_kept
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

    pub fn count_attempt(&mut self, seconds: f32, is_shared: bool) {
        self.attempts_ended += 1;
        if is_shared { self.sharing.count_finished() } else { self.seconds += f64::from(seconds) }
    }

    pub fn attempts_ended(&self) -> u64 {
        self.attempts_ended
    }

    /// Whether a worker is kept for the commands of pools. `has_shared` says that one of those waits.
    fn is_reserved(&self, monitor: &Arc<Monitor>, has_shared: bool) -> bool {
        self.sharing.has(monitor) && (has_shared || monitor.is_busy())
    }

    /// What a worker that asks for a step may be given. `None` if it is to be ended.
    pub fn offer(&self, monitor: &Arc<Monitor>, is_first: bool, has_shared: bool) -> Option<Offer> {
        (!monitor.is_retiring()).then(|| Offer {
            alone: !self.is_reserved(monitor, has_shared),
            shared: self.sharing.has(monitor) || self.sharing.vacancies() > 0,
            pinned: is_first || !self.has_first,
        })
    }

    /// Notes what a worker was given: nothing, or a step that does or does not share its thread.
    pub fn gave(&mut self, monitor: &Arc<Monitor>, is_shared: Option<bool>) {
        match is_shared {
            Some(true) => self.sharing.join(monitor),
            Some(false) => self.sharing.leave(monitor),
            None if self.sharing.has(monitor) => self.sharing.caught_up(),
            None => {}
        }
    }

    /// Those that run one command at a time, and those for pools, which take no job.
    pub fn wanted(&mut self, backlog: Backlog) -> usize {
        let has_shared = backlog.until_shared.is_some();
        match backlog.until_shared {
            Some(Duration::ZERO) => self.sharing.fell_behind(self.jobs, self.load_seconds),
            _ => self.sharing.caught_up(),
        }
        let (reserved, others): (Vec<_>, _) =
            self.monitors.iter().partition(|monitor| self.is_reserved(monitor, has_shared));
        self.wanted_alone(&others, backlog) + reserved.len() + if has_shared { self.sharing.vacancies() } else { 0 }
    }

    /// Each worker costs a load of the plan, so another starts only if it should repay that.
    fn wanted_alone(&self, monitors: &[&Arc<Monitor>], backlog: Backlog) -> usize {
        let Backlog { ready, left, next_seconds, has_work, .. } = backlog;
        let (mut busy, mut longest, load) = (0, next_seconds, self.load_seconds);
        for monitor in monitors {
            let mut is_busy = false;
            monitor
                .each(|_, activity| (is_busy, longest) = (true, longest.max(activity.since.elapsed().as_secs_f64())));
            busy += usize::from(is_busy);
        }
        if !has_work {
            return busy;
        }
        let mean = self.seconds / self.attempts_ended.max(1) as f64;
        let is_slow = busy > 0 && longest > (load / 2.0).clamp(0.015, 0.5);
        let is_long = self.seconds > load / 2.0 && mean > TRIVIAL_SECONDS && mean * f64::from(left) > 2.0 * load;
        let wanted = if is_slow || is_long { busy + ready.max(1) } else { busy };
        wanted.clamp(1, self.jobs.max(1) as usize)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn wanted_after(seconds_each: f32) -> usize {
        let mut workers = Workers::new(4, 0.1, Arc::default());
        workers.add(Arc::default());
        (0..10_000).for_each(|_| workers.count_attempt(seconds_each, false));
        workers.wanted(Backlog { ready: 1000, left: 1000, next_seconds: 0.0, has_work: true, until_shared: None })
    }

    #[test]
    fn more_workers_start_only_for_work_that_repays_their_load() {
        assert_eq!([wanted_after(1e-5), wanted_after(0.01)], [1, 4]);
    }
}
