//! `accept`: keeps a value under the fingerprint that its target has now.

use rmake_store::{Detail, Fact, FactKind, Head, Record};

use crate::error::{Error, ErrorCode, Result, quote};
use crate::family::shown_files;
use crate::files::{EDITED, MISSING, shown_key};
use crate::fingerprint::{Decision, ReasonKind};
use crate::graph::{Id, Phase};
use crate::mix::Mix;
use crate::run::Coordinator;

impl Coordinator {
    pub(in crate::run) fn accept(&mut self, id: Id) {
        if !self.fingerprints.reasons(id).iter().any(|reason| reason.is_certain && reason.kind != ReasonKind::Condition)
        {
            return self.leave_stale(id);
        }
        match self.adopt_fingerprint(id) {
            Ok(()) => self.graph.settle(id, Phase::Built),
            // `mv` has carried the result over all the same, and the next run will say what is wrong with it.
            Err(_) if self.options.moved.is_some() => self.leave_stale(id),
            Err(error) => self.abort(error),
        }
    }

    /// Keeps the stored value under the fingerprint that was just decided.
    pub(in crate::run) fn adopt_fingerprint(&mut self, id: Id) -> Result<()> {
        let mut record = self.accepted_record(id)?;
        self.present().set_nameless_key(id, &mut record);
        self.put_code(id);
        self.cache.replace_record(&self.graph[id], &record);
        self.cache.mark_done(&self.graph[id].name);
        self.graph.set_head(id, record.head);
        Ok(())
    }

    fn accepted_record(&self, id: Id) -> Result<Record> {
        let (step, name) = (&self.graph[id], quote(&self.graph[id].name));
        let refuse = |why: String| {
            Error::new(ErrorCode::NotBuilt, format!("{name} cannot be accepted: {why}."))
                .hint("Run `rmake` to build it. Nothing was accepted.")
        };
        let Some(Decision { key, known, change, reasons, .. }) = self.fingerprints.decision(id) else {
            unreachable!("it was decided")
        };
        let stored = self
            .cache
            .record(&step.name)
            .filter(|_| !matches!(reasons[0].kind, ReasonKind::New | ReasonKind::Failed | ReasonKind::Value));
        let Record { head, detail } = stored.ok_or_else(|| refuse("it has no usable value".into()))?;
        if let Some(need) =
            self.graph.needs(id).find(|&need| self.graph[need].kind.is_shown() && self.graph[need].head.is_none())
        {
            return Err(refuse(format!("{} is not built", quote(&self.graph[need].name))));
        }
        let renew = |facts: &[Fact]| -> Vec<Fact> {
            facts.iter().map(|fact| Fact { hash: self.present().current(id, fact).0, ..fact.clone() }).collect()
        };
        let (observed, outputs) = (renew(&head.observed), renew(&head.outputs));
        let was_there = |fact: &Fact| !head.observed.contains(fact);
        let is_unusable = |fact: &&Fact| fact.hash == EDITED || fact.hash == MISSING && was_there(fact);
        if let Some(input) = known.iter().chain(&observed).filter(|fact| fact.kind == FactKind::File).find(is_unusable)
        {
            return Err(refuse(format!("its input {} cannot be read", shown_key(&input.name))));
        }
        let mut visible = head.visible;
        let files = shown_files(&outputs, &observed).zip(shown_files(&head.outputs, &head.observed));
        for (now, _) in files.filter(|(now, was)| now != was) {
            if now.hash == MISSING {
                return Err(refuse(format!("its output {} is missing", now.name)));
            }
            visible = Mix::default().hash(visible).hash(now.hash).finish();
        }
        let (code, reason) = (self.present().code_node(id), Some(reasons[0].cause()));
        Ok(Record {
            head: Head { key: *key, visible, observed, outputs, change: change.or(head.change), ..head },
            detail: Detail { code, known: known.clone(), reason, accepted: true, ..detail },
        })
    }
}
