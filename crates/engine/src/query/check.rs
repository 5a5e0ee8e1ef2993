//! `check`: what is wrong or doubtful that only a survey can find.

use std::collections::BTreeSet;

use super::Survey;
use crate::error::{Error, Problem, Severity};
use crate::fingerprint::is_from_release;

/// A hint names at most this many targets.
const NAMED: usize = 8;

impl Survey<'_> {
    pub fn problems(&self) -> Vec<Problem> {
        let missing = self.plan.missing_inputs(self.plan.ids(), false, |key| self.is_written(key));
        let errors = missing.into_iter().map(|error| Problem { severity: Severity::Error, ..error.into_warning() });
        errors.chain(self.unobserved()).collect()
    }

    fn unobserved(&self) -> Option<Problem> {
        let steps = self.shown().filter(|&id| self[id].kind.is_shown());
        let old: Vec<_> = steps.filter(|&id| self.stored(id).is_some_and(|record| is_from_release(&record))).collect();
        let names: BTreeSet<&str> = old.iter().map(|&id| &**self.plan.name(self[id].declaration)).collect();
        let results = match old.len() {
            0 => return None,
            1 => "1 result was".into(),
            count => format!("{count} results were"),
        };
        let is_plain = |name: &&str| name.chars().all(|it| it.is_alphanumeric() || it == '_');
        let command = match names.len() <= NAMED && names.iter().all(is_plain) {
            true => format!("rmake make --force {}", Vec::from_iter(names).join(" ")),
            false => "rmake make --force".into(),
        };
        let message = format!("{results} built by rmake 0.1 and never observed, so only marked files count for them.");
        let hint = format!("Each is observed when it next runs. `{command}` runs them now.");
        Some(Error::plan("unobserved", message).hint(hint).into_warning())
    }
}
