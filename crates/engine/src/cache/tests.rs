use std::path::Path;

use super::*;
use crate::family::Families;
use crate::fingerprint::{Reason, ReasonKind};
use crate::plan::Plan;
use crate::plan::sample::Sample;

fn plan() -> Arc<Plan> {
    let mut sample = Sample::default();
    sample.target("a", "", &[]);
    sample.plan()
}

/// Opens the store as a run would, and writes what `change` leaves in the cache.
fn run(dir: &Path, change: impl FnOnce(&mut Cache, &Step)) {
    let snapshot = StoreSnapshot::open(dir, true).unwrap();
    let store = snapshot.store().clone();
    let mut cache = Cache::new(snapshot, rmake_store::Run::default());
    change(&mut cache, &Families::with_graph(&plan()).1[0]);
    store.write(cache.take_unwritten().batch).unwrap();
}

fn record(key: u128) -> Record {
    let value = Stored { hash: rmake_hash::bytes(b"1"), size: 1, inline: b"1".into() };
    Record { head: Head { key: Hash(key), value, ..Head::default() }, ..Record::default() }
}

fn candidates(dir: &Path, key: u128) -> usize {
    let request = RecallRequest {
        departed: Default::default(),
        nameless: None,
        name: "a".into(),
        earlier_name: None,
        key: Hash(key),
        change: None,
        code: None,
        wants_history: true,
    };
    Recaller::new(plan(), &StoreSnapshot::open(dir, false).unwrap()).recall(&request).candidates.len()
}

#[test]
fn a_replaced_record_is_recalled_by_its_key() {
    let dir = tempfile::tempdir().unwrap();
    for key in [1, 2] {
        run(dir.path(), |cache, step| cache.replace_record(step, &record(key)));
    }
    assert_eq!([1, 3].map(|key| candidates(dir.path(), key)), [1, 0]);
}

#[test]
fn a_record_withdrawn_as_unsound_is_never_recalled() {
    let dir = tempfile::tempdir().unwrap();
    run(dir.path(), |cache, step| cache.replace_record(step, &record(1)));
    run(dir.path(), |cache, step| cache.withdraw(step, false));
    run(dir.path(), |cache, _| assert!(!cache.has_record("a")));
    assert_eq!(candidates(dir.path(), 1), 0);
}

#[test]
fn a_name_stays_due_across_runs_until_it_is_done() {
    let dir = tempfile::tempdir().unwrap();
    run(dir.path(), |cache, _| cache.mark_due("a", Reason::new(ReasonKind::Forced, "a", "it was forced").cause()));
    run(dir.path(), |cache, _| {
        assert!(cache.due("a").is_some());
        cache.mark_done("a");
    });
    run(dir.path(), |cache, _| assert!(cache.due("a").is_none()));
}
