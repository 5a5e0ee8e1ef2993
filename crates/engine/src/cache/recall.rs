//! Reads what the store knows about an outdated step. This is disk work, so it is done outside the run's lock.

use std::sync::Arc;

use parking_lot::Mutex;
use rmake_hash::Hash;
use rmake_store::{Head, Record, Records, Store};
use rustc_hash::FxHashSet;

use super::StoreSnapshot;
use super::littered::LitteredFolders;
use crate::family::KeyedNames;
use crate::fingerprint::{AFTER_RELEASE, Code, Explainer, Reason, Upgrader, is_from_release};
use crate::plan::Plan;

/// At most this many earlier results with the right key are examined.
const CANDIDATES: usize = 20;

pub struct RecallRequest {
    pub name: Arc<str>,
    /// Another name that has a result with this key.
    pub earlier_name: Option<Arc<str>>,
    pub key: Hash,
    pub change: Option<Hash>,
    /// Present if the step's record has another key, so that its code may have changed.
    pub code: Option<Code>,
    pub wants_history: bool,
}

#[derive(Default)]
pub struct Recall {
    /// The key that was asked about.
    pub key: Hash,
    pub record: Option<Record>,
    pub code_changes: Vec<Reason>,
    /// Whether rmake 0.1 wrote the record, for the code that the step has now.
    pub is_adoptable: bool,
    /// Earlier results with the step's key and a value that is sound or absent, the latest first. Their facts are not checked.
    pub candidates: Vec<Record>,
}

pub struct Recaller {
    plan: Arc<Plan>,
    store: Arc<Store>,
    records: Arc<Records>,
    explainer: Mutex<Explainer>,
    upgrader: Mutex<Upgrader>,
    littered: LitteredFolders,
}

impl Recaller {
    pub fn new(plan: Arc<Plan>, snapshot: &StoreSnapshot) -> Self {
        Self {
            littered: LitteredFolders::new(&plan.root, snapshot.store.dir()),
            plan,
            store: snapshot.store.clone(),
            records: snapshot.records.clone(),
            explainer: Mutex::default(),
            upgrader: Mutex::default(),
        }
    }

    pub fn recall(&self, request: &RecallRequest) -> Recall {
        let mut record = self.records.get(&request.name).and_then(|bytes| Record::decode(bytes).ok());
        let nodes = |hash| self.store.node(hash).ok().flatten();
        let is_adoptable = record.as_ref().is_some_and(|Record { detail, .. }| {
            let is_same = |code| self.upgrader.lock().is_same(&self.plan.capture, code, &detail.code, &nodes);
            detail.code.kind & AFTER_RELEASE == 0 && request.code.as_ref().is_none_or(is_same)
        });
        record.iter_mut().filter(|_| is_adoptable).for_each(|record| self.littered.renew(record));
        let code_changes = match (&request.code, &record) {
            (Some(code), Some(old)) if !is_adoptable => {
                self.explainer.lock().explain(&self.plan, code, &old.detail.code, &nodes)
            }
            _ => Vec::new(),
        };
        let candidates = if request.wants_history { self.candidates(request) } else { Vec::new() };
        Recall { key: request.key, record, code_changes, is_adoptable, candidates }
    }

    /// The names of a family's members under which these keys have a result, current or past.
    pub fn keyed_names(&self, family: &str, keys: &[Option<Hash>]) -> KeyedNames {
        let (prefix, mut found) = (format!("{family}_"), KeyedNames::default());
        let mut wanted: FxHashSet<Hash> = keys.iter().flatten().copied().collect();
        let records = || self.records.iter().filter(|(name, _)| name.starts_with(&prefix));
        for (name, head) in records().filter_map(|(name, bytes)| Some((name, Head::decode(bytes).ok()?))) {
            found.extend(wanted.take(&head.key).map(|key| (key, name.into())));
        }
        for (name, _) in records() {
            if wanted.is_empty() {
                break;
            }
            let history = self.store.history(name).unwrap_or_default();
            found.extend(history.iter().filter_map(|past| wanted.take(&past.head.key)).map(|key| (key, name.into())));
        }
        found
    }

    fn candidates(&self, RecallRequest { name, earlier_name, key, change, .. }: &RecallRequest) -> Vec<Record> {
        let fits = |past: &Record| past.head.key == *key && past.head.change == *change && !past.detail.cleaned;
        let history = self.store.history(name).unwrap_or_default();
        let elsewhere = earlier_name.iter().flat_map(|name| {
            let current = self.records.get(name).and_then(|bytes| Record::decode(bytes).ok());
            current.into_iter().chain(self.store.history(name).unwrap_or_default())
        });
        let mut fitting: Vec<_> = history.into_iter().chain(elsewhere).filter(fits).take(CANDIDATES).collect();
        // A result that lacks facts would fit every state of the files that an observed one is known to read.
        let is_observed = |record: &Record| record.head.is_fully_observed() && !is_from_release(record);
        let current = || self.records.get(name).and_then(|bytes| Record::decode(bytes).ok()).filter(fits);
        if !fitting.iter().all(is_observed)
            && (fitting.iter().any(is_observed) || current().is_some_and(|it| is_observed(&it)))
        {
            fitting.retain(is_observed);
        }
        let is_absent = |past: &Record| matches!(self.store.absent(past.head.value.hash), Ok(Some(_)));
        fitting.into_iter().filter(|past| self.store.open_value(&past.head.value).is_ok() || is_absent(past)).collect()
    }
}
