//! The results of names that have left the plan, by their nameless keys. This is disk work.

use std::sync::{Arc, OnceLock};

use parking_lot::Mutex;
use rmake_store::{NamelessKey, Records, Results, Role, Store};
use rustc_hash::FxHashMap;

use crate::plan::Plan;

/// Among more names than this, only current results are looked for.
const MOST_HISTORIES: usize = 5000;
/// A step is offered the results of at most this many names.
const OFFERS: usize = 16;

/// Some names that have left the plan. They are indexed when a step first asks.
#[derive(Default)]
pub struct Departed {
    /// `None` stands for the targets and the whole families that the plan no longer has.
    members: Option<(Arc<str>, Vec<String>)>,
    /// For each key, the names in the order of their reversed text.
    index: OnceLock<FxHashMap<NamelessKey, Vec<String>>>,
    /// What each name had before this run moved any of it.
    results: Mutex<FxHashMap<String, Arc<Results>>>,
}

impl Departed {
    /// Those of `names` that were members of `family`.
    pub fn members(family: Arc<str>, names: Vec<String>) -> Self {
        Self { members: Some((family, names)), ..Self::default() }
    }

    fn names<'a>(&'a self, plan: &Plan, records: &'a Records) -> Vec<(&'a str, &'a [u8])> {
        let Some((own, names)) = &self.members else {
            let has_left = |(name, bytes): &(&str, &[u8])| {
                plan.find(name).is_none()
                    && match Role::of_record(bytes) {
                        Some(Role::Member { family }) => {
                            plan.find(&family).is_none_or(|id| plan.get(id).shape.is_none())
                        }
                        role => role == Some(Role::Target),
                    }
            };
            return records.iter().filter(has_left).collect();
        };
        let stored = names.iter().filter_map(|name| Some((name.as_str(), records.get(name)?)));
        stored
            .filter(|(_, bytes)| matches!(Role::of_record(bytes), Some(Role::Member { family }) if family == **own))
            .collect()
    }

    fn index(&self, plan: &Plan, records: &Records, store: &Store) -> FxHashMap<NamelessKey, Vec<String>> {
        let mut names = self.names(plan, records);
        names.sort_unstable_by(|a, b| a.0.bytes().rev().cmp(b.0.bytes().rev()));
        let mut index = FxHashMap::<_, Vec<String>>::default();
        for (name, bytes) in &names {
            let past =
                if names.len() <= MOST_HISTORIES { store.past_keys(name).unwrap_or_default() } else { Vec::new() };
            for key in NamelessKey::of_record(bytes).into_iter().chain(past) {
                let known = index.entry(key).or_default();
                known.extend(known.last().is_none_or(|last| last != name).then(|| name.to_string()));
            }
        }
        index
    }

    /// The results of the names that have had this key. Those that end most like `name` come first, so that twins and
    /// repeated members each find their own.
    pub fn offers(
        &self,
        name: &str,
        key: NamelessKey,
        plan: &Plan,
        records: &Records,
        store: &Store,
    ) -> Vec<Arc<Results>> {
        let Some(names) = self.index.get_or_init(|| self.index(plan, records, store)).get(&key) else {
            return Vec::new();
        };
        let at = names.partition_point(|other| other.bytes().rev().lt(name.bytes().rev()));
        let mut near: Vec<_> = names[at.saturating_sub(OFFERS)..names.len().min(at + OFFERS)].iter().collect();
        let shared = |other: &str| other.bytes().rev().zip(name.bytes().rev()).take_while(|(a, b)| a == b).count();
        near.sort_by_key(|other| std::cmp::Reverse(shared(other)));
        let results = |name: &String| {
            let mut known = self.results.lock();
            if !known.contains_key(name) {
                known.insert(name.clone(), Arc::new(store.results(name).ok()?));
            }
            known.get(name).cloned()
        };
        near.into_iter().take(OFFERS).filter_map(results).collect()
    }
}
