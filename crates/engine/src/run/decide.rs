//! The rebuild decision: keep the result, restore an earlier one, or run.

use rmake_hash::Hash;
use rmake_store::{Failure, Record};

use super::Coordinator;
use super::events::Event;
use super::options::Purpose;
use super::reads::Read;
use crate::cache::{Recall, RecallRequest};
use crate::error::failure;
use crate::family::Items;
use crate::files::{MISSING, keys_of};
use crate::fingerprint::{Decision, Reason, Triggered};
use crate::graph::{Id, Kind, Phase};
use crate::plan::missing_input;

impl Coordinator {
    pub(super) fn evaluate_trigger(&mut self, id: Id) {
        match self.present().stale_trigger_input(self.graph[id].declaration) {
            Some(name) => self.doubt_trigger(id, format!("its trigger reads {name}, which may change")),
            None => self.enqueue_when_supplied(id),
        }
    }

    pub(super) fn doubt_trigger(&mut self, id: Id, doubt: String) {
        let triggered = Triggered { doubt: Some(doubt), ..Triggered::default() };
        self.fingerprints.set_triggered(self.graph[id].declaration, triggered);
        self.graph.settle(id, Phase::Stale);
    }

    /// It is called again each time that something it had to wait for is there.
    pub(super) fn decide(&mut self, id: Id) {
        if self.members().lacks(id) {
            return self.leave_out(id);
        }
        if !self.has_hashes(id, self.present().files_to_hash(id))
            || !self.has_hashes(id, self.present().files_to_compare(id))
        {
            return;
        }
        self.need_if_asked_for(id);
        self.adopt_former_key(id);
        let present = self.present();
        let (key, is_stale) = present.key(id);
        let is_same = present[id].head.as_ref().is_some_and(|head| head.key == key && present.is_current(id, head));
        if matches!(present[id].kind, Kind::Slicer(_)) {
            return match is_same {
                true => self.read_items(id),
                false if !is_stale && self.has_absent_part(id) && self.take_shared(id, key, None) => {}
                false => self.run_slicer(id),
            };
        }
        let (is_same, change, name) = (is_same && !is_stale, present.change(id), &present[id].name);
        if let Some(error) = self.passes.failure(name).cloned() {
            return self.fail_as_before(id, &error);
        } else if is_same && self.passes.outcome(name).is_some() && self.cache.due(name).is_none() {
            return self.keep(id, Phase::Skipped);
        }
        let is_kept = is_same && !present.has_new_change(id);
        let recall = match is_kept && !(self.is_making() && self.cache.is_released(id)) {
            true => Some(Recall::default()),
            false => self.recall(id, key, self.options.recover && !is_stale && !is_kept),
        };
        let Some(mut recall) = recall else { return };
        let is_same = if recall.is_adoptable { self.upgrade(id, key, &mut recall) && !is_stale } else { is_same };
        let reasons = self.present().reasons(id, key, is_same, &self.cache.past(&self.graph[id].name, &recall));
        if reasons.is_empty() {
            return self.keep(id, Phase::Skipped);
        }
        self.consider_departed(id, &mut recall);
        let may_restore = self.options.recover
            && !is_stale
            && !reasons.iter().any(Reason::demands_a_run)
            && self.cache.due(&self.graph[id].name).is_none();
        let candidates = if may_restore { &recall.candidates[..] } else { &[] };
        let own = recall.record.iter().filter(|own| own.head.key == key && own.head.change == change);
        if !self.has_hashes(id, candidates.iter().flat_map(|past| keys_of(&past.head)).collect()) {
            return self.cache.set_recall(id, recall);
        }
        let is_feeding_the_load = self.is_feeding_the_load(id, &reasons);
        let nameless = self.is_making().then(|| self.present().nameless_key(id)).flatten();
        self.fingerprints.decide(id, Decision { key, nameless, known: self.present().known(id), change, reasons });
        if is_feeding_the_load && self.adopt_fingerprint(id).is_ok() {
            self.fingerprints.take_decision(id);
            return self.keep(id, Phase::Skipped);
        }
        if self.options.purpose == Purpose::Accept && self.request.names(self.members(), id) {
            self.accept(id);
        } else if let Some(past) = candidates
            .iter()
            .find(|past| self.present().holds(id, &past.head) || self.is_only_renamed(id, past, &recall))
        {
            self.restore(id, past);
        } else if may_restore && (self.restore_files(id, own.chain(candidates)) || self.take_shared(id, key, change)) {
            // It has its result, or is decided again if that does not come.
        } else if self.is_making() {
            self.launch(id);
        } else {
            self.leave_stale(id);
        }
    }

    /// What the store knows of an outdated step. `None` if the step now waits for that.
    fn recall(&mut self, id: Id, key: Hash, may_restore: bool) -> Option<Recall> {
        let earlier_name = self.members().earlier_name(id, key).cloned();
        let wants_history = may_restore && (self.cache.has_history() || !self.cache.is_empty());
        if self.graph[id].head.is_none() && !wants_history {
            return Some(Recall::default());
        }
        self.cache.take_recall(id, key).or_else(|| {
            let departed = wants_history.then(|| self.departed_members(id)).flatten();
            let (present, step) = (self.present(), &self.graph[id]);
            let nameless = wants_history.then(|| present.nameless_key(id)).flatten();
            let code = step.head.as_ref().filter(|head| head.key != key).map(|_| present.owned_code(id));
            let request = RecallRequest {
                name: step.name.clone(),
                earlier_name,
                key,
                change: present.change(id),
                code,
                wants_history,
                nameless,
                departed,
            };
            self.reads.request(Read::Recall(id, request));
            self.graph.pause(id, 1);
            None
        })
    }

