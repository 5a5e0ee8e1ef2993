//! `why`: the chain from an edit to a target.

use std::cell::OnceCell;

use rustc_hash::FxHashSet;
use serde::Serialize;
use ts_rs::TS;

use super::Survey;
use super::fold::Fold;
use super::status::Status;
use crate::fingerprint::Reason;
use crate::graph::{Id, Phase};

/// A chain shows at most this many of the steps that one step needs, and this many at each of its ends.
const BRANCHES: usize = 20;
const ENDS: usize = 100;

#[derive(Serialize, TS)]
struct Link<'a> {
    name: &'a str,
    reasons: Vec<Reason>,
}

/// Why a target is outdated, or why it last ran.
#[derive(Serialize, TS)]
#[serde(rename_all = "camelCase")]
#[ts(optional_fields)]
pub struct Why<'a> {
    name: &'a str,
    status: Status,
    /// From the edits to the target, upstream first. For a current target, the one step of its last run.
    #[ts(inline)]
    chain: Vec<Link<'a>>,
    /// The same for every member, with each reason once for the members of a family that share it.
    #[ts(inline)]
    summary: Vec<Fold<'a>>,
    built_at: Option<String>,
    /// Its result is on the remote, so its command will not run.
    #[serde(skip_serializing_if = "Option::is_none")]
    remote: Option<bool>,
}

impl Survey<'_> {
    pub fn why(&self, id: Id) -> Why<'_> {
        let status = self.status(id);
        let spelled = OnceCell::new();
        let is_current = status == Status::Current;
        let reasons =
            |id| if is_current { self.last_cause(id).into_iter().collect() } else { self.reasons(id).to_vec() };
        let steps = |branches| match is_current {
            true => self.members_of(id).unwrap_or(id..id + 1).take(branches).collect(),
            false => self.chain(id, branches),
        };
        let link = |id: Id| {
            let reasons = reasons(id).iter().map(|reason| self.with_details(reason, &spelled)).collect();
            Link { name: &self[id].name, reasons }
        };
        let mut chain: Vec<_> = ends(steps(BRANCHES)).into_iter().map(link).collect();
        chain.retain(|link| !link.reasons.is_empty());
        let mut summary = ends(self.fold(steps(usize::MAX).into_iter().map(|id| (id, reasons(id)))));
        summary.iter_mut().for_each(|fold| fold.reason = self.with_details(&fold.reason, &spelled));
        let mut steps =
            self.members_of(id).unwrap_or(id..id + 1).filter(|&id| self[id].phase != Phase::Skipped).peekable();
        let remote = (steps.peek().is_some() && steps.all(|id| self.sharing.is_taken(id))).then_some(true);
        Why { name: &self[id].name, status, chain, summary, remote, built_at: self.result(id).built_at }
    }

    fn last_cause(&self, id: Id) -> Option<Reason> {
        Some(Reason::of_cause(&self.stored(id)?.detail.reason?))
    }

    /// The outdated steps upstream of `id`, each after those it needs.
    fn chain(&self, id: Id, branches: usize) -> Vec<Id> {
        let (mut chain, mut seen, mut stack) = (Vec::new(), FxHashSet::default(), vec![(id, false)]);
        while let Some((at, is_done)) = stack.pop() {
            if is_done {
                chain.extend((!self.reasons(at).is_empty()).then_some(at));
            } else if seen.insert(at) {
                stack.push((at, true));
                let outdated =
                    self.graph.needs(at).filter(|&need| matches!(self[need].phase, Phase::Stale | Phase::Recovered));
                let outdated: Vec<_> = outdated.collect();
                stack.extend(outdated[outdated.len().saturating_sub(branches)..].iter().map(|&need| (need, false)));
            }
        }
        chain
    }
}

fn ends<T>(mut items: Vec<T>) -> Vec<T> {
    if items.len() > 2 * ENDS {
        items.drain(ENDS..items.len() - ENDS);
    }
    items
}
