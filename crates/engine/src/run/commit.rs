//! Takes in what a worker answers.

use rmake_hash::Hash;
use rmake_store::time::microseconds_now;
use rmake_store::{Attempt, Detail, Fact, FactKind, Failed, Failure, Head, Record};

use super::journal::Event;
use super::outputs::seen_files;
use super::state::State;
use super::step::{Id, Kind, Phase, Work};
use crate::error::quote;
use crate::files::EDITED;
use crate::mix::Mix;
use crate::reason::Reason;
use crate::seat::Ended;
use crate::task::{Answer, Product, Report, failure};

impl State {
    pub fn finish(&mut self, Ended { task, report, fresh }: Ended) {
        let id = task.step;
        self.scheduler.ended(self.cores(id), report.seconds);
        self.journal.emit_output(&self.shown_name(id), &fresh);
        // A command that saw the interrupt may have returned a partial result.
        if self.scheduler.is_interrupted {
            return self.set_phase(id, Phase::Waiting);
        }
        let Report { answer, seconds, attempt, damaged, inputs } = report;
        let declaration = self[id].declaration;
        match answer {
            Answer::Built(product) => self.commit(id, *product, seconds, attempt),
            Answer::Triggered { condition, change } => {
                self.triggers.entry(declaration).and_modify(|own| (own.condition, own.change) = (condition, change));
                self.settle(id, Phase::Skipped);
            }
            Answer::Named(ids) => {
                self.add_members(declaration, Some(ids)).unwrap_or_else(|error| self.refuse(declaration, error))
            }
            Answer::Early => self.name_later(id),
            Answer::Failed(error) => {
                self.claims.read_in_vain.extend(inputs);
                match damaged {
                    Some(name) => self.fail_on_damage(id, &name, error),
                    None => self.retry_or_fail(id, error, seconds, attempt),
                }
            }
        }
    }

    pub fn shown_name(&self, id: Id) -> std::sync::Arc<str> {
        self[self.owner(id)].name.clone()
    }

    /// The step under whose name users hear of this one.
    fn owner(&self, id: Id) -> Id {
        if self[id].kind.is_shown() { id } else { self[id].declaration }
    }

    fn name_later(&mut self, id: Id) {
        let declaration = self[id].declaration;
        if std::mem::replace(&mut self.family_mut(declaration).names_late, true) {
            return self.settle(id, Phase::Stale);
        }
        self.set_phase(id, Phase::Waiting);
        self.require(id, self.plan.shape(declaration).needs.clone());
    }

    fn commit(&mut self, id: Id, mut product: Product, seconds: f32, attempt: Attempt) {
        let Work { key, known, change, reasons, .. } = *self[id].work.take().unwrap_or_default();
        product.outputs.iter().for_each(|output| self.looks.written(output));
        let (visible, observed) = (self.visible_hash(id, &product), self.observed(id, &mut product));
        let head = Head { key, value: product.value, visible, seconds, observed, outputs: product.outputs, change };
        if let Some(bytes) = product.bytes {
            if self.is_making() {
                self.journal.page.batch.put_value(head.value.hash, &bytes);
                self.journal.page.pinned.push(head.value.hash);
            }
            self.values.pin(head.value.hash, bytes);
        }
        let mut record = Record { head, detail: Detail { role: self.role(id), ..Detail::default() } };
        if self[id].kind.is_shown() {
            self.keep_code(id);
            record.detail = Detail {
                code: self.code_node(id),
                known,
                encoding: self.plan.settings(self[id].declaration).encoding,
                classes: product.classes,
                attempt: Attempt { run: self.run_number(), ..attempt },
                reason: reasons.first().map(Reason::cause),
                ..record.detail
            };
        }
        if self.is_making() {
            self.replace_record(id, &record);
        }
        self[id].head = Some(Box::new(record.head));
        match reasons.first() {
            Some(reason) => self.built(id, seconds, reason),
            None if self.open_table(id) => self.settle_slicer(id),
            None => self.fail_unrun(id, failure("value", "The items of its axis could not be read back.")),
        }
    }

    fn built(&mut self, id: Id, seconds: f32, reason: &Reason) {
        // The result is kept even so: the fault is in the plan's order, and each run reports it until that is mended.
        if let Err(error) = self.claim_files(id) {
            return self.fail_unrun(id, error.into_failure("file"));
        }
        self.clear_failure(id);
        let name = self[id].name.clone();
        self.totals.built(name, seconds, reason);
        self.emit(id, Event::Built { seconds, reason });
        self.settle(id, Phase::Built);
    }