    /// Keeps a result that is current but for a new `key` option or secret.
    fn adopt_former_key(&mut self, id: Id) {
        let present = self.present();
        if !present.has_former_key(id) {
            return;
        }
        let ((key, is_stale), known) = (present.key(id), present.known(id));
        let Some(mut record) = self.cache.record(&self.graph[id].name).filter(|_| !is_stale) else {
            return;
        };
        (record.head.key, record.detail.known) = (key, known);
        if self.writes() {
            record.detail.code = self.put_code(id);
            self.present().set_nameless_key(id, &mut record);
            self.cache.adopt(&self.graph[id].name, &record);
        }
        self.graph.set_head(id, record.head);
    }

    pub(super) fn restore(&mut self, id: Id, past: &Record) {
        let past = &self.under_present_names(id, past);
        if self.writes() {
            self.cache.replace_record(&self.graph[id], past);
        }
        self.graph.set_head(id, past.head.clone());
        self.keep(id, Phase::Recovered);
    }

    /// Settles a step that has a result without running.
    fn keep(&mut self, id: Id, phase: Phase) {
        let earlier = self.passes.outcome(&self.graph[id].name).filter(|_| phase == Phase::Skipped);
        if self.is_making() {
            if let Err(error) = self.claim_files(id) {
                return self.fail_unrun(id, error.into_failure("file"));
            }
            self.cache.mark_done(&self.graph[id].name);
            let saved = self.graph[id].head.as_ref().filter(|_| earlier != Some(Phase::Built));
            self.totals.count_saved(saved.map_or(0.0, |head| head.seconds));
            if phase == Phase::Recovered {
                self.fingerprints.take_decision(id);
                let remote = self.sharing.is_taken(id).then_some(true);
                self.emit(id, |subject| Event::Recovered { subject, remote });
            } else if self.options.verbose && earlier.is_none() {
                self.emit(id, |subject| Event::Skipped { subject });
            }
        } else if self.options.purpose == Purpose::Pull {
            self.cache.mark_done(&self.graph[id].name);
            self.fetch_for_offline(id);
        }
        self.graph.settle(id, earlier.unwrap_or(phase));
    }

    fn launch(&mut self, id: Id) {
        let unusable = self.members().reaches(id).iter().flat_map(|reach| reach.inputs()).find_map(|input| {
            let missing = || missing_input(self.plan.name(self.graph[id].declaration), input).into_failure("file");
            let unreadable = |error| Failure { place: input.place.clone(), ..failure("file", error) };
            let is_missing = self.hashes.hash(&input.key) == MISSING;
            self.hashes.error(&input.key).map(unreadable).or_else(|| is_missing.then(missing))
        });
        match unusable {
            Some(failure) => self.excuse_or_fail(id, failure, 0.0, self.no_attempt(id)),
            None if !self.open_shared_files(id) => self.defer(id),
            None if self.set_shared_files_aside(id) => {}
            None => self.enqueue_when_supplied(id),
        }
    }

    /// In a survey: the step would run, so its outputs are not known.
    pub(super) fn leave_stale(&mut self, id: Id) {
        let declared = self.members().reaches(id).into_iter().flat_map(|reach| reach.outputs());
        let recorded = self.graph[id].head.iter().flat_map(|head| &head.outputs).map(|output| output.name.clone());
        let outputs = declared.map(|output| output.key.clone()).chain(recorded).collect();
        self.claims.expect(outputs);
        if self.fingerprints.reasons(id).iter().any(|it| it.is_certain) {
            self.foresee_sources(id);
            self.open_shared_files(id);
        }
        self.graph.settle(id, Phase::Stale);
    }

    fn run_slicer(&mut self, id: Id) {
        let (key, known) = (self.present().key(id).0, self.present().known(id));
        self.fingerprints.decide(id, Decision { key, known, ..Decision::default() });
        if self.graph.needs(id).any(|need| self.graph[need].head.is_none()) {
            self.graph.settle(id, Phase::Stale);
        } else {
            self.launch(id);
        }
    }

    pub(super) fn read_items(&mut self, id: Id) {
        let value = self.graph[id].head.as_ref().map(|head| head.value.clone()).unwrap_or_default();
        self.reads.request(Read::Items(id, value));
        self.graph.pause(id, 1);
    }

    pub(super) fn take_items(&mut self, id: Id, items: Option<Items>) {
        match items {
            Some(items) => {
                self.families.set_items(id, items);
                // In a survey, the items of an outdated array stand in for those to come.
                self.graph.settle(id, if self.present().key(id).1 { Phase::Stale } else { Phase::Skipped });
            }
            None if self.graph[id].phase == Phase::Running => {
                self.fail_unrun(id, failure("value", "The items of its axis could not be read back."))
            }
            None => self.run_slicer(id),
        }
    }
}
