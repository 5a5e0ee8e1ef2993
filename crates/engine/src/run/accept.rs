//! `accept`: keeps a value under the fingerprint that its target has now.

use rmake_store::{Detail, Fact, FactKind, Head, Record};

use super::outputs::seen_files;
use super::state::State;
use super::step::{Id, Phase, Work};
use crate::error::{Error, Result, quote};
use crate::files::{EDITED, MISSING, shown_key};
use crate::mix::Mix;

impl State {
    pub fn accept(&mut self, id: Id) {
        if !self[id].reasons().iter().any(|reason| reason.is_certain && reason.kind != "condition") {
            return self.leave_stale(id);
        }
        match self.accepted_record(id) {
            Ok(record) => {
                self.keep_code(id);
                self.replace_record(id, &record);
                self.clear_failure(id);
                self[id].head = Some(Box::new(record.head));
                self.settle(id, Phase::Built);
            }
            Err(error) => self.abort(error),
        }
    }

    fn accepted_record(&self, id: Id) -> Result<Record> {
        let (step, name) = (&self[id], quote(&self[id].name));
        let refuse = |why: String| {
            Error::new("NOT_BUILT", format!("{name} cannot be accepted: {why}."))
                .hint("Run `rmake` to build it. Nothing was accepted.")
        };
        let Some(Work { key, known, change, reasons, .. }) = step.work.as_deref() else {
            unreachable!("it was decided")
        };
        let stored = self.stored(id).filter(|_| !matches!(reasons[0].kind, "new" | "failed" | "value"));
        let Record { head, detail } = stored.ok_or_else(|| refuse("it has no usable value".into()))?;
        if let Some(need) = self.needed_by(id).find(|&need| self[need].kind.is_shown() && self[need].head.is_none()) {
            return Err(refuse(format!("{} is not built", quote(&self[need].name))));
        }
        let renew = |facts: &[Fact]| -> Vec<Fact> {
            facts.iter().map(|fact| Fact { hash: self.current(id, fact).0, ..fact.clone() }).collect()
        };
        let (observed, outputs) = (renew(&head.observed), renew(&head.outputs));
        let was_there = |fact: &Fact| !head.observed.contains(fact);
        let is_unusable = |fact: &&Fact| fact.hash == EDITED || fact.hash == MISSING && was_there(fact);
        if let Some(input) = known.iter().chain(&observed).filter(|fact| fact.kind == FactKind::File).find(is_unusable)
        {
            return Err(refuse(format!("its input {} cannot be read", shown_key(&input.name))));
        }
        let mut visible = head.visible;
        let files = seen_files(&outputs, &observed).zip(seen_files(&head.outputs, &head.observed));
        for (now, _) in files.filter(|(now, was)| now != was) {
            if now.hash == MISSING {
                return Err(refuse(format!("its output {} is missing", now.name)));
            }
            visible = Mix::default().hash(visible).hash(now.hash).finish();
        }
        let (code, reason) = (self.code_node(id), Some(reasons[0].cause()));
        Ok(Record {
            head: Head { key: *key, visible, observed, outputs, change: change.or(head.change), ..head },
            detail: Detail { code, known: known.clone(), reason, accepted: true, ..detail },
        })
    }
}
