//! Keys, facts and reasons. It answers: is this record current, and why not?

mod absences;
mod differences;
mod explain;
mod facts;
mod files;
mod nameless;
mod own_key;
mod reason;
mod seed;
#[cfg(test)]
mod tests;
mod triggers;
mod upgrade;

use std::cell::RefCell;
use std::path::PathBuf;

use rmake_hash::Hash;
use rmake_store::Fact;
use rustc_hash::FxHashMap;

pub use absences::{Absence, Absences};
pub use differences::Past;
pub use explain::{Code, Explainer};
pub use facts::Present;
pub use reason::{Earlier, Reason, ReasonKind};
pub use seed::seed_of;
pub use triggers::Triggered;
pub use upgrade::{AFTER_RELEASE, Upgrader, is_from_release};

use crate::family::Members;
use crate::files::{Claims, FileHashes};
use crate::graph::Id;
use crate::plan::capture::Nameless;

/// What was decided about a step that is outdated.
#[derive(Default)]
pub struct Decision {
    pub key: Hash,
    pub nameless: Option<rmake_store::NamelessKey>,
    pub known: Vec<Fact>,
    /// The result of the `change` trigger.
    pub change: Option<Hash>,
    pub reasons: Vec<Reason>,
}

pub struct Fingerprints {
    seed: i64,
    /// The store's folder of kept files. A value that holds its path depends on where the store is.
    kept_folder: PathBuf,
    decisions: FxHashMap<Id, Box<Decision>>,
    /// By declaration: the step that evaluates its trigger, and what that gave.
    triggers: FxHashMap<u32, (Id, Triggered)>,
    /// By family, and whether it is of the members that were left out: the hash of their names and axes.
    entries: RefCell<FxHashMap<(u32, bool), Hash>>,
    nameless: RefCell<Nameless>,
    absences: Absences,
}

impl Fingerprints {
    pub fn new(seed: i64, kept_folder: PathBuf) -> Self {
        let (decisions, triggers, entries, absences) = Default::default();
        Self { seed, kept_folder, nameless: RefCell::default(), decisions, triggers, entries, absences }
    }

    pub fn view<'a>(&'a self, members: Members<'a>, hashes: &'a FileHashes, claims: &'a Claims) -> Present<'a> {
        Present { members, hashes, claims, fingerprints: self }
    }

    pub fn absences(&self) -> &Absences {
        &self.absences
    }

    pub fn absences_mut(&mut self) -> &mut Absences {
        &mut self.absences
    }

    pub fn decision(&self, id: Id) -> Option<&Decision> {
        self.decisions.get(&id).map(Box::as_ref)
    }

    pub fn decide(&mut self, id: Id, decision: Decision) {
        self.decisions.insert(id, Box::new(decision));
    }

    pub fn take_decision(&mut self, id: Id) -> Decision {
        self.decisions.remove(&id).map(|decision| *decision).unwrap_or_default()
    }

    pub fn reasons(&self, id: Id) -> &[Reason] {
        self.decision(id).map_or(&[], |decision| &decision.reasons)
    }

    pub fn add_reason(&mut self, id: Id, reason: Reason) {
        self.decisions.entry(id).or_default().reasons.push(reason);
    }

    /// The step that evaluates a declaration's trigger. `add` makes it the first time.
    pub fn trigger_step(&mut self, declaration: u32, add: impl FnOnce() -> Id) -> Id {
        self.triggers.entry(declaration).or_insert_with(|| (add(), Triggered::default())).0
    }

    pub fn triggered(&self, declaration: u32) -> Option<&Triggered> {
        self.triggers.get(&declaration).map(|(_, triggered)| triggered)
    }

    pub fn set_triggered(&mut self, declaration: u32, triggered: Triggered) {
        self.triggers.entry(declaration).and_modify(|own| own.1 = triggered);
    }
}
