use std::sync::atomic::{AtomicU32, Ordering};

use rmake_store::{Error, Head, Run};

use crate::*;

#[test]
fn records_outlive_the_store_under_any_name() {
    let (_folder, store) = held();
    let long = "n".repeat(10_000);
    let names = ["a", "a\0", "a\0b", "ÿ", "../x", long.as_str()];
    let records: Vec<_> = (1..).zip(names).map(|(version, name)| build(&store, name, version, SMALL)).collect();
    store.close().unwrap();
    store.close().unwrap();

    let read = Store::read(store.dir()).unwrap().records().unwrap();
    assert_eq!(read.len(), names.len());
    for (name, record) in names.iter().zip(records) {
        assert_eq!(Head::decode(read.get(name).unwrap()).unwrap(), record.head);
        assert_eq!(Record::decode(read.get(name).unwrap()).unwrap(), record);
    }
    assert_eq!(read.get("b"), None);
}

#[test]
fn a_missing_folder_reads_as_empty_and_stays_missing() {
    let folder = TempDir::new().unwrap();
    let store = Store::read(&folder.path().join("none")).unwrap();
    assert!(store.records().unwrap().is_empty());
    assert_eq!(store.next_run().unwrap(), 1);
    assert!(!store.dir().exists());
}

#[test]
fn reading_and_a_run_that_writes_nothing_change_no_file() {
    let (_folder, store) = held();
    build(&store, "a", 1, MEDIUM);
    store.close().unwrap();
    let before = contents(store.dir());
    for open in [Store::read, Store::hold] {
        assert_eq!(versions(&open(store.dir()).unwrap(), "a", None), [1]);
    }
    assert_eq!(contents(store.dir()), before);
}

#[test]
fn a_second_holder_learns_who_the_first_is() {
    let (_folder, store) = held();
    let Err(Error::Locked(holder)) = Store::hold(&store.dir().join(".")) else { panic!("two holders") };
    assert_eq!(holder.pid, std::process::id());
    assert!(matches!(Store::destroy(store.dir()), Err(Error::Locked(_))));
    store.close().unwrap();
    assert!(Store::hold(store.dir()).is_ok());
}

#[test]
fn a_reader_beside_writers_sees_all_that_was_written_before_it_opened() {
    let folder = TempDir::new().unwrap();
    let written = AtomicU32::new(0);
    std::thread::scope(|scope| {
        let writer = scope.spawn(|| {
            for run in 1..=40 {
                let store = Store::hold(folder.path()).unwrap();
                build(&store, &format!("t{run}"), 1, SMALL);
                written.store(run, Ordering::SeqCst);
            }
        });
        while !writer.is_finished() {
            let at_least = written.load(Ordering::SeqCst) as usize;
            assert!(Store::read(folder.path()).unwrap().records().unwrap().len() >= at_least);
        }
    });
    let tables = contents(folder.path()).into_iter().filter(|(path, _)| path.extension().is_some_and(|it| it == "sst"));
    assert!(tables.count() < 16);
}

#[test]
fn a_newer_format_and_a_foreign_folder_are_refused_untouched() {
    for (file, text) in [("format", "rmake store 3\n"), ("format", "A4"), ("thesis.tex", "years")] {
        let folder = TempDir::new().unwrap();
        fs::write(folder.path().join(file), text).unwrap();
        let before = contents(folder.path());
        assert_eq!(Store::hold(folder.path()).err().unwrap().code(), rmake_store::ErrorCode::Store);
        assert_eq!(Store::read(folder.path()).err().unwrap().code(), rmake_store::ErrorCode::Store);
        assert_eq!(Store::destroy(folder.path()).unwrap_err().code(), rmake_store::ErrorCode::Store);
        assert_eq!(Store::verify(folder.path()).unwrap_err().code(), rmake_store::ErrorCode::Store);
        assert_eq!(contents(folder.path()), before);
    }
}

#[test]
fn runs_are_numbered_in_order() {
    let (_folder, store) = held();
    write(&store, |batch| [1, 256, 2].into_iter().for_each(|id| batch.put_run(id, &Run::default())));
    assert_eq!(store.next_run().unwrap(), 257);
}

#[test]
fn a_store_emptied_by_a_glob_starts_afresh() {
    let folder = TempDir::new().unwrap();
    fs::write(folder.path().join(".gitignore"), "*\n").unwrap();
    build(&Store::hold(folder.path()).unwrap(), "a", 1, SMALL);
    assert_eq!(versions(&Store::read(folder.path()).unwrap(), "a", None), [1]);
}

#[test]
fn a_store_without_its_marker_says_how_to_restore_it() {
    let (_folder, store) = held();
    build(&store, "a", 1, SMALL);
    store.close().unwrap();
    fs::write(store.dir().join("format"), "").unwrap();
    assert!(Store::hold(store.dir()).err().unwrap().hint().unwrap().contains("`rmake store 2`"));
}
