//! Reads what the store knows about an outdated step. This is disk work, so it is done outside the run's lock.

use std::sync::Arc;

use parking_lot::Mutex;
use rmake_hash::Hash;
use rmake_store::{Head, NamelessKey, Record, Records, Results, Store};
use rustc_hash::FxHashSet;

use super::littered::LitteredFolders;
use super::{Departed, StoreSnapshot};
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
    pub nameless: Option<NamelessKey>,
    /// The members that the step's family no longer has.
    pub departed: Option<Arc<Departed>>,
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
    /// The other names that some candidates come from. Those have only the step's nameless key.
    pub departed: Vec<Arc<Results>>,
}

pub struct Recaller {
    plan: Arc<Plan>,
    store: Arc<Store>,
    records: Arc<Records>,
    explainer: Mutex<Explainer>,
    upgrader: Mutex<Upgrader>,
    littered: LitteredFolders,
    departed: Departed,
    has_history: bool,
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
            departed: Departed::default(),
            has_history: snapshot.has_history,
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
        let departed = self.departed(request);
        let candidates =
            if request.wants_history { self.candidates(request, record.as_ref(), &departed) } else { Vec::new() };
        Recall { key: request.key, record, code_changes, is_adoptable, candidates, departed }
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

    fn departed(&self, request: &RecallRequest) -> Vec<Arc<Results>> {
        let Some(key) = request.nameless else { return Vec::new() };
        let sets = request.departed.as_deref().into_iter().chain([&self.departed]);
        sets.flat_map(|set| set.offers(&request.name, key, &self.plan, &self.records, &self.store)).collect()
    }

    fn candidates(&self, request: &RecallRequest, own: Option<&Record>, departed: &[Arc<Results>]) -> Vec<Record> {
        let RecallRequest { name, earlier_name, key, change, nameless, .. } = request;
        let is_alike = |past: &&Record| nameless.is_some() && past.detail.nameless == *nameless;
        let fits = |past: &&Record| past.head.change == *change && !past.detail.cleaned;
        let mut history = if self.has_history { self.store.history(name).unwrap_or_default() } else { Vec::new() };
        if let Some(name) = earlier_name {
            let current = self.records.get(name).and_then(|bytes| Record::decode(bytes).ok());
            let elsewhere = current.into_iter().chain(self.store.history(name).unwrap_or_default());
            history.extend(elsewhere.filter(|past| past.head.key == *key));
        }
        let renamed = own.filter(|own| own.head.key != *key).filter(is_alike);
        let earlier = renamed.into_iter().chain(history.iter().filter(|past| past.head.key == *key || is_alike(past)));
        let others =
            departed.iter().flat_map(|results| results.records().filter(is_alike).filter(fits).take(CANDIDATES));
        let mut fitting: Vec<_> = earlier.filter(fits).take(CANDIDATES).chain(others).cloned().collect();
        // A result that lacks facts would fit every state of the files that an observed one is known to read.
        let is_observed = |record: &Record| record.head.is_fully_observed() && !is_from_release(record);
        let current = own.filter(|own| own.head.key == *key).filter(fits);
        if fitting.iter().chain(current).any(is_observed) {
            fitting.retain(is_observed);
        }
        let is_absent = |past: &Record| matches!(self.store.absent(past.head.value.hash), Ok(Some(_)));
        fitting.into_iter().filter(|past| self.store.open_value(&past.head.value).is_ok() || is_absent(past)).collect()
    }
}
