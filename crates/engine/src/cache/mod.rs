//! Current and past results, and the changes that a run has yet to write. It answers: is there a result for this?

mod departed;
mod littered;
mod outputs;
mod push;
mod recall;
mod snapshot;
mod storage;
#[cfg(test)]
mod tests;
mod values;

use std::sync::Arc;

use rmake_hash::Hash;
use rmake_store::{Absent, Batch, Cause, Failed, Head, Record, Records, Results, Stored};
use rustc_hash::{FxHashMap, FxHashSet};

pub use departed::Departed;
pub use outputs::{Outputs, SetAside, Shared, leaks};
pub use push::{Pushable, Pushed, Withholding};
pub use recall::{Recall, RecallRequest, Recaller};
pub use snapshot::StoreSnapshot;
pub use storage::Storage;
pub use values::{Home, Values};

use crate::fingerprint::{AFTER_RELEASE, Past};
use crate::graph::{Id, Kind, Step};
use crate::plan::capture::{Capture, Ref};

/// Changes that reach the store together.
#[derive(Default)]
pub struct Unwritten {
    pub batch: Batch,
    /// The values in `batch`, which stay in memory until it is written.
    pub pinned: Vec<Hash>,
    has_due: bool,
}

/// None of its methods touches the disk.
pub struct Cache {
    /// The records as they were when the run began.
    records: Arc<Records>,
    failures: FxHashSet<String>,
    /// The names that must run whatever their records say. A family's name stands for members that are not known yet.
    due: FxHashMap<String, Cause>,
    has_history: bool,
    recalls: FxHashMap<Id, Box<Recall>>,
    /// The steps whose records rmake 0.1 wrote.
    released: FxHashSet<Id>,
    unwritten: Unwritten,
    run: u32,
    /// The versions of this run, until a record first refers to it.
    versions: Option<rmake_store::Run>,
    /// The nodes and sources that this run has stored.
    nodes: FxHashSet<Hash>,
    sources: FxHashSet<Hash>,
}

impl Cache {
    pub fn new(snapshot: StoreSnapshot, versions: rmake_store::Run) -> Self {
        let StoreSnapshot { records, failures, due, has_history, run, .. } = snapshot;
        let (recalls, unwritten, nodes, sources) = Default::default();
        Self {
            records,
            failures,
            due,
            has_history,
            recalls,
            released: FxHashSet::default(),
            unwritten,
            run,
            versions: Some(versions),
            nodes,
            sources,
        }
    }

    pub fn head(&self, name: &str) -> Option<Head> {
        Head::decode(self.records.get(name)?).ok()
    }

    /// The head of a step's record, as the step is opened.
    pub fn open(&mut self, id: Id, name: &str) -> Option<Head> {
        let (head, kind) = Head::decode_with_code_kind(self.records.get(name)?)?;
        if kind.is_some_and(|kind| kind & AFTER_RELEASE == 0) {
            self.released.insert(id);
        }
        Some(head)
    }

    pub fn is_released(&self, id: Id) -> bool {
        !self.released.is_empty() && self.released.contains(&id)
    }

    /// Puts an adopted record in the place of the step's. It is the same result, so none goes into the history.
    pub fn adopt(&mut self, name: &str, record: &Record) {
        self.unwritten.batch.put_record(name, &record.encode());
    }

    pub fn record(&self, name: &str) -> Option<Record> {
        Record::decode(self.records.get(name)?).ok()
    }

    pub fn has_record(&self, name: &str) -> bool {
        self.records.get(name).is_some()
    }

