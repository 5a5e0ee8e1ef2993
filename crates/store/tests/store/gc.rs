use rmake_hash::Hash;
use rmake_store::{Fact, FactKind, GcOptions, Node};

use crate::*;

#[test]
fn a_dry_run_counts_what_the_real_one_frees() {
    let (_folder, store) = held();
    let old = [build(&store, "a", 1, LARGE), build(&store, "a", 2, MEDIUM)];
    build(&store, "a", 3, LARGE);
    build(&store, "a", 4, LARGE);
    build(&store, "twin", 3, LARGE);

    let dry = store.gc(GcOptions { dry_run: true, ..GcOptions::default() }).unwrap();
    assert_eq!(store.history("a").unwrap().len(), 3);
    let real = store.gc(GcOptions::default()).unwrap();
    assert_eq!((dry.records, dry.values, dry.bytes), (3, 2, real.bytes));
    assert!(old.iter().all(|record| store.value_bytes(&record.head.value).is_err()));
    assert_eq!([versions(&store, "a", None), versions(&store, "twin", None)], [[4], [3]]);
    assert_eq!(store.gc(GcOptions::default()).unwrap().bytes, 0);
}

#[test]
fn recent_history_and_a_last_good_value_are_kept() {
    let (_folder, store) = held();
    let mut today = result(&store, 1, LARGE);
    today.detail.attempt.started = std::time::UNIX_EPOCH.elapsed().unwrap().as_micros() as u64;
    commit(&store, "a", &today);
    (2..=4).for_each(|version| drop(build(&store, "a", version, LARGE)));
    withdraw(&store, "a");

    let left = |options| {
        store.gc(options).unwrap();
        let history = store.history("a").unwrap();
        history.iter().map(|record| store.value_bytes(&record.head.value).unwrap()[0]).collect::<Vec<_>>()
    };
    assert_eq!(left(GcOptions { keep: 1, keep_days: 1.0, ..GcOptions::default() }), [4, 3, 1]);
    assert_eq!(left(GcOptions::default()), [4]);
}

#[test]
fn code_and_kept_files_go_with_the_last_record_that_reaches_them() {
    let (_folder, store) = held();
    fs::create_dir_all(store.kept_folder().join("a")).unwrap();
    for version in [1, 2] {
        let (deep, own, name) = (Hash(version.into()), Hash(u128::from(version) + 10), format!("a/{version}.txt"));
        let mut record = result(&store, version, SMALL);
        record.detail.code.edges = vec![("f".into(), deep)];
        fs::write(store.kept_folder().join(&name), "kept").unwrap();
        record.head.outputs = vec![Fact { kind: FactKind::Kept, name, hash: Hash(0) }];
        write(&store, |batch| {
            batch.put_node(deep, &Node { own, edges: vec![("itself".into(), deep)], ..Node::default() });
            batch.put_source(own, "f");
        });
        commit(&store, "a", &record);
    }
    store.gc(GcOptions::default()).unwrap();
    assert_eq!([1, 2].map(|hash| store.node(Hash(hash)).unwrap().is_some()), [false, true]);
    assert_eq!([11, 12].map(|hash| store.source(Hash(hash)).unwrap().is_some()), [false, true]);
    assert_eq!(["a/1.txt", "a/2.txt"].map(|name| store.kept_folder().join(name).exists()), [false, true]);
}

#[cfg(unix)]
#[test]
fn nothing_is_deleted_through_a_link() {
    let (folder, store) = held();
    let outside = folder.path().join("outside");
    fs::create_dir(&outside).unwrap();
    fs::write(outside.join(Hash(1).to_string()), "precious").unwrap();
    fs::create_dir(store.kept_folder()).unwrap();
    for link in [store.values().dir().to_owned(), store.kept_folder().join("link")] {
        std::os::unix::fs::symlink(&outside, link).unwrap();
    }
    store.gc(GcOptions::default()).unwrap();
    store.close().unwrap();
    assert!(Store::destroy(store.dir()).unwrap());
    assert!(!store.dir().exists());
    assert_eq!(contents(&outside).len(), 1);
}

#[test]
fn stamps_go_with_the_last_record_that_names_their_file() {
    let (_folder, store) = held();
    let keys = [1, 2].map(|version| {
        let mut record = result(&store, version, LARGE);
        let input = format!("data/{version}.csv");
        record.head.observed = vec![Fact { kind: FactKind::File, name: input.clone(), hash: Hash(0) }];
        commit(&store, "a", &record);
        [input, format!("\0value/{}", record.head.value.hash)]
    });
    write(&store, |batch| keys.iter().flatten().for_each(|key| batch.put_stamp(key, b"stamp")));
    store.gc(GcOptions::default()).unwrap();
    assert_eq!(keys.map(|keys| keys.map(|key| store.stamp(&key).is_some())), [[false; 2], [true; 2]]);
}

#[test]
fn names_and_a_size_limit_narrow_what_is_freed() {
    let (_folder, store) = held();
    for version in 1..=4 {
        build(&store, "a", version, 10 * LARGE);
        build(&store, "b", 10 + version, 10 * LARGE);
    }
    let left = |options: GcOptions| {
        let excess = store.gc(options).unwrap().excess;
        (["a", "b"].map(|name| store.history(name).unwrap().len()), excess.is_some())
    };
    assert_eq!(left(GcOptions { max_size: Some(5_500_000), ..GcOptions::default() }), ([1, 2], false));
    assert!(store.disk_usage(&[]).unwrap().total <= 5_500_000);
    assert_eq!(left(GcOptions { names: &["a".into()], ..GcOptions::default() }), ([0, 2], false));
    assert_eq!(left(GcOptions { max_size: Some(1), keep: 5, ..GcOptions::default() }), ([0, 0], true));
    assert_eq!(versions(&store, "b", None), [14]);
}
