//! The order of declarations: what the plan says, and what their files have shown.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::plan::Plan;

/// Where one declaration stands towards another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Relation {
    Same,
    Upstream,
    Downstream,
    Unordered,
}

/// It never holds a cycle.
pub struct Order {
    plan: Arc<Plan>,
    /// By declaration: those that it waits for because of files.
    learned: FxHashMap<u32, Vec<u32>>,
    /// Pairs that are known to be in order, the earlier first.
    known: RefCell<FxHashSet<(u32, u32)>>,
}

impl Order {
    pub fn new(plan: Arc<Plan>) -> Self {
        Self { plan, learned: FxHashMap::default(), known: RefCell::default() }
    }

    pub fn learned(&self, declaration: u32) -> &[u32] {
        self.learned.get(&declaration).map_or(&[], Vec::as_slice)
    }

    /// These declarations and all that they need, nearest first.
    pub fn upstream(&self, from: impl IntoIterator<Item = u32>) -> impl Iterator<Item = u32> {
        let (mut seen, mut queue) = (FxHashSet::default(), VecDeque::from_iter(from));
        std::iter::from_fn(move || {
            let at = queue.pop_front()?;
            queue.extend(self.plan.needs(at).chain(self.learned(at).iter().copied()).filter(|need| seen.insert(*need)));
            Some(at)
        })
    }

    fn is_before(&self, earlier: u32, later: u32) -> bool {
        let is_before = self.upstream([later]).any(|at| at == earlier);
        self.known.borrow_mut().extend(is_before.then_some((earlier, later)));
        is_before
    }

    /// Where `own` stands towards `other`.
    pub fn relation(&self, own: u32, other: u32) -> Relation {
        let is_known = |pair| self.known.borrow().contains(&pair);
        match () {
            _ if own == other => Relation::Same,
            _ if is_known((own, other)) => Relation::Upstream,
            _ if is_known((other, own)) || self.is_before(other, own) => Relation::Downstream,
            _ if self.is_before(own, other) => Relation::Upstream,
            _ => Relation::Unordered,
        }
    }

    /// Makes all of `later` wait for all of `earlier`, unless that would close a cycle.
    pub fn learn(&mut self, earlier: u32, later: u32) {
        if !self.learned(later).contains(&earlier)
            && matches!(self.relation(later, earlier), Relation::Downstream | Relation::Unordered)
        {
            self.learned.entry(later).or_default().push(earlier);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::plan::sample::Sample;

    #[test]
    fn a_learned_order_is_transitive_and_never_closes_a_cycle() {
        let mut sample = Sample::default();
        let a = sample.target("a", "", &[]);
        sample.target("b", "", &[("a", a)]);
        sample.target("c", "", &[]);
        let mut order = Order::new(sample.plan());
        assert_eq!([order.relation(1, 0), order.relation(2, 0)], [Relation::Downstream, Relation::Unordered]);
        order.learn(1, 2);
        order.learn(2, 0);
        assert_eq!((order.relation(0, 2), order.learned(0)), (Relation::Upstream, &[][..]));
    }
}
