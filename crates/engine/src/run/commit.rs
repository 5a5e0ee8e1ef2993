//! Takes in what an attempt answers.

use rmake_hash::Hash;
use rmake_store::time::microseconds_now;
use rmake_store::{Attempt, Detail, Fact, FactKind, Failed, Failure, Head, Record, Role};

use super::Coordinator;
use super::events::Event;
use crate::attempt::{Answer, AttemptId, Ended, Product, Report};
use crate::error::quote;
use crate::family::shown_files;
use crate::files::EDITED;
use crate::fingerprint::{Decision, Reason, ReasonKind, Triggered};
use crate::graph::{Id, Kind, Phase};
use crate::mix::Mix;

impl Coordinator {
    pub(super) fn finish(&mut self, Ended { id: attempt_id, task, report, unsent }: Ended) {
        let id = task.step;
        self.schedule.end(attempt_id, self.members().cores(id), report.product().is_some());
        self.workers.count_attempt(report.seconds, task.is_shared);
        self.events.emit_output(&task.name, &unsent);
        // A command that saw the interrupt may have returned a partial result.
        if !self.schedule.keeps_result(task.is_pooled && report.product().is_some()) {
            return self.graph.set_phase(id, Phase::Waiting);
        }
        if let Some(report) = self.hold_failure(id, report) {
            self.take_answer(id, report);
        }
    }

    pub(super) fn take_answer(&mut self, id: Id, report: Report) {
        let declaration = self.graph[id].declaration;
        let Report { answer, advice, seconds, attempt, damaged, inputs, warnings } = report;
        for problem in warnings.iter().filter_map(|json| serde_json::from_str(json).ok()) {
            self.events.emit(Event::Warning { problem: &problem });
        }
        match answer {
            Answer::Built(product) => self.commit(id, *product, seconds, attempt),
            Answer::Triggered { condition, change, key } => {
                self.fingerprints.set_triggered(declaration, Triggered { condition, change, key, doubt: None });
                self.graph.settle(id, Phase::Skipped);
            }
            Answer::Described(descriptions) => self.take_descriptions(declaration, *descriptions),
            Answer::Early => self.name_members_later(id),
            Answer::Failed(error) => {
                self.claims.note_failed_reads(inputs);
                match damaged {
                    Some(name) => self.fail_on_damage(id, &name, error),
                    None => self.retry_or_fail(id, error, advice, seconds, attempt),
                }
            }
        }
    }

    fn commit(&mut self, id: Id, mut product: Product, seconds: f32, attempt: Attempt) {
        let Decision { key, nameless, known, change, reasons } = self.fingerprints.take_decision(id);
        product.outputs.append(&mut product.files.writes);
        product.outputs.iter().for_each(|output| self.hashes.written(output));
        product.files.listings.iter().for_each(|(hash, text)| self.cache.put_listing(*hash, text));
        self.warn_of_gaps(&product.observed);
        let (visible, observed) = (self.visible_hash(id, &product), self.observed(id, &mut product));
        let mut head = Head { key, value: product.value, visible, seconds, observed, outputs: product.outputs, change };
        // Its value does not say what it changed, so its dependents rerun whenever it runs.
        if self.present().has_effect(id, &head) {
            head.visible = Mix::default().hash(visible).number(attempt.started).finish();
        }
        if self.is_making() && self.fingerprints.absences_mut().remove(head.value.hash) {
            self.cache.remove_absent(head.value.hash);
        }
        if let Some(bytes) = product.bytes {
            if self.is_making() {
                self.cache.put_value(head.value.hash, &bytes);
            }
            self.values.pin(head.value.hash, bytes);
        }
        let detail = match reasons.first() {
            Some(reason) => Detail {
                role: self.role(id),
                code: self.put_code(id),
                known,
                encoding: self.plan.settings(self.graph[id].declaration).encoding,
                classes: product.classes,
                attempt: Attempt { run: self.cache.run_number(), ..attempt },
                reason: Some(reason.cause()),
                nameless,
                ..Detail::default()
            },
            None => Detail { role: Role::Internal, ..Detail::default() },
        };
        let record = Record { head, detail };
        if self.is_making() {
            self.cache.replace_record(&self.graph[id], &record);
        }
        self.graph.set_head(id, record.head);
        match reasons.first() {
            Some(reason) => self.report_built(id, seconds, reason),
            None => self.read_items(id),
        }
    }

    pub(super) fn role(&self, id: Id) -> Role {
        Role::of(self.members().family_of(id))
    }

    /// Stores the functions behind a step, and gives their root for its record.
    pub(super) fn put_code(&mut self, id: Id) -> rmake_store::Node {
        let present = self.fingerprints.view(self.families.view(&self.graph), &self.hashes, &self.claims);
        self.cache.put_code(&self.plan.capture, present.code(id).0, present.code_extras(id));
        present.code_node(id)
    }

    fn report_built(&mut self, id: Id, seconds: f32, reason: &Reason) {
        self.cache.mark_done(&self.graph[id].name);
        // The result is kept even so: the fault is in the plan's order, and each run reports it until that is mended.
        if let Err(error) = self.claim_files(id) {
            return self.fail_unrun(id, error.into_failure("file"));
        }
        self.totals.count_built(&self.graph[id].name, seconds, reason);
        self.emit(id, |subject| Event::Built { subject, seconds, reason });
        self.graph.settle(id, Phase::Built);
    }

