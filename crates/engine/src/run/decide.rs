//! The rebuild decision: keep the result, restore an earlier one, or run.

use rmake_hash::Hash;
use rmake_store::Record;

use super::journal::Event;
use super::looks::keys_of;
use super::options::Purpose;
use super::state::State;
use super::step::{Id, Kind, Phase, Work};
use crate::files::MISSING;
use crate::plan::missing_input;
use crate::plan::spec::{Memory, Mode};
use crate::reason::{Reason, Rule};
use crate::table::Table;
use crate::task::failure;

/// At most this many earlier results with the right key are examined.
const CANDIDATES: usize = 20;

/// What a declaration's trigger functions gave.
pub struct Triggered {
    pub step: Id,
    pub condition: Option<bool>,
    pub change: Option<Hash>,
    /// In a survey: why they could not be evaluated.
    pub doubt: Option<String>,
}

impl Triggered {
    pub fn new(step: Id) -> Self {
        Self { step, condition: None, change: None, doubt: None }
    }
}

impl State {
    pub fn evaluate_trigger(&mut self, id: Id) {
        let reach = self.plan.trigger_reach(self[id].declaration);
        let target = reach.targets.iter().find(|&&target| self[target].is_stale()).map(|&target| &*self[target].name);
        let file = reach.inputs().iter().map(|input| input.key.as_str()).find(|key| self.claims.is_unwritten(key));
        match target.or(file) {
            Some(name) => self.doubt_trigger(id, format!("its trigger reads {name}, which may change")),
            None => self.enqueue(id),
        }
    }

    pub fn doubt_trigger(&mut self, id: Id, doubt: String) {
        self.triggers.insert(self[id].declaration, Triggered { doubt: Some(doubt), ..Triggered::new(id) });
        self.settle(id, Phase::Stale);
    }

    pub fn decide(&mut self, id: Id) {
        let inputs = self.reaches(id).into_iter().flat_map(|reach| reach.inputs()).map(|input| input.key.clone());
        let keys = inputs.chain(self[id].head.iter().flat_map(|head| keys_of(head))).collect();
        if !self.has_looked(id, keys) {
            return;
        }
        let (key, is_stale) = self.key(id);
        let is_same = self[id].head.as_ref().is_some_and(|head| head.key == key && self.holds(id, head));
        if matches!(self[id].kind, Kind::Slicer(_)) {
            return self.decide_slicer(id, key, is_same);
        }
        let reasons = self.reasons(id, key, is_same && !is_stale, is_stale);
        if reasons.is_empty() {
            return self.keep(id, Phase::Skipped);
        }
        let change = self.triggers.get(&self[id].declaration).and_then(|triggered| triggered.change);
        let may_recover = !is_stale && !reasons.iter().any(|reason| matches!(reason.kind, "forced" | "condition"));
        self[id].work = Some(Box::new(Work { key, known: self.known(id), change, reasons, attempts: 0 }));
        if self.options.purpose == Purpose::Accept && self.is_named(id) {
            self.accept(id);
        } else if !(may_recover && self.try_recovery(id, key, change)) {
            if self.is_making() { self.launch(id) } else { self.leave_stale(id) }
        }
    }

    /// Why the step runs, by the rules of its trigger, in their order.
    fn reasons(&mut self, id: Id, key: Hash, is_same: bool, is_stale: bool) -> Vec<Reason> {
        if let Some(reason) = self.necessity(id, key) {
            return vec![reason];
        }
        let declaration = self[id].declaration;
        let (trigger, triggered) = (&self.plan.settings(declaration).trigger, self.triggers.get(&declaration));
        let about = |kind, message: &str| Reason::new(kind, &**self.plan.name(declaration), message);
        let mut own = Vec::new();
        match (trigger.mode, triggered.and_then(|triggered| triggered.condition).or(trigger.condition)) {
            (Mode::Or | Mode::Only, Some(true)) => return vec![about("condition", "its condition is true")],
            (Mode::And | Mode::Only, Some(false)) => return own,
            _ => {}
        }
        if let Some(doubt) = triggered.and_then(|triggered| triggered.doubt.as_ref()) {
            own.push(Reason { is_certain: false, ..about("condition", doubt) });
            if trigger.mode != Mode::Or {
                return own;
            }
        }
        let change = triggered.and_then(|triggered| triggered.change);
        if change.is_some() && self[id].head.as_ref().is_some_and(|head| head.change != change) {
            own.push(about("change", "its change trigger gave a new result"));
        }
        if is_same {
            return own;
        }
        let (command, depends, file) = (trigger.command, trigger.depends, trigger.file);
        let mut reasons = self.differences(id, key, is_stale);
        reasons.retain(|reason| match reason.rule() {
            Rule::Command => command,
            Rule::Depends => depends,
            Rule::File => file,
        });
        reasons.append(&mut own);
        reasons.sort_by_key(|reason| !reason.is_certain);
        reasons
    }