    /// The names that had a record when the run began.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.records.iter().map(|(name, _)| name)
    }

    pub fn is_empty(&self) -> bool {
        self.records.is_empty()
    }

    pub fn has_history(&self) -> bool {
        self.has_history
    }

    pub fn has_failed(&self, name: &str) -> bool {
        self.failures.contains(name)
    }

    pub fn due(&self, name: &str) -> Option<&Cause> {
        self.due.get(name)
    }

    pub fn all_due(&self) -> Vec<(String, Cause)> {
        self.due.clone().into_iter().collect()
    }

    /// The name stays due, in later runs too, until it has a new result.
    pub fn mark_due(&mut self, name: &str, cause: Cause) {
        self.unwritten.batch.put_due(name, &cause);
        self.unwritten.has_due = true;
        self.due.insert(name.into(), cause);
    }

    /// Whether a kill just now would forget that a name is due.
    pub fn has_unwritten_due(&self) -> bool {
        self.unwritten.has_due
    }

    pub fn clear_due(&mut self, name: &str) {
        if !self.due.is_empty() && self.due.remove(name).is_some() {
            self.unwritten.batch.remove_due(name);
        }
    }

    /// Notes that the name has a good result, so that it is neither failed nor due.
    pub fn mark_done(&mut self, name: &str) {
        self.clear_due(name);
        if !self.failures.is_empty() && self.failures.remove(name) {
            self.unwritten.batch.remove_failure(name);
        }
    }

    pub fn put_failure(&mut self, name: &str, failed: &Failed) {
        self.unwritten.batch.put_failure(name, failed);
    }

    pub fn set_recall(&mut self, id: Id, recall: Recall) {
        self.recalls.insert(id, Box::new(recall));
    }

    /// What was recalled for the step, if it still has this key.
    pub fn take_recall(&mut self, id: Id, key: Hash) -> Option<Recall> {
        self.recalls.remove(&id).map(|recall| *recall).filter(|recall| recall.key == key)
    }

    /// What the store says of a step, beside the head of its record.
    pub fn past<'a>(&'a self, name: &str, recall: &'a Recall) -> Past<'a> {
        Past {
            record: recall.record.as_ref(),
            code_changes: &recall.code_changes,
            has_failed: !self.failures.is_empty() && self.has_failed(name),
            due: if self.due.is_empty() { None } else { self.due(name) },
        }
    }

    /// The number of this run, which is stored with its versions once anything refers to it.
    pub fn run_number(&mut self) -> u32 {
        self.versions.take().iter().for_each(|versions| self.unwritten.batch.put_run(self.run, versions));
        self.run
    }

    /// Moves the record that the step had when the run began into its history.
    fn archive(&mut self, step: &Step) {
        // A family may have taken over the name of a target, whose record has a value.
        let is_result = match step.kind {
            Kind::Gather => step.head.as_ref().is_some_and(|head| head.value != Stored::default()),
            kind => kind.is_shown(),
        };
        if let Some(old) = self.records.get(&step.name).filter(|_| is_result) {
            self.unwritten.batch.archive(&step.name, old);
        }
    }

    pub fn replace_record(&mut self, step: &Step, record: &Record) {
        self.archive(step);
        self.unwritten.batch.put_record(&step.name, &record.encode());
    }

    pub fn names_with_prefix<'a>(&'a self, prefix: &'a str) -> impl Iterator<Item = &'a str> {
        self.records.names_with_prefix(prefix)
    }

    /// Makes the results of a name that has left the plan the history of `name`.
    pub fn carry(&mut self, results: &Results, name: &str, family: Option<&str>) {
        let run = self.run_number();
        self.unwritten.batch.carry(results, name, family, run);
    }

    /// Forgets the list of a family whose members are being carried to `new`.
    pub fn carry_family(&mut self, old: &str, new: &str) {
        if matches!(
            self.records.get(old).and_then(rmake_store::Role::of_record),
            Some(rmake_store::Role::Family { .. })
        ) {
            self.unwritten.batch.remove_record(old);
        }
        self.unwritten.batch.put_rename(self.run, old, new);
    }

    /// Makes this a later pass of the run with that number.
    pub fn continue_run(&mut self, run: u32) {
        self.run = run;
    }

    /// Leaves the step without a current record. One that is not sound can never be restored.
    pub fn withdraw(&mut self, step: &Step, is_sound: bool) {
        if is_sound {
            self.archive(step);
        }
        self.unwritten.batch.remove_record(&step.name);
    }

    /// Like a due name, it is written before the next command starts.
    pub fn put_stamp_before_running(&mut self, key: &str, bytes: &[u8]) {
        self.unwritten.batch.put_stamp(key, bytes);
        self.unwritten.has_due = true;
    }

    /// Keeps the names of a listing, so that a later run can say which of them changed.
    pub fn put_listing(&mut self, hash: Hash, text: &str) {
        if self.sources.insert(hash) {
            self.unwritten.batch.put_source(hash, text);
        }
    }

    pub fn put_value(&mut self, hash: Hash, bytes: &[u8]) {
        self.unwritten.batch.put_value(hash, bytes);
        self.unwritten.pinned.push(hash);
    }

    pub fn put_absent(&mut self, hash: Hash, absent: &Absent) {
        self.unwritten.batch.put_absent(hash, absent);
    }

    pub fn remove_absent(&mut self, hash: Hash) {
        self.unwritten.batch.remove_absent(hash);
    }

    /// Stores the functions behind a command, so that a later run can say which of them changed.
    pub fn put_code(&mut self, capture: &Capture, command: Ref, extras: Vec<(&str, Ref)>) {
        let Self { unwritten: Unwritten { batch, .. }, nodes, sources, .. } = self;
        let mut put_source = |batch: &mut Batch, at| {
            let is_new = |source: &&str| !source.is_empty() && sources.insert(capture.own(at));
            if let Some(source) = capture.site(at).map(|site| site.source.as_str()).filter(is_new) {
                batch.put_source(capture.own(at), source);
            }
        };
        put_source(batch, command);
        let edges: Vec<_> = capture.edges(command).filter(|(_, to)| capture.is_explained(*to)).chain(extras).collect();
        capture.each_explained(&edges, |_, at| {
            let is_new = nodes.insert(capture.deep(at));
            if is_new {
                batch.put_node(capture.deep(at), &capture.describe(at, &[]));
                put_source(batch, at);
            }
            is_new
        });
    }

    pub fn unwritten_changes(&self) -> usize {
        self.unwritten.batch.len()
    }

    pub fn take_unwritten(&mut self) -> Unwritten {
        std::mem::take(&mut self.unwritten)
    }
}