    /// Dependents see the value, the code that turns its bytes into it, and the outputs, with those of a join's parts.
    fn visible_hash(&mut self, id: Id, product: &Product) -> Hash {
        let mut mix = Mix::default();
        mix.hash(product.visible.unwrap_or(product.value.hash));
        // A rounded or partial view must not pass for a view of another sort, or for a whole value.
        for (label, option) in &self.plan.settings(self.graph[id].declaration).extras {
            if label == "format" {
                mix.hash(self.plan.capture.deep(*option));
            } else if product.visible.is_some() {
                mix.text(label).hash(self.plan.capture.deep(*option));
            }
        }
        product.classes.iter().for_each(|class| _ = mix.text(&class.hash));
        let is_join = matches!(self.graph[id].kind, Kind::Join(..));
        let passed = if is_join { self.members().files_of_parts(id) } else { Vec::new() };
        let mut has_files = false;
        for file in shown_files(&product.outputs, &product.observed).chain(passed) {
            mix.text(&file.name).hash(file.hash);
            has_files = true;
        }
        if is_join && !has_files {
            self.graph.mark_without_files(id);
        }
        mix.finish()
    }

    fn warn_of_gaps(&mut self, observed: &[Fact]) {
        for gap in observed.iter().filter(|fact| fact.kind == FactKind::Unseen) {
            if self.events.is_first_of(&gap.name) {
                let error = crate::error::Error::plan("unobserved", format!("rmake could not see {}.", gap.name));
                let problem = error
                    .hint("Mark them with fileIn() and fileOut(), so that a change reruns their targets.")
                    .into_warning();
                self.events.emit(Event::Warning { problem: &problem });
            }
        }
    }

    /// Fills in the hashes that only the coordinator knows.
    fn observed(&self, id: Id, product: &mut Product) -> Vec<Fact> {
        let mut facts = std::mem::take(&mut product.observed);
        let lacks_hash = |fact: &&mut Fact| !matches!(fact.kind, FactKind::File | FactKind::Passed | FactKind::Env);
        facts.iter_mut().filter(lacks_hash).for_each(|fact| fact.hash = self.present().current(id, fact).0);
        facts.append(&mut product.files.reads);
        facts.extend(product.edited.drain(..).map(|name| Fact { kind: FactKind::File, name, hash: EDITED }));
        facts
    }

    /// Forgets a value that proved to be damaged when `id` read it, so that the next run rebuilds it.
    fn fail_on_damage(&mut self, id: Id, source: &str, error: Failure) {
        if self.families.find(source).is_some_and(|source| self.supply_axes(id, source)) {
            return;
        }
        let slicer = || self.families.slicers().find(|&slicer| *self.graph[slicer].name == *source);
        if let Some(damaged) = self.families.find(source).or_else(slicer).filter(|_| self.is_making()) {
            self.cache.withdraw(&self.graph[damaged], false);
        }
        let source = quote(source.trim_start_matches('\0').split('\0').next().unwrap_or(source));
        let message = format!("Cannot read {source}: {}\nRun rmake again to rebuild it.", error.message);
        self.fail_unrun(id, Failure { kind: "value".into(), message, ..error });
    }

    /// Stands for the attempt of a step that fails outside any.
    pub(super) fn no_attempt(&self, id: Id) -> Attempt {
        let seed = self.present().seed(self.members().owner(id));
        Attempt { started: microseconds_now(), seed, number: 1, ..Attempt::default() }
    }

    /// Fails a step for something other than an attempt of its own.
    pub(super) fn fail_unrun(&mut self, id: Id, error: Failure) {
        self.fail(id, error, 0.0, self.no_attempt(id));
    }

    pub(super) fn fail(&mut self, id: Id, error: Failure, seconds: f32, attempt: Attempt) {
        let owner = self.members().owner(id);
        if !self.is_making() {
            return self.doubt(id, &error);
        }
        if !self.graph[owner].phase.is_settled() {
            self.record_failure(owner, error, seconds, attempt, false);
            self.graph.settle(owner, Phase::Failed);
        }
        self.graph.settle(id, Phase::Failed);
    }

    /// In a survey, what cannot be evaluated leaves its targets in doubt.
    fn doubt(&mut self, id: Id, error: &Failure) {
        if self.graph[id].kind == Kind::Trigger {
            return self.doubt_trigger(id, format!("its trigger failed: {}", error.message));
        }
        let owner = self.members().owner(id);
        let reason = Reason::new(ReasonKind::Failed, &*self.graph[owner].name, &*error.message);
        self.fingerprints.add_reason(owner, Reason { place: error.place.clone(), ..reason });
        self.graph.settle(id, Phase::Stale);
    }

    pub(super) fn record_failure(
        &mut self,
        id: Id,
        mut error: Failure,
        seconds: f32,
        attempt: Attempt,
        is_allowed: bool,
    ) {
        let allowed = is_allowed.then_some(true);
        error.place = error.place.or_else(|| self.plan.place(self.graph[id].declaration).cloned());
        self.emit(id, |subject| Event::Failed { subject, error: &error, output: &attempt.output, allowed });
        let (known, family) =
            (self.fingerprints.take_decision(id).known, self.members().family_of(id).map(String::from));
        let attempt = Attempt { run: self.cache.run_number(), ..attempt };
        self.passes.note_failure(self.graph[id].name.clone(), error.clone());
        self.cache.put_failure(&self.graph[id].name, &Failed { error, seconds, attempt, known, family });
        if !self.options.keep_going && !is_allowed {
            self.schedule.stop();
        }
    }

    /// Withdraws the result of an attempt, and keeps all that would be built on it from starting.
    pub(super) fn revoke(&mut self, attempt: AttemptId, error: Failure) {
        if let Some(id) = self.schedule.step_of(attempt).filter(|&id| self.graph[id].phase == Phase::Built) {
            self.cache.withdraw(&self.graph[id], false);
            self.record_failure(id, error, 0.0, self.no_attempt(id), false);
            self.graph.set_phase(id, Phase::Failed);
            self.graph.hold_back_dependents(id);
        }
    }
}
