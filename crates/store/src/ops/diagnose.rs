//! `diagnose`: a target's last attempt.

use serde::Serialize;

use super::locate::not_built;
use super::{is_shown, iso, seconds};
use crate::{Attempt, Fact, FactKind, Failure, Record, Result, Role, Store};

/// A target's last attempt.
#[derive(Debug, Serialize, ts_rs::TS)]
#[ts(optional_fields)]
pub struct Diagnosis {
    pub name: String,
    #[ts(type = r#""built" | "failed""#)]
    pub status: &'static str,
    pub error: Option<Failure>,
    pub output: String,
    pub seed: u32,
    pub attempts: u32,
    pub seconds: f64,
    pub at: String,
    #[ts(inline)]
    pub inputs: Vec<Input>,
}

/// A target or a file that an attempt was given.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, ts_rs::TS)]
pub struct Input {
    #[ts(type = r#""target" | "file""#)]
    pub kind: FactKind,
    pub name: String,
    pub hash: String,
}

struct LastAttempt {
    name: String,
    error: Option<Failure>,
    seconds: f32,
    attempt: Attempt,
    facts: Vec<Fact>,
}

impl Store {
    /// The last attempt of a target. For a family, that of the member that failed last, or else ran last.
    pub fn diagnose(&self, name: &str) -> Result<Diagnosis> {
        let mut attempts = Vec::new();
        for name in self.with_members(&[name.to_owned()])? {
            attempts.extend(self.last_attempt(name)?);
        }
        let last = attempts.into_iter().max_by_key(|last| (last.error.is_some(), last.attempt.started));
        let LastAttempt { name, error, seconds: took, attempt, facts } = last.ok_or_else(|| not_built(name))?;
        Ok(Diagnosis {
            name,
            status: if error.is_some() { "failed" } else { "built" },
            error,
            output: attempt.output,
            seed: attempt.seed,
            attempts: attempt.number,
            seconds: seconds(took),
            at: iso(attempt.started),
            inputs: self.inputs(facts)?,
        })
    }

    fn last_attempt(&self, name: String) -> Result<Option<LastAttempt>> {
        if let Some(failed) = self.failure(&name)? {
            let (error, facts) = (Some(failed.error), failed.known);
            return Ok(Some(LastAttempt { name, error, seconds: failed.seconds, attempt: failed.attempt, facts }));
        }
        let record = self.latest(&name)?.filter(|record| is_shown(record) && !record.detail.cleaned);
        Ok(record.map(|Record { head, detail }| {
            let facts = [detail.known, head.observed].concat();
            LastAttempt { name, error: None, seconds: head.seconds, attempt: detail.attempt, facts }
        }))
    }

    fn inputs(&self, facts: Vec<Fact>) -> Result<Vec<Input>> {
        let mut inputs = Vec::new();
        for Fact { kind, name, hash } in facts {
            let shown = match kind {
                FactKind::File => true,
                FactKind::Target => self.record(&name)?.is_none_or(|record| record.detail.role != Role::Internal),
                _ => false,
            };
            if shown {
                inputs.push(Input { kind, name, hash: hash.to_string() });
            }
        }
        inputs.sort();
        inputs.dedup();
        Ok(inputs)
    }
}
