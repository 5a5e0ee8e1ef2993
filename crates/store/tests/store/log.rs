use rmake_hash::Hash;
use rmake_store::{Fact, FactKind, GcOptions, Lists, LogEntry, LoggedFile, NamelessKey};

use super::*;

fn files(count: u32, changed: u32) -> Vec<LoggedFile> {
    (0..count).map(|at| LoggedFile { name: format!("{at}.sql"), hash: Hash((at == changed).into()) }).collect()
}

fn log_run(store: &Store, run: u32, text: &str) -> Hash {
    let hash = rmake_hash::bytes(text.as_bytes());
    write(store, |batch| {
        let code = store.put_list(&[LoggedFile { name: "plan.ts".into(), hash }], |file| &file.name, batch).unwrap();
        batch.put_text(hash, text);
        batch.put_run(run, &Default::default());
        batch.put_log_entry(run, &LogEntry { lists: Some(Lists { code, ..Lists::default() }), ..LogEntry::default() });
    });
    hash
}

#[test]
fn lists_share_what_is_alike() {
    let (_folder, store) = held();
    write(&store, |batch| _ = store.put_list(&files(10_000, 1), |file| &file.name, batch).unwrap());
    let mut batch = Batch::default();
    let list = store.put_list(&files(10_000, 2), |file| &file.name, &mut batch).unwrap();
    assert!((1..=2).contains(&batch.len()));
    store.write(batch).unwrap();
    assert_eq!(store.list::<LoggedFile>(&list).unwrap(), files(10_000, 2));
}

#[test]
fn gc_keeps_every_entry_and_the_lists_of_runs_that_have_results() {
    let (_folder, store) = held();
    let texts = [log_run(&store, 1, "one"), log_run(&store, 2, "two"), log_run(&store, 3, "three")];
    let mut record = result(&store, 1, SMALL);
    record.detail.attempt.run = 1;
    commit(&store, "a", &record);
    store.gc(GcOptions::default()).unwrap();
    let kept: Vec<_> = store.log().unwrap().into_iter().map(|(run, entry)| (run, entry.lists.is_some())).collect();
    assert_eq!(kept, [(3, true), (2, false), (1, true)]);
    assert_eq!(texts.map(|hash| store.text(hash).unwrap().is_some()), [true, false, true]);
}

#[test]
fn a_record_may_end_before_its_nameless_key() {
    let mut record = Record::default();
    let bytes = record.encode();
    for bytes in [&bytes[..], &bytes[..bytes.len() - 1]] {
        assert_eq!((Record::decode(bytes).unwrap(), NamelessKey::of_record(bytes)), (record.clone(), None));
    }
    record.detail.nameless = Some(NamelessKey::new(Hash(7)));
    assert_eq!(NamelessKey::of_record(&record.encode()), record.detail.nameless);
    assert_eq!(Record::decode(&record.encode()).unwrap(), record);
}

#[test]
fn a_rename_moves_members_their_history_and_those_named_after_them() {
    let (_folder, store) = held();
    build(&store, "fit_a", 9, SMALL);
    build_family(&store, "fit", &["fit_a", "fit_b"]);
    let mut follower = result(&store, 5, SMALL);
    follower.detail.role = Role::of(Some("score"));
    follower.detail.known.push(Fact { kind: FactKind::Target, name: "fit_a".into(), hash: Hash(1) });
    commit(&store, "score_fit_a_fit", &follower);
    build(&store, "model_b", 7, SMALL);

    assert_eq!(store.rename("fit", "model", |_, _, _| {}).unwrap().len(), 4);
    assert_eq!(versions(&store, "model", None), [1, 2]);
    assert_eq!(versions(&store, "score_model_a_fit", None), [5]);
    assert_eq!(["model_a", "model_b"].map(|name| store.history(name).unwrap()[0].head.value.inline[0]), [9, 7]);
    assert_eq!(store.unknown(&["fit".into(), "fit_a".into()]).unwrap().len(), 2);

    store.rename("model", "final", |_, _, _| {}).unwrap();
    let mut name = "fit_a".to_owned();
    store.renames().unwrap().follow(0, &mut name);
    assert_eq!(name, "final_a");
}
