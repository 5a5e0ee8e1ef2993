//! Why a step runs, by the rules of its trigger.

use rmake_hash::Hash;

use super::reason::Rule;
use super::{Past, Present, Reason, ReasonKind};
use crate::graph::Id;
use crate::plan::spec::Mode;

/// What a declaration's trigger functions gave.
#[derive(Default)]
pub struct Triggered {
    pub condition: Option<bool>,
    pub change: Option<Hash>,
    /// What the `key` option of a target gave.
    pub key: Option<Hash>,
    /// In a survey: why they could not be evaluated.
    pub doubt: Option<String>,
}

impl<'a> Present<'a> {
    /// The result of the step's `change` trigger.
    pub fn change(self, id: Id) -> Option<Hash> {
        self.fingerprints.triggered(self[id].declaration)?.change
    }

    /// In a survey: a target or file that the trigger reads and that may yet change.
    pub fn stale_trigger_input(self, declaration: u32) -> Option<&'a str> {
        let reach = self.members.plan.trigger_reach(declaration);
        let target = reach.targets.iter().map(|&target| &self.members.graph[target]).find(|step| step.is_stale());
        let mut files = reach.inputs().iter().map(|input| input.key.as_str());
        target.map(|step| &*step.name).or_else(|| files.find(|key| self.claims.is_unwritten(key)))
    }

    /// Why the step runs; empty if it does not. `is_same` says that its record's fingerprint holds.
    pub fn reasons(self, id: Id, key: Hash, is_same: bool, past: &Past) -> Vec<Reason> {
        if let Some(reason) = self.necessity(id, key, past) {
            return vec![reason];
        }
        let declaration = self[id].declaration;
        let (trigger, triggered) = (&self.plan.settings(declaration).trigger, self.fingerprints.triggered(declaration));
        let about = |kind, message: &str| Reason::new(kind, &**self.plan.name(declaration), message);
        let mut own = Vec::new();
        match (trigger.mode, triggered.and_then(|triggered| triggered.condition).or(trigger.condition)) {
            (Mode::Or | Mode::Only, Some(true)) => return vec![about(ReasonKind::Condition, "its condition is true")],
            (Mode::And | Mode::Only, Some(false)) => return own,
            _ => {}
        }
        if let Some(doubt) = triggered.and_then(|triggered| triggered.doubt.as_ref()) {
            own.push(Reason { is_certain: false, ..about(ReasonKind::Condition, doubt) });
            if trigger.mode != Mode::Or {
                return own;
            }
        }
        if self.has_new_change(id) {
            own.push(about(ReasonKind::Change, "its change trigger gave a new result"));
        }
        if is_same {
            return own;
        }
        let mut reasons = self.differences(id, past);
        reasons.retain(|reason| match reason.rule() {
            Rule::Command => trigger.command,
            Rule::Depends => trigger.depends,
            Rule::File => trigger.file,
        });
        reasons.append(&mut own);
        reasons.sort_by_key(|reason| !reason.is_certain);
        reasons
    }

    /// Whether the step's condition demands a run, or might if it had been asked. It is not asked without a result.
    pub fn may_be_demanded(self, id: Id) -> bool {
        let (declaration, trigger) = (self[id].declaration, &self.plan.settings(self[id].declaration).trigger);
        let answer = self.fingerprints.triggered(declaration).and_then(|triggered| triggered.condition);
        trigger.mode != Mode::And && answer.or(trigger.condition).unwrap_or(trigger.asks)
    }

    pub fn has_new_change(self, id: Id) -> bool {
        let change = self.change(id);
        change.is_some() && self[id].head.as_ref().is_some_and(|head| head.change != change)
    }
}