    /// Dependents see the value, the code that turns its bytes into it, and the outputs, with those of a join's parts.
    fn visible_hash(&mut self, id: Id, product: &Product) -> Hash {
        let mut mix = Mix::default();
        mix.hash(product.visible.unwrap_or(product.value.hash));
        // A rounded or partial view must not pass for a view of another sort, or for a whole value.
        for (label, option) in &self.plan.settings(self[id].declaration).extras {
            if label == "format" {
                mix.hash(self.plan.capture.deep(*option));
            } else if product.visible.is_some() {
                mix.text(label).hash(self.plan.capture.deep(*option));
            }
        }
        product.classes.iter().for_each(|class| _ = mix.text(&class.hash));
        let is_join = matches!(self[id].kind, Kind::Join(..));
        let passed = if is_join { self.outputs_behind(&self.parts(id)) } else { Vec::new() };
        let mut has_files = false;
        for file in seen_files(&product.outputs, &product.observed).chain(passed) {
            mix.text(&file.name).hash(file.hash);
            has_files = true;
        }
        self[id].is_without_files = is_join && !has_files;
        mix.finish()
    }

    fn observed(&self, id: Id, product: &mut Product) -> Vec<Fact> {
        let mut facts = std::mem::take(&mut product.observed);
        for fact in
            facts.iter_mut().filter(|fact| !matches!(fact.kind, FactKind::File | FactKind::Passed | FactKind::Env))
        {
            fact.hash = self.current(id, fact).0;
        }
        facts.extend(product.edited.drain(..).map(|name| Fact { kind: FactKind::File, name, hash: EDITED }));
        facts
    }

    fn retry_or_fail(&mut self, id: Id, error: Failure, seconds: f32, attempt: Attempt) {
        let retries = self.plan.settings(self[id].declaration).limits.retries.or(self.options.limits.retries);
        let made = self[id].work.as_ref().map_or(1, |work| work.attempts);
        if self[id].kind.is_shown() && made <= retries.unwrap_or(0) && !self.scheduler.is_stopping {
            self.emit(id, Event::Retry { attempt: made + 1, error: &error });
            self.enqueue(id);
        } else {
            self.fail(id, error, seconds, attempt);
        }
    }

    /// Forgets a value that proved to be damaged when `id` read it, so that the next run rebuilds it.
    pub fn fail_on_damage(&mut self, id: Id, source: &str, error: Failure) {
        let slicer = || self.tables.keys().copied().find(|&slicer| *self[slicer].name == *source);
        if let Some(damaged) = self.find(source).ok().or_else(slicer).filter(|_| self.is_making()) {
            self.withdraw(damaged, false);
        }
        let source = quote(source.trim_start_matches('\0').split('\0').next().unwrap_or(source));
        let message = format!("Cannot read {source}: {}\nRun rmake again to rebuild it.", error.message);
        self.fail_unrun(id, Failure { kind: "value".into(), message, ..error });
    }

    /// Fails a step for something other than an attempt of its own.
    pub fn fail_unrun(&mut self, id: Id, error: Failure) {
        let attempt =
            Attempt { started: microseconds_now(), seed: self.seed(self.owner(id)), number: 1, ..Attempt::default() };
        self.fail(id, error, 0.0, attempt);
    }

    fn fail(&mut self, id: Id, error: Failure, seconds: f32, attempt: Attempt) {
        let owner = self.owner(id);
        if !self.is_making() {
            return self.doubt(id, &error);
        }
        if !self[owner].phase.is_settled() {
            self.record_failure(owner, error, seconds, attempt);
            self.settle(owner, Phase::Failed);
        }
        self.settle(id, Phase::Failed);
    }

    /// In a survey, what cannot be evaluated leaves its targets in doubt.
    fn doubt(&mut self, id: Id, error: &Failure) {
        if self[id].kind == Kind::Trigger {
            return self.doubt_trigger(id, format!("its trigger failed: {}", error.message));
        }
        let owner = self.owner(id);
        let reason =
            Reason { place: error.place.clone(), ..Reason::new("failed", &*self[owner].name, &*error.message) };
        self[owner].work.get_or_insert_default().reasons.push(reason);
        self.settle(id, Phase::Stale);
    }

    fn record_failure(&mut self, id: Id, mut error: Failure, seconds: f32, attempt: Attempt) {
        error.place = error.place.or_else(|| self.plan.place(self[id].declaration).cloned());
        self.emit(id, Event::Failed { error: &error, output: &attempt.output });
        let known = self[id].work.take().map(|work| work.known).unwrap_or_default();
        let (family, name) = (self.family_of(id).map(String::from), self[id].name.clone());
        let failed = Failed { error, seconds, attempt: Attempt { run: self.run_number(), ..attempt }, known, family };
        self.journal.page.batch.put_failure(&name, &failed);
        if !self.options.keep_going {
            self.stop();
        }
    }

    /// Fails a command after it has returned, for an error in work that it left behind.
    pub fn revoke(&mut self, id: Id, error: Failure) {
        if self[id].phase == Phase::Built {
            self.withdraw(id, false);
            let attempt = Attempt { started: microseconds_now(), seed: self.seed(id), number: 1, ..Attempt::default() };
            self.record_failure(id, error, 0.0, attempt);
            self.set_phase(id, Phase::Failed);
        }
    }
}
