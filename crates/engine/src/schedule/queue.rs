//! Which ready target starts next. The scheduler and the prediction share this queue, so they cannot disagree.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// A target's claim to start early: the higher `priority`, then the longer `path`, then the lower `order`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Rank {
    pub priority: f64,
    /// Recorded seconds along the longest chain that starts with this target.
    pub path: f32,
    pub order: u32,
}

/// A rank as integers, so that the heap compares no floats. The fields are in order of precedence.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Waiting {
    priority: u64,
    path: u32,
    order: Reverse<u32>,
    id: Reverse<u32>,
    cores: u32,
}

/// Ready targets, best first, and the cores that are free for them.
///
/// Nothing overtakes a better target that is waiting for cores, so narrow targets cannot starve a wide one.
#[derive(Debug)]
pub struct Queue {
    waiting: BinaryHeap<Waiting>,
    jobs: u32,
    free: u32,
}

impl Queue {
    /// An empty queue with `jobs` free cores, at least one.
    pub fn new(jobs: u32) -> Self {
        let jobs = jobs.max(1);
        Self { waiting: BinaryHeap::new(), jobs, free: jobs }
    }

    /// Adds a ready target. One that wants more cores than there are jobs takes them all, and so runs alone.
    pub fn push(&mut self, id: u32, rank: Rank, cores: u32) {
        self.waiting.push(Waiting {
            priority: sortable(rank.priority),
            // The bits of positive floats are ordered as their values are.
            path: if rank.path > 0.0 { rank.path.to_bits() } else { 0 },
            order: Reverse(rank.order),
            id: Reverse(id),
            cores: self.occupied(cores),
        });
    }

    /// The best waiting target, if its cores are free. It holds them until `release`.
    pub fn pop(&mut self) -> Option<u32> {
        self.peek()?;
        let best = self.waiting.pop()?;
        self.free -= best.cores;
        Some(best.id.0)
    }

    /// The rank of the best waiting target, to compare with that of another queue.
    pub fn best(&self) -> Option<impl Ord + use<>> {
        self.waiting.peek().copied()
    }

    /// Takes out the waiting targets that `goes` picks.
    pub fn remove(&mut self, goes: impl Fn(u32) -> bool) -> Vec<u32> {
        let gone = self.waiting.iter().map(|waiting| waiting.id.0).filter(|&id| goes(id)).collect();
        self.waiting.retain(|waiting| !goes(waiting.id.0));
        gone
    }

    pub fn has_cores(&self, cores: u32) -> bool {
        self.occupied(cores) <= self.free
    }

    /// Takes cores for a target that is not in the queue, if they are free.
    pub fn acquire(&mut self, cores: u32) -> bool {
        let left = self.free.checked_sub(self.occupied(cores));
        self.free = left.unwrap_or(self.free);
        left.is_some()
    }

    /// What `pop` would give.
    pub fn peek(&self) -> Option<u32> {
        self.waiting.peek().filter(|best| best.cores <= self.free).map(|best| best.id.0)
    }

    /// Frees the cores of a target that has ended. `cores` is the number it was pushed with.
    pub fn release(&mut self, cores: u32) {
        self.free = self.free.saturating_add(self.occupied(cores)).min(self.jobs);
    }

    /// How many targets are waiting.
    pub fn len(&self) -> usize {
        self.waiting.len()
    }

    pub fn is_empty(&self) -> bool {
        self.waiting.is_empty()
    }

    /// Drops the waiting targets. Running ones keep their cores.
    pub fn clear(&mut self) {
        self.waiting.clear();
    }

    fn occupied(&self, cores: u32) -> u32 {
        cores.clamp(1, self.jobs)
    }
}

/// An integer that sorts as `number` does. `-0` and NaN count as 0.
fn sortable(number: f64) -> u64 {
    let bits = if number.is_nan() || number == 0.0 { 0 } else { number.to_bits() };
    if bits >> 63 == 1 { !bits } else { bits | 1 << 63 }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn rank(priority: f64, path: f32, order: u32) -> Rank {
        Rank { priority, path, order }
    }

    fn drain(queue: &mut Queue) -> Vec<u32> {
        std::iter::from_fn(|| queue.pop()).collect()
    }

    #[test]
    fn priority_comes_before_path_and_path_before_order() {
        let mut queue = Queue::new(8);
        queue.push(0, rank(-2.0, 99.0, 0), 1);
        queue.push(1, rank(0.0, 1.0, 2), 1);
        queue.push(2, rank(-0.0, 1.0, 1), 1);
        queue.push(3, rank(0.0, 1.5, 3), 1);
        queue.push(4, rank(0.5, 0.0, 4), 1);
        queue.push(5, rank(-0.5, 0.0, 5), 1);
        queue.push(6, rank(f64::NAN, f32::NAN, 6), 1);
        queue.push(7, rank(f64::INFINITY, 0.0, 7), 1);
        assert_eq!(drain(&mut queue), [7, 4, 3, 2, 1, 6, 5, 0]);
    }

    #[test]
    fn cores_count_against_jobs() {
        let mut queue = Queue::new(4);
        for id in 0..3 {
            queue.push(id, rank(0.0, 0.0, id), 2);
        }
        assert_eq!(drain(&mut queue), [0, 1]);
        assert_eq!((queue.peek(), queue.len()), (None, 1));
        queue.release(2);
        assert_eq!(queue.peek(), Some(2));
        assert_eq!(drain(&mut queue), [2]);
        assert!(queue.is_empty());
    }

    #[test]
    fn a_target_wider_than_the_jobs_is_not_overtaken_and_runs_alone() {
        let mut queue = Queue::new(2);
        queue.push(0, rank(0.0, 0.0, 0), 1);
        queue.push(1, rank(0.0, 0.0, 1), 64);
        queue.push(2, rank(0.0, 0.0, 2), 1);
        queue.push(3, rank(0.0, 0.0, 3), 1);
        assert_eq!(drain(&mut queue), [0]);
        queue.release(1);
        assert_eq!(drain(&mut queue), [1]);
        queue.release(64);
        assert_eq!(drain(&mut queue), [2, 3]);
    }

    #[test]
    fn clearing_leaves_running_targets_their_cores() {
        let mut queue = Queue::new(1);
        queue.push(0, Rank::default(), 1);
        queue.push(1, Rank::default(), 1);
        assert_eq!(queue.pop(), Some(0));
        queue.clear();
        queue.push(2, Rank::default(), 1);
        assert_eq!(queue.pop(), None);
        queue.release(1);
        assert_eq!(drain(&mut queue), [2]);
    }

    #[test]
    fn zero_jobs_or_cores_count_as_one() {
        let mut queue = Queue::new(0);
        queue.push(0, Rank::default(), 0);
        queue.push(1, Rank::default(), 0);
        assert_eq!(drain(&mut queue), [0]);
    }
}
