//! `why`: the chain from an edit to a target.

use rustc_hash::FxHashSet;
use serde_json::{Value, json};
use similar::TextDiff;

use super::status::Status;
use crate::reason::Reason;
use crate::run::state::State;
use crate::run::step::{Id, Kind, Phase};

/// A chain shows at most this many of the steps that one step needs, and this many at each of its ends.
const BRANCHES: usize = 20;
const ENDS: usize = 100;

impl State {
    pub fn why(&self, id: Id) -> Value {
        let status = self.status(id);
        let chain: Vec<Value> = if status == Status::Current {
            let members = self
                .families
                .get(&id)
                .filter(|_| self[id].kind == Kind::Gather)
                .and_then(|family| family.members.clone());
            members.unwrap_or(id..id + 1).take(BRANCHES).filter_map(|id| self.last_cause(id)).collect()
        } else {
            let link = |id: Id| {
                let reasons: Vec<_> = self[id].reasons().iter().map(|reason| self.with_diff(reason)).collect();
                json!({ "name": self[id].name, "reasons": reasons })
            };
            self.chain(id).into_iter().map(link).collect()
        };
        json!({ "name": self[id].name, "status": status, "chain": chain, "builtAt": self.result(id).map(|result| result.built_at) })
    }

    fn last_cause(&self, id: Id) -> Option<Value> {
        Some(json!({ "name": self[id].name, "reasons": [self.stored(id)?.detail.reason?] }))
    }

    /// The outdated steps upstream of `id`, each after those it needs.
    fn chain(&self, id: Id) -> Vec<Id> {
        let (mut chain, mut seen, mut stack) = (Vec::new(), FxHashSet::default(), vec![(id, false)]);
        while let Some((at, is_done)) = stack.pop() {
            if is_done {
                chain.extend((!self[at].reasons().is_empty()).then_some(at));
            } else if seen.insert(at) {
                stack.push((at, true));
                let outdated =
                    self.needed_by(at).filter(|&need| matches!(self[need].phase, Phase::Stale | Phase::Recovered));
                let outdated: Vec<_> = outdated.collect();
                stack.extend(outdated[outdated.len().saturating_sub(BRANCHES)..].iter().map(|&need| (need, false)));
            }
        }
        if chain.len() > 2 * ENDS {
            chain.drain(ENDS..chain.len() - ENDS);
        }
        chain
    }

    fn with_diff(&self, reason: &Reason) -> Reason {
        let diff = reason.edit.and_then(|(old, new)| {
            let (old, new) = (self.store.source(old).ok()??, &self.plan.capture.site(new)?.source);
            let [old, new] = [&old, new].map(|text| format!("{}\n", text.replace("\r\n", "\n")));
            Some(TextDiff::from_lines(&old, &new).unified_diff().context_radius(3).to_string())
        });
        Reason { diff: diff.filter(|diff| !diff.is_empty()), ..reason.clone() }
    }
}
