//! The failed tries of each step, and the steps that wait for their next.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::FxHashMap;

use crate::graph::Id;
use crate::plan::Backoff;

const DEFAULT_MAX_SECONDS: f64 = 60.0;

#[derive(Default)]
pub struct Retries {
    failed: FxHashMap<Id, u32>,
    /// By the microsecond at which each is due.
    delayed: BinaryHeap<Reverse<(u64, Id)>>,
}

impl Retries {
    /// The number of the step's next try, from 1.
    pub fn next_number(&self, id: Id) -> u32 {
        self.failed.get(&id).map_or(1, |failed| failed + 1)
    }

    pub fn count_failure(&mut self, id: Id) {
        *self.failed.entry(id).or_default() += 1;
    }

    pub fn delay(&mut self, id: Id, until: f64) {
        self.delayed.push(Reverse(((until * 1e6) as u64, id)));
    }

    pub fn pop_due(&mut self, now: f64) -> Option<Id> {
        self.delayed.peek().filter(|Reverse((due, _))| *due < (now * 1e6) as u64)?;
        self.delayed.pop().map(|Reverse((_, id))| id)
    }

    /// Takes out the delayed steps that `goes` picks.
    pub fn remove(&mut self, goes: impl Fn(Id) -> bool) -> Vec<Id> {
        let gone = self.delayed.iter().map(|Reverse((_, id))| *id).filter(|&id| goes(id)).collect();
        self.delayed.retain(|Reverse((_, id))| !goes(*id));
        gone
    }

    pub fn is_empty(&self) -> bool {
        self.delayed.is_empty()
    }
}

/// The wait before try `number`, from 2. `chance` is from 0 to 1.
pub fn backoff_seconds(backoff: Backoff, number: u32, chance: f64) -> f64 {
    let (first, max) = match backoff {
        Backoff::Seconds(seconds) => (seconds, None),
        Backoff::Bounded { seconds, max } => (seconds, max),
    };
    let full = first * 2f64.powi(number.saturating_sub(2).min(64) as i32);
    full.min(max.unwrap_or(DEFAULT_MAX_SECONDS.max(first))) * (1.0 - chance / 2.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_wait_doubles_up_to_its_bound_and_jitter_takes_off_half() {
        assert_eq!(
            [2, 3, 4, 999].map(|number| backoff_seconds(Backoff::Seconds(0.5), number, 0.0)),
            [0.5, 1.0, 2.0, 60.0]
        );
        assert_eq!(backoff_seconds(Backoff::Bounded { seconds: 1.0, max: Some(3.0) }, 9, 1.0), 1.5);
    }

    #[test]
    fn delayed_steps_come_due_in_order() {
        let mut retries = Retries::default();
        [(1, 2.0), (2, 1.0), (3, 9.0)].into_iter().for_each(|(id, until)| retries.delay(id, until));
        assert_eq!([(); 3].map(|()| retries.pop_due(5.0)), [Some(2), Some(1), None]);
    }
}