    fn decide_slicer(&mut self, id: Id, key: Hash, is_same: bool) {
        if is_same && self.open_table(id) {
            return self.settle_slicer(id);
        }
        self[id].work = Some(Box::new(Work { key, known: self.known(id), ..Work::default() }));
        if self.needed_by(id).any(|need| self[need].head.is_none()) {
            self.settle(id, Phase::Stale);
        } else {
            self.launch(id);
        }
    }

    pub fn open_table(&mut self, id: Id) -> bool {
        let Some(head) = &self[id].head else { return false };
        let table =
            self.values.open(&head.value, Memory::Autoclean).and_then(|reader| Table::read(&head.value, reader));
        table.map(|table| self.tables.insert(id, table)).is_ok()
    }

    /// In a survey, the items of an outdated array stand in for those to come.
    pub fn settle_slicer(&mut self, id: Id) {
        let is_stale = self.key(id).1;
        self.settle(id, if is_stale { Phase::Stale } else { Phase::Skipped });
    }

    /// Settles a step that has a result without running.
    pub fn keep(&mut self, id: Id, phase: Phase) {
        if self.is_making() {
            if let Err(error) = self.claim_files(id) {
                return self.fail_unrun(id, error.into_failure("file"));
            }
            self.clear_failure(id);
            self[id].work = None;
            self.totals.saved += self[id].head.as_ref().map_or(0.0, |head| f64::from(head.seconds));
            if phase == Phase::Recovered {
                self.emit(id, Event::Recovered);
            } else if self.options.verbose {
                self.emit(id, Event::Skipped);
            }
        }
        self.settle(id, phase);
    }

    /// True if an earlier result was restored, or if the step now waits for files that say whether one can be.
    fn try_recovery(&mut self, id: Id, key: Hash, change: Option<Hash>) -> bool {
        if !self.options.recover || !self.has_history {
            return false;
        }
        let fits = |past: &Record| past.head.key == key && past.head.change == change && !past.detail.cleaned;
        let history = self.store.history(&self[id].name).unwrap_or_default();
        let candidates: Vec<_> = history.into_iter().filter(fits).take(CANDIDATES).collect();
        if !self.has_looked(id, candidates.iter().flat_map(|past| keys_of(&past.head)).collect()) {
            return true;
        }
        let is_sound = |past: &Record| self.holds(id, &past.head) && self.store.open_value(&past.head.value).is_ok();
        let Some(record) = candidates.into_iter().find(is_sound) else { return false };
        if self.is_making() {
            self.replace_record(id, &record);
        }
        self[id].head = Some(Box::new(record.head));
        self.keep(id, Phase::Recovered);
        true
    }

    fn launch(&mut self, id: Id) {
        let unusable = self.reaches(id).iter().flat_map(|reach| reach.inputs()).find_map(|input| {
            let missing = || missing_input(self.plan.name(self[id].declaration), input).into_failure("file");
            let unreadable = |error| rmake_store::Failure { place: input.place.clone(), ..failure("file", error) };
            self.looks
                .error(&input.key)
                .map(unreadable)
                .or_else(|| (self.looks.hash(&input.key) == MISSING).then(missing))
        });
        match unusable {
            Some(failure) => self.fail_unrun(id, failure),
            None => self.enqueue(id),
        }
    }

    pub fn leave_stale(&mut self, id: Id) {
        let declared = self.reaches(id).into_iter().flat_map(|reach| reach.outputs()).map(|output| output.key.clone());
        let recorded = self[id].head.iter().flat_map(|head| &head.outputs).map(|output| output.name.clone());
        let outputs: Vec<_> = declared.chain(recorded).collect();
        self.claims.expect(outputs);
        self.settle(id, Phase::Stale);
    }
}
